"""Changes of classes and of answers, several annotators, and ledgers of earlier versions."""

import itertools
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import polars as pl
import pytest
from sklearn.metrics import cohen_kappa_score

from har_al.errors import InputError
from har_al.ledger import Ledger
from har_al.ledger.actions import Act, Answer
from har_al.ledger.conflicts import conflicts

STORED = Path(__file__).parents[1] / "stored"


class Team:
    """Writes acts as the page does."""

    def __init__(self, path, declared=("a", "b", "c")):
        self.ledger, self.declared, self.keys = Ledger(path), declared, map(str, itertools.count())

    def act(self, detail, answer=None, who="Ana", undoes=None):
        self.ledger.record(Act(key := next(self.keys), who, detail, answer, undoes))
        return key

    def answer(self, label, start=0, end=10, who="Ana", **detail):
        return self.act({"independent": True} | detail, Answer("r", start, end, label), who)

    def rename(self, old, new):
        return self.act(self.ledger.class_history().change(self.classes, old, new))

    def undo(self, key):
        self.act({}, undoes=key)

    @property
    def classes(self):
        history = self.ledger.class_history()
        return history.classes([*self.declared, *history.added])

    @property
    def labels(self):
        return self.ledger.answers()["label"].to_list()

    @property
    def timeline(self):
        return self.ledger.timeline().select("start", "end", "label").rows()

    @property
    def conflicts(self):
        return [(one.start, one.end) for one in conflicts(self.ledger.entries())]


@pytest.fixture
def team(tmp_path):
    return Team(tmp_path / "ledger.sqlite")


def version(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize(
    ("new", "classes", "labels", "undone"),
    [
        ("z", ["z", "b", "c"], ["z", "b", "z"], ["a", "b", "a"]),
        ("c", ["b", "c"], ["c", "b", "c"], ["a", "b", "c"]),
        ("not_worn", ["b", "c"], ["not_worn", "b", "not_worn"], ["a", "b", "not_worn"]),
        (None, ["b", "c"], ["b", None], ["a", "b", None]),
    ],
)
def test_a_class_is_renamed_merged_or_removed_and_that_is_undone(team, new, classes, labels, undone):
    team.answer("a")
    team.answer("b")
    key = team.rename("a", new)
    team.answer(new)
    assert (team.classes, team.labels) == (classes, labels)
    team.undo(key)
    assert (team.classes, team.labels) == (["a", "b", "c"], undone)
    assert sorted(team.ledger.class_history().classes(classes)) == ["a", "b", "c"]


def test_names_can_be_swapped_and_used_again(team):
    team.answer("a", stood="b")
    team.answer("b")
    first, *_ = (team.rename(*names) for names in (("a", "x"), ("b", "a"), ("x", "b")))
    assert (team.labels, team.ledger.entries()[0].detail["stood"]) == (["b", "a"], "a")
    with pytest.raises(InputError, match="changed again"):
        team.ledger.class_history().check_undo(first)
    removal = team.rename("a", None)
    team.act({"class": "a"})
    team.answer("a")
    assert (team.labels, sorted(team.classes)) == (["b", "a"], ["a", "b", "c"])
    with pytest.raises(InputError, match="Another class is called 'a'"):
        team.ledger.class_history().check_undo(removal)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("q", "a", "no class 'q'"), ("a", " ", "needs a name"), ("a", "a", "already"), ("a", "b", "Two classes")],
)
def test_a_change_that_makes_no_sense_is_refused(team, old, new, message):
    with pytest.raises(InputError, match=message):
        team.ledger.class_history().change(["a", "b"], old, new)


def test_an_edited_answer_keeps_its_place_under_later_ones(team):
    long = team.answer("a", 0, 30)
    short = team.answer("b", 10, 20)
    edit = team.act({"edit": long, "label": "c"}, who="Bo")
    assert team.timeline == [(0, 10, "c"), (10, 20, "b"), (20, 30, "c")]
    team.act({"delete": short})
    team.undo(edit)
    assert team.timeline == [(0, 30, "a")]


def test_a_conflict_has_no_label_until_it_is_settled(team):
    team.answer("a", 0, 20)
    team.answer("b", 10, 40, who="Bo")
    assert (team.conflicts, team.timeline) == ([(10, 20)], [(0, 10, "a"), (20, 40, "b")])
    settled = team.answer("a", 10, 20, who="Cy", independent=False)
    assert (team.conflicts, team.timeline) == ([], [(0, 10, "a"), (10, 20, "a"), (20, 40, "b")])
    team.undo(settled)
    assert team.conflicts == [(10, 20)]
    team.rename("a", "b")
    assert team.conflicts == []


def test_answers_to_the_windows_beside_a_conflict_leave_it_whole(team):
    team.answer("a", 1.28, 3.84)
    team.answer("b", 1.28, 3.84, who="Bo")
    team.answer("c", 0, 2.56)
    team.answer("c", 2.56, 5.12)
    assert team.conflicts == [(1.28, 3.84)]


def test_what_is_no_conflict(team):
    team.answer("a", 0, 2.56)
    team.answer("b", 1.28, 3.84, who="Bo")  # The next window.
    team.answer("a", 10, 20)
    team.answer("b", 10, 20)  # One's own correction.
    team.answer("c", 10, 20, who="Bo")
    team.answer(None, 10, 20, who="Bo")
    assert (team.conflicts, team.timeline) == ([], [(0, 1.28, "a"), (1.28, 3.84, "b"), (10, 20, "b")])


def test_kappa_is_scikit_learn_s_whoever_answers_first_and_whatever_is_edited_later(team):
    draw = random.Random(0)
    ana = draw.choices("abc", (5, 2, 1), k=30)
    bo = [label if draw.random() < 0.6 else draw.choice("bc") for label in ana]
    for at, labels in enumerate([*zip(ana, bo, strict=True), ("a", None)]):
        for who, label in draw.sample(list(zip(("Ana", "Bo"), labels, strict=True)), 2):
            key = team.answer(label, 10 * at, 10 * at + 5, who, question=10 * at)
    team.act({"edit": key, "label": "a"})
    found = team.ledger.agreement()
    assert (found.pairs, found.cant_tell, found.kappa) == (30, 1, pytest.approx(cohen_kappa_score(ana, bo)))
    for name in "abc":
        sides = ([label == name for label in side] for side in (ana, bo))
        assert found.by_class[name].kappa == pytest.approx(cohen_kappa_score(*sides))
    assert found.conflicts == 30 - found.agreed > 0
    assert f"Cohen's kappa {found.kappa:.2f}" in found.sentence()


@pytest.mark.parametrize("folder", ["annotated/version-1", "version-1/run/trials/fold0-seed0"])
def test_a_released_ledger_is_read_untouched_and_upgraded_by_its_first_act(folder, tmp_path):
    path = Path(shutil.copy(STORED / folder / "ledger.sqlite", tmp_path))
    team, content = Team(path, ("standing", "sitting", "walking")), path.read_bytes()
    answers, acts, pseudo_labels = team.ledger.signed(), team.ledger.acts(), team.ledger.pseudo_labels()
    assert (path.read_bytes(), version(path)) == (content, 1)
    team.rename("standing", "upright")
    assert version(path) == 3
    assert team.ledger.signed().equals(answers.with_columns(pl.col("label").replace("standing", "upright")))
    assert "upright" in team.labels
    assert (team.ledger.acts()[:-1], team.conflicts) == (acts, [])
    assert team.ledger.pseudo_labels().equals(pseudo_labels)
