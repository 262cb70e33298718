"""The manual's examples, taken from its pages."""

import re
from pathlib import Path

import polars as pl
import pytest

from har_al.experiments.settings import RunSettings
from har_al.settings.loading import from_flags

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_readme_s_loop_labels_a_folder(study, write_tables, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tables(study, tmp_path / "recordings", labelled=False)
    majority, pure = study.labels.on(study.windows(), study.classes)
    truth = [study.classes[label] if label >= 0 else None for label in majority]
    code = blocks("README.md", "python")[0].replace('["sit", "stand", "walk"]', repr(study.classes))
    exec(code, {"my_answers": lambda ids: [truth[at] for at in ids]})
    labels = pl.read_csv("runs/study/labels.csv")
    assert (labels["label"] == pl.Series(truth)).filter(pure).mean() > 0.9
    assert (labels["source"] == "person").mean() < 0.5


@pytest.mark.usefixtures("no_report")
def test_the_strategy_of_one_s_own_runs(cli, own_module, tables):
    own_module(blocks("docs/extending.md", "python")[0])
    cli.succeeds("run --data", tables, "--query mine.RunnerUp --query.place 3 --budget 9 --out mine")
    assert pl.read_csv("mine/curve.csv")["answers"].to_list() == [5, 7, 9]


def test_the_flags_and_the_file_that_are_called_the_same_are(tmp_path):
    flags = blocks("docs/commands.md", "sh")[0].split()[2:]
    (tmp_path / "same.yaml").write_text(blocks("docs/commands.md", "yaml")[0])
    from_file = from_flags(RunSettings, [*flags[:4], "--config", str(tmp_path / "same.yaml")], "")
    assert from_flags(RunSettings, flags, "") == from_file


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_place_for_a_benchmark_s_table_is_filled(page):
    assert not re.findall(r"<!-- ([\w-]+) -->\s*<!-- end -->", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
