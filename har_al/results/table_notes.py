"""The warnings that go with a table of methods by data sets."""

from collections import defaultdict
from collections.abc import Iterator

from har_al.errors import first_few
from har_al.results.naming import OF_THE_DATA
from har_al.results.run import Run
from har_al.results.score_table import AREA, ScoreTable

_CHANGE_THE_TEST = ("split", "labels", "coding")
_CHANGE_THE_WINDOWS = ("window", "overlap")


def notes_on_table(table: ScoreTable) -> list[str]:
    """Everything that a reader of the table must be told. One that several runs share is given once."""
    places = defaultdict(list)
    for place, run in table.runs.items():
        for note in (*run.results.flags, *run.small_sample, *_notes_on_cell(table, run)):
            places[note].append(place)
    notes = [f"{_describe(table, own)}: {note}" for note, own in places.items()]
    return [*notes, *_notes_on_columns(table)]


def _notes_on_cell(table: ScoreTable, run: Run) -> Iterator[str]:
    curves, answers = run.curves_of(table.metric), table.answers_for(run)
    if run.rounds and not run.finished:
        yield "Some trials have not finished, and are left out."
    if (run.data, run.method) not in table.cells:
        if run.ended_trials:
            yield f"There is no {table.metric} to put in the table, so the cell is empty."
    elif table.at == AREA:
        if short := sorted({int(curve[-1, 0]) for curve in curves.values() if curve[-1, 0] < table.spans[run.data][1]}):
            yield f"Some trials ended at {first_few(short)} answers, and their last score stands for the rest."
    elif others := sorted(table.answers_given(run) - {answers}):
        yield f"No round ended on {answers} answers, so the score is that at {first_few(others)}."


def _notes_on_columns(table: ScoreTable) -> Iterator[str]:
    changes = _CHANGE_THE_TEST + (_CHANGE_THE_WINDOWS if table.metric in ("accuracy", "macro_f1") else ())
    sources = defaultdict(list)
    for data in table.data_sets:
        runs = [run for method, run in table.column(data).items() if (data, method) in table.cells]
        settings = [run.settings | {"split": run.results.split} for run in runs]
        if unlike := [name for name in changes if any(one.get(name) != settings[0].get(name) for one in settings)]:
            yield f"{data}: The methods differ in {', '.join(unlike)}, so they are not scored on the same windows."
        if len({run.results.protocol for run in runs}) > 1:
            yield f"{data}: The methods differ in protocol, so some have an easier pool than others."
        read_alike = all(one.get(name) == settings[0].get(name) for one in settings for name in OF_THE_DATA)
        if read_alike and len({run.comparison_key[0] for run in runs}) > 1:
            yield f"{data}: The data changed between the runs, so their scores are not comparable."
        if len({frozenset(fold for fold, _ in run.ended_trials) for run in runs}) > 1:
            yield f"{data}: The methods have different folds, so they are not scored on the same people."
        for run in runs[:1]:
            sources[run.source or run.comparison_key[0]].append(data)
    for same in (names for names in sources.values() if names[1:]):
        yield f"{', '.join(same)}: These hold the same recordings, but the tests count them as independent."
    if table.cells and (left := [data for data in table.data_sets if data not in table.complete]):
        yield f"{', '.join(left)}: Not every method has a score, so the means, ranks and tests leave this out."


def _describe(table: ScoreTable, places: list[tuple[str, str]]) -> str:
    """Name some cells briefly: by their data sets or their methods, if they fill those."""
    if len(places) == len(table.runs):
        return "All runs"
    for side in (0, 1):
        names = list(dict.fromkeys(place[side] for place in places))
        if sum(place[side] in names for place in table.runs) == len(places):
            return "; ".join(names)
    return "; ".join(f"{method} on {data}" for data, method in places)
