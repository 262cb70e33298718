from dataclasses import dataclass, field, replace
from itertools import product

import pytest
import torch
from sklearn.neighbors import KNeighborsClassifier

from har_al import ActiveLoop, InputError, InputWarning, Recipe
from har_al.datasets import simulate
from har_al.labellers import GatedAgreement, PseudoLabels
from har_al.labellers.gated import gate, reverse_accuracy
from har_al.learners import Committee, Linear
from har_al.learners.bodies import Identity
from har_al.learners.committee import Vote
from har_al.learners.network import Network
from har_al.representations import Features
from har_al.signals import UNKNOWN, AllowedIntensity, Intervals

ALLOWED = {"sitting": {0, 1}, "moving about": {0, 1, 2}, "a walk": {1, 2}, "jogging": {3}}


def accepted(classes):
    """For each pair of predictions and each level, the class that the gate accepts, if any."""
    cases = list(product(classes, classes, [UNKNOWN, 0, 1, 2, 3]))
    numbers = torch.tensor([(classes.index(a), classes.index(b), level) for a, b, level in cases])
    labels, taken = gate(numbers[:, :2], numbers[:, 2], torch.from_numpy(AllowedIntensity().permits(classes)))
    return {case: classes[label] if take else None for case, label, take in zip(cases, labels, taken, strict=True)}


def test_the_gate_is_the_thesis_s_rule():
    for (first, second, level), found in accepted(list(ALLOWED)).items():
        if "jogging" in (first, second) and level == 3:
            assert found == "jogging"
        else:
            assert found == (first if first == second and level in {UNKNOWN, *ALLOWED[first]} else None)


def test_a_class_missing_from_the_table_needs_only_agreement_and_leaves_no_class_alone():
    found = accepted([*ALLOWED, "football"])
    assert {found["football", "football", level] for level in range(4)} == {"football"}
    assert found["football", "jogging", 3] is None


@dataclass(frozen=True)
class Watched(Linear):
    fits: list = field(default_factory=list)

    def fit(self, data, trainer, start=None):
        self.fits.append(data.pseudo_labelled.ids)
        return super().fit(data, trainer, start)


def test_two_more_people_join_at_each_fit(tmp_path):
    study, watched = simulate(people=6, minutes=1, rate=25), Watched()
    recipe = Recipe(representation=Features(), learner=Committee([watched, Linear()]), labeller=GatedAgreement())
    loop = ActiveLoop(study.windows(), study.classes, tmp_path, recipe)
    loop.import_labels(Intervals(study.labels.table.filter(recording="p2")))
    with pytest.warns(InputWarning, match="Not in the intensity table.*'climbing_stairs'"):
        assert "GatedAgreement" in loop.labels()["source"]
    people = [set(loop.windows.table(ids)["recording"]) - {"p2"} for ids in watched.fits]
    assert people == [set(), {"p1", "p3"}, {"p1", "p3", "p4", "p5"}, {"p1", "p3", "p4", "p5", "p6"}]


def test_reverse_accuracy_is_scikit_learn_s_on_the_answers_of_proposed_classes(pool_at):
    points, labels = torch.randn(160, 3), torch.cat([torch.randint(3, (60,)), torch.randint(2, (100,))])
    points[:, 0] += labels
    pool = pool_at(points, dict(enumerate(labels[:60].tolist())), torch.ones(160, 3))
    proposed = PseudoLabels(torch.arange(60, 160), labels[60:], torch.ones(100), torch.ones(100))
    judged = (labels[:60] < 2).nonzero()[:, 0]
    expected = KNeighborsClassifier(12).fit(points[60:], labels[60:]).score(points[judged], labels[judged])
    assert 0.5 < reverse_accuracy(pool, proposed) == pytest.approx(expected)
    assert reverse_accuracy(pool, PseudoLabels.none(points.device)) == 0


@pytest.mark.filterwarnings("ignore::har_al.InputWarning")
@pytest.mark.parametrize(("swapped", "least", "kept"), [(False, 0.95, 40), (True, 0.95, 0), (True, 0.0, 40)])
def test_labels_that_contradict_the_answers_are_dropped_only_if_checked(pool_at, swapped, least, kept):
    side = torch.arange(42) % 2
    pool = pool_at(side + torch.rand(42) / 10, {0: 0, 1: 1})
    member = Network(Identity(1), 2).eval()
    member.head.weight.data[1], member.head.bias.data[1] = (-10, 5) if swapped else (10, -5)
    found = GatedAgreement(min_reverse_accuracy=least).label(replace(pool, model=Vote([member, member])))
    assert len(found.ids) == kept
    assert torch.equal(found.labels, side[found.ids] ^ swapped)


@pytest.mark.parametrize(("name", "value"), [("people", 0), ("min_reverse_accuracy", 95)])
def test_a_setting_out_of_range_is_refused(name, value):
    with pytest.raises(InputError, match=f"labeller.{name} must be"):
        GatedAgreement(**{name: value})
