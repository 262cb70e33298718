"""The base class of weak labellers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import polars as pl

from har_al.ledger.contents import COLUMNS as LEDGER_COLUMNS
from har_al.parts import Part
from har_al.signals import Recording

COLUMNS = pl.Schema({name: LEDGER_COLUMNS[name] for name in ("recording", "start", "end", "label", "confidence")})


class WeakLabeller(Part, ABC):
    """Labels stretches of time by a rule, with no model and no answers."""

    @property
    @abstractmethod
    def classes(self) -> tuple[str, ...]:
        """The names of all the classes that this weak labeller can give."""

    @abstractmethod
    def label(self, recordings: Sequence[Recording]) -> pl.DataFrame:
        """Return rows of `recording`, `start`, `end`, `label` and a `confidence` up to 1; none where it can't tell."""
