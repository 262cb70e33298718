"""The reference with all labels."""

from dataclasses import dataclass, replace

import pytest
import torch

from har_al.active import PreparedPool, Recipe
from har_al.experiments import ceiling
from har_al.learners import MLP, Committee, Learner, Linear, RandomForest
from har_al.pool import Answers
from har_al.representations import Features


@pytest.fixture
def fits(study):
    """The length of each fit and the people in it, for a learner that knows a share of the pool at each length."""
    windows = study.windows()
    prepared = PreparedPool.fit(windows, Recipe(representation=Features()))
    truth = torch.as_tensor(study.labels.on(windows, study.classes).majority)

    def fits(shares):
        made = []

        @dataclass(frozen=True)
        class Scripted(Learner):
            length: int = 1

            def longer(self, factor):
                return replace(self, length=factor)

            def fit(self, data, trainer, start=None):
                made.append((self.length, sorted(set(windows.person[data.labelled.ids].tolist()))))
                return self

            def predict(self, inputs):
                labels = truth[torch.cdist(inputs, prepared.represented.inputs).argmin(dim=1)]
                wrong = torch.arange(len(labels)) % 10 >= 10 * shares[self.length]
                return torch.eye(5)[(labels + wrong) % 5] * 0.995 + 0.001

        found = ceiling.fit_all_labels(
            prepared, Recipe(learner=Scripted()), study.classes, Answers(torch.arange(len(truth)), truth)
        )
        return made, found.converged

    return fits


def test_training_doubles_until_held_out_people_gain_no_more_and_then_takes_everyone(fits):
    made, converged = fits({1: 0.3, 2: 0.6, 4: 0.8, 8: 0.7})
    assert (made, converged) == ([*((length, [0, 2]) for length in (1, 2, 4, 8)), (4, [0, 1, 2])], True)


def test_a_perfect_score_ends_the_search_and_the_limit_is_reported(fits):
    assert fits({1: 1.0}) == ([(1, [0, 2]), (1, [0, 1, 2])], True)
    assert not fits({2**step: 0.2 + step / 8 for step in range(6)})[1]


def test_only_learners_that_train_by_steps_can_train_longer():
    assert [one.longer(2) for one in (Linear(), RandomForest(), Committee())] == [None] * 3
    assert Committee([Linear(), MLP(steps=3)]).longer(4) == Committee([Linear(), MLP(steps=12)])


def test_a_network_with_too_few_steps_a_round_still_gets_a_true_ceiling(run, train):
    short, long = (
        train(f"{steps}", learner=MLP(steps=steps, learning_rate=4e-3), split="holdout", labeller=None)
        for steps in (4, 120)
    )
    reference = run(learner=MLP(steps=4, learning_rate=4e-3), budget=5, labeller=None).results.all_labels[0].accuracy
    assert reference + 0.05 > long.curve["accuracy"].item() > short.curve["accuracy"].item() + 0.15


def test_a_ceiling_that_was_still_rising_is_flagged(run, monkeypatch):
    monkeypatch.setattr(ceiling, "LONGEST", 1)
    (flag,) = run(learner=MLP(steps=1), budget=5, labeller=None).results.flags
    assert "still improving" in flag


def test_the_reference_can_be_limited_or_left_out(run):
    settings = {"learner": MLP(steps=2, learning_rate=1e-3), "budget": 5, "labeller": None}
    assert not run("none", reference_limit=0, **settings).results.all_labels
    assert any("still improving" in flag for flag in run("short", reference_limit=2, **settings).results.flags)
