import numpy as np
import pytest
from sklearn.metrics import accuracy_score, f1_score

from har_al.evaluation.timeline_metrics import TimelineScorer
from har_al.models.timeline import as_bouts
from har_al.signals import Intervals, Recording, Segment, Windows

CLASSES = ("sit", "walk", "run")


def grid(*names, hop=10):
    segment = Segment(0.0, np.zeros((600, 1), np.float32))
    return Windows([Recording(name, name, 10, ("x",), (segment,)) for name in names], 20, hop)


def by_sample(table, name):
    times, labels = np.arange(600) / 10 + 0.05, np.full(600, "", dtype=object)
    for start, end, label in table.filter(recording=name).select("start", "end", "label").rows():
        labels[(start <= times) & (times < end)] = label
    return labels


def test_scores_equal_those_of_the_bouts_compared_sample_by_sample():
    windows = grid("a", "b")
    truth = Intervals.from_rows([("a", 0, 20.3, "sit"), ("a", 20.3, 41, "walk"), ("b", 5, 33.7, "walk")])
    predicted = np.random.default_rng(0).integers(0, 4, len(windows))
    rows = windows.table().with_columns(label=np.array([*CLASSES, "not_worn"])[predicted], confidence=1.0)
    true, given = (np.stack([by_sample(one, name) for name in "ab"]) for one in (truth.table, as_bouts(rows, windows)))
    known = true != ""
    moved = [
        sum(abs((mine[own] == name).sum() - (real[own] == name).sum()) for name in set(mine)) / 2 / own.sum()
        for real, mine, own in zip(true, given, known, strict=True)
    ]
    score = TimelineScorer(windows, truth, CLASSES)(predicted)
    assert score.accuracy == pytest.approx(accuracy_score(true[known], given[known]))
    assert score.macro_f1 == pytest.approx(f1_score(true[known], given[known], labels=CLASSES[:2], average="macro"))
    assert score.misallocated == pytest.approx(np.mean(moved))


def test_bouts_are_counted_within_labelled_time():
    windows = grid("a", hop=20)
    scorer = TimelineScorer(windows, Intervals.from_rows([("a", 0, 20, "sit"), ("a", 40, 60, "sit")]), CLASSES)
    predicted = np.zeros(30, dtype=int)
    predicted[12:18:2] = 1
    assert scorer(predicted) == (1, 1, 0, 1)
    predicted[4] = 1
    assert scorer(predicted) == pytest.approx((0.95, 2 * 19 / 39, 0.05, 2))


def test_without_labelled_time_there_is_no_score():
    assert TimelineScorer(grid("a"), Intervals.from_rows(), CLASSES)(np.zeros(59, dtype=int)) is None
