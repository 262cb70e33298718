"""The ask/tell loop and its datamodule."""

from har_al.active.advice import Advice
from har_al.active.datamodule import ActiveDataModule
from har_al.active.groundwork import Groundwork
from har_al.active.head_start import HeadStart
from har_al.active.loop import ActiveLoop
from har_al.active.recipe import Recipe

__all__ = ["ActiveDataModule", "ActiveLoop", "Advice", "Groundwork", "HeadStart", "Recipe"]
