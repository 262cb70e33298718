from dataclasses import dataclass

import polars as pl
import pytest

import har_al
from har_al.experiments.analyses import Analysis, HorizonPlot, QuestionMap, UncertaintyMap
from har_al.features import Selection, Uncorrelated
from har_al.reports import ReportSection
from har_al.representations import Features
from har_al.results import Results


@dataclass(frozen=True)
class Counts(Analysis):
    def before(self, data, recipe):
        yield ReportSection(
            "people", "People", table=pl.DataFrame({"person": ["=1+1", "<b>"], "count": len(data.people)})
        )

    def __call__(self, trial):
        yield ReportSection("names", "Inputs", table=pl.DataFrame({"name": trial.feature_names}))


@dataclass(frozen=True)
class Peeking(Selection):
    needs_truth = True

    def columns(self, values, truth):
        return truth.unique()[-3:]


def test_analyses_reach_the_folder_and_the_report_and_survive_a_resume(tables, tmp_path):
    analyses = [Counts(), QuestionMap(), UncertaintyMap(), HorizonPlot(3)]
    settings = {"representation": Features(), "selection": [Uncorrelated()], "analyses": analyses}
    for budget in (7, 9):
        har_al.run(tables, tmp_path, budget=budget, protocol="pure", **settings)
    stored = sorted(path.name for path in (tmp_path / "analyses").iterdir())
    assert stored == ["features.svg", "names.csv", "people.csv", "questions.svg", "uncertainty.svg"]
    assert len(Results.load(tmp_path).analyses) == 5
    assert not Results.load(tmp_path).flags
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in (">=1+1<", "&lt;b&gt;", "acc_x.mean", "Where the questions fell"))


@pytest.mark.usefixtures("no_report")
def test_a_selection_that_reads_the_truth_is_flagged_and_travels_with_the_model(tables, tmp_path):
    har_al.run(tables, tmp_path, budget=6, representation=Features(), selection=[Peeking()])
    assert "Peeking chose features with the labels of the whole pool" in Results.load(tmp_path).flags[0]
    assert har_al.Model.load(tmp_path).embedder.columns == [2, 3, 4]
