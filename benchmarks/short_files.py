"""Time for loading a folder of many short files, against release 0.1 in the same run.

    python -m benchmarks.short_files FOLDER --release CHECKOUT

CHECKOUT holds the release's source, as `git worktree add CHECKOUT f5d4d63` leaves it. The two versions take turns, each
in a process of its own, and must read the same samples and labels.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.pages import fill, markdown

TURNS = 5
_TIMED_LOAD = """
import json, sys, time, warnings
from har_al.datasets import load
warnings.simplefilter("ignore")
for _ in sys.stdin:
    start = time.process_time()
    dataset = load(sys.argv[1])
    print(json.dumps([time.process_time() - start, len(dataset.recordings), dataset.fingerprint]), flush=True)
"""


def start(source: Path, folder: Path) -> subprocess.Popen[str]:
    """A process that loads `folder` with the har-al in `source`, once for each line that it is sent."""
    command, environment = [sys.executable, "-c", _TIMED_LOAD, str(folder)], os.environ | {"PYTHONPATH": str(source)}
    return subprocess.Popen(
        command, cwd=source, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def timed_load(process: subprocess.Popen[str]) -> tuple[float, int, str]:
    """Milliseconds a recording, how many there are, and their fingerprint."""
    print(file=process.stdin, flush=True)
    seconds, count, fingerprint = json.loads(process.stdout.readline())
    return 1000 * seconds / count, count, fingerprint


def spread(values: list[float]) -> str:
    return f"{median(values):.1f} ({min(values):.1f} to {max(values):.1f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--release", type=Path, required=True)
    settings = parser.parse_args()
    folder = settings.folder.resolve()
    with start(settings.release.resolve(), folder) as old, start(Path(__file__).parents[1], folder) as new:
        _, *turns = [(timed_load(old), timed_load(new)) for _ in range(1 + TURNS)]
    if len({result[1:] for turn in turns for result in turn}) > 1:
        sys.exit("The two versions read different data.")
    then, now = ([turn[side][0] for turn in turns] for side in (0, 1))
    ratios = [before / after for before, after in zip(then, now, strict=True)]
    table = markdown(
        ["Folder", "Files", "Release 0.1, ms a file", "Now, ms a file", "Times as fast"],
        [[folder.name, turns[0][0][1], spread(then), spread(now), spread(ratios)]],
    )
    print(table)
    fill({"short-files": table})


if __name__ == "__main__":
    main()
