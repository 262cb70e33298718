"""The public names and signatures of each release, one file for each package. Never regenerate them."""

import inspect
import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import griffe
import pytest

import har_al
from docs.tools.reference import parser_of
from har_al.aliases import MODULES, NAMES
from har_al.annotate.api import routes
from har_al.serve.api import organisers, public, wearers

pytestmark = pytest.mark.filterwarnings("ignore:har_al.* is now:DeprecationWarning")

RELEASED = sorted(Path(__file__).parent.glob("api/version-*/*.txt"))
# The files hold no values. Stored configs and checkpoints have tests of their own for what defaults mean.
NOT_COMPARED = (griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT, griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE)


@pytest.fixture(scope="module")
def source():
    return griffe.load("har_al", search_paths=[Path(har_al.__file__).parents[1]])


def described(name, value, source):
    """griffe's description of a value. It skips aliases and inherited members, so those are filled in here."""
    if not (inspect.isclass(value) or inspect.isfunction(value)):
        return griffe.Attribute(name)
    found = source.modules_collection[f"{value.__module__}.{value.__name__}"]
    if not found.is_class:
        return found
    whole = griffe.Class(name)
    for member, what in found.all_members.items():
        what = what.final_target if what.is_alias else what
        whole.members[member] = found.members.get(str(what.value), what) if what.is_attribute else what  # a = b
    return whole


def breaks(path, source):
    """What griffe finds between a stored package and whatever its names give today, through aliases too."""
    then, now, package = griffe.visit("then", path, path.read_text()), griffe.Module("now"), import_module(path.stem)
    now.members |= {
        name: described(name, getattr(package, name), source) for name in then.members if hasattr(package, name)
    }
    return [one.explain() for one in griffe.find_breaking_changes(then, now) if one.kind not in NOT_COMPARED]


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_nothing_released_is_removed_or_called_differently(path, source):
    assert breaks(path, source) == []
    exec(f"from {path.stem} import *", starred := {})
    assert starred.keys() >= griffe.visit("released", path, path.read_text()).members.keys()


def released(name):
    """The entries of this JSON file, of every release that has one."""
    return [
        item for path in Path(__file__).parent.glob(f"api/*/{name}") for item in json.loads(path.read_text()).items()
    ]


def test_every_released_flag_is_still_taken():
    commands = released("flags.json")
    assert len(commands) >= 18
    for command, flags in commands:
        assert set(flags) - set(parser_of(command.split())._option_string_actions) == set(), command


def test_every_released_route_is_still_served():
    served = {"annotate": routes.routes, "serve": [*wearers.routes, *organisers.routes, *public.routes]}
    servers = released("routes.json")
    assert len(servers) >= 2
    for server, then in servers:
        assert set(then) <= {f"{method} {route.path}" for route in served[server] for method in route.methods}


def test_the_comparison_notices_breaks(tmp_path, source):
    path = tmp_path / "har_al.active.txt"
    path.write_text(
        "def gone(): ...\nclass Groundwork:\n    def lost(self): ...\n    def worn(self): ...\n"
        "class ActiveLoop:\n    def ask(self, count=...): ...\n"
    )
    found = "\n".join(breaks(path, source))
    assert [name for name in ("gone", "lost", "worn", "count") if name not in found] == []


def test_old_paths_work_as_a_program_uses_them():
    program = (
        "import har_al; rule = har_al.weak.StepsAndGPS(); from har_al.evaluation.report import report\n"
        "assert har_al.weak.base.WeakLabeller in type(rule).__mro__\n"
        "har_al.evaluation.report([])"
    )
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "InputError: Name at least one run's folder" in ended.stderr


def test_every_alias_leads_to_the_same_object_as_its_target():
    for old, new in NAMES.items():
        (then, old_name), (now, new_name) = (f"har_al.{path}".rsplit(".", 1) for path in (old, new))
        assert getattr(import_module(then), old_name) is getattr(import_module(now), new_name)
    for old, new in MODULES.items():
        assert not Path(har_al.__file__).parent.joinpath(*old.split(".")).with_suffix(".py").exists()
        then, now = import_module(f"har_al.{old}"), import_module(f"har_al.{new}")
        assert all(getattr(then, name) is value for name, value in vars(now).items() if name[0].isupper())


def test_an_old_name_warns_with_its_replacement():
    with pytest.warns(DeprecationWarning, match="is now har_al.representations.WindowEncoder"):
        from har_al.representations import Encoded  # noqa: F401
