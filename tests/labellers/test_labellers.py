from dataclasses import replace

import pytest
import torch

from har_al.distances import Space
from har_al.distances.graph import diffuse
from har_al.labellers import GraphPropagation, SelfTraining
from har_al.labellers.graph import combine, graph_probabilities


def as_dict(found):
    return dict(zip(found.ids.tolist(), found.labels.tolist(), strict=True))


def test_self_training_accepts_from_its_threshold_on(pool_at):
    probs = [[1, 0], [0, 1], [0.75, 0.25], [0.3, 0.7], [0.1, 0.9]]
    found = SelfTraining(threshold=0.75, weight=0.5).label(pool_at(range(5), {0: 0, 1: 1}, probs))
    assert as_dict(found) == {2: 0, 4: 1}
    assert found.weights.tolist() == pytest.approx([0.375, 0.45])


def test_the_graph_follows_a_shape_that_distance_would_cut_across(pool_at):
    angles = torch.linspace(0, 2 * torch.pi, 61)[:-1]
    ring = torch.stack([angles.cos(), angles.sin()], dim=1)
    pool = pool_at(torch.cat([ring, 2 * ring]), {0: 0, 90: 1})
    found = GraphPropagation(neighbours=4, alpha=0.99, total_weight=7).label(pool)
    assert as_dict(found) == {at: at // 60 for at in pool.candidates.tolist()}
    assert found.weights.sum() == pytest.approx(7)


def test_time_carries_an_answer_to_windows_that_nothing_similar_reaches(pool_at):
    # Two activities each alternate between two looks, which lie further apart than any window's neighbours.
    looks = torch.tensor([0.0, 5] * 20 + [100.0, 105] * 20) + 0.1 * torch.randn(80)
    pool = pool_at(looks, {0: 0, 40: 1})
    assert as_dict(GraphPropagation(min_confidence=0.9, time_weight=1).label(pool)) == {
        at: at // 40 for at in pool.candidates.tolist()
    }
    assert not (GraphPropagation(min_confidence=0.9, time_weight=0).label(pool).ids % 2).any()


def test_the_graph_is_the_same_whichever_windows_are_in_the_pool(pool_at):
    pool = pool_at(torch.randn(60, 2), {0: 0, 40: 1})
    smaller = replace(pool_at(pool.inputs, {0: 0, 40: 1}), members=pool.members[::2], candidates=pool.candidates[1::2])
    assert torch.equal(GraphPropagation().probabilities(pool), GraphPropagation().probabilities(smaller))


def test_a_class_that_only_the_model_knows_is_not_overruled(pool_at):
    probs = torch.eye(3).repeat_interleave(20, dim=0) * 0.97 + 0.01
    pool = pool_at(torch.arange(60) // 20 + 0.1 * torch.randn(60), {0: 0, 20: 1}, probs)
    assert as_dict(GraphPropagation().label(pool)) == {at: at // 20 for at in pool.candidates.tolist()}


def test_a_class_with_many_answers_does_not_drown_a_rare_one():
    arrived = torch.tensor([[60.0, 1], [40, 1]])
    torch.testing.assert_close(graph_probabilities(arrived)[:, 1], torch.tensor([0.5 / 1.1, 0.5 / 0.9]))


def test_propagation_stays_on_the_device(pool_at):
    space = Space(torch.empty(50, 2, device="meta"), pool_at(range(50)).windows)
    assert all(column.is_meta for edges in space.edges(10, 1.0) for column in edges)
    probs = torch.empty(50, 3, device="meta")  # The meta device has no sparse tensors, so a dense graph stands in.
    assert combine(probs, graph_probabilities(diffuse(torch.empty(50, 50, device="meta"), probs, 0.9)), 0.5).is_meta


def test_smoothing_gives_a_stray_window_the_label_of_its_neighbours_in_time(pool_at):
    classes = torch.arange(120) // 60
    classes[30] = 1
    pool = pool_at(classes + 0.01 * torch.randn(120), {0: 0, 119: 1}, torch.eye(2)[classes] * 0.5 + 0.25)
    found = (GraphPropagation(trust=0.1, smoothing=share).label(pool) for share in (0, 0.7))
    assert [int(one.labels[one.ids == 30]) for one in found] == [1, 0]
