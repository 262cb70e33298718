"""Simulated annotators who confuse look-alikes, share the questions, or answer stretches."""

import polars as pl
import pytest

from har_al.experiments.simulated_annotator import look_alikes
from har_al.ledger import Ledger


def ledger(finished):
    return Ledger(finished.out / "trials/fold0-seed0/ledger.sqlite")


def test_postures_look_like_each_other_and_so_do_gaits(study):
    windows = study.windows()
    nearest = look_alikes(windows, study.labels.on(windows, study.classes), len(study.classes))
    found = {name: study.classes[other] for name, other in zip(study.classes, nearest, strict=True)}
    assert (found["sitting"], found["walking"], found["climbing_stairs"]) == ("standing", "climbing_stairs", "walking")


def test_second_opinions_count_against_the_budget_and_a_longer_budget_goes_on_alike(run):
    team = {"annotators": 3, "double_coding": 1.0, "error_rate": 0.4, "mistakes": "look-alike", "start": "cold"}
    whole = run("whole", budget=20, **team)
    found = ledger(whole).agreement()
    assert (len(found.annotators), sum(found.annotators.values())) == (3, 20)
    assert found.pairs >= 7
    assert 0 < found.conflicts == found.pairs - found.agreed == (whole.labels["source"] == "conflict").sum()
    run("resumed", budget=10, **team)
    assert run("resumed", budget=20, **team).labels.equals(whole.labels)


@pytest.mark.parametrize("stretches", ["proposed", "corrected"])
def test_an_answer_covers_much_of_a_bout(run, study, stretches):
    finished, windows = run(stretches=stretches, start="cold", budget=8), study.windows()
    truth = windows.table().with_columns(truth=study.labels.on(windows, study.classes).majority)
    given = finished.labels.filter(source="simulated").join(truth, on=["recording", "start"]).drop_nulls("label")
    right = (given["label"].cast(pl.Enum(study.classes)).to_physical() == given["truth"]).mean()
    assert (len(finished.answers()), len(given) > 20) == (8, True)
    assert right == 1 if stretches == "corrected" else right > 0.8
