"""Random sessions, after each step of which every output must agree with a simple model of what was said.

All answers are of whole windows that don't overlap each other, so the model is a list of answers for each window.
"""

import random
import re
import shutil
from collections import Counter
from dataclasses import dataclass

import polars as pl
import pytest
from sklearn.metrics import cohen_kappa_score

import har_al
from har_al.annotate.exports import folder_labels

pytestmark = pytest.mark.filterwarnings("ignore::har_al.InputWarning", "ignore::UserWarning", "ignore::RuntimeWarning")

SPELLINGS = {"Ana": ["Ana", "ana", "ANA"], "Bo": ["Bo", "bo"]}
LENGTH = 2.56


@dataclass
class Given:
    key: str
    place: tuple
    who: str
    first: int | None  # A class's number, which no renaming changes.
    label: int | None
    is_check: bool
    settles: bool
    unaided: bool
    offered: set
    deleted: bool = False


class Said:
    """The model. It works everything out anew from the list of steps that were not undone."""

    def __init__(self, steps):
        self.names, self.into, self.given = dict(enumerate("abcd")), {}, []
        for key, _, kind, *values in steps:
            if kind == "answer":
                place, who, label, *flags = values
                self.given.append(Given(key, place, who, label, label, *flags))
            elif kind in ("edit", "delete"):
                for one in (one for one in self.given if one.key == values[0]):
                    one.label, one.deleted = (values[1], one.deleted) if kind == "edit" else (one.label, True)
            else:
                (self.names if kind == "name" else self.into)[values[0]] = values[1]

    def root(self, number):
        return self.root(self.into[number]) if self.into.get(number) is not None else number

    def is_removed(self, number):
        return self.root(number) in self.into

    def name(self, number):
        return None if number is None else self.names[self.root(number)]

    @property
    def classes(self):
        return {number: name for number, name in self.names.items() if number not in self.into}

    @property
    def answers(self):
        return [one for one in self.given if not one.deleted and not self.is_removed(one.label)]

    @property
    def standing(self):
        """By window, each annotator's last answer since it was last settled."""
        found = {}
        for one in self.answers:
            others = {} if one.settles else found.get(one.place, {})
            found[one.place] = others | {one.who: one}
        return {place: list(by_who.values()) for place, by_who in found.items()}

    def opinions(self, place):
        return {self.name(one.label) for one in self.standing[place]} - {None}

    @property
    def labels(self):
        return {place: names.pop() for place in self.standing if len(names := self.opinions(place)) == 1}

    @property
    def conflicts(self):
        return [place for place in self.standing if len(self.opinions(place)) > 1]

    @property
    def pairs(self):
        last = {(one.place, one.who): one.first for one in self.given if one.unaided}
        both = [(label, last.get((place, "Bo"))) for (place, who), label in last.items() if who == "Ana"]
        return [(self.root(one), self.root(other)) for one, other in both if None not in (one, other)]


class Player:
    def __init__(self, serve_page, unlabelled, tmp_path, seed):
        self.serve_page, self.source, self.random = serve_page, unlabelled, random.Random(seed)
        self.data, self.out, self.summary = tmp_path / "data", tmp_path / "out", tmp_path / "summary"
        self.steps, self.count, self.trained_on = [], 0, None
        self.data.mkdir()
        self.add_recording()

    @property
    def said(self):
        return Said(self.steps)

    def send(self, path, step, who=None, **body):
        self.count += 1
        who, key = who or self.random.choice(list(SPELLINGS)), str(self.count)
        self.client.change(path, id=key, who=self.random.choice(SPELLINGS[who]), tab=who, **body)
        self.steps.append((key, path, *step))

    def answer(self, place=None, label="any", is_check=False, settles=False, who=None):
        said, draw = self.said, self.random
        if place is None and said.given and draw.random() < 0.6:
            place = draw.choice(said.given).place
        place = place or (draw.choice(self.recordings), draw.randrange(46))
        label = draw.choice([*said.classes, *said.classes, None]) if label == "any" else label
        who, unaided = who or draw.choice(list(SPELLINGS)), is_check or (not settles and draw.random() < 0.8)
        step = "answer", place, who, label, is_check, settles, unaided, {*said.classes}
        stretch = {
            "recording": place[0],
            "start": round(place[1] * LENGTH, 2),
            "end": round((place[1] + 1) * LENGTH, 2),
        }
        self.send("answer", step, who, label=said.name(label), unaided=unaided, settles=settles, **stretch)

    def check(self):
        if self.client.refitted()["informed"]:
            question = self.client.question(tab=(who := self.random.choice(list(SPELLINGS))), mode="check")
            self.answer((question["recording"], round(question["start"] / LENGTH)), is_check=True, who=who)

    def settle(self):
        if conflicts := self.said.conflicts:
            self.answer(self.random.choice(conflicts), settles=True)

    def edit(self):
        if answers := (said := self.said).answers:
            key, label = self.random.choice(answers).key, self.random.choice(list(said.classes))
            self.send("edit", ("edit", key, label), key=key, label=said.name(label))

    def delete(self):
        if answers := self.said.answers:
            self.send("delete", ("delete", key := self.random.choice(answers).key), key=key)

    def undo(self):
        if self.steps and self.steps[-1][1] != "class":
            self.client.change("undo", key=self.steps.pop()[0])

    def rename(self, number=None, new=None):
        classes = self.said.classes
        number, new = self.random.choice(list(classes)) if number is None else number, new or f"n{self.count}"
        self.send("rename", ("name", number, new), old=classes[number], new=new)

    def swap(self):
        (one, first), (other, second) = self.random.sample(sorted(self.said.classes.items()), 2)
        for number, name in ((one, None), (other, first), (one, second)):
            self.rename(number, name)

    def merge(self, remove=False):
        if len(classes := self.said.classes) > 2:
            old, new = self.random.sample(sorted(classes), 2)
            self.send(
                "rename", ("into", old, None if remove else new), old=classes[old], new=None if remove else classes[new]
            )

    def remove(self):
        self.merge(remove=True)

    def add_class(self):
        self.send("class", ("name", len(self.said.names), name := f"n{self.count}"), name=name)

    def add_recording(self):
        self.recordings = [f"p{number + 1}" for number in range(min(3, len(list(self.data.iterdir())) + 1))]
        shutil.copy2(self.source / f"{self.recordings[-1]}.csv", self.data)
        self.restart()

    def restart(self):
        self.client = self.serve_page(data=str(self.data), classes=tuple("abcd"), overlap=0, labeller=None)

    def save(self):
        self.client.send_json("jobs/save")
        said = self.said
        self.trained_on, self.learned = (
            len(said.labels),
            {
                said.root(one.label)
                for own in said.standing.values()
                for one in own
                if one.label is not None and one.place in said.labels
            },
        )
        self.saved_classes = set(said.classes)

    def compare_page(self):
        said, state, listed = self.said, self.client.look("state"), self.client.look("answers")["answers"]
        standing = [one for own in said.standing.values() for one in own]
        counts = Counter(said.name(one.label) for one in standing)
        assert {one["name"]: one["answers"] for one in state["classes"]} == {
            name: counts[name] for name in said.classes.values()
        }
        assert (state["answers"], state["conflicts"], state["cant_tell"]) == (
            len(said.answers),
            len(said.conflicts),
            counts[None],
        )
        assert [(one["key"], one["label"]) for one in listed[::-1]] == [
            (one.key, said.name(one.label)) for one in said.answers
        ]
        assert {one["key"] for one in listed if one["status"] != "overridden"} == {one.key for one in standing}
        team = self.client.look("agreement")
        pairs = said.pairs
        assert team["pairs"] == len(pairs)
        assert {who.title(): count for who, count in team["annotators"].items() if count} == Counter(
            one.who for one in said.answers
        )
        if len({label for pair in pairs for label in pair}) > 1:
            assert team["kappa"] == pytest.approx(cohen_kappa_score(*zip(*pairs, strict=True)))

    def compare_export(self):
        if labels := self.said.labels:
            assert windows_of(folder_labels(self.out, only_given=True).table) == labels

    def compare_summary(self):
        said = self.said
        if (
            self.trained_on is None
            or not self.saved_classes <= {*said.names}
            or any(map(said.is_removed, self.saved_classes))
        ):
            self.save()
        if len(self.learned) < 2:
            with pytest.raises(har_al.InputError, match="fewer than two classes"):
                har_al.summary(self.out, self.data, self.summary)
            return
        found = har_al.summary(self.out, self.data, self.summary, valid_hours=0, sleep=None, intensity=None, steps=None)
        bouts, page = pl.read_csv(self.summary / "bouts.csv"), found.page.read_text()
        assert windows_of(bouts).items() >= said.labels.items()
        assert bouts["answered_seconds"].sum() == pytest.approx(LENGTH * len(said.labels), abs=0.01)
        exported = windows_of(folder_labels(self.out).table)
        assert exported.items() >= said.labels.items()
        assert len(exported.items() & windows_of(bouts).items()) >= 0.97 * len(exported)  # Rounding may tip a window.

        checks = [one for one in said.answers if one.is_check]
        rows = pl.read_csv(self.summary / "spot_checks.csv")
        assert rows["label"].to_list() == [said.labels.get(one.place) for one in checks]
        used = {said.root(one.label) for own in said.standing.values() for one in own} - {None}
        used |= {said.root(number) for number in self.learned}
        counted = [one for one in checks if used <= {*map(said.root, one.offered)} and one.place in said.labels]
        assert total(page, r"misclassification with the (\d+ spot check)") == len(counted)
        assert total(page, r"trained on ([^.]*)\.") == self.trained_on
        assert total(page, r"In the timelines, ([^.]*) took") == len(said.labels)


def windows_of(rows):
    """The label of each whole window in a table of stretches."""
    return {
        (name, at): label
        for name, start, end, label in rows.select("recording", "start", "end", "label").rows()
        for at in range(round(start / LENGTH), round(end / LENGTH))
    }


def total(page, sentence):
    found = re.search(sentence, page)
    return sum(map(int, re.findall(r"\d+", found[1]))) if found else 0


@pytest.mark.parametrize("seed", range(2))
def test_every_output_agrees_with_a_simple_model_of_what_was_said(serve_page, unlabelled, tmp_path, seed):
    player = Player(serve_page, unlabelled, tmp_path, seed)
    odds = {"answer": 12, "check": 6, "edit": 2, "delete": 1, "undo": 3, "settle": 2, "save": 2}
    odds |= dict.fromkeys(("rename", "swap", "merge", "remove", "add_class", "add_recording", "restart"), 1)
    for label in range(4):
        player.answer(("p1", 10 * label), label)
    for step in player.random.choices(list(odds), list(odds.values()), k=40):
        getattr(player, step)()
        player.compare_page()
        player.compare_export()
        player.compare_summary()
