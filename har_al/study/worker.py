"""`python -m har_al.study.worker FILE`: the process that labels one batch of a summary's files."""

import logging
import pickle
import sys
from pathlib import Path

from har_al.lazy_imports import fast_imports

with fast_imports():
    from har_al.models import Model
    from har_al.study.jobs import attempt


def main(batch: Path) -> None:
    logging.basicConfig(format="%(message)s", level=logging.INFO)
    sys.path.append("")  # As the command line does, for a trusted class of the user's own.
    tasks, checkpoint, settings = pickle.loads(batch.read_bytes())
    model = Model.load(checkpoint, settings.trust)
    for task in tasks:
        if task.result() is None:  # A requeued job carries on.
            attempt(task, model, settings)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
