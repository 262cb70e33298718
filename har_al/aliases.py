"""Keep the import paths of earlier releases working, in programs and in stored files."""

import sys
import warnings
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MODULES = {
    "active.groundwork": "active.prepared_pool",
    "active.head_start": "labellers.weak.head_start",
    "clustering.base": "clustering.methods",
    "datasets.inspection": "reports.inspection",
    "datasets.simulator": "datasets.simulated.activities",
    "distances.jit": "signals.jit",
    "distances.vectors": "distances.base",
    "distances.warping": "distances.dtw",
    "evaluation.curves": "results.curves",
    "evaluation.exhibits": "reports.sections",
    "evaluation.figures": "reports.figures.learning_curves",
    "evaluation.report": "reports.run_report",
    "evaluation.results": "results.files",
    "experiments.analyses.pictures": "experiments.analyses.pool_maps",
    "experiments.annotator": "experiments.simulated_annotator",
    "experiments.weak_labelling": "experiments.commands",
    "readers.minutes": "study.intensity",
    "readers.reading": "readers.settings",
    "signals.allowed": "signals.allowed_intensity",
    "stopping.change": "stopping.stable",
    "weak": "labellers",
    "weak.base": "labellers.weak.base",
    "weak.cruciani": "labellers.weak.cruciani",
    "weak.steps_and_gps": "labellers.weak.steps_and_gps",
}
"""Each old module under `har_al` that defined a public name, and the one that now has its content."""

NAMES = {
    "active.Groundwork": "active.PreparedPool",
    "active.HeadStart": "labellers.HeadStart",
    "active.groundwork.Groundwork": "active.PreparedPool",
    "evaluation.CurvePoint": "results.CurvePoint",
    "evaluation.Doubt": "results.Doubt",
    "evaluation.Exhibit": "reports.ReportSection",
    "evaluation.MILESTONES": "results.MILESTONES",
    "evaluation.Results": "results.Results",
    "evaluation.Score": "results.Score",
    "evaluation.Trial": "results.Trial",
    "evaluation.exhibits.Exhibit": "reports.ReportSection",
    "evaluation.hold_last": "results.hold_last",
    "evaluation.learning_curves": "reports.learning_curves",
    "evaluation.read_curve": "results.read_curve",
    "evaluation.read_labels": "results.read_labels",
    "evaluation.report": "reports.report",
    "evaluation.summary": "results.summary",
    "evaluation.write_curve": "results.write_curve",
    "learners.bodies.Encoder": "learners.Encoder",
    "learners.neural.CNN": "learners.CNN",
    "learners.neural.MLP": "learners.MLP",
    "representations.Encoded": "representations.WindowEncoder",
    "representations.contrastive.Encoded": "representations.WindowEncoder",
    "representations.pretraining.Encoded": "representations.WindowEncoder",
}
"""Each public name that was renamed or moved on its own, and its present path."""


def current_path(path: str) -> str:
    """The present import path of a class or function. Any other path is returned as it is.

    >>> current_path("har_al.weak.StepsAndGPS"), current_path("torch.optim.Adam")
    ('har_al.labellers.StepsAndGPS', 'torch.optim.Adam')
    """
    package, _, inner = path.partition(".")
    module, _, name = inner.rpartition(".")
    if package != "har_al" or not (inner in NAMES or module in MODULES):
        return path
    return f"har_al.{NAMES.get(inner) or f'{MODULES[module]}.{name}'}"


def old_attribute(module: str, name: str) -> Any:
    """Find a released name that its module no longer has, and warn that it has moved."""
    path = f"{module}.{name}"
    if (inner := path.removeprefix("har_al.")) in MODULES and inner not in NAMES:
        return import_module(path)
    if name.startswith("__") or (present := current_path(path)) == path:
        raise AttributeError(f"module '{module}' has no attribute '{name}'")
    warnings.warn(f"{path} is now {present}.", DeprecationWarning, stacklevel=3)
    home, _, attribute = present.rpartition(".")
    return getattr(import_module(home), attribute)


def keep_old_names(module: str) -> None:
    """Make a module's moved names importable from it, also by `import *`. Call it after setting any `__all__`."""
    namespace, paths = vars(sys.modules[module]), (f"har_al.{old}".rpartition(".") for old in NAMES)
    namespace["__getattr__"] = lambda name: old_attribute(module, name)
    namespace.get("__all__", []).extend(name for home, _, name in paths if home == module)


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return import_module(f"har_al.{MODULES[self.__name__.removeprefix('har_al.')]}").__all__
        return old_attribute(self.__name__, name)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Call the function named like this module, which importing a module such as `evaluation.report` hides."""
        return getattr(self, self.__name__.rpartition(".")[2])(*args, **kwargs)


class _OldModuleFinder(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, inner = fullname.partition(".")
        return ModuleSpec(fullname, self, is_package=True) if package == "har_al" and inner in MODULES else None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        pass


# First in line, or a folder that an upgrade left behind with only its __pycache__ would be taken for the package.
sys.meta_path.insert(0, _OldModuleFinder())
