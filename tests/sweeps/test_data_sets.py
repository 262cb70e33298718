from pathlib import Path

import polars as pl
import pytest
import yaml

import har_al
from har_al.datasets import simulate
from har_al.settings.config_file import read_config
from har_al.sweeps.grid import arms

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def read(tmp_path):
    def read(text, *flags):
        (tmp_path / "sweep.yaml").write_text(text, encoding="utf-8")
        return arms(read_config(tmp_path / "sweep.yaml"), "", flags, "out")

    return read


@pytest.mark.parametrize("text", ["data: [a/x, b/x, y]", "grid: {data: [a/x, b/x, {data: y}]}"])
def test_listed_data_sets_are_named_by_their_paths(read, text):
    found = {name: (arm.method, arm.data) for name, arm in read(f"{text}\nvariants: {{v: }}").items()}
    assert found == {"v, data=a/x": ("v", "a/x"), "v, data=b/x": ("v", "b/x"), "v, data=y": ("v", "y")}


def test_a_data_set_has_settings_of_its_own(read):
    found = read("window: 2\ndata: {no: a, TUG: {data: b, window: 1}, watch: }\ngrid: {query: [Random]}")
    assert [(arm.data, arm.method, arm.settings.data, arm.settings.window) for arm in found.values()] == [
        ("no", "query=Random", "a", 2),
        ("TUG", "query=Random", "b", 1),
        ("watch", "query=Random", "watch", 2),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("data: []", "one or more data sets"),
        ("data: [a, a]", "'a' is there twice"),
        ("data: [{window: 1}]", "Give each as a path"),
        ("data: {a: {windw: 1}}", "data: a: Unknown setting 'windw'"),
        ("data: [a]\ngrid: {data: [b]}", "Keep one"),
        ("datasets: [a, b]", "Did you mean 'data'"),
        ("data: {a: {window: 1}}\nvariants: {v: {window: 2}}", "variant 'v' and the data set 'a' set window"),
    ],
)
def test_a_near_miss_is_explained(read, text, message):
    with pytest.raises(har_al.InputError, match=message):
        read(text)


def test_a_variant_is_the_baseline_on_every_data_set(cli, tables, write_tables, jobs_in_process, monkeypatch):
    monkeypatch.setattr("har_al.sweeps.command.report", har_al.reports.report)
    other = write_tables(simulate(people=3, minutes=2, rate=25, seed=1), Path("other"))
    file = {"representation": "Features", "budget": 8, "seeds": [0, 1], "workers": 1, "job_per": "fold"}
    file |= {"data": {"A": str(tables), "B": {"data": str(other), "window": 4}}, "baseline": "plain"}
    file |= {"variants": {"ours": {}, "plain": {"labeller": None}}, "metric": "accuracy"}
    Path("sweep.yaml").write_text(yaml.safe_dump(file))
    assert "above the budget" in cli.refuses("sweep --config sweep.yaml --out out --at 9")
    assert "too few data sets" in cli.succeeds("sweep --config sweep.yaml --out out").out
    assert jobs_in_process == [f"{method}, data={data}/fold0" for method in ("ours", "plain") for data in "AB"]
    assert pl.read_csv("out/summary.csv")["baseline"].to_list() == ["plain, data=A", "plain, data=B", None, None]

    alone = har_al.run(other, "alone", representation="Features", budget=8, seeds=[0, 1], window=4)
    rows = pl.read_csv("out/paper/results.csv").filter(data="B", method="ours")
    assert rows["macro_f1"].to_list() == pytest.approx(alone["macro_f1"].to_list())
    cell = pl.read_csv("out/paper/table.csv").filter(data="B", method="ours").select("metric", "mean", "trials")
    assert cell.row(0) == ("accuracy", pytest.approx(alone.filter(answers=8)["accuracy"].mean()), 2)
    people = pl.read_csv("out/paper/person_scores.csv")
    assert (len(people), set(people["person"])) == (8, {"p3"})

    cli.succeeds("sweep --config sweep.yaml --out out --predictions true")
    assert len(list(Path("out/runs").glob("*/fold0/predictions/*.csv"))) == 8


@pytest.mark.parametrize("name", ["panel", "days", "networks", "annotators"])
def test_the_benchmarks_sweeps_never_test_an_encoder_on_a_set_that_it_saw(name):
    file = read_config(BENCHMARKS / f"{name}.yaml")
    assert name == "days" or file["data"] == read_config(BENCHMARKS / "panel.yaml")["data"]
    for own in file["data"].values():
        source = own if isinstance(own, str) else own["data"]
        for seen in (one for one in ("harth", "selfback", "wisdm") if one in source):
            assert f"without-{seen}" in own["encoder"]
    runs = {key: file[key] for key in file.keys() - {"job_per", "metric", "at", "baseline"}}
    assert len(arms(runs | {"data": "watch"}, "", [], "out")) == len(file["variants"])
