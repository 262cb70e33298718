import numpy as np
import pytest

from har_al.experiments import SimulatedAnnotator
from har_al.signals import UNKNOWN, WindowLabels


def test_it_answers_with_the_majority_and_begins_with_pure_examples():
    truth = WindowLabels(np.array([0, 0, UNKNOWN, 1, 2]), pure=np.array([False, True, False, False, True]))
    annotator = SimulatedAnnotator(truth, "abc")
    assert annotator.answer([3, 2, 0]) == ["b", None, "a"]
    assert annotator.first_examples() == ([1, 4], ["a", "c"])


@pytest.mark.parametrize("rate", [0, 0.1, 1])
def test_it_errs_at_its_rate_evenly_and_consistently(rate):
    majority = np.array([0] * 10_000 + [UNKNOWN] * 100)
    annotator = SimulatedAnnotator(WindowLabels(majority, majority == 0), "abc", error_rate=rate)
    answers = annotator.answer(range(10_100))
    assert [answers.count(name) / 10_000 for name in "abc"] == pytest.approx([1 - rate, rate / 2, rate / 2], rel=0.1)
    assert answers[10_000:] == [None] * 100
    assert annotator.answer(range(99, -1, -1)) == answers[99::-1]
    assert annotator.first_examples()[1] == ["a"]


def test_several_first_examples_go_round_the_classes_as_far_as_each_has_any():
    majority = np.array([0] * 20 + [1] + [3] * 20)
    annotator = SimulatedAnnotator(WindowLabels(majority, pure=np.arange(41) % 2 == 0), "abcd")
    ids, labels = annotator.first_examples(3)
    assert "".join(labels) == "abdadad"
    assert annotator.answer(ids) == labels
    assert len({window for window in ids if window % 2 == 0}) == 7
    assert ids[:3] == annotator.first_examples()[0]


def test_a_careful_annotator_cannot_tell_a_mixed_window():
    truth = WindowLabels(np.array([0, 0, 1]), pure=np.array([False, True, True]))
    assert SimulatedAnnotator(truth, "ab", careful=True).answer([0, 1, 2]) == [None, "a", "b"]
    assert truth.majority[0] == 0
