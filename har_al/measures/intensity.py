"""The intensity of each day's movement, from the Euclidean norm minus one (ENMO)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import require
from har_al.measures.base import Activities, Column, Measure, PersonDays, unbroken
from har_al.measures.bouts import BoutRule, minutes_word
from har_al.measures.minutes import activity_columns

Placement = Literal["wrist", "thigh", "trunk"]

_ADULT_WRIST = (40.0, 100.0, 400.0)
_BINS = np.append(np.arange(0.0, 4001, 25), 8000)  # In mg, as in Rowlands et al., 2018.
_COVERED = 0.9  # The share of a window, or of a day for L5 and M10, that must be worn.
_L5, _M10 = 300, 600  # Minutes.


@dataclass(frozen=True)
class Intensity(Measure):
    """Minutes at each level of intensity, by thresholds on ENMO. The defaults are GGIR's, for an adult's wrist.

    Args:
        light: Where light activity begins, in mg.
        moderate: Where moderate activity begins, in mg.
        vigorous: Where vigorous activity begins, in mg.
        made_for: The placement that your own thresholds are for. A sensor elsewhere then gets a warning.
        epoch_seconds: The length of the epochs that are compared with the thresholds.
        bout_minutes: The shortest lengths of the bouts to count.
        bout_tolerance: The share of such a bout that may be at another level, in breaks of up to a minute.
        mx_minutes: The values of X for MX, the acceleration above which a day's most active X minutes lie.
    """

    light: float = _ADULT_WRIST[0]
    moderate: float = _ADULT_WRIST[1]
    vigorous: float = _ADULT_WRIST[2]
    made_for: Placement | None = None
    epoch_seconds: int = 5
    bout_minutes: tuple[float, ...] = (1.0, 5.0, 10.0)
    bout_tolerance: float = 0.2
    mx_minutes: tuple[float, ...] = (5.0, 15.0, 30.0, 60.0, 120.0, 480.0)

    def __post_init__(self) -> None:
        require(
            1 <= self.light < self.moderate < self.vigorous < math.inf,
            "--intensity.light, .moderate and .vigorous are in mg, and must rise from 1 or more, unlike "
            f"{self.light:g}, {self.moderate:g} and {self.vigorous:g}.",
        )
        require(self.epoch_seconds in range(1, 61), "--intensity.epoch_seconds must be from 1 to 60.")
        require(0 <= self.bout_tolerance < 0.5, "--intensity.bout_tolerance is a share from 0 to below 0.5.")
        require(
            all(0 < minutes <= 1440 for minutes in (*self.bout_minutes, *self.mx_minutes)),
            "--intensity.bout_minutes and .mx_minutes must all be above 0, and at most a day's 1440.",
        )

    @property
    def placement(self) -> Placement | None:
        """The placement that the thresholds are for, if that is known."""
        return self.made_for or ("wrist" if (self.light, self.moderate, self.vigorous) == _ADULT_WRIST else None)

    def columns(self, activities: Activities) -> Iterator[Column]:
        meaning = "The mean over worn time of the calibrated acceleration's magnitude minus 1 g, or 0 where it is less."
        yield Column("enmo_mg", "mg", meaning)
        yield from activity_columns(activities, "enmo_mg_", "mg", "The mean ENMO in {}. Empty without such time.")
        for level in self._levels:
            yield Column(f"{level}_minutes", "min", f"Worn time in {self._described(level)}.")
        for level in ("inactive", "light", "mvpa"):
            yield Column(f"waking_{level}_minutes", "min", f"Time outside sleep periods in {self._described(level)}.")
        for level, minutes, suffix in self._bouts():
            kind = f"bouts of {minutes:g} min or more in {self._described(level)}{self._rule.in_words()}"
            yield Column(f"{level}_bouts_{suffix}", "count", f"The {kind}, on the day that they begin.")
            yield Column(f"{level}_in_bouts_{suffix}", "min", f"This day's time in {kind}.")
        place = f", made for the {self.placement}" if self.placement else ""
        for level in ("light", "moderate", "vigorous"):
            yield Column(f"{level}_from_mg", "mg", f"The threshold of {level} activity{place}.")

    def compute(self, person: PersonDays) -> pl.DataFrame:
        epochs, activities = person.epochs(self.epoch_seconds).drop_nulls("enmo_mg"), person.activities
        enmo, seconds = epochs["enmo_mg"].to_numpy(), epochs["worn_seconds"].to_numpy()
        at = {level: (low <= enmo) & (enmo < high) for level, (low, high) in self._levels.items()}
        waking = np.where(epochs["in_sleep_period"].is_null(), np.nan, ~epochs["in_sleep_period"].fill_null(False))
        rows = {f"{level}_minutes": member * seconds / 60 for level, member in at.items()}
        rows |= {f"waking_{level}_minutes": member * waking * seconds / 60 for level, member in at.items()}
        stretch = unbroken(epochs, "worn_seconds")
        for level, minutes, suffix in self._bouts():
            inside, lengths = self._rule.find(seconds, at[level], stretch, 60 * minutes)
            rows |= {f"{level}_bouts_{suffix}": lengths > 0, f"{level}_in_bouts_{suffix}": seconds * inside / 60}
        each = pl.col("enmo_mg").cast(pl.Float64)
        means = person.each_second.group_by("day").agg(
            each.mean(),
            *(
                each.filter(pl.col("label").is_in(list(activities.members[name]))).mean().alias(f"enmo_mg_{word}")
                for name, word in activities.words.items()
            ),
        )
        totals = epochs.select("day", **rows).group_by("day").sum()
        return (
            means.with_columns(pl.col("day").cast(pl.String))
            .join(totals, on="day", how="left")
            .with_columns(light_from_mg=self.light, moderate_from_mg=self.moderate, vigorous_from_mg=self.vigorous)
        )

    @property
    def _levels(self) -> dict[str, tuple[float, float]]:
        return {
            "inactive": (0, self.light),
            "light": (self.light, self.moderate),
            "moderate": (self.moderate, self.vigorous),
            "vigorous": (self.vigorous, math.inf),
            "mvpa": (self.moderate, math.inf),
        }

    @property
    def _rule(self) -> BoutRule:
        return BoutRule(self.bout_tolerance)

    def _described(self, level: str) -> str:
        low, high = self._levels[level]
        limits = [f"of {low:g} mg or more"] * (low > 0) + [f"below {high:g} mg"] * (high < math.inf)
        return f"epochs of {self.epoch_seconds} s with an ENMO {' and '.join(limits)}"

    def _bouts(self) -> Iterator[tuple[str, float, str]]:
        for level in ("light", "moderate", "vigorous", "mvpa"):
            yield from ((level, minutes, minutes_word(minutes)) for minutes in sorted({*self.bout_minutes}))


def intensity_gradient(enmo: NDArray[np.float64], minutes: NDArray[np.float64]) -> tuple[float, float, float]:
    """Regress log minutes on log intensity, over the bins that have time. Returns the slope, intercept and R²."""
    spent = np.histogram(enmo.clip(max=_BINS[-1]), _BINS, weights=minutes)[0]
    x, y = np.log((_BINS[1:] + _BINS[:-1])[spent > 1e-9] / 2), np.log(spent[spent > 1e-9])
    if len(x) < 3 or not np.ptp(y):
        return math.nan, math.nan, math.nan
    slope, intercept = np.polyfit(x, y, 1)
    return slope, intercept, np.corrcoef(x, y)[0, 1] ** 2


@dataclass(frozen=True)
class IntensityProfile(Measure):
    """The measures of a whole day's intensity that need no thresholds."""

    epoch_seconds: int
    minutes: tuple[float, ...]
    needs_whole_days = True

    def columns(self, activities: Activities) -> Iterator[Column]:
        slope = "The slope of log minutes on log ENMO, in bins of 25 mg (Rowlands et al., 2018)."
        yield Column("intensity_gradient", "slope", slope)
        yield Column("intensity_intercept", "log min", "The intercept of that line.")
        yield Column("intensity_r_squared", "ratio", "The share of the variance that it explains.")
        for minutes in self.minutes:
            meaning = f"MX: the ENMO above which the most active {minutes:g} minutes lie, consecutive or not."
            yield Column(f"mx_{minutes_word(minutes)}_mg", "mg", meaning)
        for minutes in self.minutes:
            meaning = f"The mean ENMO of the most active {minutes:g} consecutive minutes."
            yield Column(f"consecutive_{minutes_word(minutes)}_mg", "mg", meaning)
        for name, hours in (("l5", "least active 5"), ("m10", "most active 10")):
            meaning = f"The mean ENMO of the {hours} consecutive hours. Empty unless {_COVERED:.0%} of the day is worn."
            yield Column(f"{name}_mg", "mg", meaning)
            yield Column(f"{name}_start", "", "When those hours begin. Empty without a clock.")

    def compute(self, person: PersonDays) -> pl.DataFrame:
        lengths, columns = dict(person.days["day", "seconds"].rows()), list(self.columns(person.activities))
        days = person.epochs(self.epoch_seconds).drop_nulls("enmo_mg").partition_by("day", as_dict=True)
        schema = {"day": pl.String} | {one.name: pl.Float64 if one.unit else pl.String for one in columns}
        rows = [(day, *self._values(own, lengths[day])) for (day,), own in days.items()]
        return pl.DataFrame(rows, schema, orient="row")

    def _values(self, epochs: pl.DataFrame, length: float) -> Iterator[float | str | None]:
        enmo, seconds, steady = (epochs[name].to_numpy() for name in ("enmo_mg", "worn_seconds", "steady"))
        whole = seconds == self.epoch_seconds  # A second or two, left over at an edge, could fill a bin of its own.
        yield from intensity_gradient(enmo[whole], seconds[whole] / 60)
        order = np.argsort(-enmo)
        reached = seconds[order].cumsum().searchsorted(60 * np.array(self.minutes) - 1e-6)
        yield from np.append(enmo[order], np.nan)[reached]
        worn, total = (np.append(0, values.cumsum()) for values in (seconds, enmo * seconds))

        def window_means(minutes: float) -> NDArray[np.float64]:
            """The mean of the window that begins with each epoch, or NaN if too little of it is worn."""
            stop = steady.searchsorted(steady + 60 * minutes - 1e-3)
            covered, fits = worn[stop] - worn[:-1], steady + 60 * minutes <= steady[-1] + seconds[-1] + 1e-3
            return np.where(fits & (covered >= _COVERED * 60 * minutes), (total[stop] - total[:-1]) / covered, np.nan)

        yield from (np.fmax.reduce(window_means(minutes)) for minutes in self.minutes)
        for minutes, best in ((_L5, np.nanargmin), (_M10, np.nanargmax)):
            if worn[-1] < _COVERED * length or np.isnan(means := window_means(minutes)).all():
                yield from (None, None)
            else:
                time = epochs["time"][at := int(best(means))]
                yield from (means[at], time and time.strftime("%H:%M"))
