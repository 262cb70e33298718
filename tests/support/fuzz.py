"""Damage files of every layout at random, and check that reading them ends in a result or an `InputError`.

    python tests/support/fuzz.py [ROUNDS] [FIRST_SEED]

Each round damages every layout once. The process may use 2 GB of memory, and 10 s of processor time for a file.
"""

import io
import random
import re
import resource
import signal
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import writers

from har_al import write_labels
from har_al.datasets import load
from har_al.errors import InputError
from har_al.reports.inspection import inspect
from har_al.signals import Intervals

MEMORY, SECONDS = 2 << 30, 10
WORDS = [
    b"",
    b"0",
    b"-1",
    b"1e308",
    b"nan",
    b"9" * 20,
    b"\n",
    b",",
    b";",
    b'"',
    b"\x1e",
    b"\0" * 9,
    b"{}",
    b"null",
    b":",
]
LABELS = {
    "diary": b"date,time,activity\n2024-03-05,9.00-9.01,sit\n,9:02am to 0903,walk\n,9h04,sit\n,09:05 - noon,walk\n",
    "numbers": b"date,start,end,activity\n2024-03-05,0900,0901,sit\n2024-03-05,0901,0905,walk\n",
    "events": b"Observation id\tr\n\nTime\tMedia file path\tSubject\tBehavior\tStatus\n"
    + b"".join(b"%d.0\tr.mp4\ta\tsit\t%s\n" % pair for pair in enumerate([b"START", b"POINT", b"STOP"] * 2)),
    "aggregated": b"Observation id,Subject,Behavior,Behavior type,Start (s),Stop (s)\n"
    b"r,a,sit,STATE,1,2\nr,a,x,POINT,3,3\n",
}


def damaged(content, rng):
    """With a few bytes, words or stretches changed, half of them near the top, where headers are."""
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(min(len(content), rng.choice([400, 1 << 30])) + 1)
        word = re.compile(rb"[\w.]*").match(content, at).end()
        match rng.randrange(6):
            case 0:
                content[at : at + 1] = rng.randbytes(1)
            case 1:
                content[at : at + 4] = rng.choice([b"\xff" * 4, bytes(4), rng.randbytes(4)])
            case 2 | 3:
                content[at:word] = rng.choice(WORDS)
            case 4:
                content[at:at] = content[rng.randrange(at + 1) : at]
            case 5:
                del content[at : at + rng.choice([1, 50, 1 << 30])]
    return bytes(content)


def damaged_inside(content, rng):
    """A sound zip of damaged members. A log may gain a record that is sound but has any type, time and content."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice(list(members))
    if name == "log.bin" and rng.random() < 0.5:
        time = rng.choice([0, rng.getrandbits(32), int.from_bytes(members[name][2:6], "little") + rng.randrange(99)])
        extra = writers.record(rng.choice([0, 2, 9, 21, 26, 27]), time, rng.randbytes(rng.choice([0, 1, 6, 9, 200])))
        members[name] = rng.choice([extra + members[name], members[name] + extra, extra])
    else:
        members[name] = damaged(members[name], rng)
    return writers.zipped(members)


def fuzz(rounds, first_seed, folder):
    """Yield "read", "refused" or a description of the crash, for each file."""
    sound = {name: one.write(writers.Motion.random(0, one.rate, seconds=5)) for name, one in writers.LAYOUTS.items()}
    (day := folder / "day/r.csv").parent.mkdir()
    day.write_text("time,x,y,z\n" + "".join(f"2024-03-05 09:{at // 60:02}:{at % 60:02},0,0,1\n" for at in range(900)))
    recordings = load(day)
    labels = {f"{name}.csv": content for name, content in LABELS.items()}
    for name in ("elan.eaf", "label-studio.json"):
        write_labels(Intervals.from_rows([("r", 1, 2, "sit"), ("r", 3, 60, "walk")]), folder / name)
        labels[name] = (folder / name).read_bytes()
    for seed in range(first_seed, first_seed + rounds):
        for name, content in (sound | labels).items():
            rng, path = random.Random(f"{seed} {name}"), folder / getattr(writers.LAYOUTS.get(name), "file", name)
            path.write_bytes((damaged_inside if "gt3x" in name and rng.random() < 0.7 else damaged)(content, rng))
            signal.setitimer(signal.ITIMER_PROF, SECONDS)
            try:
                inspect(path)
                if name in labels:
                    load(recordings, labels=path)
                yield "read"
            except InputError:
                yield "refused"
            except BaseException:  # A library's panic is no Exception.
                yield f"{name}, seed {seed}: {traceback.format_exc(-3)}"
            signal.setitimer(signal.ITIMER_PROF, 0)


def _give_up(*_):
    raise TimeoutError(f"over {SECONDS} s")


def main(rounds=100, first_seed=0):
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, _give_up)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        outcomes = Counter(fuzz(rounds, first_seed, Path(folder)))
    print(
        f"{outcomes.pop('read', 0)} read, {outcomes.pop('refused', 0)} refused, {len(outcomes)} crashed",
        *outcomes,
        sep="\n",
    )
    return bool(outcomes)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
