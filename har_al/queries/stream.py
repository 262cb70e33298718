"""Stream-based selection: windows pass by in order of time, and each is asked about at once or never."""

from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.pool import Pool
from har_al.queries.base import Query, Scorer
from har_al.queries.uncertainty import Margin

_WATCHED_FIRST = 0.2
"""The share of the very first period in which nothing is asked, so that there are earlier scores to compare with."""


def worth_asking(scores: Tensor, earlier: Tensor, questions: float, chances: Tensor) -> Tensor:
    """Whether each score is high enough to spend one of the remaining `questions` on.

    With 2 questions left for 100 `chances`, a score must be among the top 2% of the `earlier` ones. The threshold falls
    as the chances run out, so the budget gets spent, and the scale of the scores does not matter. Ties are broken at
    random, so with random scores each moment is as likely as any other.

    >>> worth_asking(torch.tensor([0.5, 2.0, 0.5]), torch.linspace(0, 1, 100), 2, torch.tensor([100, 99, 2]))
    tensor([False,  True,  True])
    """
    ordered = earlier.sort().values
    below, up_to = (torch.searchsorted(ordered, scores.contiguous(), right=right) for right in (False, True))
    higher = len(ordered) - up_to + torch.rand(len(scores)).to(scores.device) * (up_to - below + 1)
    return higher / (len(ordered) + 1) * chances <= questions


@dataclass(frozen=True)
class Stream(Query):
    """Ask about a moment as it passes, if it scores higher than most earlier ones, within a daily budget.

    `serve` asks the wearer in this way. A simulation plays the pool in order of time, in periods of `hours / per_day`,
    and asks once in each without looking ahead. At the pool's end it starts over.

    Args:
        scorer: The scorer of how much a moment is worth asking about. Random asks at random moments.
        per_day: Questions a day.
        hours: The hours of recording in a usual day, over which the questions are spread.
    """

    scorer: Scorer = Margin()
    per_day: int = 10
    hours: float = 12.0

    def __post_init__(self) -> None:
        require(self.per_day >= 0, f"query.per_day can't be negative, as {self.per_day} is.")
        require(0 < self.hours <= 24, f"query.hours must be above 0 and at most 24, not {self.hours}.")

    @property
    def period(self) -> float:
        """Seconds of recording for each question."""
        return 3600 * self.hours / max(self.per_day, 1)

    def select(self, pool: Pool, n: int) -> Tensor:
        require(self.per_day, "query.per_day is 0, so there is nothing to ask.")
        ids, order = pool.candidates.sort()
        scores = self.scorer.score(pool)[order]
        length = max(1, round(self.period * pool.windows.rate / pool.windows.hop))
        members = pool.members.sort().values
        periods, answered = (torch.searchsorted(members, one.contiguous()) // length for one in (ids, pool.answers.ids))
        asked = answered.bincount(minlength=len(members) // length + 1)
        is_open, chosen = torch.ones_like(ids, dtype=torch.bool), []
        for _ in range(n):
            remaining = periods[is_open]
            period = remaining[asked[remaining].argmin()]  # The earliest of those with the fewest questions.
            passing = (is_open & (periods == period)).nonzero()[:, 0]
            passing = passing[int(_WATCHED_FIRST * len(passing)) if period == periods[0] else 0 :]
            earlier = scores[: passing[0]][-length * self.per_day :]
            chances = torch.arange(len(passing), 0, -1, device=ids.device)
            chosen.append(passing[worth_asking(scores[passing], earlier, 1, chances)][0])
            is_open[chosen[-1]] = False
            asked[period] += 1
        return ids[torch.stack(chosen)]
