"""The ask/tell loop and its datamodule. Names load on first use, so that the page's server doesn't wait for PyTorch."""

from typing import TYPE_CHECKING

from har_al.aliases import keep_old_names
from har_al.lazy_imports import on_first_use

if TYPE_CHECKING:
    from har_al.active.advice import Advice
    from har_al.active.datamodule import ActiveDataModule
    from har_al.active.loop import ActiveLoop
    from har_al.active.prepared_pool import PreparedPool
    from har_al.active.recipe import Recipe

__all__ = ["ActiveDataModule", "ActiveLoop", "Advice", "PreparedPool", "Recipe"]
keep_old_names(__name__)
_HOMES = {
    "advice": ["Advice"],
    "datamodule": ["ActiveDataModule"],
    "loop": ["ActiveLoop"],
    "prepared_pool": ["PreparedPool"],
    "recipe": ["Recipe"],
}
__getattr__ = on_first_use(__name__, _HOMES, submodules=True)
