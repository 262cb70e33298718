"""Label recordings with a trained model, and write the predictions, daily minutes, timelines and features."""

import io
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Literal

import polars as pl
import torch
from torch import Tensor

from har_al.datasets import Dataset
from har_al.datasets.calendar import by_day, minutes_by_day, say_what_days_are
from har_al.datasets.dataset import natural_order
from har_al.deploy.input_stages import split_embedder
from har_al.errors import require
from har_al.files import check_picture, check_table, write_csv, write_csv_parts
from har_al.learners import TrainerSettings
from har_al.models import Model, MovingAverage
from har_al.models.labelling_report import LabellingReport
from har_al.models.prediction import by_piece
from har_al.models.timeline import with_unworn
from har_al.progress import log
from har_al.readers import Reading
from har_al.readers.labels import writing
from har_al.reports.figures.daily_timelines import day_by_day, save_picture
from har_al.representations import Signals
from har_al.signals import Recording, Windows
from har_al.signals.chunks import without_samples
from har_al.signals.disk_arrays import DiskArrays, scratch_file
from har_al.signals.wear import NOT_WORN, Wear
from har_al.signals.windows import with_clock

_OUTPUTS = {
    "out": ("predictions", r"recording,start,end,label,confidence(,time)?\r?\n"),
    "minutes": ("minutes by day", r"person,day,label,minutes\r?\n"),
    "features": ("features", r"recording,start,end,(?!label)"),
}
"""For each output flag, a description of its table and the pattern that the table begins with."""


def predict(
    model: str | Path | Model,
    data: str | Path | Dataset,
    out: str | Path | None = None,
    *,
    smooth: float = 0.0,
    vote: bool = False,
    bouts: bool = False,
    minutes: str | Path | None = None,
    timeline: str | Path | None = None,
    features: str | Path | None = None,
    trust: Collection[str] = (),
    wear: Wear | Literal["model"] | None = "model",
    keep_rows: bool = True,
    reading: Reading = Reading(),
    trainer: TrainerSettings = TrainerSettings(),
) -> pl.DataFrame:
    """Label each window of the recordings, which are first converted to the model's channels and rate.

    These are the model's labels alone. `summary` gives a timeline that includes people's answers. `start` and `end` are
    seconds from the recording's first sample, and a `time` column follows where it has a clock.

    In `minutes` and `timeline`, each moment counts once, for the window whose middle is nearest, and gaps count for
    nothing. Bouts are cut at midnight, which for Unix times is UTC's unless `reading` has a time zone. People are the
    folders or files directly under `data`, so name the study's folder and not one person's.

    Args:
        model: A checkpoint, a run's folder, or a starter model: `thigh`, `wrist` or `trunk`.
        data: A folder or file of recordings.
        out: A CSV file for `recording,start,end,label,confidence`; or for bouts, .eaf (ELAN) or .json (Label Studio).
        smooth: Average the probabilities over this many seconds, in place of the model's time context.
        vote: Smooth by a majority vote instead. The confidence is then the share of the votes.
        bouts: Merge neighbouring windows that have the same label.
        minutes: The CSV file to write `person,day,label,minutes` to.
        timeline: The .png, .svg or .pdf file to draw each person's days in. Use .svg for names that Matplotlib's font
            lacks.
        features: The CSV file to write each window's features to, as an exported model reads them.
        trust: Import paths of classes from outside har-al that the checkpoint may use.
        wear: The rule for time that is `not_worn` whatever the classifier says; null for none. By default, the model's.
        keep_rows: Return the rows. Without it, only each recording's number of `rows` is, which saves memory.
        reading: What to assume where a file leaves something open.
        trainer: The device.
    """
    require(smooth >= 0, f"--smooth is a number of seconds, not {smooth}.")
    require(smooth or not vote, "--vote needs --smooth SECONDS, the stretch to vote over.")
    paths = _checked(out=out, minutes=minutes, timeline=timeline, features=features)
    if not isinstance(model, Model) and Path(model).expanduser().is_dir():
        log.info(
            "These are the model's labels alone. For tables in which people's answers stand, use `har-al summary`."
        )
    model = model if isinstance(model, Model) else Model.load(model, trust)
    require(
        features is None or not isinstance(model.embedder, Signals),
        "The model reads raw windows and has no features. Leave out --features.",
    )
    document = "out" in paths and writing.is_document(paths["out"])
    keep = DiskArrays().keep if document else without_samples  # Label Studio is given a preview of the signals.
    model = replace(model, context=MovingAverage(smooth, vote)) if smooth else model
    model = model if wear == "model" else replace(model, wear=wear)
    recordings, merged, report = list[Recording](), {}, LabellingReport(model.wear)
    with _scratch() as scratch:
        labelled, described = _Parts(scratch), _Parts(scratch)
        for found in model.label_each(data, reading, trainer.device, report):
            name = found.recording.name
            recordings.append(keep(found.recording))
            labelled.add(name, (found.bouts if bouts else found.rows).with_columns(pl.col("confidence").round(4)))
            if document or paths.keys() & {"minutes", "timeline"}:
                merged[name] = found.bouts
            for table in _feature_tables(model, found.windows, trainer.device) if "features" in paths else ():
                described.add(name, table)
        recordings.sort(key=lambda one: natural_order(one.name))
        unworn = report.unworn_across_files

        def parts() -> Iterator[pl.DataFrame]:
            return (with_unworn(part, unworn, bouts) for part in labelled)

        if "out" in paths and not document:
            write_csv_parts(paths["out"], (with_clock(part, recordings) for part in parts()))
        if "features" in paths:
            write_csv_parts(paths["features"], described)
        if merged:
            whole = pl.concat(with_unworn(merged[one.name], unworn, True) for one in recordings)
            _write_bouts(whole, recordings, model, paths, reading)
        if keep_rows:
            return with_clock(pl.concat(parts()), recordings)
        return pl.concat(part.group_by("recording").len("rows") for part in parts())


def _write_bouts(
    bouts: pl.DataFrame, recordings: list[Recording], model: Model, paths: dict[str, Path], reading: Reading
) -> None:
    """Write the requested files that are made from bouts."""
    if "out" in paths and writing.is_document(paths["out"]):
        writing.write_labels(bouts, paths["out"], recordings)
    if paths.keys() & {"minutes", "timeline"}:
        say_what_days_are(recordings, reading)
        days = by_day(bouts, recordings)
        classes = list(dict.fromkeys([*model.classes, *[NOT_WORN] * (NOT_WORN in bouts["label"])]))
        if "minutes" in paths:
            is_unknown = pl.col("label").is_in(list({*model.unlearned} - {*bouts["label"].unique()}))
            minutes = minutes_by_day(days, classes).with_columns(pl.when(~is_unknown).then("minutes"))
            write_csv(paths["minutes"], minutes)
        if "timeline" in paths:
            save_picture(day_by_day(days, classes), paths["timeline"])


def _scratch() -> IO[bytes]:
    try:
        return scratch_file()
    except OSError:  # As in a container whose home can't be written to.
        return io.BytesIO()


class _Parts:
    """Keeps parts of a table in a scratch file, and yields them in the order of their recordings' names."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._places = file, list[tuple[str, int, int]]()

    def add(self, recording: str, part: pl.DataFrame) -> None:
        part.write_parquet(packed := io.BytesIO(), compression="lz4")
        self._places.append((recording, self._file.seek(0, 2), self._file.write(packed.getbuffer())))

    def __iter__(self) -> Iterator[pl.DataFrame]:
        for _, offset, size in sorted(self._places, key=lambda place: natural_order(place[0])):
            self._file.seek(offset)
            yield pl.read_parquet(self._file.read(size))


def _checked(**wanted: str | Path | None) -> dict[str, Path]:
    """Check the output paths before the long work begins, and return those that were given, by flag."""
    paths = {flag: Path(path).expanduser() for flag, path in wanted.items() if path is not None}
    flags: dict[Path, str] = {}
    for flag, path in paths.items():
        first = flags.setdefault(path.resolve(), flag)
        require(first == flag, f"--{first} and --{flag} both name {path}. Give each a file of its own.")
        if flag == "out" and writing.is_document(path):
            writing.check_replaceable(path)
        elif flag == "timeline":
            check_picture(path, "--timeline")
        else:
            check_table(path, f"--{flag}", *_OUTPUTS[flag])
    return paths


def _feature_tables(model: Model, windows: Windows, device: torch.device) -> Iterator[pl.DataFrame]:
    """Yield the features in chunks.

    They are in double precision, so that a reader of either precision gets exact values.
    """
    stages, done = split_embedder(model).stages, 0
    names = [name for stage in stages for name in stage.names]

    def features(piece: Windows) -> Tensor:
        return torch.cat([stage.features(piece, device) for stage in stages], dim=1)

    for values in by_piece(windows, features, whole=model.embedder.needs_whole_recording):
        keys, done = windows.table(slice(done, done + len(values))), done + len(values)
        yield keys.hstack(pl.DataFrame(values.cpu().double().numpy(), names, orient="row"))
