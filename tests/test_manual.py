"""The manual's examples. Each page is followed from top to bottom, on tiny simulated data and with small budgets."""

import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from docs.tools.examples import DOCS, blocks, code
from docs.tools.reference import parser_of
from har_al.cli import main
from har_al.datasets import loading
from har_al.datasets.public import catalog
from har_al.datasets.simulated.free_living import simulate_days
from har_al.experiments.settings import RunSettings
from har_al.settings.loading import from_flags

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if any(one.commands or one.language == "python" for one in blocks(page))]

FEW_STEPS = ["--trainer.max_steps", "2"]
FEW_ANSWERS = [*FEW_STEPS, "--budget", "7", "--seeds", "0", "--reference-limit", "1"]
SHORTENED = {"demo": FEW_ANSWERS, "run": FEW_ANSWERS, "sweep": FEW_ANSWERS, "train": FEW_STEPS, "pretrain": FEW_STEPS}


def name(page):
    return str(page.relative_to(DOCS.parent))


@pytest.fixture
def readers_folder(study, tables, tmp_path, monkeypatch, jobs_in_process):
    """An empty folder but for `recordings`, where every data set's name gives a few simulated minutes."""
    shutil.copytree(tables, tmp_path / "recordings")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for data in (*loading.BUILT_IN, *catalog.SOURCES):
        monkeypatch.setitem(loading.BUILT_IN, data, lambda: study)
    monkeypatch.setitem(loading.BUILT_IN, "simulated-days", lambda: simulate_days(people=2, days=1, minutes=15))
    yield
    for module in tmp_path.glob("*.py"):
        sys.modules.pop(module.stem, None)


@pytest.mark.usefixtures("readers_folder")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name)
def test_the_examples_run(page):
    variables = {}
    for block in blocks(page):
        if not block.runs:
            for words in block.commands:
                assert not unknown_flags(words)
        elif block.file:
            Path(block.file).write_text(block.code, encoding="utf-8")
        elif block.language == "python":
            exec(block.code, variables)
        else:
            for words in block.commands:
                assert main([*words, *SHORTENED.get(words[0], [])]) == 0, words
                assert "--out" not in words or Path(words[words.index("--out") + 1]).exists()


def unknown_flags(words):
    """Those that the command's help doesn't list. What follows a dot depends on the chosen class, and isn't checked."""
    parser = parser_of(words[:1])
    listed = [*parser._option_string_actions, *re.findall(r"--[\w-]+", parser.format_usage())]
    known = {flag.replace("_", "-").split(".")[0] for flag in listed}
    return {word.replace("_", "-").split(".")[0] for word in words if word.startswith("--")} - known


def test_the_flags_and_the_file_that_are_called_the_same_are(tmp_path):
    flags = code("reference/commands.md", "sh")[0].split()[2:]
    (tmp_path / "same.yaml").write_text(code("reference/commands.md", "yaml")[0])
    from_file = from_flags(RunSettings, [*flags[:4], "--config", str(tmp_path / "same.yaml")], "")
    assert from_flags(RunSettings, flags, "") == from_file


def test_each_benchmark_table_is_filled_and_stands_once():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = re.findall(r"<!-- (?!end )([\w-]+) -->", text)
    assert sorted(names) == sorted(set(names))
    assert not re.findall(r"<!-- ([\w-]+) -->\s*<!-- end -->", text)


def test_the_architecture_page_lists_the_packages_in_the_order_of_their_layers():
    project = tomllib.loads((DOCS.parent / "pyproject.toml").read_text(encoding="utf-8"))
    layers = project["tool"]["importlinter"]["contracts"][0]["layers"]
    depth = {package: at for at, layer in enumerate(reversed(layers)) for package in layer.split(" | ")}
    cells = re.findall(r"(?m)^\| (`.*?) \|", (DOCS / "reference/architecture.md").read_text(encoding="utf-8"))
    listed = re.findall(r"`(\w+)`", "".join(cells))
    assert sorted(listed) == sorted(depth)
    assert listed == sorted(listed, key=depth.get)


def test_the_readme_s_links_lead_somewhere():
    """Building the site checks those of the other pages."""
    targets = re.findall(r'(?:\]\(|src=")(?!http)([^)"#]+)', PAGES[0].read_text(encoding="utf-8"))
    assert targets
    assert [target for target in targets if not (DOCS.parent / target).exists()] == []
