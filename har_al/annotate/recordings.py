"""Load the recordings to annotate, or a sample if they are too long."""

from pathlib import Path

from har_al.annotate.settings import LEDGER, AnnotateSettings
from har_al.datasets import Dataset
from har_al.datasets.cohort_sample import CohortSample, sample_cohort
from har_al.datasets.dataset import window_grid
from har_al.datasets.loading import Cohort, own_files, relabelled
from har_al.ledger import Ledger
from har_al.models import Model
from har_al.signals import Intervals, Recording
from har_al.signals.resample import MAX_GAP

_FEWEST_BYTES = 100_000
"""The fewest bytes that an hour of recording takes in any format. Smaller data is known to need no sampling."""


def load_sample(settings: AnnotateSettings, like: Model | None) -> tuple[CohortSample, float]:
    """Load the recordings, or a sample if they exceed `sample_hours`, and return the window's seconds too.

    With a weak labeller nothing is left out, since it needs whole recordings.
    """
    path = None if settings.weak_labeller else own_files(settings.data)
    channels, rate, calibrate = settings.signals_like(like)
    cohort = path and Cohort(path, channels, rate, settings.reading)
    if not (path and cohort) or sum(source.size for source in cohort.sources) < _FEWEST_BYTES * settings.sample_hours:
        dataset, seconds = settings.load(like)
        return CohortSample(dataset, dataset, ""), seconds
    name, answered = path.resolve().name, _answered(settings.out / LEDGER)
    seconds = settings.window_like(like, None)

    def hop(rate: float) -> int:
        return max(1, window_grid(seconds, settings.overlap, rate)[1])

    sample = sample_cohort(name, cohort, settings.sample_hours, rate, calibrate, settings.wear, answered, hop)
    whole = relabelled(sample.whole, settings.labels, settings.reading, settings.coding)
    recordings = _within(sample.dataset, whole) if settings.coding.ignore else sample.dataset.recordings
    return CohortSample(whole.subset(recordings), whole, sample.statement), seconds


def _answered(path: Path) -> Intervals:
    entries = Ledger(path).contents().answers if path.exists() else []
    return Intervals.from_rows((*entry[:3], "") for entry in entries)


def _within(sample: Dataset, whole: Dataset) -> list[Recording]:
    """Cut from the sample's recordings the time that `--coding.ignore` has cut from the whole data set."""
    missing = {one.name: _gaps(one) for one in whole.recordings}
    kept = (missing[one.name].cut_from(one) for one in sample.recordings if one.name in missing)
    return [one for one in kept if one]


def _gaps(recording: Recording) -> Intervals:
    """The time before, between and after a recording's segments. Rounding may move an edge by a sample."""
    slack, ends = 1 / recording.rate, [one.start + len(one.samples) / recording.rate for one in recording.segments]
    pairs = zip([-MAX_GAP, *ends], [*(one.start for one in recording.segments), MAX_GAP], strict=True)
    return Intervals.from_rows((recording.name, end + slack, start - slack, "") for end, start in pairs)
