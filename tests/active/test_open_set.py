"""While classes have no answer, their windows get no confident label of another class."""

import numpy as np
import pytest

from har_al import ActiveLoop, Recipe
from har_al.active import PreparedPool
from har_al.experiments import SimulatedAnnotator


@pytest.fixture(scope="module")
def prepared(study):
    return PreparedPool.fit(study.windows())


def labels_after(prepared, study, count, **recipe):
    """The pool's labels after three answers for each of the first `count` classes, and its pure windows' classes."""
    loop = ActiveLoop(prepared, study.classes, recipe=Recipe(**recipe))
    truth = study.labels.on(loop.windows, study.classes)
    examples = zip(*SimulatedAnnotator(truth, study.classes).first_examples(3), strict=True)
    loop.tell(*zip(*(one for one in examples if one[1] in study.classes[:count]), strict=True))
    return loop.labels(), np.where(truth.pure, truth.majority, -1)


def test_with_two_classes_answered_the_others_get_no_confident_label(prepared, study):
    (rows, truth), (closed, _) = (labels_after(prepared, study, 2, open_set=one) for one in (True, False))
    unseen, seen = truth >= 2, np.isin(truth, [0, 1])
    assert closed.filter(unseen)["confidence"].median() > 0.6
    assert rows.filter(unseen)["confidence"].max() < 0.6
    assert (rows.filter(unseen)["source"] == "GraphPropagation").mean() < 0.2
    assert rows.filter(seen)["confidence"].median() > 0.6


def test_once_every_class_has_an_answer_it_changes_nothing(prepared, study):
    (rows, _), (closed, _) = (labels_after(prepared, study, 5, open_set=one) for one in (True, False))
    assert rows.equals(closed)
