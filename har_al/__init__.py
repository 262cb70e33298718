"""Label wearable-sensor recordings from a few dozen answers, and train a model on them.

Names load on first use, so that `import har_al` and `har-al --help` don't wait for PyTorch.
"""

import os
from typing import TYPE_CHECKING

from har_al.lazy_imports import on_first_use

if TYPE_CHECKING:
    from har_al.active import ActiveLoop, Recipe
    from har_al.clustering import cluster
    from har_al.datasets import from_windows, load
    from har_al.deploy import export, predict
    from har_al.errors import InputError, InputWarning
    from har_al.experiments import demo, pretrain, run, train, weak_label
    from har_al.experiments.model_evaluation import evaluate
    from har_al.models import Model
    from har_al.readers.labels.writing import write_labels
    from har_al.reports.inspection import inspect
    from har_al.study.annotation_report import report
    from har_al.study.intensity import intensity
    from har_al.study.summary import summary
    from har_al.sweeps.command import sweep

# PyTorch reads this as it loads. By default its idle threads spin, which makes training many times slower wherever
# another job shares the cores.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

__all__ = [
    "ActiveLoop",
    "InputError",
    "InputWarning",
    "Model",
    "Recipe",
    "cluster",
    "demo",
    "evaluate",
    "export",
    "from_windows",
    "inspect",
    "intensity",
    "load",
    "predict",
    "pretrain",
    "report",
    "run",
    "summary",
    "sweep",
    "train",
    "weak_label",
    "write_labels",
]

_HOMES = {
    "active": ("ActiveLoop", "Recipe"),
    "clustering": ("cluster",),
    "datasets": ("from_windows", "load"),
    "reports.inspection": ("inspect",),
    "deploy": ("export", "predict"),
    "errors": ("InputError", "InputWarning"),
    "experiments": ("demo", "pretrain", "run", "train", "weak_label"),
    "experiments.model_evaluation": ("evaluate",),
    "models": ("Model",),
    "readers.labels.writing": ("write_labels",),
    "study.intensity": ("intensity",),
    "study.summary": ("summary",),
    "study.annotation_report": ("report",),
    "sweeps.command": ("sweep",),
}
__getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
