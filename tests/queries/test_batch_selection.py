"""How a batch is chosen from scores, and BatchBALD's joint scores."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pytest
import torch
from scipy.stats import entropy
from torch import nn

from har_al import InputError
from har_al.learners import Network, Perceptron
from har_al.learners.network import dropout_on
from har_al.queries import (
    BALD,
    BatchBALD,
    Coverage,
    Density,
    Entropy,
    Margin,
    PredictiveEntropy,
    Scorer,
    Stochastic,
    TopK,
    VariationRatio,
)
from har_al.queries.batch_bald import batch_bald
from har_al.queries.batches import power_sample


def network(width, n_classes=3):
    model = Network(Perceptron(width, (16,), dropout=0.5), n_classes).eval()
    nn.init.normal_(model.head.weight)
    return model


def mutual_information(samples, batch):
    """Of the batch's labels and the pass, by summing over every way to label it."""
    ways = product(range(samples.shape[2]), repeat=len(batch))
    joint = [samples[:, batch, list(way)].prod(axis=1).mean() for way in ways]
    return entropy(joint) - entropy(samples[:, batch], axis=2).sum(axis=1).mean()


@pytest.fixture
def samples():
    return np.random.default_rng(0).dirichlet([0.4] * 3, size=(12, 9))


def test_batch_bald_agrees_with_the_exact_joint_entropy(samples):
    expected = []
    for _ in range(5):
        rest = [at for at in range(9) if at not in expected]
        expected.append(max(rest, key=lambda at: mutual_information(samples, [*expected, at])))
    chosen, gains = batch_bald(torch.tensor(samples), 5, labellings=3**4)
    assert chosen.tolist() == expected
    assert gains.cumsum(0).tolist() == pytest.approx([mutual_information(samples, expected[:n]) for n in range(1, 6)])


def test_a_sample_of_the_labellings_comes_close(samples, pool_at):
    chosen, gains = batch_bald(torch.tensor(samples), 7, labellings=100)
    assert float(gains.sum()) == pytest.approx(mutual_information(samples, chosen.tolist()), rel=0.03)


def test_top_k_takes_the_copies_of_one_window_and_batch_bald_does_not(pool_at):
    pool = replace(pool_at(torch.randn(10, 4).repeat_interleave(20, dim=0)), model=network(4))
    assert len((TopK(Margin()).select(pool, 5) // 20).unique()) == 1
    assert len((BatchBALD().select(pool, 5) // 20).unique()) >= 3


def test_a_pass_drops_the_same_units_for_all_windows_and_leaves_the_model_as_it_was():
    model, copies = network(4), torch.randn(1, 4).expand(6, 4)
    before = model(copies)
    with dropout_on(model, same_masks=True):
        first, second = model(copies), model(copies)
    torch.testing.assert_close(first, first[:1].expand_as(first))
    assert not torch.allclose(first, second)
    assert model(copies).equal(before)


@pytest.mark.parametrize(("coldness", "expected"), [(0, [1, 1, 1]), (1, [1, 2, 3]), (2, [1, 4, 9])])
def test_a_window_is_drawn_in_proportion_to_a_power_of_its_score(pool_at, coldness, expected):
    drawn = torch.cat([power_sample(torch.tensor([0.1, 0.2, 0.3]), 1, coldness) for _ in range(4000)])
    assert (drawn.bincount() / 4000).tolist() == pytest.approx(np.array(expected) / sum(expected), abs=0.03)


@pytest.mark.parametrize("selection", [TopK, Stochastic, Coverage])
@pytest.mark.parametrize("scorer", [BALD, PredictiveEntropy, VariationRatio, Entropy, Margin, Density])
def test_every_scorer_works_with_every_way_to_choose(pool_at, selection, scorer):
    pool = replace(pool_at(torch.randn(300, 4), {0: 0, 1: 1, 2: 2}, torch.full((300, 3), 1 / 3)), model=network(4))
    chosen, scores = selection(scorer()).select(pool, 8), scorer().score(pool)
    assert len(chosen.unique()) == 8
    assert torch.isin(chosen, pool.candidates).all()
    if selection is TopK:
        assert scores[chosen - 3].mean() > scores.mean()


@pytest.mark.parametrize("selection", [TopK, Stochastic, Coverage])
def test_scores_of_the_wrong_shape_are_refused(pool_at, selection):
    @dataclass(frozen=True)
    class Short(Scorer):
        def score(self, pool):
            return torch.ones(2)

    with pytest.raises(InputError, match="Short gave scores shaped"):
        selection(Short()).select(pool_at(torch.randn(30, 2)), 2)


@pytest.mark.parametrize("selection", [TopK, Stochastic])
def test_the_choice_stays_on_the_device(pool_at, selection):
    pool = replace(pool_at(torch.empty(50, 4, device="meta")), model=network(4).to("meta"))
    assert selection(BALD()).select(pool, 3).is_meta
