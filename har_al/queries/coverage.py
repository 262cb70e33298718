"""Uncertainty herding: ask about windows that are similar to many uncertain ones and far from every answer."""

from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.distances import nearest
from har_al.errors import require
from har_al.learners.data import systematic_sample
from har_al.pool import Pool
from har_al.queries.answerable import Answerable
from har_al.queries.base import Query, Scorer, checked_scores, weighted_sample
from har_al.queries.uncertainty import Margin
from har_al.signals import UNKNOWN
from har_al.signals.blocks import blocks

SHORTLIST = 5
"""The size of the shortlist that is scored if windows have weights, as a multiple of the sample's size."""

UNLIKE = 0.6
"""The distance, in standard deviations of the pool, beyond which a window counts as unlike an answer."""

AVOIDED = 1e-3
"""The assumed chance of an answer for a window that is very similar to one that got "can't tell"."""

LARGEST = 2.5
"""In the search for classes, a predicted class counts as at most this many times the mean size."""

_BAND = 128


def gaussian_similarities(points: Tensor, width: Tensor) -> Tensor:
    """Compute the similarity exp(-distance² / (2 width²)) of each pair of points.

    >>> gaussian_similarities(torch.tensor([[1.0], [3.0]]), width=torch.tensor(2.0))[0]
    tensor([1.0000, 0.6065])
    """
    points = (points - points.mean(dim=0)) / width  # Far from the origin, products would lose distances to rounding.
    halves = points.square().sum(dim=1) / 2
    similarities = points.new_empty(len(points), len(points))
    for first in range(0, len(points), _BAND):  # The matrix is symmetric, so a band is computed from the diagonal on.
        rows, later = slice(first, first + _BAND), slice(first + _BAND, None)
        band = torch.addmm(-halves[first:], points[rows], points[first:].T).sub_(halves[rows, None])
        similarities[rows, first:] = band.clamp_(-30, 0).exp_()
        similarities[later, rows] = band[:, _BAND:].T
    return similarities


def herd(similarity: Tensor, covered: Tensor, worth: Tensor, n: int) -> Tensor:
    """Choose `n` points greedily, each time the one with the highest gain in total coverage times its `worth`.

    A point's coverage is its similarity to the most similar chosen point, and starts at `covered`. `similarity` is
    symmetric.

    >>> similarity = torch.tensor([[1.0, 0.9, 0.0], [0.9, 1.0, 0.1], [0.0, 0.1, 1.0]])
    >>> herd(similarity, covered=torch.zeros(3), worth=torch.ones(3), n=2)
    tensor([1, 2])
    """
    chosen, taken = [], torch.zeros_like(covered, dtype=torch.bool)
    gains = torch.cat([(band - covered).relu_().sum(dim=1) for band in similarity.split(_BAND)])
    for _ in range(n):
        chosen.append(best := (gains * worth).masked_fill(taken, -1).argmax().view(1))
        taken, own = taken.index_fill(0, best, True), similarity[best][0]
        nearer = (own > covered).nonzero()[:, 0]  # Only these points' shares in the gains change.
        then, now = covered[nearer, None], own[nearer, None]
        gains = (
            gains - similarity.index_select(0, nearer).sub_(then).relu_().clamp_(max=now - then).sum(dim=0)
        ).relu_()
        covered = torch.maximum(covered, own)
    return torch.cat(chosen)


def like_cant_tell(pool: Pool, steps: float) -> Tensor:
    """Mark the candidates within `steps` times `Space.usual_step` of a "can't tell", or in the stretch around one.

    The stretch runs on in time for as long as windows stay within twice that distance.
    """
    space, candidates = pool.space, pool.candidates
    cant_tell = pool.answers.ids[pool.answers.labels == UNKNOWN]
    if not len(cant_tell) or not len(pool.windows.pairs(pool.windows.steps_apart)[0]):
        return torch.zeros_like(candidates, dtype=torch.bool)

    def distances(ids: Tensor) -> Tensor:
        found = [nearest(space.points[ids[block]], space.points[cant_tell], 1).distances for block in blocks(len(ids))]
        return torch.cat(found)[:, 0] / (steps * space.usual_step)

    segment = torch.as_tensor(pool.windows.segment, device=candidates.device)

    def in_a_stretch(far: Tensor) -> Tensor:
        stretch = (far | far.roll(1) | (segment != segment.roll(1))).cumsum(dim=0)
        return torch.isin(stretch, stretch[cant_tell])

    # Far candidates already end the stretches, so only the windows short of them need to be measured.
    own, far = distances(candidates), torch.zeros_like(segment, dtype=torch.bool)
    far[candidates] = own >= 2
    between = in_a_stretch(far).nonzero()[:, 0]
    far[between] = distances(between) >= 2
    return (own < 1) | in_a_stretch(far)[candidates]


def steadiness(pool: Pool, tolerance: float = 1.0) -> Tensor:
    """Return a factor for each candidate that falls with its unsteadiness, more steeply if "can't tell" is frequent.

    Averaging in time leaves changes of activity as outliers, which coverage would otherwise prefer. Up to an
    unsteadiness of `tolerance`, the factor is 1.
    """
    cant_tell_share = float((pool.answers.labels == UNKNOWN).sum()) / max(1, len(pool.answers.ids))
    return (pool.space.unsteadiness[pool.candidates] / tolerance).clamp(min=1) ** -min(4.0, 30 * cant_tell_share)


def oversize(pool: Pool) -> Tensor:
    """Score each candidate by its predicted class's squared size per answer. The scores have a mean of 1."""
    sizes = pool.probs[pool.sample].mean(dim=0).clamp(max=LARGEST / pool.n_classes)
    answers = pool.answers.told().labels.bincount(minlength=pool.n_classes)
    scores = pool.probs[pool.candidates] @ (sizes.square() / (answers + 1))
    return scores / scores.mean()


def unexplored(pool: Pool) -> float:
    """Return the share of the pool's sample that is far from every answer, or 0 once every class has an answer."""
    if pool.seen.all() or not len(pool.answers.ids):
        return float(not pool.seen.all())
    space, sample = pool.space, pool.sample
    distances = nearest(space.points[sample], space.points[pool.answers.ids], 1).distances[:, 0]
    return float((distances > UNLIKE * space.spread).double().mean())


@dataclass(frozen=True)
class Coverage(Query):
    """Uncertainty-weighted coverage ("uncertainty herding").

    It draws a sample in proportion to uncertainty, and chooses the questions that cover that sample best. A model can't
    be unsure about a class that it has never seen, so the share of classes without an answer is added to every window's
    uncertainty. From a cold start, the questions therefore explore the whole pool until all classes are found.

    One unlucky "can't tell" could hide a whole class from that search. So during the search such an answer covers
    nothing, and the chance of getting an answer counts for less.

    Args:
        uncertainty: The scorer of the uncertainty to cover, on a scale of about 0 to 1.
        answerable: The scorer of the chance that an answer names a class; null to treat all windows alike.
        width: The width of the Gaussian similarity, in median distances to the tenth neighbour.
        sample: The size of the sample.
        patience: The search is given up at this many answers a class, since a declared class may not be there.
        avoid: Windows this close to a "can't tell", in usual steps from one window to the next, are asked last; and
            so is the stretch around it that stays within twice that. The more often "can't tell" comes, the more
            unsteady windows are avoided too. 0 avoids nothing.
        split: Above 0, the search goes to predicted classes that are large for their number of answers, since such a
            class may be two. The search then weighs this many times as much.
        tolerance: During the search, only windows this many times as unsteady as usual are avoided. Some classes, such
            as slow walking, are unsteady throughout, and would otherwise never be found.
    """

    uncertainty: Scorer = Margin()
    answerable: Scorer | None = Answerable()
    width: float = 2.5
    sample: int = 1000
    patience: int = 6
    avoid: float = 0.0
    split: float = 0.0
    tolerance: float = 1.0

    def __post_init__(self) -> None:
        require(self.width > 0 < self.sample, "query.width and query.sample must be above 0.")
        require(self.patience >= 0, f"query.patience is a number of answers, not {self.patience}.")
        require(self.avoid >= 0, f"query.avoid can't be negative, as {self.avoid} is.")
        require(self.split >= 0, f"query.split can't be negative, as {self.split} is.")
        require(self.tolerance >= 1, f"query.tolerance must be 1 or more, not {self.tolerance}.")

    def select(self, pool: Pool, n: int) -> Tensor:
        weights = pool.weights[pool.candidates]
        if pool.represented.sample:
            shortlist, weights = systematic_sample(weights, SHORTLIST * max(n, self.sample))
            pool = pool.narrowed(pool.candidates[shortlist])
        uncertainty, unseen = checked_scores(self.uncertainty, pool).clamp(min=0), (~pool.seen).float().mean()
        chance = self.answerable.score(pool) if self.answerable else torch.ones_like(uncertainty)
        covering, tolerance = pool.answers, 1.0
        if not pool.seen.all() and len(covering.ids) < self.patience * pool.n_classes:
            covering, chance, tolerance = covering.told(), chance ** (1 / 3), self.tolerance
            unseen = unseen * self.split * oversize(pool) if self.split and pool.seen.any() else unseen
        if self.avoid:
            chance = chance * torch.where(like_cant_tell(pool, self.avoid), AVOIDED, 1)
            chance = chance * steadiness(pool, tolerance)
        drawn = weighted_sample((uncertainty + unseen) * chance * weights, min(max(n, self.sample), len(chance)))
        ids, space = pool.candidates[drawn], pool.space
        points, width = space.points.index_select(0, ids), self.width * space.radius[pool.sample].median()

        to_answers = nearest(points, space.points[covering.ids], 1).distances / width  # Empty without any answers.
        covered = to_answers.square_().div_(-2).clamp_(min=-30).exp_().sum(dim=1)
        return ids[herd(gaussian_similarities(points, width), covered, chance[drawn], n)]
