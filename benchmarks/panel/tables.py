"""The tables of the panel's benchmark. Each takes, by set and then by recipe, a trial for each seed."""

from collections.abc import Collection
from statistics import fmean, median
from typing import Any

from benchmarks.pages import markdown
from benchmarks.panel.ablations import ABLATIONS
from benchmarks.panel.sets import DAYS, PANEL, SETS

Found = dict[str, dict[str, list[dict[str, Any]]]]

_TITLES = {"release-0.2": "`release-0.2`", "default": "Default"} | {name: row[0] for name, row in ABLATIONS.items()}
_SHARES = {"accuracy": "Accuracy", "macro_f1": "Macro-F1", "misallocated": "Misallocated"}
_NEAR = 0.03


def every_table(found: Found, budget: int) -> dict[str, str]:
    if not ABLATIONS.keys().isdisjoint(_recipes(found)):
        return {"ablation": by_recipe(found, budget)}
    budgets = sorted({min(50, budget), budget})
    tables = {f"timelines-{answers}": by_set(found, answers) for answers in budgets}
    tables |= {"stop-signal": stops(found, budget)} | (
        {"unworn": unworn(found, budgets[0])} if DAYS.keys() & found else {}
    )
    return tables | {"headline": headline(found, budgets[0])}


def _recipes(found: Found) -> list[str]:
    return list(next(iter(found.values())))


def _over(found: Found, sets: Collection[str], recipe: str, answers: int, measure: str) -> float:
    """The mean over seeds, and then over sets. Bout ratios take the median over sets."""
    each = [fmean(trial[str(answers)][measure] for trial in found[name][recipe]) for name in sets]
    return median(each) if measure == "bout_ratio" else fmean(each)


def _groups(found: Found) -> dict[str, list[str]]:
    groups = {"Panel": [name for name in PANEL if name in found], "Days": [name for name in DAYS if name in found]}
    return {title: sets for title, sets in groups.items() if sets}


def _cells(found: Found, sets: Collection[str], answers: int, measures: Collection[str]) -> list[str]:
    def shown(recipe: str, measure: str) -> str:
        value = _over(found, sets, recipe, answers, measure)
        return f"{value:.2f}" if measure == "bout_ratio" else f"{100 * value:.1f}"

    return [" → ".join(shown(recipe, measure) for recipe in _recipes(found)) for measure in measures]


def by_set(found: Found, answers: int) -> str:
    rows, measures = [], [*_SHARES, "bout_ratio"]
    for title, sets in _groups(found).items():
        rows += [[SETS[name].title, *_cells(found, [name], answers, measures)] for name in sets]
        rows.append([f"**{title}**", *_cells(found, sets, answers, measures)])
    return markdown([f"{answers} answers", *_SHARES.values(), "Bouts"], rows)


def headline(found: Found, answers: int) -> str:
    recipe, rows = _recipes(found)[-1], []
    for name in found:
        shares = (f"{100 * _over(found, [name], recipe, answers, one):.1f}" for one in ("accuracy", "macro_f1"))
        rows.append([SETS[name].title, *shares, f"{_over(found, [name], recipe, answers, 'bout_ratio'):.2f}"])
    return markdown([f"Unseen people, {answers} answers", "Accuracy, %", "Macro-F1, %", "Bouts, times the truth"], rows)


def by_recipe(found: Found, answers: int) -> str:
    columns = [(title, sets, one) for title, sets in _groups(found).items() for one in ("accuracy", "macro_f1")]
    rows = [
        [
            _TITLES.get(recipe, recipe),
            *(f"{100 * _over(found, sets, recipe, answers, one):.1f}" for _, sets, one in columns),
        ]
        for recipe in _recipes(found)
    ]
    return markdown(["Recipe", *(f"{title}: {_SHARES[one]}" for title, _, one in columns)], rows)


def stops(found: Found, budget: int) -> str:
    rows = []
    for recipe in _recipes(found):
        trials = [trial for by_recipe in found.values() for trial in by_recipe[recipe]]
        fired = [trial for trial in trials if "stop" in trial]
        near = sum(trial["stop"]["macro_f1"] >= trial[str(budget)]["macro_f1"] - _NEAR for trial in fired)
        when = f"{median(trial['stop']['answers'] for trial in fired):.0f}" if fired else "-"
        rows.append([_TITLES.get(recipe, recipe), f"{len(fired)} of {len(trials)}", when, f"{near} of {len(fired)}"])
    return markdown(["Recipe", "Trials where it fires", "Median answers", f"Within 3 points of {budget} answers"], rows)


def unfound(found: Found, answers: int) -> str:
    rows = []
    for name, by_recipe in found.items():
        trials = [trial[str(answers)] for trial in by_recipe[_recipes(found)[-1]]]
        missed = sorted({one for trial in trials for one in trial["large_unfound"]})
        count = f"{sum(bool(trial['large_unfound']) for trial in trials)} of {len(trials)}"
        rows.append(
            [SETS[name].title, f"{fmean(trial['cant_tell'] for trial in trials):.1f}", count, ", ".join(missed)]
        )
    return markdown([f"{answers} answers", '"Can\'t tell"', "Seeds with a class unfound", "Which"], rows)


def unworn(found: Found, answers: int) -> str:
    rows = []
    for recipe in _recipes(found):
        for name in _groups(found)["Days"]:
            wear, asked = found[name][recipe][0]["wear"], _over(found, [name], recipe, answers, "cant_tell")
            shares = wear["long_found"] / wear["long"], wear["worn_lost"] / wear["worn"]
            rows.append(
                [_TITLES.get(recipe, recipe), SETS[name].title, f"{asked:.1f}", *(f"{one:.1%}" for one in shares)]
            )
    head = f"Of {answers} questions, on unworn time", "Long unworn time found", "Worn time called unworn"
    return markdown(["Recipe", "Data", *head], rows)
