"""The files in a run's folder. Each is replaced atomically, and a damaged one is an error that names it."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import MISSING, asdict, astuple, dataclass, field, fields, is_dataclass
from pathlib import Path
from statistics import fmean
from types import UnionType
from typing import Any, NamedTuple, Self, cast, get_args, get_origin, get_type_hints

import polars as pl

from har_al import files
from har_al.errors import InputError
from har_al.evaluation.timeline_metrics import TIMELINE_MEASURES

CURVE, RESULTS, LABELS, CONFIG, REPORT = "curve.csv", "results.json", "labels.csv", "config.yaml", "report.html"
MODEL, ANALYSES, PREDICTIONS = "model.ckpt", "analyses", "predictions"
CLASS_SCORES, PERSON_SCORES = "class_scores.csv", "person_scores.csv"
PREDICTIONS_HEADER = "recording,start,end,person,truth,pure,"
VERSION = 3

_CURVE_SCHEMA = pl.Schema(
    dict.fromkeys(("fold", "seed", "round", "answers"), pl.Int64())
    | dict.fromkeys(("accuracy", "macro_f1", "auto_share", "auto_accuracy", "seconds"), pl.Float64())
    | dict.fromkeys(TIMELINE_MEASURES, pl.Float64())
)
_LABELS_SCHEMA = pl.Schema(
    {"recording": pl.String(), "start": pl.Float64(), "end": pl.Float64(), "label": pl.String(), "source": pl.String()}
)


class CurvePoint(NamedTuple):
    """A row of curve.csv: the scores at the end of a round. Shares run from 0 to 1, and None means unknown."""

    fold: int
    seed: int
    round: int
    answers: int
    accuracy: float | None
    macro_f1: float | None
    auto_share: float | None
    auto_accuracy: float | None
    seconds: float
    timeline_accuracy: float | None = None
    timeline_macro_f1: float | None = None
    misallocated: float | None = None
    bout_ratio: float | None = None


@dataclass(frozen=True)
class Score:
    """A model's accuracy and macro-F1 on the test set."""

    accuracy: float
    macro_f1: float

    @classmethod
    def mean(cls, scores: Iterable[Self | None]) -> Self | None:
        """The mean of the scores that are not None."""
        known = [astuple(score) for score in scores if score]
        return cls(*map(fmean, zip(*known, strict=True))) if known else None


@dataclass(frozen=True)
class Doubt:
    """An answer that may be wrong: its window, the class that the model suggests, and a doubt score from 0 to 1."""

    recording: str
    start: float
    end: float
    answer: str
    suggestion: str
    doubt: float


@dataclass(frozen=True)
class PseudoLabelCounts:
    """One class's pseudo-labels: the `windows` that got it, those of them with a `known` truth, and the `right` ones.

    `true` counts the windows without an answer that are of the class. Without true labels, only `windows` is above 0.
    """

    windows: int
    known: int = 0
    right: int = 0
    true: int = 0


@dataclass(frozen=True)
class Trial:
    """The state and the results of one fold and seed.

    Attributes:
        stopped_at: The number of answers at which the stopping rule first held.
        advice: The loop's final suggestions, such as merging two classes.
        pseudo_labels: For each class, the counts of the last round's pseudo-labels. Versions 1 and 2 have none.
    """

    fold: int
    seed: int
    answers: int
    confusion: list[list[int]] | None = None
    cant_tell: int = 0
    stopped_at: int | None = None
    doubts: list[Doubt] = field(default_factory=list)
    finished: bool = False
    smoothed: Score | None = None
    advice: list[str] = field(default_factory=list)
    pseudo_labels: list[PseudoLabelCounts] = field(default_factory=list)


@dataclass(frozen=True)
class Caption:
    """The title and note of the table or figure that is stored under `name` among a run's analyses."""

    name: str
    title: str
    note: str


@dataclass
class Results:
    """The content of results.json: a description of the run, and its trials.

    Attributes:
        note: Whom to credit for the data, or that it is simulated.
        recipe: The name of each part by its role, such as `{"query": "Margin"}`.
        counts: Numbers of windows in the first fold, such as `{"pool": 7136}`.
        flags: Sentences that a reader must not miss, such as that a step used more truth than the answers.
        all_labels: By fold, the score of a model that was given every label in the pool.
        tested: By fold, the people who have a test window. Versions 1 and 2 lack it.
    """

    command: str
    data: str
    note: str
    classes: list[str]
    split: str
    protocol: str
    recipe: dict[str, str] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)
    all_labels: dict[int, Score] = field(default_factory=dict)
    trials: list[Trial] = field(default_factory=list)
    analyses: list[Caption] = field(default_factory=list)
    tested: dict[int, list[str]] = field(default_factory=dict)

    def save(self, folder: str | Path) -> None:
        stored = {"version": VERSION, **asdict(self)}
        text = json.dumps(stored, indent=1, ensure_ascii=False, default=lambda array: array.tolist())
        files.write_text(Path(folder, RESULTS), text + "\n")

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        path = Path(folder, RESULTS)
        with reading(path):
            stored = json.loads(path.read_text(encoding="utf-8"))
            files.check_version(path, stored.pop("version"), VERSION)
            results = typed(cls, stored)
            size = len(results.classes)
            for trial in results.trials:
                if trial.confusion is not None and [len(row) for row in trial.confusion] != [size] * size:
                    raise ValueError(f"a confusion matrix doesn't fit the {size} classes")
                if len(trial.pseudo_labels) not in (0, size):
                    raise ValueError(f"the counts of pseudo-labels don't fit the {size} classes")
        return results


def predictions_path(folder: Path, fold: int, seed: int) -> Path:
    return folder / PREDICTIONS / f"fold{fold}-seed{seed}.csv"


def holds_predictions(path: Path) -> bool:
    """Whether there is a file of test predictions at `path`, and not nothing or a user's own."""
    with suppress(OSError), path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(len(PREDICTIONS_HEADER)) == PREDICTIONS_HEADER
    return False


def curve_table(points: Iterable[CurvePoint]) -> pl.DataFrame:
    """Convert curve points to a table with the columns of curve.csv."""
    return pl.DataFrame(list(points), schema=_CURVE_SCHEMA, orient="row").fill_nan(None)


def write_curve(folder: str | Path, points: Iterable[CurvePoint]) -> None:
    files.write_csv(Path(folder, CURVE), curve_table(points))


def read_curve(folder: str | Path) -> list[CurvePoint]:
    """Read a run's curve.csv, with a point for each finished round. The list is empty if there is no file yet."""
    path = Path(folder, CURVE)
    if not path.exists():
        return []
    filled = ("fold", "seed", "round", "answers", "seconds")
    table = read_table(path, _CURVE_SCHEMA, filled, optional=TIMELINE_MEASURES)  # Version 1 lacks those.
    return [CurvePoint(*row) for row in table.iter_rows()]


def read_labels(folder: str | Path) -> pl.DataFrame:
    """Read a run's labels.csv: `recording`, `start`, `end`, `label` and `source`.

    The label is null for "can't tell". The table has no rows if there is no file yet.
    """
    path = Path(folder, LABELS)
    if not path.exists():
        return pl.DataFrame(schema=_LABELS_SCHEMA)
    table = read_table(path, _LABELS_SCHEMA, filled=("recording", "start", "end", "source"))
    return table.with_columns(files.unguarded(pl.col(pl.String)).name.keep()).with_columns(
        pl.col("label").replace("", None)
    )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn an error in parsing `path` into an `InputError` that names the file."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror or error}.") from error
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, pl.exceptions.PolarsError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        raise InputError(f"{path} is damaged ({cause}). Restore it, or run again into a new folder.") from error


def read_table(path: Path, schema: pl.Schema, filled: tuple[str, ...], optional: tuple[str, ...] = ()) -> pl.DataFrame:
    with reading(path):
        table = pl.read_csv(path.read_bytes(), infer_schema=False)
        table = table.with_columns(pl.lit(None).alias(name) for name in optional if name not in table.columns)
        for name in schema:
            if name not in table.columns:
                raise KeyError(name)
            if name in filled and table[name].has_nulls():
                raise ValueError(f"'{name}' is empty in line {table[name].is_null().arg_true()[0] + 2}")
        return table.select(pl.col(name).cast(kind) for name, kind in schema.items())


def typed(kind: Any, value: Any) -> Any:
    """Convert a value from JSON to its annotated type. Missing fields take their defaults."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return None if value is None else typed(arguments[0], value)
    if origin is list:
        return [typed(arguments[0], item) for item in value]
    if origin is dict:
        return {arguments[0](key): typed(arguments[1], item) for key, item in value.items()}
    if not is_dataclass(kind):
        return kind(value)
    hints = get_type_hints(kind)
    wanted = [one.name for one in fields(kind) if one.name in value or one.default is one.default_factory is MISSING]
    return cast(Any, kind)(**{name: typed(hints[name], value[name]) for name in wanted})
