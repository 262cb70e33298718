"""Nothing of the test side or of the hidden truth gets into what is asked or learned."""

from dataclasses import replace

import numpy as np
import pytest

import har_al
from har_al.datasets import simulate
from har_al.experiments import SimulatedAnnotator
from har_al.features import Classic
from har_al.representations import Combined, Contrastive, Features, Slow
from har_al.signals import Intervals, WindowLabels


@pytest.fixture
def other_test_person(study, write_tables, tables, tmp_path):
    stranger = simulate(people=3, minutes=3, seed=9, rate=25).recordings[2]
    return write_tables(replace(study, recordings=(*study.recordings[:2], stranger)), tmp_path / tables.name)


def test_the_test_persons_signals_change_nothing_that_is_fitted(run, other_test_person):
    representation = Combined((Slow(Classic()), Features(), Contrastive(steps=2, pairs=8, widths=(4,))), (1, 0.1, 1))
    usual, changed = run(representation=representation), run("b", other_test_person, representation=representation)
    changed.assert_learned_as(usual)
    assert changed.curve["accuracy"][-1] < usual.curve["accuracy"][-1]


def test_nor_what_train_and_pretrain_fit(train, tables, other_test_person, tmp_path):
    train("b", other_test_person, split="holdout").assert_learned_as(train(split="holdout"))
    usual, changed = (
        har_al.pretrain(data, tmp_path / f"pre-{at}", split="holdout", representation=Features())
        for at, data in enumerate((tables, other_test_person))
    )
    assert usual.read_bytes() == changed.read_bytes()


@pytest.mark.parametrize(("start", "protocol"), [("cold", "continuous"), ("one-per-class", "pure")])
def test_scrambling_the_truth_that_was_never_asked_for_changes_nothing(run, study, monkeypatch, start, protocol):
    usual = run(start=start, protocol=protocol, budget=14)
    answers, on = usual.answers(), Intervals.on
    asked = set(answers.select("recording", "start").rows())
    keys = study.windows().table().select("recording", "start").rows()
    first = answers.filter(round=1).select("recording", "start", "label").rows()

    def scrambled(self, windows, classes):
        majority, pure = on(self, windows, classes)
        hidden = np.array([key not in asked for key in windows.table().select("recording", "start").rows()])
        majority[hidden] = np.random.default_rng(0).integers(len(classes), size=hidden.sum())
        return WindowLabels(majority, pure)

    monkeypatch.setattr(Intervals, "on", scrambled)
    held_fixed = [keys.index(row[:2]) for row in first], [row[2] for row in first]
    monkeypatch.setattr(SimulatedAnnotator, "first_examples", lambda *_: held_fixed)
    blind = run("blind", start=start, protocol=protocol, budget=14)
    blind.assert_learned_as(usual)
    assert blind.results.trials[0].stopped_at == usual.results.trials[0].stopped_at
    assert blind.curve["auto_accuracy"][-1] < 0.4 < usual.curve["auto_accuracy"][-1]


@pytest.mark.parametrize(
    ("pretrained_on", "tested_on", "flagged"), [("none", "holdout", 1), ("holdout", "holdout", 0), ("none", "none", 0)]
)
def test_a_checkpoint_that_met_the_test_side_is_flagged(run, tables, tmp_path, pretrained_on, tested_on, flagged):
    checkpoint = har_al.pretrain(tables, tmp_path / "pre", split=pretrained_on, representation=Features())
    flags = run(init_from=checkpoint, split=tested_on, budget=5).results.flags
    assert ["fitted on 1 of the test recordings, such as 'p3'" in flag for flag in flags] == [True] * flagged
