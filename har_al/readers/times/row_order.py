"""Putting rows in order of time and filling their empty cells. Every repair is reported."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputError, require
from har_al.readers.tables.table import Table
from har_al.signals.resample import MAX_GAP, longest_step
from har_al.signals.runs import true_runs

_STRAY = 60.0
"""The distance in seconds from every other row beyond which a row's time is taken to be a fault."""
_BLOCK = 50
"""The number of rows over which a rate is measured."""
_OVERLAP = 25
"""The number of consecutive rows, interleaved in time with other rows, that shows a time span is covered twice."""


class TimedRows(NamedTuple):
    """Samples shaped (time, channel), with their times and the rows of the table that they came from."""

    rows: NDArray[np.intp]
    times: NDArray[np.float64]
    values: NDArray[np.float32]

    def take(self, chosen: NDArray[np.intp] | NDArray[np.bool_] | slice) -> Self:
        return type(self)(self.rows[chosen], self.times[chosen], self.values[chosen])


def in_order(table: Table, times: NDArray[np.float64], values: NDArray[np.float32]) -> TimedRows:
    """Sort a table's rows to strictly increasing times, dropping those with no time or one far from all others."""
    line = TimedRows(np.arange(len(times)), times, values)
    if (untimed := np.isnan(times)).any():
        table.warn(untimed, "no time, so left out.")
        line = line.take(~untimed)
    if not (line.times[1:] > line.times[:-1]).all():
        line = _without_repeats(table, _sorted(table, line))
    far = np.concatenate([[True], np.diff(line.times) > max(_STRAY, longest_step(line.times)), [True]])
    if len(line.rows) and (stray := far[:-1] & far[1:]).any():
        line, strays = line.take(~stray), line.rows[stray]
        table.warn(strays if len(line.rows) else strays[:0], "the time is far from that of any other row, so left out.")
    if len(line.rows) and line.times[-1] - line.times[0] > MAX_GAP:
        _refuse_leap(table, line)
    require(
        len(line.rows) > 1,
        f"{table.path}, from {table.row_word} {table.lines[0]}: a recording needs rows at two different times. "
        "Check its time column, or export it again.",
    )
    return line


def without_holes(table: Table, line: TimedRows, essential: list[bool]) -> TimedRows:
    """Fill empty cells from their neighbours. A long hole in an `essential` channel becomes a gap instead."""
    empty = np.isnan(line.values)
    if not empty.any():
        return line
    values, lost = line.values.copy(), np.zeros(len(line.times), dtype=bool)
    for channel in np.flatnonzero(empty.any(axis=0)):
        holes = empty[:, channel]
        known = line.times[~holes]
        require(
            len(known),
            f"{table.path}, from {table.row_word} {table.lines[0]}: a channel is empty throughout this recording. "
            "Remove these rows, or choose the other channels with --channels.",
        )
        values[holes, channel] = np.interp(line.times[holes], known, values[~holes, channel])
        if essential[channel]:
            edges = np.concatenate([line.times[:1], known, line.times[-1:]])
            lost[holes] |= np.diff(edges)[np.searchsorted(known, line.times[holes])] > longest_step(known)
    table.warn(line.rows[empty.any(axis=1) & ~lost], "empty cells were filled in from the rows around them.")
    table.warn(line.rows[lost], "a sensor has no values for a while, so left out as a gap.")
    require((~lost).sum() > 1, f"{table.path}: its sensors never have values at once. Choose some with --channels.")
    return line._replace(values=values).take(~lost)


def warn_of_slow_rows(table: Table, line: TimedRows) -> None:
    """Warn of time in which rows come at under half of their usual rate, but not so slowly that they are gaps."""
    lengths = np.diff(line.times[::_BLOCK])
    if len(lengths) < 4 or not len(slow := np.flatnonzero(lengths > 2 * (usual := np.median(lengths)))):
        return
    longest = np.diff(line.times[_BLOCK * slow[:, None] + np.arange(_BLOCK + 1)]).max(axis=1)
    slow = slow[longest <= longest_step(line.times)]
    if (seconds := lengths[slow].sum()) >= 10:
        rates = f"from {_BLOCK / usual:.3g} Hz to {_BLOCK * len(slow) / seconds:.3g} Hz"
        problem = f"the rate falls {rates} for {seconds:,.0f} s in all, so quick movements are missing there."
        table.warn(line.rows[_BLOCK * slow[:1]], problem)


def _refuse_leap(table: Table, line: TimedRows) -> None:
    steps = np.diff(line.times)
    at = steps.argmax()
    require(
        steps[at] <= MAX_GAP,
        f"{table.place(line.rows[at + 1])}: time leaps by {steps[at] / MAX_GAP:.3g} years from {table.row_word} "
        f"{table.lines[line.rows[at]]}, and the limit is one. Remove the rows with wrong times, or split the file.",
    )


def _sorted(table: Table, line: TimedRows) -> TimedRows:
    steps = np.diff(line.times)
    if not (steps < 0).any():
        return line
    if not (steps > 0).any():
        table.guesses.append("Rows run from the newest to the oldest, and were turned round.")
        return line.take(slice(None, None, -1))
    ordered = line.take(np.argsort(line.times, kind="stable"))
    _refuse_second_pass(table, ordered)
    _refuse_restart(table, line)
    table.warn(line.rows[1:][steps < 0], "earlier than the row before, so the rows were sorted by time.")
    return ordered


def _refuse_restart(table: Table, line: TimedRows) -> None:
    """Refuse a counter that returns to 0 and stays below its earlier values. Sorting would put the later rows first."""
    steps = np.diff(line.times)
    turn, usual = int(steps.argmin()) + 1, float(np.median(steps))
    before, after = line.times[:turn], line.times[turn:]
    if (
        min(len(before), len(after)) >= _OVERLAP
        and 0 <= after[0] <= 3 * usual
        and before.min() - after.max() > 10 * usual
    ):
        raise InputError(
            f"{table.place(line.rows[turn])}: time starts again from 0. Put each run in a file of its own, or tell "
            "them apart in a 'recording' column. If the rows do follow on, remove the times and set --reading.rate."
        )


def _refuse_second_pass(table: Table, ordered: TimedRows) -> None:
    """Refuse times that cover the same stretch twice. Sorting would shuffle two recordings into each other."""
    distinct = ordered.take(np.append(True, (np.diff(ordered.times) > 0) | _changes(ordered.values)))
    ranks = np.argsort(distinct.rows)
    starts, ends = true_runs(np.diff(ranks) > 1).T
    if (long := ends - starts >= _OVERLAP).any():
        rows, times = distinct.rows[ranks], distinct.times[ranks]
        turns = np.flatnonzero(np.diff(times) < 0) + 1
        turn = turns[min(np.searchsorted(turns, starts[long][0], side="right"), len(turns) - 1)]
        raise InputError(
            f"{table.place(rows[turn])}: time goes back by {times[turn - 1] - times[turn]:g} s, "
            "over rows already read. Put each run in a file of its own, or tell them apart in a 'recording' column."
        )


def _without_repeats(table: Table, line: TimedRows) -> TimedRows:
    repeated = np.diff(line.times) == 0
    if not repeated.any():
        return line
    first = np.flatnonzero(np.append(True, ~repeated))
    if (repeated & _changes(line.values)).mean() > 0.05 and len(first) > 1:
        table.warn(line.rows[1:][repeated], "different samples share a time, so they were spread up to the next time.")
        return line._replace(times=_spread(line.times, first))
    table.warn(line.rows[1:][repeated], "the same time as an earlier row, so merged into it.")
    kept = line.take(first)
    return kept._replace(values=np.where(np.isnan(kept.values), np.fmax.reduceat(line.values, first), kept.values))


def _changes(values: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Whether each row's values differ from the row before. Empty cells don't count."""
    return np.count_nonzero(np.abs(np.diff(values, axis=0)) > 0, axis=1) > 0


def _spread(times: NDArray[np.float64], first: NDArray[np.intp]) -> NDArray[np.float64]:
    """Spread out samples that share a timestamp because the clock is coarse. `first` indexes each tick's first."""
    ticks, counts = times[first], np.diff(first, append=len(times))
    lengths = np.diff(ticks, append=np.inf)
    tick = np.median(lengths[:-1])
    last = lengths > 1.5 * tick
    opening = np.append(True, last[:-1]) & ~last
    whole = ~(last | opening)
    period = lengths[whole].sum() / counts[whole].sum() if whole.any() else tick / counts.max()
    spans = np.where(whole, lengths, np.minimum(counts * period, lengths))
    starts = np.where(opening, ticks + lengths - spans, ticks)  # Recording may begin and end part-way through a tick.
    within = (np.arange(len(times)) - first.repeat(counts)) / counts.repeat(counts)
    return starts.repeat(counts) + within * spans.repeat(counts)
