"""The part of a study that the page shows. It needs no PyTorch, and so can be served while that loads."""

import getpass
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from har_al.annotate.cues import Cues
from har_al.annotate.practice import Practice
from har_al.annotate.questions import Mode
from har_al.annotate.session import AnnotationSession
from har_al.errors import require
from har_al.signals import Intervals, Recording


@dataclass(eq=False)
class ShownStudy:
    """A session with its recordings' cues, diary and videos. `facts` are the fixed part of its `description`."""

    session: AnnotationSession
    cues: Cues
    diary: Intervals
    videos: dict[str, Path]
    facts: dict[str, Any]
    practice: Practice | None = None

    @cached_property
    def recordings(self) -> dict[str, Recording]:
        return {one.name: one for one in self.cues.recordings}

    def recording(self, name: str) -> Recording:
        require(name in self.recordings, f"There is no recording '{name}'.")
        return self.recordings[name]

    def question(self, tab: str, mode: Mode, who: str | None) -> dict[str, Any] | None:
        """Build a tab's next question, and add its `cues`: posture, cadence and intensity."""
        if (asked := self.session.question(tab, mode, who)) is None:
            return None
        return asked | {"cues": self.cues.of(self.recordings[asked["recording"]], asked["start"], asked["end"])}

    def day(self, name: str, at: float) -> dict[str, Any]:
        """Describe the day that contains `at`: its intensity and tilt, its diary entries and its imported labels."""
        day, diary = self.cues.day(self.recording(name), at), []
        for rows in (self.diary.table, self.session.store.imported):
            for other, offset in day["recordings"].items():
                own = rows.filter(recording=other).select(pl.col("start", "end") + offset, "label")
                diary += own.filter(pl.col("end") > day["start"], pl.col("start") < day["end"]).rows()
        return day | {"diary": diary}

    def description(self) -> dict[str, Any]:
        return self.facts | {
            "user": user(),
            "recordings": [
                {
                    "name": one.name,
                    "person": one.person,
                    "duration": one.duration,
                    "clock": one.clock and one.clock.replace(tzinfo=None).isoformat(timespec="milliseconds"),
                    "clock_changes": one.clock_changes,
                    "video": one.name in self.videos,
                    "offset": self.session.store.offsets.get(one.name, 0.0),
                }
                for one in self.recordings.values()
            ],
        }


def user() -> str:
    """The annotator's default name: that of the operating system's user."""
    with suppress(KeyError, OSError):  # A container's user may have no name.
        return getpass.getuser()
    return "annotator"
