"""The ask/tell loop and its datamodule."""

from har_al.active.advice import Advice
from har_al.active.datamodule import ActiveDataModule
from har_al.active.loop import ActiveLoop
from har_al.active.prepared_pool import PreparedPool
from har_al.active.recipe import Recipe
from har_al.aliases import keep_old_names

__all__ = ["ActiveDataModule", "ActiveLoop", "Advice", "PreparedPool", "Recipe"]
keep_old_names(__name__)
