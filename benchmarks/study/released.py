"""The first release's minutes, from 50 answers and 100 spot checks. Run as a script, with that release on the path.

It takes the data, a folder and a seed, and writes `minutes.csv` there.
"""

import sys
from pathlib import Path

import numpy as np

import har_al

ANSWERS, CHECKS, BATCH = 50, 100, 2


def main(path: str, out: Path, seed: int) -> None:
    data = har_al.load(path)
    windows = data.windows()
    truth = [data.classes[label] if label >= 0 else None for label in data.labels.on(windows, data.classes).majority]
    loop, asked = har_al.ActiveLoop(windows, data.classes, out, seed=seed), []
    while loop.answers < ANSWERS:
        asked += (ids := loop.ask(BATCH))
        loop.tell(ids, [truth[at] for at in ids])
    ids = np.random.default_rng(seed).choice(np.setdiff1d(np.arange(len(windows)), asked), CHECKS, replace=False)
    loop.tell(ids, [truth[at] for at in ids])
    har_al.predict(loop.model, data, minutes=out / "minutes.csv")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
