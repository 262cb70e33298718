"""Timing two implementations side by side, and stating the result so that it can be compared between machines."""

import argparse
import platform
import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from llvmlite.binding import get_host_cpu_name

Clock = Callable[[], float]


class Comparison(NamedTuple):
    """The seconds of each repeat, for har-al and for its peer. The two sides took turns."""

    ours: Sequence[float]
    peer: Sequence[float]

    @property
    def speed_up(self) -> float:
        """The median, over the repeats, of how many times as fast har-al was."""
        return float(np.median(np.divide(self.peer, self.ours)))

    def with_spread(self) -> str:
        """`speed_up`, and in brackets the quartiles, if there were repeats."""
        low, high = np.percentile(np.divide(self.peer, self.ours), [25, 75])
        return f"{self.speed_up:.1f}" + (f" ({low:.1f} to {high:.1f})" if len(self.ours) > 1 else "")


def median_time(seconds: Sequence[float]) -> str:
    median = np.median(seconds)
    return f"{median:.3g} s" if median >= 0.9995 else f"{1000 * median:.3g} ms"


def processor() -> str:
    """The processor's name, with LLVM's for its design, since a virtual machine may give only the brand."""
    info = Path("/proc/cpuinfo")
    found = info.exists() and re.search(r"^model name\s*: (.+)", info.read_text(), re.MULTILINE)
    return f"{found[1] if found else platform.processor() or platform.machine()} ({get_host_cpu_name()})"


def conditions(threads: int, clock: Clock) -> str:
    kind = "Processor time" if clock is time.process_time else "Time by the clock"
    return f"{kind} on {processor()}, with {threads} thread{'s' * (threads > 1)}."


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, default=1, help="The cores that each side may use.")
    parser.add_argument(
        "--cpu-time",
        dest="clock",
        action="store_const",
        const=time.process_time,
        default=time.perf_counter,
        help="Count processor time, for one thread on a machine that is busy with other work.",
    )
