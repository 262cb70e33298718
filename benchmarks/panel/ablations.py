"""The default recipe with one part taken out."""

from dataclasses import replace
from typing import Any

from har_al.active.recipe import CONTEXT, LABELLER, LEARNER, QUERY, REPRESENTATION
from har_al.queries import Margin, Random
from har_al.representations import BalancedSample, Combined


def _without_part(position: int) -> Combined:
    kept = [at for at in range(len(REPRESENTATION.parts)) if at != position]
    return Combined([REPRESENTATION.parts[at] for at in kept], [REPRESENTATION.weights[at] for at in kept])


def _slow(**changes: Any) -> Combined:
    slow, *others = REPRESENTATION.parts
    return replace(REPRESENTATION, parts=(replace(slow, **changes), *others))


ABLATIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "no-context": ("No time context", {"context": None}),
    "no-adaptation": ("No offset for the wearer", {"context": replace(CONTEXT, adapt=False)}),
    "no-long-context": ("No averaging over 10 s", {"context": replace(CONTEXT, seconds=0)}),
    "no-smoothing": ("No smoothing of pseudo-labels", {"labeller": replace(LABELLER, smoothing=0)}),
    "no-encoder": ("No encoder", {"representation": _without_part(3)}),
    "no-search": ("The plain search for classes", {"query": replace(QUERY, split=0, tolerance=1)}),
    "no-balance": (
        "All time weighs the same",
        {"sample": BalancedSample(balance=0), "representation": _slow(balance=0)},
    ),
    "no-averaging": ("No averaging in the graph", {"sample": BalancedSample(seconds=0)}),
    "no-invariance": ("No low-passed and slowed copies", {"representation": _slow(invariance=0)}),
    "no-unit-length": ("Lengths kept", {"representation": _slow(unit_length=False)}),
    "no-gravity": ("No mean acceleration", {"representation": _without_part(1)}),
    "no-posture": ("No posture features", {"representation": _without_part(2)}),
    "no-class-balance": ("No class balance", {"learner": replace(LEARNER, balance=0)}),
    "no-labeller": ("No pseudo-labels", {"labeller": None}),
    "no-links": ("No links across people", {"labeller": replace(LABELLER, across_people=0)}),
    "none-of-four": (
        "None of those four",
        {
            "labeller": replace(LABELLER, across_people=0),
            "learner": replace(LEARNER, balance=0),
            "representation": _slow(invariance=0, unit_length=False),
        },
    ),
    "plain-margin": ("Coverage of the plain margin", {"query": replace(QUERY, uncertainty=Margin())}),
    "no-cant-tell": ('No learning from "can\'t tell"', {"query": replace(QUERY, answerable=None, avoid=0)}),
    "random": ("Random questions", {"query": Random()}),
}
