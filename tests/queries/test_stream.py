from dataclasses import dataclass, replace
from pathlib import Path

import pytest
import torch

from har_al.errors import InputError
from har_al.learners.trainer import seeded
from har_al.ledger import Ledger
from har_al.pool import Answers
from har_al.queries import Random, Scorer, Stream
from har_al.queries.stream import worth_asking


@dataclass(frozen=True)
class Given(Scorer):
    scores: torch.Tensor

    def score(self, pool):
        return self.scores[pool.candidates]


def in_periods_of(windows, pool, scorer):
    return Stream(scorer, per_day=10, hours=10 * windows * pool.windows.hop / pool.windows.rate / 3600)


@pytest.mark.parametrize("scores", [torch.rand, torch.zeros], ids=["random", "tied"])
def test_scores_that_say_nothing_are_asked_about_at_the_budgets_rate(scores):
    with seeded(0):
        asked = worth_asking(scores(20_000), scores(5000), 3, torch.full((20_000,), 60))
    assert asked.float().mean() == pytest.approx(3 / 60, abs=0.012)


def test_it_asks_once_in_each_period_in_order_and_then_starts_over(pool_at):
    pool = pool_at(torch.zeros(400, 2))
    with seeded(0):
        ids = in_periods_of(100, pool, Random()).select(pool, 6)
    assert (ids // 100).tolist() == [0, 1, 2, 3, 0, 1]
    answered = replace(
        pool.narrowed(pool.candidates[pool.candidates != 50]), answers=Answers(*torch.tensor([[50], [0]]))
    )
    assert in_periods_of(100, pool, Random()).select(answered, 1) // 100 == 1


def test_it_finds_high_scores_without_looking_ahead(pool_at):
    pool = pool_at(torch.zeros(2000, 2))
    with seeded(0):
        scores = torch.rand(2000)
        ids = in_periods_of(100, pool, Given(scores)).select(pool, 20)
    assert scores[ids].mean() > 0.9
    later_higher = torch.where(torch.arange(2000) > ids[5], 2.0, scores)
    with seeded(0):
        torch.rand(2000)
        assert torch.equal(in_periods_of(100, pool, Given(later_higher)).select(pool, 6), ids[:6])


@pytest.mark.parametrize("settings", [{"per_day": -1}, {"hours": 0}, {"hours": 25}])
def test_impossible_budgets_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Stream(**settings)


def test_a_simulated_run_asks_its_way_through_the_pool(cli, tables, no_report):
    stream = "--query Stream --query.per-day 6 --query.hours 0.066 --start cold --batch 1 --budget 6"
    cli.succeeds("run --data", tables, "--out run --representation Features", stream)
    answers = Ledger(Path("run/trials/fold0-seed0/ledger.sqlite")).answers()
    asked = answers.select("recording", "start").rows()
    assert asked == sorted(asked)
    assert answers["recording"].to_list().count("p1") in (2, 3)
