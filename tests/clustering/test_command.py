from dataclasses import replace

import polars as pl
import pytest
from sklearn.metrics import adjusted_rand_score

from har_al.clustering import DBSCAN, cluster
from har_al.clustering.findings import Findings
from har_al.signals import Intervals


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr(Findings, "page", lambda findings: "")


def test_labelled_data_is_clustered_scored_and_drawn(cli, study, tables, tmp_path):
    printed = cli.succeeds("cluster --data", tables, "--clusters 2 5 9 --out out").out
    table, scores = pl.read_csv("out/clusters.csv"), pl.read_csv("out/scores.csv")
    assert table.drop("cluster").equals(study.windows().table())
    (chosen,) = scores.filter("chosen").to_dicts()
    assert (chosen["silhouette"], chosen["clusters"]) == (scores["silhouette"].max(), table["cluster"].n_unique())
    majority, pure = study.labels.on(study.windows(), study.classes)
    assert chosen["ari"] == pytest.approx(adjusted_rand_score(majority[pure], table["cluster"].filter(pure)))
    assert scores["ari"].max() > 0.5
    assert f"chosen: {chosen['clusters']}" in printed
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "matched accuracy" in page) == (2, True)


@pytest.mark.usefixtures("no_page")
def test_labels_have_no_say_and_the_config_repeats_it(cli, study, tables, write_tables, tmp_path):
    cli.succeeds("cluster --data", tables, "--method GaussianMixture --seed 3 --clusters 3 4 --out first")
    bare = write_tables(study, tmp_path / "bare", labelled=False)
    assert cluster(bare, "second", config="first/config.yaml").equals(pl.read_csv("first/clusters.csv"))
    assert pl.read_csv("second/scores.csv")["ari"].count() == 0
    assert "--protocol continuous" in cli.refuses("cluster --data bare --protocol pure --out third")


@pytest.mark.usefixtures("no_page")
def test_a_preset_lends_its_features_and_protocol(study, tables, tmp_path):
    table = cluster(tables, tmp_path, preset="bota-2019", clusters=5)
    pure = study.labels.on(study.windows(), study.classes).pure
    assert table.drop("cluster").equals(study.windows().table().filter(pure))


def test_nothing_but_noise_is_said_so(tables, tmp_path):
    assert set(cluster(tables, tmp_path, method=DBSCAN(radius=1e-5))["cluster"]) == {-1}
    assert "No dense region" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_many_clusters_and_a_user_s_text_are_drawn_safely(study, write_tables, tmp_path):
    labels = Intervals(study.labels.table.with_columns(pl.col("label") + "<script>$^$"))
    cluster(write_tables(replace(study, labels=labels), tmp_path / "data"), tmp_path / "out", clusters=15)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert ("<script>" in page, "&lt;script&gt;" in page, "12 largest" in page) == (False, True, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--clusters 1", "2 or more"), ("--clusters 999", "too few"), ("--seed -1", "--seed"), ("--method Ward", "Ward")],
)
def test_bad_settings_are_refused_and_leave_nothing(cli, tables, tmp_path, contents, flags, message):
    assert message in cli.refuses("cluster --data", tables, flags, "--out out")
    assert not contents(tmp_path)


def test_a_user_s_own_table_is_not_replaced(cli, tables, tmp_path):
    (tmp_path / "scores.csv").write_text("mine")
    assert "holds scores.csv" in cli.refuses("cluster --data", tables, "--out .")
