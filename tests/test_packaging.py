import ast
import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import har_al

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def names(requirements):
    return {canonicalize_name(Requirement(line).name) for line in requirements}


def imported():
    """The top-level modules that the package's source imports."""
    for path in (ROOT / "har_al").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def python(*words, **options):
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_dependencies_are_what_is_imported():
    homes = packages_distributions()
    modules = set(imported()) - sys.stdlib_module_names - {"har_al"}
    used = {canonicalize_name(homes.get(module, [module])[0]) for module in modules}
    extras = names(line for name, lines in PROJECT["optional-dependencies"].items() if name != "dev" for line in lines)
    assert used - extras == names(PROJECT["dependencies"]) - {"tzdata"}  # Data for zoneinfo.


def test_the_conda_environment_agrees_with_pyproject():
    interpreter, _, from_pip = yaml.safe_load((ROOT / "environment.yml").read_bytes())["dependencies"]
    *requirements, project = from_pip["pip"]
    assert interpreter.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    assert "torch" in names(requirements)
    assert set(requirements) <= set(PROJECT["dependencies"])
    assert set(re.fullmatch(r"--editable \.\[(.*)\]", project)[1].split(",")) <= set(PROJECT["optional-dependencies"])


def test_every_public_name_is_there():
    assert [getattr(har_al, name).__name__ for name in har_al.__all__] == har_al.__all__


def test_the_wheel_works_away_from_the_checkout(tables, tmp_path):
    python("-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)  # By way of the source archive.
    (wheel,), site = tmp_path.glob("*.whl"), tmp_path / "site"
    python("-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "--target", site, wheel)
    shipped = {path.name for path in (site / "har_al" / "configs").iterdir()}
    assert shipped == {path.name for path in (ROOT / "configs").iterdir()}

    code = "import har_al, runpy, sys; print(har_al.__file__); runpy.run_path(sys.argv.pop(1), run_name='__main__')"
    flags = ["--preset", "forest", "--learner.trees", "3", "--budget", "6", "--out", "out", "--data", tables]
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    printed = python("-c", code, site / "bin" / "har-al", "run", *flags, **elsewhere)
    assert printed.startswith(str(site))
    assert "RandomForest" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")

    python("-c", code, site / "bin" / "har-al", "summary", "thigh", tables, "--out", "tables", **elsewhere)
    assert "minutes_walking" in (tmp_path / "tables" / "days.csv").read_text(encoding="utf-8")
