"""Label files and awkward names, through whole commands."""

import csv
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import polars as pl
import pytest

import har_al
from har_al.readers.labels.writing import write_labels
from har_al.results import Results
from har_al.signals import Intervals

QUICK = "--representation Features"
AWKWARD = ["=1+1", "<blink>x</blink>", '"><img src=x>', "@SUM(A1)", "=$x^$&amp;"]


@pytest.mark.usefixtures("no_report")
def test_a_coded_diary_is_as_good_a_truth_as_a_label_column(cli, study, tables, write_tables):
    bare, codes = write_tables(study, Path("bare"), labelled=False), dict(enumerate(study.classes))
    truth = har_al.load(tables).labels.table
    starts = truth.select("recording", time="start", code=pl.col("label").replace(list(codes.values()), list(codes)))
    ends = truth.select("recording", time="end", code=pl.lit("10"))
    pl.concat([ends, starts]).sort("recording", "time", maintain_order=True).write_csv("diary.csv")
    order = list(har_al.load(tables).classes)
    Path("codes.yaml").write_text(f"labels: diary.csv\ncoding: {{rename: {codes}, unlabelled: 10, classes: {order}}}")
    cli.succeeds("run --data", tables, QUICK, "--budget 9 --out own")
    cli.succeeds("run --data", bare, QUICK, "--budget 9 --config codes.yaml --out diary")
    assert Path("diary/labels.csv").read_text() == Path("own/labels.csv").read_text()
    cli.succeeds("run --config diary/config.yaml --out diary")
    assert "coding.margin was 0.0" in cli.refuses("run --config diary/config.yaml --coding.margin 1 --out diary")


@pytest.mark.usefixtures("no_report")
def test_train_recodes_the_file_and_the_labels_that_it_scores_by(cli, study, tables):
    write_labels(study.labels, "labels.eaf")
    Path("codes.yaml").write_text(f"coding: {{rename: {dict.fromkeys(study.classes[1:], 'other')}}}")
    cli.succeeds("train --data", tables, QUICK, "--labels labels.eaf --config codes.yaml --split holdout --out out")
    results = Results.load("out")
    assert (sorted(results.classes), results.flags) == (sorted([study.classes[0], "other"]), [])
    assert all(sum(row) for row in results.trials[0].confusion)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes).get("src")))

    def handle_data(self, text):
        self.text += text


def test_formulas_and_html_in_names_stay_text_and_read_back(cli, study, write_tables):
    classes = dict(zip(study.classes, AWKWARD, strict=True))
    names = {"p1": "=2+2", "p2": "<blink>", "p3": "@<img src=x>"}
    labels = study.labels.table.with_columns(pl.col("label").replace(classes), pl.col("recording").replace(names))
    recordings = tuple(replace(one, name=names[one.name]) for one in study.recordings)
    data = write_tables(replace(study, recordings=recordings, labels=Intervals(labels)), Path("=<blink>data"))
    out = Path("=<blink>run")
    cli.succeeds(
        "run --data",
        data,
        "--representation Features --learner MLP --learner.steps 60 --budget 9",
        "--reference-limit 1 --out",
        out,
    )
    cli.succeeds("predict", out, data, "--bouts --out predicted.csv")
    cli.succeeds("report", out, "--out again.html")

    written = [Path("predicted.csv"), *out.rglob("*.csv")]
    assert {"metrics.csv", "labels.csv", "curve.csv"} <= {path.name for path in written}
    for path in written:
        cells = [cell for row in csv.reader(path.read_text(encoding="utf-8").splitlines()) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))], path
    for page in map(Page, (out / "report.html", "again.html")):
        assert not [tag for tag in page.tags if tag[0] == "blink" or tag == ("img", "x")]
        assert all(name in page.text for name in (*AWKWARD, "=<blink>data"))

    predicted = har_al.predict(out, data, bouts=True).select("recording", "start", "end", "label")
    assert sorted(har_al.load(data, labels="predicted.csv").labels.table.rows()) == sorted(predicted.rows())
    for name in ("predicted.eaf", "predicted.json"):
        cli.succeeds("predict", out, data, "--out", name)
        assert sorted(har_al.load(data, labels=name).labels.table.rows()) == sorted(predicted.rows())
        Path(name).write_text(f" {Path(name).read_text(encoding='utf-8')}", encoding="utf-8")
        assert "someone's work" in cli.refuses("predict", out, data, "--out", name)
    for kind in ("csv", "eaf", "json"):
        write_labels(out / "labels.csv", f"back.{kind}")
        back = har_al.load(data, labels=f"back.{kind}")
        assert set(back.classes) == set(AWKWARD)
        assert set(back.labels.table["recording"]) < set(names.values())
