"""Work out which runs are on one data set and which are of one method, and name both."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from har_al.results.run import Run, short_names

OF_THE_DATA = ("channels", "rate", "window", "overlap", "reading", "calibrate", "labels", "coding", "split", "encoder")
"""Settings that may differ between data sets for one method."""

_IGNORED = {"data", "provenance", "seeds", "folds", "budget", "reference_limit", "predictions", "trust", "trainer"}
_IGNORED |= {"logger", "project", "log_model", "log_memory"}
_SEPARATOR = r"(, |[/_\s-]+)"


def with_names(runs: Sequence[Run], of_one_sweep: bool = False) -> list[Run]:
    """Give each run its `data` and `method`. The names that sweeps gave are kept, if each means one thing.

    Otherwise runs are of one method if their settings agree, apart from those of the data. The method is named by the
    words that their folders share. Two runs get the same pair of names only if they have no fold and seed in common.
    """
    if of_one_sweep and all(run.data for run in runs):
        return list(runs)
    data = _data_names(runs)
    on_data = {name: [run for run, own in zip(runs, data, strict=True) if own == name] for name in data}
    settings = {run: _method_settings(run, on_data[name]) for run, name in zip(runs, data, strict=True)}
    if _are_named_consistently(runs, data, settings):
        return list(runs)
    if len(set(data) - {""}) < 2:
        return [replace(run, data=max(data), method=run.name) for run in runs]
    groups: list[list[Run]] = []
    for own in sorted(on_data.values(), key=len, reverse=True):
        for run in own:
            fitting = [
                group
                for group in groups
                if _agree(settings[group[0]], settings[run])
                and not any(_share_a_trial(run, one) for one in group if one in own)
            ]
            if group := _most_alike(run, fitting):
                group.append(run)
            else:
                groups.append([run])
    methods = {run: name for group, name in zip(groups, _method_names(groups), strict=True) for run in group}
    return [replace(run, data=name, method=methods[run]) for run, name in zip(runs, data, strict=True)]


def _are_named_consistently(runs: Sequence[Run], data: Sequence[str], settings: dict[Run, dict[str, str]]) -> bool:
    """Whether all runs have a cell of their own, each data set has one name, and each method one set of settings."""
    pairs = {(run.data, found) for run, found in zip(runs, data, strict=True) if found}
    firsts = {run.method: settings[run] for run in runs if run.settings}
    return (
        all(run.data for run in runs)
        and len({(run.data, run.method) for run in runs}) == len(runs)
        and len(pairs) == len(dict(pairs)) == len(set(data) - {""})
        and all(_agree(firsts[run.method], settings[run]) for run in runs if run.settings)
    )


def _agree(ours: dict[str, str], theirs: dict[str, str]) -> bool:
    """Whether two methods have the same settings. One that an earlier release didn't have is not compared."""
    return bool(ours and theirs) and all(ours[name] == theirs[name] for name in ours.keys() & theirs.keys())


def _most_alike(run: Run, groups: list[list[Run]]) -> list[Run] | None:
    """Of groups with the run's settings, the one whose name is most like its own. A user's code may differ unseen."""
    likeness = [len(_shared_words([run.name, group[0].name])) for group in groups]
    return groups[likeness.index(max(likeness))] if groups and likeness.count(max(likeness)) == 1 else None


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


def _method_settings(run: Run, on_its_data: Sequence[Run]) -> dict[str, str]:
    """The settings that make a run's method, as text. One of the data counts if that data set's runs differ in it."""
    if not (own := run.settings):
        return {}
    others = [one.settings for one in on_its_data if one.settings]
    shared = {name for name in OF_THE_DATA if all(one.get(name) == own.get(name) for one in others)}
    trainer = dict(own.get("trainer") or {}) | dict.fromkeys(("accelerator", "devices", "num_nodes", "logger"))
    settings = {name: own[name] for name in own.keys() - _IGNORED - shared} | {"trainer": trainer}
    encoder = rf"'encoder-\d+'|{re.escape(repr(own.get('encoder') or ''))}"  # The parts repeat the setting `encoder`.
    return {name: repr(one) if name == "encoder" else re.sub(encoder, "", repr(one)) for name, one in settings.items()}


def _share_a_trial(one: Run, other: Run) -> bool:
    return not one.ended_trials.keys().isdisjoint(other.ended_trials)


def _method_names(groups: Sequence[Sequence[Run]]) -> list[str]:
    """Name each group by the words that its runs share, or where that doesn't tell it apart, by its first run."""
    shared = [_shared_words([run.name for run in group]) for group in groups]
    if not all(shared) and all(run.name in run.folder.resolve().parts for group in groups for run in group):
        # A short name may be no more than the data's folder, as in runs/mlp/hapt.
        shared = [
            own or _shared_words([run.folder.resolve().parent.name for run in group])
            for own, group in zip(shared, groups, strict=True)
        ]
    firsts = [re.sub(r"^data=[^,]*$", "default", group[0].name) for group in groups]
    return [name if name and shared.count(name) == 1 else first for name, first in zip(shared, firsts, strict=True)]


def _shared_words(names: Sequence[str]) -> str:
    """Keep those words of the first name that all have.

    >>> _shared_words(["sens-lab/cnn-0.2", "hapt/cnn-0.2"]), _shared_words(["data=a, query=Margin", "query=Margin"])
    ('cnn-0.2', 'query=Margin')
    """
    first, *others = (re.split(_SEPARATOR, name) for name in names)
    pairs = zip(["", *first[1::2]], first[::2], strict=True)
    kept = [(before, word) for before, word in pairs if all(word in other for other in others)]
    return "".join(piece for pair in kept for piece in pair).removeprefix(kept[0][0] if kept else "")
