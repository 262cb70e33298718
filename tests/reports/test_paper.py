import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import yaml
from scipy import stats

from har_al.reports.latex import latex_table
from har_al.results import CurvePoint, Results, Trial, write_curve
from har_al.results.naming import with_names
from har_al.results.run import Run, short_names
from har_al.results.score_table import ScoreTable
from har_al.results.table_notes import notes_on_table


def write_run(folder, data, method, level=0.5, seeds=(0, 1), answers=(10, 30, 50), flags=(), **settings):
    """A finished run whose macro-F1 is `level`, plus a point for each ten answers and for the seed's number."""
    folder = Path(folder)
    points = [
        CurvePoint(0, seed, at, n, 0.9, level + n / 1000 + seed / 100, 0, None, 1, 0.8, 0.7, level / 10, 1.0)
        for seed in seeds
        for at, n in enumerate(answers)
    ]
    write_curve(folder, points)
    trials = [Trial(0, seed, answers[-1], [[90, 0], [0, 90]], finished=True) for seed in seeds]
    Results("run", data, "", ["a", "b"], "holdout", "continuous", flags=list(flags), trials=trials).save(folder)
    config = {"data": f"/{data}", "query": method, "seeds": list(seeds), "budget": answers[-1]} | settings
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return folder


def named(*folders):
    return with_names([Run.load(one, name) for one, name in zip(folders, short_names(folders), strict=True)])


def test_the_table_and_the_statistics_follow_from_results_csv(cli):
    levels = np.random.default_rng(0).uniform(0.3, 0.5, (2, 3)) + np.array([0.3, 0, 0.1])
    folders = [
        write_run(f"runs/set{data}/{method}", f"set{data}", method, levels[data, at], window=data + 1)
        for data in range(2)
        for at, method in enumerate(["mine", "random", "other"])
    ]
    cli.succeeds("report", *folders, "--baseline random")
    results = pl.read_csv("paper/results.csv")
    assert results.columns[:7] == ["data", "method", "fold", "seed", "answers", "accuracy", "macro_f1"]
    f1 = pl.col("macro_f1")
    cells = results.filter(answers=50).group_by("method", "data", maintain_order=True).agg(m=f1.mean(), s=f1.std())
    tex, means = Path("paper/table.tex").read_text(), {}
    for (method,), own in cells.group_by("method"):
        row = next(line for line in tex.splitlines() if line.startswith(f"{method} &"))
        printed = re.findall(r"([\d.]+)\}? \$\\pm\$ ([\d.]+)", row)
        assert printed == [(f"{100 * m:.1f}", f"{100 * s:.1f}") for m, s in own.select("m", "s").rows()]
        assert (r"\textbf" in row) == (method == "mine")
        means[method] = own["m"].to_numpy()
    tests = pl.read_csv("paper/statistics.csv")
    assert tests.select("method", "other").rows() == [(None, None), ("mine", "random"), ("other", "random")]
    expected = [stats.friedmanchisquare(*means.values()), stats.wilcoxon(means["mine"], means["random"])]
    assert tests["p"].to_list()[:2] == pytest.approx([one.pvalue for one in expected])
    assert "too few data sets" in tex
    for name in ("curves", "ranks"):
        content = Path(f"paper/{name}.pdf").read_bytes()
        assert (content[:4], b"/Subtype /Image" in content, b"/Type3" in content) == (b"%PDF", False, False)
    page = Path("report.html").read_text(encoding="utf-8")
    assert ("Methods by data sets" in page, "not comparable" in page) == (True, False)


@pytest.mark.parametrize(
    "layout", ["{data}/{method}", "{method}/{data}", "{data}-{method}", "{method}_{data}", "{data}/{method}/out"]
)
def test_runs_are_matched_by_their_settings_and_named_by_their_folders(tmp_path, layout):
    places = [(data, method) for data in ("sens-lab", "sens-free", "hapt") for method in ("cnn-a", "cnn-b")]
    folders = [write_run(tmp_path / layout.format(data=data, method=method), data, method) for data, method in places]
    assert [(run.data, run.method.removesuffix("/out")) for run in named(*folders)] == places


def test_seeds_in_several_folders_are_one_cell_but_another_window_is_another_method(tmp_path):
    folders = [write_run(tmp_path / f"a/mine-{seed}", "a", "mine", seeds=[seed], window=1) for seed in (0, 1)]
    folders += [write_run(tmp_path / "a/long", "a", "mine", window=5), write_run(tmp_path / "b/x", "b", "other")]
    table = ScoreTable.of(named(*folders))
    assert {place: cell.trials for place, cell in table.cells.items()} == {
        ("a", "mine"): 2,
        ("a", "long"): 2,
        ("b", "x"): 2,
    }
    assert (table.ranking, table.body()["x"][0]) == (None, None)
    notes = " ".join(notes_on_table(table))
    assert "a: The methods differ in window" in notes
    assert "a, b: Not every method has a score" in notes


def test_runs_whose_code_differs_unseen_are_told_apart_by_their_names_in_any_order(tmp_path):
    names = ["old/a", "new/b", "new/a", "old/b", "new/c"]
    runs = named(*(write_run(tmp_path / name, name[-1], "same") for name in [*names, "old/c"]))
    assert [f"{run.method}/{run.data}" for run in runs[:5]] == names


def test_a_setting_that_one_release_lacks_or_a_data_set_s_own_encoder_makes_no_other_method(tmp_path):
    old = write_run(tmp_path / "a-mine", "a", "x", representation={"model": "encoder-1"})
    new = write_run(tmp_path / "b-mine", "b", "x", query_model="teacher", encoder="/e", representation={"model": "/e"})
    assert [run.method for run in named(old, new)] == ["mine", "mine"]


def test_two_sweeps_keep_their_names_only_if_each_means_one_thing(tmp_path):
    def places(*given):
        runs = [
            replace(Run.load(write_run(tmp_path / f"{at}", source, query), f"{at}/{method}"), data=data, method=method)
            for at, (data, method, source, query) in enumerate(given)
        ]
        return [(run.data, run.method) for run in with_names(runs)]

    assert places(("A", "mine", "a", "x"), ("B", "mine", "b", "x")) == [("A", "mine"), ("B", "mine")]
    assert places(("A", "mine", "a", "x"), ("B", "mine", "b", "y")) == [("a", "0/mine"), ("b", "1/mine")]
    assert places(("A", "one", "a", "x"), ("A", "two", "b", "y")) == [("a", "0/one"), ("b", "1/two")]


def test_another_protocol_and_a_shorter_trial_are_noted(tmp_path):
    first, short = (
        write_run(tmp_path / f"a/x{seed}", "a", "x", seeds=[seed], answers=(10, 50 - 20 * seed)) for seed in (0, 1)
    )
    *runs, pure = named(first, short, write_run(tmp_path / "b/x", "b", "x"), write_run(tmp_path / "b/y", "b", "y"))
    pure.results.protocol = "pure"
    notes = " ".join(notes_on_table(ScoreTable.of([*runs, pure], at="area")))
    assert "Some trials ended at 30 answers" in notes
    assert "b: The methods differ in protocol" in notes


def test_a_table_is_read_at_the_answers_that_it_names(tmp_path):
    runs = named(write_run(tmp_path / "long", "d", "x"), write_run(tmp_path / "short", "d", "y", 0.6, answers=(10, 30)))

    def cells(**settings):
        table = ScoreTable.of(runs, **settings)
        return [row[0] and row[0].value for row in table.body().values()], table.caption(), notes_on_table(table)

    values, caption, notes = cells()
    assert (values, "at 30 answers" in caption, notes) == (["53.5", "63.5"], True, [])
    values, caption, _ = cells(at="area")
    assert (values, "from 10 to 30 answers" in caption) == (["52.5", "62.5"], True)
    values, _, notes = cells(at=50)
    assert (values, "the cell is empty" in notes[0]) == (["55.5", None], True)
    assert "at 10 answers" in cells(at=20)[1]
    assert cells(at=20)[2] == ["All runs: No round ended on 20 answers, so the score is that at 10."]
    lowest = ScoreTable.of(runs, "misallocated")
    assert (lowest.body()["long"][0].is_best, lowest.ranking.mean_ranks["long"]) == (True, 1)


def test_any_name_compiles_as_text_and_warnings_travel_with_the_table(tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    names = ["[a]_b & 5% #1 $x^2$ ~{}", r"\input{secret}", '*<é|ß>--"q"', "β=0.1 歩く ą 🙂", "two\n\nlines"]
    runs = [
        Run.load(write_run(tmp_path / f"{at}", "d", "m", flags=["It saw\n\\bad the test people."]), "")
        for at in range(len(names))
    ]
    places = [(data, method) for data in names for method in names]
    table = ScoreTable({(data, method): runs[names.index(method)] for data, method in places})
    (tmp_path / "table.tex").write_text(tex := latex_table(table, notes_on_table(table)), encoding="utf-8")
    assert "% Warning: All runs: It saw \\bad the test people." in tex
    (tmp_path / "main.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "main"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout


def test_a_person_s_own_paper_folder_is_left_alone(cli, contents):
    folders = write_run("a", "d", "x"), write_run("b", "d", "y")
    Path("paper").mkdir()
    Path("paper/table.tex").write_text("mine")
    assert "paper holds other files, so it is left alone" in cli.succeeds("report", *folders).err
    assert "Choose another --paper" in cli.refuses("report", *folders, "--paper paper")
    assert list(contents(Path("paper")).values()) == [b"mine"]
    assert "--metric is one of" in cli.refuses("report", *folders, "--metric f1")
    assert "number of answers" in cli.refuses("report", *folders, "--at end")

    assert "go from 10 to 50 answers" in cli.refuses("report", *folders, "--at 100")

    assert "55.5 ± 0.7" in cli.succeeds("report", *folders, "--paper ours").err
    cli.succeeds("report a --paper ours")
    assert not Path("ours/ranks.pdf").exists()
    assert set(pl.read_csv("ours/results.csv")["method"]) == {"a"}
