"""Decoding with actfast, for Axivity's and GENEActiv's files."""

import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputError, InputWarning, require
from har_al.readers.streams import Units
from har_al.readers.tables import archives


class Decoded(NamedTuple):
    """A file's samples in g and rad/s, without its light and temperature.

    Attributes:
        origin: The first sample's time on the device's clock, in seconds since 1970. `times` count from it.
        blocks: How many blocks of the file the samples came from, where the format has them.
    """

    origin: float
    times: NDArray[np.float64]
    values: NDArray[np.float32]
    units: Units
    metadata: dict[str, dict[str, str]]
    blocks: int

    def rate_setting(self, section: str, key: str) -> float:
        """Return the sampling rate stored under `section` and `key` in the file's header, or 0 if there is none."""
        try:
            return float(self.metadata[section][key].split()[0].replace(",", "."))
        except (LookupError, ValueError):
            return 0.0


def decode(path: Path, name: str, content: bytes | None = None) -> Decoded:
    """Decode the file at `path` with actfast, or only `content` if given. `name` is the format's name, for messages."""
    try:
        import actfast
    except ImportError:
        raise InputError(f"{path} is a device's own file. To read it: pip install 'har-al[devices]'") from None
    is_plain = content is None and path.is_file() and path.suffix.lower() != ".gz"
    with nullcontext(path) if is_plain else _scratch_copy([content] if content else archives.blocks(path)) as file:
        try:
            found: dict[str, Any] = dict(actfast.read(file, lenient=True))
        except BaseException as error:
            if not isinstance(error, ValueError | OSError) and type(error).__name__ != "PanicException":
                raise
            raise InputError(
                f"{path} can't be decoded as {name} ({error}). It is incomplete, or in a layout that har-al doesn't "
                "know. Copy it again, or export it as CSV with the maker's software."
            ) from error
    series = found["timeseries"]
    samples = series.get("high_frequency") or series.get("acceleration") or {}
    require(len(samples.get("datetime", ())) > 1, f"{path} holds no samples. Check that the device was started.")
    if faults := found["warnings"]:
        message = f"{path}: {len(faults):,} damaged block{'s' * (len(faults) > 1)} left out (first: {faults[0]})."
        warnings.warn(message, InputWarning, stacklevel=2)
    units, values = Units({"acc": "g"}, {"acc": True}), samples["acceleration"]
    if "gyroscope" in samples:
        units.found["gyro"] = "deg/s"
        values = np.hstack([values, np.radians(samples["gyroscope"])])
    first, blocks = samples["datetime"][0], len(series.get("low_frequency", {}).get("datetime", ()))
    return Decoded(int(first) / 1e9, (samples["datetime"] - first) / 1e9, values, units, found["metadata"], blocks)


@contextmanager
def _scratch_copy(blocks: Iterable[bytes]) -> Iterator[Path]:
    """Write `blocks` to a temporary file and yield its path, since actfast reads only plain files."""
    with tempfile.TemporaryDirectory() as folder:
        with (unpacked := Path(folder) / "unpacked").open("wb") as file:
            file.writelines(blocks)
        yield unpacked
