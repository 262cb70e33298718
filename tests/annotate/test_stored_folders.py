"""Folders that `har-al annotate` of each release left, on the simulated recordings in tests/stored."""

import shutil
from pathlib import Path

import polars as pl
import pytest

from har_al import Model
from har_al.annotate.settings import AnnotateSettings
from har_al.ledger import Ledger
from har_al.settings.loading import from_flags

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("folder", sorted(STORED.glob("annotated/version-*")), ids=lambda folder: folder.name)
def test_the_ledger_holds_the_answers_that_were_exported_from_it(folder, tmp_path):
    signed = Ledger(Path(shutil.copy(folder / "ledger.sqlite", tmp_path))).signed().filter(source="person")
    then = pl.read_csv(folder / "answers.csv")
    assert signed.select(then.columns).equals(then)


def test_the_same_command_goes_on_in_a_folder_of_the_release(launch, tmp_path):
    out = shutil.copytree(STORED / "annotated/version-1", tmp_path / "out")
    then = pl.read_csv(out / "labels.csv")
    data = "--data", STORED / "recordings", "--labels", STORED / "annotated/diary.csv"
    _, client = launch(*data, "--classes", "standing", "sitting", "walking", "--out", out)
    state = client.refitted()
    assert [one["name"] for one in state["classes"]] == ["standing", "sitting", "walking", "wlaking"]
    assert (state["answers"], state["conflicts"], state["spot_check"]["checked"]) == (6, 0, 1)
    assert client.look("study")["recordings"][0]["offset"] == 1.5
    now = pl.read_csv(client.get("files/labels.csv").content)
    given = pl.col("source").is_in(["person", "imported"])
    assert now.filter(given).equals(then.filter(given))
    assert now["label"].eq_missing(then["label"]).mean() > 0.95
    again = from_flags(AnnotateSettings, [*map(str, data), "--out", str(out)], "")  # The config has been rewritten.
    assert (again.wear, again.context, again.calibrate) == (None, None, False)

    client.change("rename", old="wlaking", new="walking")
    assert client.change("undo", who="B", tab="another")["label"] == "wlaking"
    assert "wlaking" not in pl.read_csv(client.get("files/labels.csv").content)["label"]


def test_a_release_s_spot_checks_do_not_cover_a_recording_that_is_added_now(serve_page, tmp_path):
    out = shutil.copytree(STORED / "studies/version-2/study", tmp_path / "out")
    data = shutil.copytree(STORED / "recordings", tmp_path / "data")
    classes = Model.load(out).classes
    assert serve_page(data=str(data), classes=classes).refitted()["spot_check"]["wanted"] is None
    shutil.copy(data / "p1.csv", data / "p3.csv")
    for _ in range(2):  # Saving puts the new recording into labels.csv.
        client = serve_page(data=str(data), classes=classes)
        assert "don't cover p3" in client.send_json("jobs/save")["spot_check"]["wanted"]
