"""Spot checks from Python, and the corrected minutes when the study changes after them."""

import html
import re
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

import har_al
from har_al.datasets import simulate
from har_al.ledger.actions import Act, Answer
from har_al.signals import Intervals
from har_al.study.corrected_minutes import days_of

pytestmark = pytest.mark.filterwarnings("ignore::har_al.InputWarning")


@pytest.fixture(scope="module")
def people():
    return simulate(people=3, minutes=6, rate=25)


@pytest.fixture
def open_study(people, quick_recipe, tmp_path):
    class Study:
        """A loop on some of the people, and an annotator who knows the truth."""

        def __init__(self, count=3, classes=people.classes):
            self.data = people.subset(people.recordings[:count])
            windows = self.data.windows()
            self.loop = har_al.ActiveLoop(windows, classes, tmp_path / "study", quick_recipe)
            majority, self.pure = people.labels.on(windows, people.classes)
            self.truth = np.array([*people.classes, None])[majority]

        def tell(self, ids, instead=None):
            self.loop.tell(ids, [(instead or {}).get(label, label) for label in self.truth[ids]])
            return ids

        def teach(self, classes):
            self.tell(np.concatenate([np.flatnonzero(self.pure & (self.truth == name))[::40] for name in classes]))

        def summary(self):
            self.loop.save()
            found = har_al.summary(self.loop.out, self.data, tmp_path / "summary", valid_hours=0)
            self.page = html.unescape(found.page.read_text())
            return {row["activity"]: row for row in found.estimates.to_dicts()}

        def minutes(self, name):
            bouts = Intervals(people.labels.table.filter(label=name)).within(self.data.recordings).table
            return (bouts["end"] - bouts["start"]).sum() / 60 / len(self.data.recordings)

    return Study


def test_a_check_that_is_corrected_later_counts_with_its_correction(open_study, people, tmp_path):
    (study := open_study()).teach(people.classes)
    ids = study.tell(study.loop.spot_check(60), {"sitting": "running"})
    assert len(set(ids)) == 60
    assert study.summary()["running"]["minutes_low"] > study.minutes("running")
    assert "They were labelled blind" in study.page
    first, *others = (at for at in ids if study.truth[at] == "sitting")
    study.tell(others)
    name, start, end = study.loop.windows.table([first]).row(0)
    study.loop.record([Act("dragged", "Ana", {"independent": True}, Answer(name, start + 0.5, end + 1, "sitting"))])
    assert study.summary()["running"]["minutes"] == pytest.approx(study.minutes("running"), abs=0.3)
    assert f"and {len(others) + 1} corrected later" in study.page
    assert (pl.read_csv(tmp_path / "summary/spot_checks.csv")["blind"] == 0).sum() == len(others) + 1


def test_checks_from_before_a_class_was_added_are_not_used(open_study, people):
    earlier = [name for name in people.classes if name != "running"]
    (study := open_study(classes=earlier)).teach(earlier)
    study.tell(study.loop.spot_check(40), {"running": "walking"})
    assert study.summary()["walking"]["minutes"]
    study = open_study()
    assert study.summary()["walking"]["minutes"]  # Declaring the class changes nothing yet.
    study.teach(["running"])
    running = study.summary()["running"]
    assert (running["minutes"], running["timeline_minutes"] > 0) == (None, True)
    assert "40 of 40 spot checks were made before 'running' could be answered" in study.page
    study.tell(study.loop.spot_check(60))
    running = study.summary()["running"]
    assert running["minutes_low"] < study.minutes("running") < running["minutes_high"]


def test_a_recording_that_is_added_later_is_named_and_gets_the_next_checks(open_study, people):
    (study := open_study(2)).teach(people.classes)
    study.tell(study.loop.spot_check(60))
    study = open_study(3)
    rows = study.summary()
    assert re.search(r"The spot checks cover 6\d% of the time, and not p3", study.page)
    for name, row in rows.items():
        assert row["minutes"] == pytest.approx(row["timeline_minutes"], abs=0.1)
        assert row["minutes_low"] < study.minutes(name) < row["minutes_high"]
    ids = study.tell(study.loop.spot_check(30))
    assert set(study.loop.windows.table(ids[:25])["recording"]) == {"p3"}
    later = study.summary()
    assert {row["checked_share"] for row in later.values()} == {1}
    assert sum(row["minutes"] for row in later.values()) == pytest.approx(6, abs=0.01)
    assert all(later[name]["minutes_high"] < row["minutes_high"] for name, row in rows.items())


def test_a_person_with_enough_checks_has_an_interval_of_their_own(open_study, people, tmp_path):
    def own(count):
        study.tell(study.loop.spot_check(count))
        study.summary()
        return pl.read_csv(tmp_path / "summary/person_estimates.csv")

    (study := open_study()).teach(people.classes)
    assert own(9)["minutes"].null_count() == 15
    rows = own(110)
    true = people.labels.table.group_by(person="recording", activity="label").agg(
        true=(pl.col("end") - pl.col("start")).sum() / 60
    )
    rows = rows.join(true, on=["person", "activity"], how="left").fill_null(0)
    assert rows.select(pl.col("true").is_between("minutes_low", "minutes_high")).to_series().sum() >= 14
    assert rows.group_by("person").agg(pl.sum("minutes"))["minutes"].to_list() == pytest.approx([6] * 3, abs=0.01)


def test_an_unlearned_class_has_empty_cells_and_is_named(open_study, people, tmp_path, tables):
    (study := open_study()).teach(["sitting", "walking", "standing", "climbing_stairs"])
    with pytest.warns(har_al.InputWarning, match="never learned 'running'"):
        running = study.summary()["running"]
    assert (running["timeline_minutes"], running["minutes"]) == (None, None)
    assert "unknown: the model never learned it" in study.page
    assert "had no example of running" in study.page
    for name in ("days", "people"):
        cells = pl.read_csv(tmp_path / f"summary/{name}.csv").select(pl.selectors.ends_with("_running"))
        assert cells.width > 9
        assert all(column.is_null().all() for column in cells)
    with pytest.warns(har_al.InputWarning, match="never learned 'running'"):
        har_al.predict(study.loop.model, tables, minutes=tmp_path / "minutes.csv")
    assert (
        pl.read_csv(tmp_path / "minutes.csv").filter(pl.col("minutes").is_null())["label"].to_list() == ["running"] * 3
    )


def test_a_model_of_only_cant_tell_labels_nothing(open_study, tables):
    (study := open_study()).loop.tell([1, 50], [None, None])
    assert study.loop.labels()["label"].is_null().all()
    with pytest.raises(har_al.InputError, match="fewer than two classes"):
        study.summary()
    with pytest.raises(har_al.InputError, match="learned no class"):
        har_al.predict(study.loop.out, tables)
    with pytest.raises(har_al.InputError, match="no labels to check"):
        study.loop.spot_check()


def test_the_paragraph_says_what_was_done(open_study, tmp_path):
    loop = (study := open_study(2)).loop
    loop.tell([0, 20, 40, 60, 80], ["sitting", "walking", None, "running", "not_worn"])
    loop.tell([20], ["running"])
    loop.save()
    loop.tell([100, 120], ["sitting", "walking"])
    with pytest.warns(har_al.InputWarning, match="answers have changed since the model was saved"):
        found = har_al.summary(loop.out, open_study().data, tmp_path / "out")
    text = html.unescape(found.page.read_text())
    unworn = found.days["not_worn_minutes"].sum() - 2.56 / 60
    for sentence in (
        "classified as sitting or running by multinomial logistic regression",
        "was trained on 4 answers,",
        "did not learn from 2 answers given later",
        "In the timelines, 6 answers took precedence",
        "For 1 further period, the answer was that the class could not be told",
        "Questions were drawn from 2 of the recordings",
        f"{unworn:.1f} min by the classifier",
    ):
        assert sentence in text
    assert "a sample of" not in text
    assert study.loop.model.training.unlearned == ("standing", "climbing_stairs")


def test_a_class_that_first_appears_after_an_earlier_release_s_checks_outdates_them(open_study, people):
    (study := open_study()).teach([name for name in people.classes if name != "running"])
    detail = {"mode": "check", "stood": "sitting", "shares": {"sitting": 0.5, "walking": 0.5}, "weight": 1.0}
    study.loop.record([Act("old", "Ana", detail, Answer("p1", 1.28, 3.84, "sitting"))])
    assert study.summary()["sitting"]["minutes"]
    study.teach(["running"])
    assert study.summary()["running"]["minutes"] is None
    assert "The 1 spot check from before running became a class" in study.page


def test_checks_stand_only_for_the_recordings_of_their_pool(open_study, people, quick_recipe):
    (study := open_study()).teach(people.classes)
    windows = study.loop.windows
    study.loop = har_al.ActiveLoop(
        windows, people.classes, study.loop.out, quick_recipe, pool=np.flatnonzero(windows.recording == 0)
    )
    study.tell(study.loop.spot_check(20))
    assert study.summary()["sitting"]["checked_share"] == pytest.approx(1 / 3, abs=0.05)


def test_cant_tell_over_a_trained_answer_outdates_the_model(open_study):
    (loop := (study := open_study()).loop).tell([0, 20, 40], ["sitting", "walking", "walking"])
    loop.save()
    loop.tell([40], [None])
    assert "Some labels were changed later" in har_al.summary(loop.out, study.data, loop.out / "s").page.read_text()


def test_an_activity_without_a_class_is_warned_of_when_its_checks_are_cant_tell(open_study, people):
    named = [name for name in people.classes if name != "running"]
    (study := open_study(classes=named)).teach(named)
    ids = study.tell(study.loop.spot_check(80), {"running": "climbing_stairs"})
    study.summary()
    assert "an activity that has no class" not in study.page
    study.tell([at for at in ids if study.truth[at] == "running"], {"running": None})
    rows = study.summary()
    warned = re.findall(r"the minutes of '(\w+)' are too high", study.page)
    assert sum(rows[name]["minutes"] - study.minutes(name) for name in warned) > 0.5 * study.minutes("running")


def test_a_check_whose_middle_is_at_the_edge_of_two_parts_has_a_day():
    parts = pl.DataFrame({"elapsed": [336.64, 337.92], "start": [336.64, 337.92], "end": [337.91999999999996, 340]})
    parts = parts.with_columns(recording=pl.lit("r"), person=pl.lit("p"), day=pl.lit("1"))
    check = SimpleNamespace(key="k", recording="r", start=336.64, end=339.2)
    assert days_of([check], parts) == {"k": ("p", "1")}
