"""Replacing a data set's labels with those of a file, or recoding its own."""

from dataclasses import replace
from pathlib import Path

from har_al.datasets.dataset import Dataset
from har_al.errors import require
from har_al.readers.labels.coding import Coding, texts
from har_al.readers.labels.files import read_labels
from har_al.readers.labels.recoding import recoded
from har_al.readers.settings import Reading


def relabelled(dataset: Dataset, labels: str | Path | None, reading: Reading, coding: Coding) -> Dataset:
    """Return the data set with the labels in the file or folder `labels`, or else its own, recoded by `coding`."""
    own = [name for name in map(coding.class_of, dataset.classes) if name]
    if labels is not None:
        found = read_labels(Path(labels).expanduser(), dataset.recordings, reading, coding, known=own)
    elif coding != Coding():
        found, _ = recoded(dataset.labels.table.rename({"label": "code"}), dataset.recordings, coding)
    else:
        return dataset
    kept = [left for recording in dataset.recordings if (left := found.ignored.cut_from(recording))]
    require(kept, f"--coding.ignore leaves nothing of {dataset.name}. Use --coding.unlabelled for unknown activity.")
    order = dict.fromkeys(texts(coding.classes) or [*own, *texts(coding.rename.values())])
    rest = replace(dataset, labels=found.classes).subset(kept)
    return rest.labelled(rest.labels, order=list(order))
