"""The large-pool path, on pools that count as large because the limit is lowered."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from har_al.active import ActiveLoop, PreparedPool, Recipe
from har_al.datasets import simulate
from har_al.distances import landmarks
from har_al.experiments.simulated_annotator import SimulatedAnnotator
from har_al.features import Moments, RecursiveElimination, Rich
from har_al.labellers import Agreement, NearestNeighbours
from har_al.learners import CNN, MLP, Committee, Linear
from har_al.queries import Blend, Coverage, Density, Margin, TypiClust
from har_al.representations import Features, Raw, Slow
from har_al.signals import blocks

CPU = torch.device("cpu")


@pytest.fixture(scope="module")
def people():
    return simulate(people=4, minutes=12, rate=25)


@pytest.fixture
def lower_limit(monkeypatch):
    return lambda windows: monkeypatch.setattr(blocks, "LARGE", windows)


def answered(dataset, recipe, out, rounds=4):
    """A loop after some rounds, and the share of the pure windows that it labels right."""
    windows = dataset.windows()
    truth = dataset.labels.on(windows, dataset.classes)
    annotator, loop = SimulatedAnnotator(truth, dataset.classes), ActiveLoop(windows, dataset.classes, out, recipe)
    loop.tell(*annotator.first_examples())
    for _ in range(rounds):
        ids = loop.ask(5)
        loop.tell(ids, annotator.answer(ids))
    return loop, (loop.outcome.best_guess[0].numpy() == truth.majority)[truth.pure].mean()


class Allocations(TorchDispatchMode):
    """Records the shape of every tensor that torch makes, leaving out views and work in place."""

    def __init__(self):
        super().__init__()
        self.shapes = set()

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        if isinstance(result, torch.Tensor) and not function._schema.returns[0].alias_info:
            self.shapes.add(tuple(result.shape))
        return result


@pytest.mark.parametrize(
    ("limit", "setting", "large"), [(276, None, False), (275, None, True), (276, True, True), (275, False, False)]
)
def test_the_size_decides_unless_the_setting_does(study, lower_limit, limit, setting, large):
    lower_limit(limit)
    represented = PreparedPool.fit(study.windows(), Recipe(representation=Features(), large_pool=setting)).represented
    for embeddings in (represented.inputs, represented.inputs[:, :5]):
        assert bool((represented.space(embeddings).neighbours(5).ids % 3 == 0).all()) == large


def test_the_default_recipe_learns_and_makes_no_wide_table_of_the_pool(people, lower_limit, monkeypatch, tmp_path):
    lower_limit(500)
    monkeypatch.setattr(landmarks, "MAX_LANDMARKS", 300)
    monkeypatch.setattr("har_al.features.cache._CPU_CHUNK", 2**15)  # A chunk has a row for each series of a window.
    with Allocations() as made:
        recipe = Recipe(learner=Linear(max_pseudo_labels=500), query=Coverage(sample=300))
        loop, right = answered(people, recipe, tmp_path)
    assert right > 0.9
    most = 0.9 * len(loop.windows)
    assert max(shape[1] for shape in made.shapes if len(shape) == 2 and shape[0] > most) < 20


@pytest.mark.parametrize("seconds", [3, 5.5, 7])
def test_a_handful_of_windows_can_count_as_large(seconds, tmp_path):
    dataset = simulate(people=1, minutes=seconds / 60)
    loop = ActiveLoop(dataset.windows(), dataset.classes, tmp_path, Recipe(large_pool=True))
    ids = loop.ask(2)
    loop.tell(ids, dataset.classes[: len(ids)])
    assert len(loop.labels()) == len(loop.windows) == len(ids) + len(loop.ask(5))


@pytest.mark.parametrize("representation", [Recipe().representation, Features(), Raw()], ids=type)
def test_a_fitted_embedder_gives_the_same_in_blocks(representation, study, lower_limit):
    windows = study.windows()
    embedder = representation.fit(windows, Recipe().trainer)
    whole = embedder(windows, CPU)
    lower_limit(40)
    torch.testing.assert_close(embedder(windows, CPU), whole, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("labeller", [Agreement(), NearestNeighbours()], ids=type)
def test_labellers_give_the_same_in_blocks(labeller, study, quick_recipe, lower_limit, tmp_path):
    pool = answered(study, replace(quick_recipe, learner=Committee(), labeller=None), tmp_path, 1)[0].outcome.pool
    whole = labeller.label(pool)
    lower_limit(40)
    assert len(whole.ids)
    torch.testing.assert_close(labeller.label(pool), whole)


def test_a_projection_fitted_to_a_sample_keeps_the_distances(people, lower_limit):
    windows, slow = people.windows(), Slow(Rich(), dimensions=20)
    whole = slow.fit(windows, Recipe().trainer)(windows, CPU)
    lower_limit(1200)
    sampled = slow.fit(windows, Recipe().trainer)(windows, CPU)
    assert 0.95 < np.corrcoef(torch.pdist(whole[::9]), torch.pdist(sampled[::9]))[0, 1] < 1 - 1e-6


def test_features_are_selected_on_a_sample_with_its_own_truth(study, lower_limit):
    lower_limit(100)
    windows, recipe = study.windows(), Recipe(representation=Features(Moments()), selection=[RecursiveElimination()])
    truth = torch.as_tensor(study.labels.on(windows, study.classes).majority)
    represented = PreparedPool.fit(windows, recipe, truth).represented
    whole = PreparedPool.fit(windows, replace(recipe, selection=())).represented.inputs
    assert torch.equal(represented.inputs, whole[:, represented.embedder.columns])


@pytest.mark.parametrize(
    "parts",
    [
        {"query": Blend(Density(), Margin())},
        {"query": TypiClust()},
        {"learner": MLP(steps=30, learning_rate=0.02)},
        {"learner": CNN(steps=30, learning_rate=0.05, widths=(8, 16), batch_size=16)},
    ],
    ids=["Density", "TypiClust", "MLP", "CNN"],
)
def test_other_parts_learn_and_resume(parts, study, quick_recipe, lower_limit, tmp_path):
    lower_limit(100)
    recipe = replace(quick_recipe, **parts)
    loop, right = answered(study, recipe, tmp_path, rounds=1)
    assert right > 0.6
    assert ActiveLoop(study.windows(), study.classes, tmp_path, recipe).ask(5) == loop.ask(5)


@pytest.mark.usefixtures("no_report")
def test_the_flag_changes_a_run_so_a_folder_keeps_to_it(cli, tables, tmp_path):
    cli.succeeds("run --budget 9 --out run --large-pool true --data", tables)
    assert pl.read_csv(tmp_path / "run/curve.csv")["auto_accuracy"][-1] > 0.8
    assert "large_pool was True" in cli.refuses("run --budget 9 --out run --data", tables)
