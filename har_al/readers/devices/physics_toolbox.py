"""Physics Toolbox: `gFx` is acceleration with gravity in g, and `ax` is acceleration without it in m/s²."""

import re
from dataclasses import replace

import numpy as np

from har_al.readers.devices.description import TableFormat, compact
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import numbers
from har_al.readers.tables.table import Table


def _has_magnitude_column(top: Table, reading: Reading) -> bool:
    """Whether column `aT` is the magnitude of `ax`, `ay` and `az`. Other apps use the same names differently."""
    found = {
        compact(name)[:2]: at for at, name in enumerate(top.names) if re.fullmatch("a([xyzt]|total)", compact(name))
    }
    x, y, z, total = (numbers(top, found[name], reading) for name in ("ax", "ay", "az", "at"))
    return bool(len(top) and np.mean(np.abs(np.sqrt(x**2 + y**2 + z**2) - total) < 0.05) > 0.5)


_WITH_GRAVITY = TableFormat(
    "Physics Toolbox export",
    columns=("time", "gfx", "gfy"),
    rename={
        "gf([xyz])": r"acc_\1 (g)",
        "a([xyz])": r"linear_acc_\1 (m/s2)",
        "b([xyz])": r"mag_\1",
        "tgf|gftotal|[abw]t|[abw]total": "",
    },
    units={"gyro": "rad/s"},
)
FORMATS = (
    _WITH_GRAVITY,
    replace(_WITH_GRAVITY, columns=("time", "ax", "ay", "az", "at|atotal"), check=_has_magnitude_column),
)
