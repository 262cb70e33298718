"""Work out which runs are on one data set and which are of one method, and name both."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from har_al.results.run import Run, short_names

OF_THE_DATA = ("channels", "rate", "window", "overlap", "reading", "calibrate", "labels", "coding", "split")
"""Settings that may differ between data sets for one method."""

_IGNORED = {"data", "provenance", "seeds", "folds", "budget", "reference_limit", "predictions", "trust", "trainer"}
_IGNORED |= {"logger", "project", "log_model", "log_memory"}
_SEPARATOR = r"(, |[/_\s-]+)"


def with_names(runs: Sequence[Run]) -> list[Run]:
    """Give each run its `data` and `method`. Those that a sweep gave are kept, if they tell all the runs apart.

    Otherwise runs are of one method if their settings agree, apart from those of the data. The method is named by the
    words that their folders share. Two runs get the same pair of names only if they have no fold and seed in common.
    """
    if all(run.data for run in runs) and len({(run.data, run.method) for run in runs}) == len(runs):
        return list(runs)
    data = _data_names(runs)
    if len(set(data) - {""}) < 2:
        return [replace(run, data=max(data), method=run.name) for run in runs]
    keys = [
        _method_settings(run, [one for one, at in zip(runs, data, strict=True) if at == own])
        for run, own in zip(runs, data, strict=True)
    ]
    groups: list[list[int]] = []
    for at, run in enumerate(runs):
        for group in groups:
            rivals = (runs[one] for one in group if data[one] == data[at])
            if run.settings and keys[group[0]] == keys[at] and not any(_share_a_trial(run, one) for one in rivals):
                group.append(at)
                break
        else:
            groups.append([at])
    names = _method_names([[runs[at] for at in group] for group in groups])
    methods = {at: name for group, name in zip(groups, names, strict=True) for at in group}
    return [replace(run, data=data[at], method=methods[at]) for at, run in enumerate(runs)]


def _data_names(runs: Sequence[Run]) -> list[str]:
    """Name each run's data set. Runs share one if they read the same path, or the same content from another."""
    known: dict[Any, int] = {}
    firsts: list[Run] = []
    numbers = []
    for run in runs:
        marks = [run.comparison_key[0], *filter(None, [run.source])]
        numbers.append(number := next((known[mark] for mark in marks if mark in known), len(firsts)))
        firsts += [run] * (number == len(firsts))
        known |= dict.fromkeys(marks, number)
    names, paths = [run.results.data for run in firsts], [Path(run.source or run.results.data) for run in firsts]
    names = [
        longer if name and names.count(name) > 1 else name
        for name, longer in zip(names, short_names(paths), strict=True)
    ]
    names = [f"{name} ({at + 1})" if names.count(name) > 1 else name for at, name in enumerate(names)]
    return [names[number] for number in numbers]


def _method_settings(run: Run, on_its_data: Sequence[Run]) -> dict[str, Any]:
    """The settings that make a run's method. One of the data counts too if the runs on that data set differ in it."""
    own = run.settings
    shared = {name for name in OF_THE_DATA if all(one.settings.get(name) == own.get(name) for one in on_its_data)}
    trainer = dict(own.get("trainer") or {}) | dict.fromkeys(("accelerator", "devices", "num_nodes", "logger"))
    return {name: own[name] for name in own.keys() - _IGNORED - shared} | {"trainer": trainer}


def _share_a_trial(one: Run, other: Run) -> bool:
    return not one.ended_trials.keys().isdisjoint(other.ended_trials)


def _method_names(groups: Sequence[Sequence[Run]]) -> list[str]:
    """Name each group by the words that its runs share, or where that doesn't tell it apart, by its first run."""
    shared = [_shared_words([run.name for run in group]) for group in groups]
    if not all(shared):  # A short name may be no more than the data's folder, as in runs/mlp/hapt.
        shared = [
            own or _shared_words([run.folder.resolve().parent.name for run in group])
            for own, group in zip(shared, groups, strict=True)
        ]
    return [
        name if name and shared.count(name) == 1 else group[0].name for name, group in zip(shared, groups, strict=True)
    ]


def _shared_words(names: Sequence[str]) -> str:
    """Keep those words of the first name that all have.

    >>> _shared_words(["sens-lab/cnn-0.2", "hapt/cnn-0.2"]), _shared_words(["data=a, query=Margin", "query=Margin"])
    ('cnn-0.2', 'query=Margin')
    """
    first, *others = (re.split(_SEPARATOR, name) for name in names)
    pairs = zip(["", *first[1::2]], first[::2], strict=True)
    kept = [(before, word) for before, word in pairs if all(word in other for other in others)]
    return "".join(piece for pair in kept for piece in pair).removeprefix(kept[0][0] if kept else "")
