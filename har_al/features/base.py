"""The base class of feature sets."""

import hashlib
import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from torch import Tensor

from har_al.parts import Part
from har_al.signals import Recording


class FeatureSet(Part, ABC):
    """Turns each window into a row of numbers. Write one as a frozen dataclass whose fields are its settings.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Range(FeatureSet):
    ...     def __call__(self, signals, channels, rate):
    ...         return signals.amax(-1) - signals.amin(-1)
    """

    version: ClassVar[int] = 1
    """A version number in the cache key. Edits of the class's file are detected; raise it after editing its imports."""

    source_hash: ClassVar[str | None] = ""
    """A hash of the file that defined the class, as it was on import. None if there is no file, as in a notebook."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        try:
            source = Path(vars(sys.modules[cls.__module__])["__file__"]).read_bytes()
        except (KeyError, OSError):
            cls.source_hash = None
        else:
            cls.source_hash = hashlib.sha256(source).hexdigest()

    def prepare(self, recording: Recording) -> Recording:
        """Preprocess whole segments, such as by filtering. Channels may change; the rate and lengths may not."""
        return recording

    def names(self, channels: Sequence[str]) -> list[str]:
        """Return the column names for a recording with these channels (before `prepare`); empty if unnamed."""
        return []

    @abstractmethod
    def __call__(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        """Compute finite features shaped (window, feature) from windows shaped (window, channel, time).

        The windows are of a prepared recording. A row depends on its own window alone, and stays on the device of
        `signals`.
        """
