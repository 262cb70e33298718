"""The commands, as Python functions. A keyword is any of the command's flags, with a part given as an object."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from har_al.datasets import Dataset, load
from har_al.datasets.public import watch
from har_al.experiments.experiment import AnySettings, Experiment
from har_al.experiments.pretraining import fit_representation
from har_al.experiments.settings import PretrainSettings, RunSettings, TrainSettings, WeakLabelSettings
from har_al.experiments.simulation import Simulation
from har_al.experiments.training import Training
from har_al.files import check_table, write_csv
from har_al.labellers import StepsAndGPS
from har_al.labellers.weak.base import COLUMNS
from har_al.progress import log
from har_al.readers.labels import writing
from har_al.results.files import curve_table, read_curve
from har_al.settings.loading import from_keywords
from har_al.signals.windows import with_clock

Location = str | Path

DEMO_OUT = "runs/demo"


def run(
    data: Location | Dataset,
    out: Location,
    *,
    preset: str | None = None,
    config: Location | None = None,
    **settings: Any,
) -> pl.DataFrame:
    """Run active learning with a simulated annotator, as `har-al run` does. Returns the rows of `curve.csv`."""
    return _curve(Simulation, from_keywords(RunSettings, preset, config, data=data, out=out, **settings))


def demo(out: Location = DEMO_OUT, **settings: Any) -> pl.DataFrame:
    """Run active learning with a simulated annotator on the demo's recordings."""
    return run(demo_data(), out, **settings)


def demo_data() -> str:
    """The name of the demo's data set: the real smartwatch recordings if they are installed, else the simulator."""
    if watch.available():
        return "watch"
    log.warning("This demo runs on simulated data. For real recordings, install har-al's `demo` extra.")
    return "simulated"


def train(
    data: Location | Dataset,
    out: Location,
    *,
    preset: str | None = None,
    config: Location | None = None,
    **settings: Any,
) -> pl.DataFrame:
    """Train on existing labels and pseudo-labels, as `har-al train` does. Returns the rows of `curve.csv`."""
    return _curve(Training, from_keywords(TrainSettings, preset, config, data=data, out=out, **settings))


def _curve(kind: type[Experiment[AnySettings]], settings: AnySettings) -> pl.DataFrame:
    def work() -> pl.DataFrame:
        kind(settings).run()
        return curve_table(read_curve(settings.out))

    return settings.trainer.lead(work)


def pretrain(
    data: Location | Dataset | Sequence[Location],
    out: Location,
    *,
    preset: str | None = None,
    config: Location | None = None,
    **settings: Any,
) -> Path:
    """Fit a representation, as `har-al pretrain` does. Returns the checkpoint's path."""
    if isinstance(data, list | tuple) and data:
        data, settings = data[0], settings | {"more_data": [str(one) for one in data[1:]]}
    chosen = from_keywords(PretrainSettings, preset, config, data=data, out=out, **settings)
    return chosen.trainer.lead(lambda: fit_representation(chosen))


def weak_label(
    data: str | Path | Dataset,
    out: str | Path | None = None,
    *,
    preset: str | None = None,
    config: str | Path | None = None,
    **settings: Any,
) -> pl.DataFrame:
    """Label recordings from their steps and GPS, as `har-al weak-label` does.

    Returns `recording,start,end,label,confidence`, with no row where the rule can't tell, and writes that to `out`.
    """
    chosen = from_keywords(WeakLabelSettings, preset, config, data="given", out="given", **settings)
    return labelled_by_rule(chosen, data, None if out is None else Path(out).expanduser())[0]


def labelled_by_rule(
    settings: WeakLabelSettings, data: str | Path | Dataset, out: Path | None
) -> tuple[pl.DataFrame, Dataset]:
    """Compute weak labels, write them to `out`, and return them with the data set. `out` is checked first."""
    if out and writing.is_document(out):
        writing.check_replaceable(out)
    elif out:
        check_table(out, "--out", "labels", rf"{','.join(COLUMNS)}(,time)?\r?\n")
    if not isinstance(data, Dataset):
        data = load(data, channels=settings.channels or None, reading=settings.reading)
    rows = (settings.weak_labeller or StepsAndGPS()).label(data.recordings)
    rows = with_clock(rows, data.recordings)
    if out and writing.is_document(out):
        writing.write_labels(rows, out, data.recordings)
    elif out:
        write_csv(out, rows)
    return rows, data
