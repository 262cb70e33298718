"""The files that Axivity, GENEActiv and ActiGraph devices write, decoded by actfast."""

import math
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputError, InputWarning, require
from har_al.readers.streams import Raw, Stream, Units, nominal_rate
from har_al.readers.tables import archives, workbooks
from har_al.readers.tables.table import WrongKindError
from har_al.readers.times.dates import Stamps
from har_al.signals.resample import MAX_GAP, sampling_rate

SUFFIXES = (".cwa", ".gt3x", ".bin")
CWA, BIN, GT3X = "Axivity .cwa", "GENEActiv .bin", "ActiGraph .gt3x"
_RATE_SETTINGS = {
    CWA: ("configuration", "sample_rate_hz"),
    BIN: ("Configuration Info", "Measurement Frequency"),
    GT3X: ("info", "Sample Rate"),
}
CWA_BLOCK = 512
_BIN_PAGE = 300


def device_format(path: Path) -> str | None:
    """Which device's file this is, if any."""
    if workbooks.is_sheet(path):
        return None
    head, suffixes = archives.head(path, 64), [suffix.lower() for suffix in path.suffixes[-2:]]
    if head.startswith(b"MD\xfc\x03") or ".cwa" in suffixes[-1:]:
        return CWA
    if head.startswith(b"Device Identity"):
        return BIN
    if suffixes[-1:] == [".bin"]:
        raise WrongKindError(f"{path} is not a GENEActiv's file, and no other .bin can be read. Export it as CSV.")
    return GT3X if ".gt3x" in suffixes and head.startswith(archives.ZIP) else None


def read_device(path: Path, kind: str) -> Raw:
    """Acceleration, and rotation if it was measured. Light, temperature and the like are left out."""
    with on_disk(path) as file:
        return decode_device(file, path, kind)


def decode_device(file: Path, path: Path, kind: str) -> Raw:
    """As `read_device`, from a plain `file` that holds all or a part of `path`."""
    decoded, size = _decode(file, path, kind), file.stat().st_size
    series, metadata = decoded["timeseries"], decoded["metadata"]
    samples = series.get("high_frequency") or series.get("acceleration") or {}
    count = len(samples.get("datetime", ()))
    require(count > 1, f"{path} holds no samples. Download it from the device again.")
    _report_losses(path, kind, decoded, size, count)

    times = (samples["datetime"] - samples["datetime"][0]) / 1e9
    if kind == CWA:
        times = _spread_blocks(times, per_block=math.ceil(count / len(series["low_frequency"]["datetime"])))
    units, values = Units({"acc": "g"}, {"acc": True}), samples["acceleration"]
    if "gyroscope" in samples:
        units.found["gyro"] = "deg/s"
        values = np.hstack([values, np.radians(samples["gyroscope"])])
    times, values = _rising(path, times, values)
    origin = int(samples["datetime"][0]) / 1e9 + float(times[0])
    times -= times[0]

    section, key = _RATE_SETTINGS[kind]
    measured = sampling_rate(times)
    setting = metadata.get(section, {}).get(key, "0").split()[0].replace(",", ".")
    start, stop = (metadata.get("configuration", {}).get(f"logging_{edge}") for edge in ("start", "end"))
    stream = Stream(
        channels=tuple(f"{sensor}_{axis}" for sensor in units.found for axis in "xyz"),
        times=times,
        values=values,
        rate=nominal_rate(measured, float(setting)),
        measured_rate=measured,
        rows=count,
        last_row=float(times[-1]),
        origin=origin,
        clock=Stamps(np.array([origin]), dated=True).clock(0),
        planned=(_since(origin, start), _since(origin, stop)),
    )
    return Raw(kind, (), (stream,), units)


def on_disk(path: Path) -> AbstractContextManager[Path]:
    """The file itself, or an unpacked copy if it lies in an archive."""
    return nullcontext(path) if path.is_file() and path.suffix.lower() != ".gz" else scratch_copy(archives.blocks(path))


@contextmanager
def scratch_copy(blocks: Iterable[bytes]) -> Iterator[Path]:
    """A temporary file with this content, since actfast reads nothing else."""
    with tempfile.TemporaryDirectory() as folder:
        with (unpacked := Path(folder) / "unpacked").open("wb") as file:
            file.writelines(blocks)
        yield unpacked


def _decode(file: Path, path: Path, kind: str) -> dict[str, Any]:
    try:
        import actfast
    except ImportError:
        raise InputError(f"{path} is a device's own file. To read it: pip install 'har-al[devices]'") from None
    if kind == GT3X:
        with file.open("rb") as stream:
            archives.open_zip(stream, path)
    try:
        return dict(actfast.read(file, lenient=True))
    except BaseException as error:
        if not isinstance(error, ValueError | OSError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{path} is not a sound {kind} file ({error}). Download it from the device again.") from error


def _report_losses(path: Path, kind: str, decoded: dict[str, Any], size: int, count: int) -> None:
    losses = []
    if faults := decoded["warnings"]:
        losses.append(f"{len(faults):,} damaged block{'s' * (len(faults) > 1)} left out (first: {faults[0]}).")
    if kind == CWA and size % CWA_BLOCK:
        losses.append(f"the file breaks off in its last block, so 1 block of {size % CWA_BLOCK} bytes was left out.")
    pages = decoded["metadata"].get("Memory Status", {}).get("Number of Pages", "")
    if pages.isdecimal() and (missing := int(pages) * _BIN_PAGE - count) > 0:
        losses.append(f"its header promises {missing:,} more samples than the {count:,} that were read.")
    for loss in losses:
        warnings.warn(f"{path}: {loss}", InputWarning, stacklevel=2)


def _spread_blocks(times: NDArray[np.float64], per_block: int) -> NDArray[np.float64]:
    """Even out the samples of each block up to the start of the next.

    Only a block's start is measured. actfast steps on from it at the nominal rate, and then jumps to the next.

    >>> _spread_blocks(np.array([0, 1, 2, 3.15, 4.15, 5.15]), 3)
    array([0.  , 1.05, 2.1 , 3.15, 4.2 , 5.25])
    """
    steps = np.diff(times)
    nominal = float(np.median(steps[:1000]))
    firsts = np.append(0, np.flatnonzero(np.abs(steps - nominal) > 1e-7) + 1)
    counts = np.diff(firsts, append=len(times))
    jumps = np.append(steps[firsts[1:] - 1] - nominal, np.inf)
    drift = np.abs(jumps) < 0.06 * per_block * nominal
    extra = jumps / counts
    usual = float(np.median(extra[drift])) if drift.any() else 0.0
    extra[~drift] = usual * per_block / np.maximum(counts[~drift], per_block)  # Before a gap, and at the end.
    spread = np.arange(len(times), dtype=np.float64)
    spread -= firsts.repeat(counts)
    spread *= extra.repeat(counts)
    return np.add(spread, times, out=spread)


def _rising(
    path: Path, times: NDArray[np.float64], values: NDArray[np.float32]
) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    """Without the samples whose time is out of order or years away. Of the two sides of a jump, the smaller goes."""
    if (times[1:] > times[:-1]).all() and times[-1] - times[0] <= MAX_GAP:
        return times, values
    after_all_before = np.append(True, times[1:] > np.maximum.accumulate(times)[:-1])
    before_all_after = np.append(times[:-1] < np.minimum.accumulate(times[::-1])[-2::-1], True)
    kept = max(after_all_before, before_all_after, key=np.count_nonzero)
    kept &= np.abs(times - np.median(times[kept])) <= MAX_GAP
    require(kept.sum() > 1, f"{path}: its samples have no order in time. Download it from the device again.")
    message = f"{path}: {np.count_nonzero(~kept):,} samples were left out, as their times are wild."
    warnings.warn(message, InputWarning, stacklevel=2)
    return times[kept], values[kept]


def _since(origin: float, moment: str | None) -> float | None:
    return datetime.fromisoformat(moment).timestamp() - origin if moment else None
