"""Reading and writing Label Studio's time-series tasks. Both its JSON and JSON-MIN formats are read."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from har_al.errors import require
from har_al.readers.labels.label_table import LabelTable, Region, choose_tier, table_of_regions
from har_al.readers.labels.recording_names import RecordingNames
from har_al.readers.tables.table import WrongKindError
from har_al.signals import Intervals, Recording

SIGNATURE = '[\n{"data": {"har_al": '
"""The first characters of a task file that har-al wrote, which differ from those of a Label Studio export."""

_KEY = "timeserieslabels"
_OWN = "har_al"  # In a task's data: the name of its recording, and so a sign that times are seconds from the start.
_SHOWN_RATE, _SHOWN_POINTS = 10, 50_000

Json = dict[str, Any]


def read_label_studio(path: Path, values: list[Any], by_name: RecordingNames, tier: str | None) -> LabelTable:
    """Read the regions of all annotations that were not cancelled, or of the predictions if there are none."""
    tasks = [task for value in values for task in _objects(value if isinstance(value, list) else [value])]
    annotated = [(task, *region) for task in tasks for region in _regions(task, ("annotations", "completions"))]
    found = annotated or [(task, *region) for task in tasks for region in _regions(task, ("predictions",))]
    if not found and not any(task.keys() & {"annotations", "result"} for task in tasks):
        raise WrongKindError(f"{path} is JSON, but has no time-series labels from Label Studio. Export it as JSON.")
    controls = list(dict.fromkeys(control for _, control, _ in found))
    chosen = choose_tier(path, controls, tier, "control") if found else None
    names = {id(task): _recording(task, by_name, alone=len(tasks) == 1) for task in tasks}
    regions = []
    for number, (task, control, value) in enumerate(found, start=1):
        if control == chosen:
            labels = value[_KEY] if isinstance(value[_KEY], list) else [value[_KEY]]
            require(
                all(isinstance(label, str | int) for label in labels),
                f"{path}, region {number}: '{_KEY}' is not a list of names. Export the file again.",
            )
            start, end = (None if value.get(edge) is None else str(value[edge]).strip() for edge in ("start", "end"))
            regions += [Region(number, names[id(task)], start, end, str(label)) for label in labels]
    file = table_of_regions(
        path, regions, "s" if all(_OWN in _data(task) for task, _, _ in found) else "", row_word="region"
    )
    if not annotated:
        file.table.guesses.append("There are no annotations, so the predictions are read.")
    return file


def _objects(value: Any) -> list[Json]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def _data(task: Json) -> Json:
    """A task's data. JSON-MIN puts it at the task's top, and cloud storage puts the task inside each annotation."""
    for key in ("task", "data"):
        task = task[key] if isinstance(task.get(key), dict) else task
    return task


def _regions(task: Json, keys: Sequence[str]) -> Iterator[tuple[str, Json]]:
    """Yield the control name and the value of each time-series region in a task."""
    for annotation in [task, *(one for key in keys for one in _objects(task.get(key)))]:
        for result in [] if annotation.get("was_cancelled") else _objects(annotation.get("result")):
            if isinstance(value := result.get("value"), dict) and _KEY in value:
                yield str(result.get("from_name")), value
    for control, items in task.items():
        yield from ((control, value) for value in _objects(items) if _KEY in value)


def _recording(task: Json, by_name: RecordingNames, alone: bool) -> str | None:
    """The name of a task's recording. None for a lone task that names no known one: the file's name then decides."""
    data = _data(task)
    if _OWN in data:
        return str(data[_OWN])
    texts = [text for text in (*data.values(), task.get("file_upload")) if isinstance(text, str)]
    # An upload is stored under a random prefix, a local file is named in the query, and a cloud link is signed.
    names = [re.sub(r"^(.*upload/(\d+/)?)?[0-9a-f]{8}-|^.*\?d=|\?.*", "", unquote(text)) for text in texts]
    names.sort(key=lambda name: not name.lower().endswith((".csv", ".tsv")))
    known = next((name for name in names if by_name.roughly(name)), None)
    return known or (None if alone else names[0] if names else f"task {task.get('id')}")


def label_studio_text(labels: Intervals, recordings: Sequence[Recording]) -> str:
    """Format labels as Label Studio JSON, a task per recording and line, with signal previews from `recordings`."""
    signals, tasks = {recording.name: recording for recording in recordings}, []
    for (name,), rows in labels.table.group_by("recording", maintain_order=True):
        results = [
            {
                "id": f"r{number}",
                "from_name": "label",
                "to_name": "ts",
                "type": _KEY,
                "value": {"start": start, "end": end, "instant": False, _KEY: [label]},
            }
            for number, (_, start, end, label) in enumerate(rows.rows(), start=1)
        ]
        series = _preview(signals[name]) if name in signals else {"time": [0.0, rows["end"].max()]}
        tasks.append({"data": {_OWN: name, "series": series}, "annotations": [{"result": results}]})
    return "[\n" + ",\n".join(json.dumps(task, ensure_ascii=False) for task in tasks) + "\n]\n"


def _preview(recording: Recording) -> dict[str, list[float]]:
    """Thin a recording for a browser to draw. Samples are picked, not averaged, to keep the signal's amplitude."""
    count = sum(len(segment.samples) for segment in recording.segments)
    step = math.ceil(max(recording.rate / _SHOWN_RATE, count / _SHOWN_POINTS))
    times = [one.start + np.arange(0, len(one.samples), step) / recording.rate for one in recording.segments]
    samples = np.concatenate([one.samples[::step] for one in recording.segments], dtype=np.float64)
    columns = {"time": np.concatenate(times), **dict(zip(recording.channels, samples.T, strict=True))}
    return {name: values.round(3).tolist() for name, values in columns.items()}
