"""From the page to the summary, and a cohort that is too large to pool."""

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

import har_al
from har_al.annotate import recordings
from har_al.datasets import cohort_sample, simulate
from har_al.ledger import Ledger
from har_al.web import summary_job as summarising


def test_finish_leads_to_the_summary(serve_page, study, oracle, annotator, tmp_path, monkeypatch):
    monkeypatch.setattr(summarising, "WAIT_SECONDS", 0.2)
    client, truth = serve_page(), oracle(study)
    for mode in ["ask"] * 8 + ["check"] * 10:
        client.refitted()
        question = client.question(mode=mode)
        client.answer(question, truth(question) or "walking")
    page = (person := annotator(client.address)).page
    page.get_by_role("button", name="Finish").click()
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="summary.html").click()
    summary = opened.value
    expect(summary.get_by_role("heading", name="Making the summary")).to_be_visible(timeout=300_000)
    expect(summary.get_by_role("heading", name="Minutes a day")).to_be_visible(timeout=300_000)
    expect(summary.locator(".methods")).to_contain_text("8 answers and 10 spot checks")
    expect(summary.locator(".cards")).to_have_css("display", "flex")  # The server's policy lets its styles through.
    assert summary.locator("img").first.evaluate("picture => picture.decode().then(() => picture.naturalWidth)") == 720
    type(person)(summary).check_access()
    assert pl.read_csv(tmp_path / "out/summary/estimates.csv")["minutes"].sum() == pytest.approx(2, abs=0.01)


@pytest.fixture
def cohort(write_tables, tmp_path, monkeypatch):
    """Four people with six minutes each, in blocks of 20 s."""
    monkeypatch.setattr(cohort_sample, "BLOCK", 20.0)
    monkeypatch.setattr(recordings, "_FEWEST_BYTES", 0)
    return str(write_tables(simulate(people=4, minutes=6, rate=25), tmp_path / "cohort", labelled=False))


def test_a_large_cohort_is_sampled_evenly_and_summarised_whole(serve_page, cohort, tmp_path):
    (tmp_path / "diary.csv").write_text("recording,start,end,label\np2,100,300,reading\n")
    settings = {"data": cohort, "labels": str(tmp_path / "diary.csv")}
    client = serve_page(**settings, sample_hours=0.15)
    windows = client.session.store.windows
    assert "over all 4 people's time" in client.look("study")["sample"]
    assert 0.11 < len(windows.segments) * 20 / 3600 < 0.16
    assert np.ptp(np.bincount(windows.person)) <= 2 * 14  # Two blocks.
    asked = [windows.table([at]).row(0, named=True) for at in range(0, len(windows), 60)]
    for number, stretch in enumerate(asked):
        client.answer(stretch, ["sitting", "walking"][number % 2])

    client = serve_page(**settings, sample_hours=0.1)  # A smaller sample still has every answer.
    assert all(len(client.session.store.covered(one.answer)) for one in client.session.store.answers)
    for _ in range(3):
        client.refitted()
        client.answer(client.question(mode="check"), "sitting")
    client.send_json("jobs/save")
    assert len(Ledger(tmp_path / "out/ledger.sqlite").timeline().filter(label="reading", start=100)) == 1
    found = har_al.summary(tmp_path / "out", cohort, tmp_path / "summary")
    assert found.days["wear_minutes"].to_list() == [6] * 4
    assert found.days["minutes_reading"][1] > 3
    assert "drawn from a sample of" in found.page.read_text()


def test_a_cohort_that_fits_stays_whole(serve_page, cohort):
    client = serve_page(data=cohort, sample_hours=1)
    assert not client.look("study")["sample"]
    assert client.session.store.windows.fingerprint == har_al.load(cohort).windows().fingerprint


def test_a_sample_s_checks_stand_for_recordings_that_have_no_block_in_it(
    serve_page, write_tables, tmp_path, monkeypatch
):
    monkeypatch.setattr(cohort_sample, "BLOCK", 20.0)
    monkeypatch.setattr(recordings, "_FEWEST_BYTES", 0)
    write_tables(simulate(people=8, minutes=1, rate=25), tmp_path / "data/ana", labelled=False)
    client = serve_page(data=str(tmp_path / "data"), sample_hours=0.03)
    windows = client.session.store.windows
    assert len(windows.recordings) < 8
    for at, label in ((0, "sitting"), (len(windows) - 1, "walking")):
        client.answer(windows.table([at]).row(0, named=True), label)
    client.refitted()
    client.answer(client.question(mode="check"), "sitting")
    client.send_json("jobs/save")
    assert har_al.summary(tmp_path / "out", tmp_path / "data", tmp_path / "s").estimates["checked_share"].max() == 1
