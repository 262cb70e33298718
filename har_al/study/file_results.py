"""Label each file of a study, and cache the result on disk so that no file is processed twice."""

import hashlib
import json
import warnings
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import polars as pl

from har_al.datasets.sources import Source
from har_al.errors import InputError, InputWarning
from har_al.files import file_fingerprint, replacing, write_text
from har_al.learners import TrainerSettings
from har_al.models import Model
from har_al.models.timeline import SCHEMA, model_timeline
from har_al.parts import describe
from har_al.readers import Reading
from har_al.readers.devices.recognition import file_formats
from har_al.readers.plausibility import FAULTS, doubts_about
from har_al.readers.recordings import FileContents
from har_al.signals import Recording
from har_al.signals.calibration import Calibration, fit_calibrations
from har_al.signals.channels import accelerometers
from har_al.signals.chunks import is_long
from har_al.signals.clipping import clipping
from har_al.signals.movement import MOVEMENT, movement_by_second
from har_al.signals.orientation import turned_sensors
from har_al.signals.wear import StillEnds, Wear
from har_al.study.class_kinds import Gait, gaits, measured_sensor

VERSION = 3

_NO_TIMELINE = pl.DataFrame(schema=SCHEMA)
_NO_MOVEMENT = pl.DataFrame(schema={**MOVEMENT, "recording": pl.String})


@dataclass(frozen=True)
class Facts:
    """One recording's metadata and measures of quality.

    Attributes:
        file: The recording's main file, as a path from the data's folder.
        recorded: The start and end of each stretch without a gap.
        clock: The time of the first sample in ISO format, if there is a clock.
        device_clock: Whether the file is a device's own, whose clock does not follow summer time.
        fingerprint: Of the recording as the model read it; None if it was worked on in pieces.
        doubts: The warnings of the readers' plausibility checks, by kind.
        verdict: The same from the model's check.
        still_ends: How long it is still at each end, for unworn time that goes on in another file.
        clipping: For each accelerometer, its range if that was reached, and the share of samples at it.
        sensor: The accelerometer whose movement was measured, if there is one.
        gaits: What shows whether each class of an unknown name is on foot.
    """

    name: str
    person: str
    file: str
    rate: float
    recorded: list[tuple[float, float]]
    clock: str | None
    clock_changes: list[tuple[float, float]]
    device_clock: bool
    fingerprint: str | None
    calibrated: bool
    calibrations: list[Calibration]
    clipping: list[tuple[float | None, float]]
    turned: list[str]
    has_gravity: dict[str, bool]
    idle_seconds: float = 0.0
    doubts: dict[str, str] = field(default_factory=dict)
    verdict: dict[str, str] = field(default_factory=dict)
    still_ends: StillEnds | None = None
    sensor: str | None = None
    gaits: dict[str, Gait] = field(default_factory=dict)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        calibrations, ends = [Calibration(*values) for values in stored["calibrations"]], stored.get("still_ends")
        return replace(cls(**stored), calibrations=calibrations, still_ends=ends and StillEnds(*ends))

    @property
    def faults(self) -> list[str]:
        """The kinds of warning that make all of its labels doubtful."""
        return [kind for kind in FAULTS if kind in self.doubts]

    @property
    def heading(self) -> Recording:
        """The recording's name, person and clock, without samples."""
        clock = datetime.fromisoformat(self.clock) if self.clock else None
        changes = tuple((at, shift) for at, shift in self.clock_changes)
        return Recording(self.name, self.person, self.rate, (), (), clock, changes)


@dataclass(frozen=True)
class Result:
    """The recordings and the problems that were found in one file, or one group of files.

    Attributes:
        problems: By file, why it can't be used.
        guesses, warnings: What was assumed in reading it, and what was repaired.
    """

    recordings: list[Facts] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    gyro_guesses: list[str | None] = field(default_factory=list)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return replace(cls(**stored), recordings=[Facts.from_json(one) for one in stored["recordings"]])


@dataclass(frozen=True, eq=False)
class FileTask:
    """One file, or group of files, to label. Its result is stored in `folder`, under a hash of all its inputs."""

    source: Source
    folder: Path
    model_fingerprint: str
    reading: Reading
    wear: Wear | None

    @cached_property
    def stamp(self) -> str:
        """The source's stamp when the task began."""
        return self.source.stamp()

    @property
    def is_outdated(self) -> bool:
        return self.stamp != self.source.stamp()

    @cached_property
    def key(self) -> str:
        parts = VERSION, version("har-al"), self.source.name, self.stamp, describe([self.reading, self.wear])
        return f"{self.model_fingerprint}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:32]}"

    def result(self) -> Result | None:
        """Read the stored result. Returns None if the task is not done, or if its files are damaged."""
        try:
            pl.read_parquet(self._timelines.read_bytes())
            stored = json.loads(self._facts.read_text(encoding="utf-8"))
            return Result.from_json(stored) if stored.pop("movement") == file_fingerprint(self._movements) else None
        except (OSError, ValueError, TypeError, KeyError, AttributeError, pl.exceptions.PolarsError):
            return None

    def timeline(self, recording: str) -> pl.DataFrame:
        """The model's timeline of one of the source's recordings."""
        return pl.read_parquet(self._timelines.read_bytes()).filter(recording=recording)

    def movement(self, recording: str) -> pl.DataFrame:
        """The `movement_by_second` of one of the source's recordings. It has no rows without an accelerometer."""
        with self._movements.open("rb") as file:  # A scan skips the row groups of a table's other recordings.
            return pl.scan_parquet(file).filter(recording=recording).drop("recording").collect()

    def run(self, model: Model, trainer: TrainerSettings) -> None:
        """Label the source and store the result. A file that can't be used becomes one of its `problems`."""
        result, timelines, movements = Result(), [_NO_TIMELINE], [_NO_MOVEMENT]

        def note(file: Path, error: InputError) -> None:
            result.problems[self.source.relative(file)] = str(error)

        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as said:
            # The model reads interpolated samples, as in `predict`. The measures read unsmoothed ones, since
            # interpolation lowers the ENMO by 2% at 100 Hz, and by up to 9% at 12.5 Hz.
            files = self.source.with_unsmoothed().read(model.channels_to_read, self.reading, note)
            for file, contents in files.items():
                unsmoothed = {one.name: one for one in contents.unsmoothed}
                result.guesses.extend(contents.guesses)
                result.gyro_guesses.extend(contents.units.gyro_guesses)
                for recording in contents.recordings:
                    try:
                        facts, timeline, movement = self._label(
                            recording,
                            unsmoothed.get(recording.name, recording),
                            file,
                            contents,
                            replace(model, wear=self.wear),
                            trainer,
                        )
                    except InputError as error:
                        note(file, error)
                    else:
                        result.recordings.append(facts)
                        timelines.append(timeline)
                        movements.append(movement.with_columns(recording=pl.lit(recording.name)))
        result.warnings.extend(dict.fromkeys(str(one.message) for one in said if one.category is InputWarning))
        if self.is_outdated:  # What was read may not be what the key stands for.
            result = Result(
                problems={self.source.name: "It changed while it was being read. Is it still being copied?"}
            )
        self.store(result, pl.concat(timelines), pl.concat(movements))

    def store(
        self, result: Result, timelines: pl.DataFrame = _NO_TIMELINE, movements: pl.DataFrame = _NO_MOVEMENT
    ) -> None:
        for path, table in ((self._timelines, timelines), (self._movements, movements)):
            with replacing(path) as scratch, scratch.open("wb") as file:
                table.write_parquet(file)
        write_text(self._facts, json.dumps(asdict(result) | {"movement": file_fingerprint(self._movements)}))

    def forget(self) -> None:
        """Mark the task as not done."""
        self._facts.unlink(missing_ok=True)

    def _label(
        self,
        recording: Recording,
        unsmoothed: Recording,
        file: Path,
        contents: FileContents,
        model: Model,
        trainer: TrainerSettings,
    ) -> tuple[Facts, pl.DataFrame, pl.DataFrame]:
        if (found := model.label(recording, trainer.device)) is None:
            raise InputError(f"'{recording.name}' is shorter than one window of {model.length / model.rate:g} s.")
        ready, recorded = found.recording, found.recording.covered
        used = [sensor.name for sensor in accelerometers(ready.channels)]
        position = contents.recordings.index(recording)
        doubts = contents.doubts[position] if contents.doubts else doubts_about(recording, file, chosen=True)
        calibrations = found.calibrations or fit_calibrations(ready)
        timeline = model_timeline(found.bouts, found.unworn, recorded)
        movement, own_gaits = pl.DataFrame(schema=MOVEMENT), {}
        if sensor := measured_sensor(ready.channels):
            raw = unsmoothed.uncalibrated or unsmoothed  # At its own rate, since resampling changes the ENMO.
            axes = [raw.channels.index(ready.channels[axis]) for axis in sensor.axes]
            movement = movement_by_second(raw, axes, calibrations[used.index(sensor.name)])
            own_gaits = gaits(raw, axes, movement, timeline)
        if len(used) < len(accelerometers(recording.channels)):  # A sensor that the model doesn't read can't harm it.
            doubts = doubts_about(recording.select(ready.channels), file, chosen=True)
        facts = Facts(
            name=recording.name,
            person=recording.person,
            file=self.source.relative(file),
            rate=recording.rate,
            recorded=recorded,
            clock=recording.clock.isoformat() if recording.clock else None,
            clock_changes=list(recording.clock_changes),
            device_clock=any(one.local_clock and one.name == contents.format for one in file_formats()),
            fingerprint=None if is_long(ready) else ready.fingerprint,
            calibrated=ready.calibrated,
            calibrations=calibrations,
            clipping=[
                clipping(recording, sensor) for sensor in accelerometers(recording.channels) if sensor.name in used
            ],
            turned=turned_sensors(found.windows, model.upright),
            has_gravity={sensor: bool(has) for sensor, has in contents.units.gravity.items()},
            idle_seconds=sum(end - start for start, end in ready.idle_after.values()),
            doubts=dict(doubts),
            verdict=found.doubts,
            still_ends=model.wear.still_ends(ready) if model.wear else None,
            sensor=sensor.name if sensor else None,
            gaits=own_gaits,
        )
        return facts, timeline, movement

    @property
    def _facts(self) -> Path:
        return self.folder / f"{self.key}.json"

    @property
    def _timelines(self) -> Path:
        return self.folder / f"{self.key}.parquet"

    @property
    def _movements(self) -> Path:
        return self.folder / f"{self.key}-movement.parquet"
