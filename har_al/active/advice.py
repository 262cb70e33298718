"""What the answers and predictions say about the task itself: its classes, and the length of its windows."""

from typing import NamedTuple

import torch

from har_al.pool import Pool
from har_al.queries.learnable import held_out_confusion
from har_al.signals import NOT_WORN
from har_al.signals.windows import MIN_LENGTH

FEWEST_ANSWERS, FEWEST_OF_EACH = 12, 4
"""Of two classes together, and of either, before they can be called alike."""

CONFUSED = 0.4
"""The mean share of each class's answers that is taken for the other. Guessing gives 0.5."""

CHANGING = 0.5
"""The share of the windows whose class differs from that of the next without overlap."""


class Advice(NamedTuple):
    """A suggestion in words, with the two classes to `merge` or the seconds of a better `window`."""

    text: str
    merge: tuple[str, str] | None = None
    window: float | None = None


def classes_to_merge(pool: Pool) -> list[Advice]:
    """Pairs of classes whose answers, each judged by the others, are told apart little better than by chance."""
    counts = held_out_confusion(pool).cpu()
    right, totals = counts.diagonal(), counts.sum(dim=1)
    within = right[:, None] + counts
    rates = counts / within.clamp(min=1)
    enough = (within + within.T >= FEWEST_ANSWERS) & (within.minimum(within.T) >= FEWEST_OF_EACH)
    mainly = within + within.T > (totals[:, None] + totals) / 2
    advice = []
    for one, other in (enough & mainly & ((rates + rates.T) / 2 >= CONFUSED)).triu(1).nonzero().tolist():
        names = pool.classes[one], pool.classes[other]
        if NOT_WORN not in names:
            text = (
                f"The answers don't separate '{names[0]}' from '{names[1]}': "
                f"{counts[one, other] + counts[other, one]:.0f} of their {totals[one] + totals[other]:.0f} look more "
                "like the other class. Consider merging the two."
            )
            advice.append(Advice(text, merge=names))
    return advice


def shorter_window(pool: Pool) -> list[Advice]:
    """A window half as long as a bout, if the predicted class changes from most windows to the next."""
    windows = pool.windows
    predicted = pool.probs.argmax(dim=1).cpu()
    member = torch.zeros(len(windows), dtype=torch.bool).index_fill_(0, pool.members.cpu(), True)

    def changing(steps: int) -> float:
        earlier, later = map(torch.as_tensor, windows.pairs(steps))
        return float((predicted[earlier] != predicted[later])[member[earlier]].double().mean())

    if len(pool.answers.told().ids) < max(20, 3 * int(pool.seen.sum())) or not changing(windows.steps_apart) > CHANGING:
        return []
    seconds, bout = windows.length / windows.rate, windows.hop / windows.rate / max(changing(1), 1e-6)
    better = float(f"{min(bout, seconds) / 2:.1g}")
    if better * windows.rate < MIN_LENGTH:
        return []
    text = (
        f"The predicted class changes about every {bout:.1f} s, so many windows of {seconds:g} s hold more than one "
        f"activity. If activities are really that short, try --window {better:g}."
    )
    return [Advice(text, window=better)]
