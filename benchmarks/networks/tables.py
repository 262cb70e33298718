"""The tables of the networks' benchmark. Each takes, by set, what `run_set` returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.networks.runs import ANSWERS
from benchmarks.networks.variants import LINEAR, NETWORKS, VARIANTS
from benchmarks.pages import markdown
from benchmarks.panel.sets import PANEL

Found = dict[str, dict[str, Any]]

_PRESETS = (*LINEAR, *NETWORKS)
_SCORES = ("accuracy", "macro_f1")


def every_table(found: Found, variants: Sequence[str], ceilings: bool) -> dict[str, str]:
    tables = {f"networks-{answers}": at_budget(found, answers) for answers in (50, 100)}
    tables["networks-parts"] = parts(found, variants)
    tables |= {"networks-by-set": gains_by_set(found)} if {"random", "no-labeller"} <= set(variants) else {}
    return tables | ({"networks-ceiling": all_labels(found)} if ceilings else {})


def _curves(found: Found, key: str, measures: Sequence[str] = _SCORES) -> NDArray[np.float64]:
    """Means over the seeds in percent, shaped (set, measure, answers)."""
    return 100 * np.array([[[seed[one] for one in measures] for seed in own[key]] for own in found.values()]).mean(1)


def _pair(values: NDArray[np.float64], form: str = ".1f") -> str:
    return " / ".join(format(value, form) for value in values)


def _by_set(found: Found, head: Sequence[str], columns: Sequence[NDArray[np.float64]]) -> str:
    rows = [[PANEL[name].title, *(_pair(column[at]) for column in columns)] for at, name in enumerate(found)]
    return markdown(head, [*rows, ["**Mean**", *(_pair(column.mean(axis=0)) for column in columns)]])


def at_budget(found: Found, answers: int) -> str:
    columns = [_curves(found, preset)[..., ANSWERS.index(answers)] for preset in _PRESETS]
    return _by_set(found, [f"{answers} answers", *(f"`{preset}`" for preset in _PRESETS)], columns)


def all_labels(found: Found) -> str:
    titles = {name: f"`{name}`" for name in (*LINEAR, "mlp")} | {"frozen": "`cnn`, head alone", "cnn": "`cnn`"}
    columns = [100 * np.array([own[f"{name}/all"] for own in found.values()]) for name in titles]
    return _by_set(found, ["All labels", *titles.values()], columns)


def parts(found: Found, variants: Sequence[str]) -> str:
    def cells(key: str) -> list[str]:
        return [
            _pair(_curves(found, key).mean(axis=(0, 2))),
            f"{_curves(found, key, ['cant_tell'])[..., -1].mean() / 100:.1f}",
        ]

    titles = {"": "The preset"} | {f"/{name}": VARIANTS[name].title for name in variants}
    rows = [[title, *(cell for name in NETWORKS for cell in cells(name + ending))] for ending, title in titles.items()]
    return markdown(
        ["Mean over the curve", *(one for name in NETWORKS for one in (f"`{name}`", '"Can\'t tell"'))], rows
    )


def gains_by_set(found: Found) -> str:
    head, columns = ["Points"], []
    for name in NETWORKS:
        own = _curves(found, name)
        gains = [(own - _curves(found, f"{name}/{without}")).mean(axis=2) for without in ("random", "no-labeller")]
        columns += [*gains, (np.maximum.accumulate(own, axis=2) - own).max(axis=2)]
        head += [f"`{name}`: questions", "Pseudo-labels", "Largest fall"]
    return _by_set(found, head, columns)
