"""Allow for the classes that no answer has named yet. A classifier gives their windows to the others, confidently."""

import torch
from torch import Tensor

from har_al.distances import nearest
from har_al.labellers import PseudoLabels
from har_al.pool import Pool
from har_al.signals.blocks import blocks

EVEN_ODDS = 0.8
"""With half of the classes answered, a window this far from every answer is as likely to be of the other half.

It is in standard deviations of the pool, and was fitted to simulated runs on the panel's training people.
"""

_MOST_ANSWERS = 1000


def chance_seen(pool: Pool) -> Tensor:
    """For each window, the probability that an answer has named its class.

    The odds against grow with the squared distance to the nearest answer, and with the share of classes without one.
    """
    ids, seen = pool.answers.told().ids, int(pool.seen.sum())
    if seen in (0, pool.n_classes):
        return torch.ones(len(pool.inputs), device=pool.inputs.device)
    space = pool.space
    answered = space.points[ids[:: len(ids) // _MOST_ANSWERS + 1]]
    distances = torch.cat([nearest(space.points[block], answered, 1).distances for block in blocks(len(space.points))])
    return 1 / (1 + (distances[:, 0] / (EVEN_ODDS * space.spread)) ** 2 * (pool.n_classes - seen) / seen)


def discounted(labels: PseudoLabels, chance: Tensor) -> PseudoLabels:
    """Scale confidences by each window's `chance_seen`, and drop the labels of those more likely of another class."""
    return labels._replace(confidences=labels.confidences * chance[labels.ids]).where(chance[labels.ids] >= 0.5)
