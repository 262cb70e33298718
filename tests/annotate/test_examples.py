"""The manual's two ways to answer without the page, taken from its pages."""

import matplotlib.pyplot as plt
import polars as pl

from docs.tools.examples import code


def test_the_script(serve_page, study, oracle, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    script = code("reference/annotation-api.md", "python")[0].replace("(50)", "(6)")
    exec(script, {"address": serve_page().address, "my_answer": oracle(study)})
    assert len(pl.read_csv(tmp_path / "out/labels.csv").filter(source="person")) == 6


def test_the_notebook_carries_on_from_the_page(serve_page, unlabelled, tmp_path, monkeypatch):
    client = serve_page(classes=("sit", "stand"), out=tmp_path / "runs/study")
    for start in (0, 10, 20):
        client.answer({"recording": "p1", "start": start, "end": start + 2}, "stand")
    client.change("undo")
    client.refitted()
    (tmp_path / "recordings").symlink_to(unlabelled)
    monkeypatch.chdir(tmp_path)
    typed, lines = iter(["sat", "sit", ""]), []
    monkeypatch.setattr(plt, "show", lambda: lines.append(len(plt.gca().lines)) or plt.close())
    script = code("how-to/use-python.md", "python")[0].replace("not loop.done", "loop.answers < 4")
    exec(script, {"input": lambda _: next(typed)})
    assert lines == [6, 6]
    assert pl.read_csv(client.get("files/answers.csv").content)["label"].to_list() == ["stand", "stand", "sit", None]
