"""Count the steps of both legs from an accelerometer, wherever it is worn.

The body bounces once a step. An arm or a thigh also swings once a stride, which can hide every second bounce. So each
window is filtered to a narrow band around its own step frequency, and the peaks that remain are the steps.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

WINDOW = 6
"""The seconds over which the step frequency is measured. A window starts every second."""

STEP_FREQUENCIES = (0.9, 3.6)
"""The slowest and the fastest gait, in steps a second."""

LEAST_MOVEMENT = 0.09
"""The lowest root mean square of a window's three axes, in g: less than a slow walk, and more than most of a drive."""

LEAST_REGULARITY = 0.15
"""The lowest correlation of the bounce with itself a stride later, on average over nearby windows."""

LEAST_PEAK = 0.025
"""The lowest peak of a step after filtering, in g. A window whose magnitude has a lower deviation is skipped."""

FEWEST_STEPS, LONGEST_STEP = 8, 1.25
"""Steps count only if there are this many in a row, each within so many seconds of the last."""

LONGEST_MISLABELLED = 120
"""The most seconds with another label, inside an unbroken run of steps on foot, whose steps still count."""

_WORKING_RATE = 16
_MOVEMENT_BAND = (0.4, 5.0)
_USUAL_FREQUENCY, _USUAL_MOVEMENT = 1.9, 0.3
_BANDWIDTH = 0.25
_NEARBY = 7
_LEAST_GRAVITY = 0.3


def find_steps(acceleration: NDArray[np.float32], rate: float, least_peak: float = LEAST_PEAK) -> NDArray[np.float64]:
    """Return the time in seconds of each step, from samples in g shaped (time, axis), with or without gravity.

    Other rhythmic movement, such as pedalling, is counted too. `steps_on_foot` removes it where a model's labels
    show it. A higher `least_peak` leaves out gentle pedalling, and with it the gentlest walking.

    >>> time = np.arange(3000) / 50
    >>> wrist = 1 + 0.15 * np.sin(2 * np.pi * 1.8 * time) + 0.2 * np.sin(2 * np.pi * 0.9 * time)
    >>> len(find_steps(np.float32(np.outer(wrist, [0, 0, 1])), rate=50))
    108
    """
    if rate <= 2 * STEP_FREQUENCIES[0] or len(acceleration) < FEWEST_STEPS / STEP_FREQUENCIES[1] * rate:
        return np.empty(0)
    factor = max(1, int(rate / _WORKING_RATE))
    bounces = _filtered_bounces(_averaged(acceleration, factor), rate / factor)
    times = (_peaks(bounces, least_peak) * factor + (factor - 1) / 2) / rate
    run = (np.diff(times, prepend=-np.inf) > LONGEST_STEP).cumsum()
    return times[np.bincount(run)[run] >= FEWEST_STEPS]


def steps_on_foot(steps_each_second: NDArray[np.int64], on_foot: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Keep the steps of the seconds labelled on foot, and those between two such seconds if the steps never pause.

    The seconds must be consecutive. A pause is two seconds without a step, as when getting on or off a bicycle.

    >>> steps = np.array([2, 2, 1, 2, 2, 0, 0, 2])
    >>> steps_on_foot(steps, np.array([1, 0, 0, 1, 0, 0, 0, 1], dtype=bool)).tolist()
    [2, 2, 1, 2, 0, 0, 0, 2]
    """
    seconds = np.flatnonzero(steps_each_second)
    run = (np.diff(seconds, prepend=-np.inf) > 2).cumsum()
    labelled, run = seconds[on_foot[seconds]], run[on_foot[seconds]]
    joined = (np.diff(run) == 0) & (np.diff(labelled) <= LONGEST_MISLABELLED + 1)
    kept = on_foot.copy()
    if len(labelled):
        kept[labelled[0] : labelled[-1]] |= np.repeat(joined, np.diff(labelled))
    return steps_each_second * kept


def _averaged(acceleration: NDArray[np.float32], factor: int) -> NDArray[np.float32]:
    """The mean of every `factor` samples, shaped (axis, time). A matrix product is much faster than `mean` here."""
    count, axes = len(acceleration) // factor, np.ascontiguousarray(acceleration.T)
    return axes[:, : count * factor].reshape(len(axes), count, factor) @ np.full(factor, 1 / factor, np.float32)


def _filtered_bounces(axes: NDArray[np.float32], rate: float) -> NDArray[np.float32]:
    """Filter each window around its step frequency, and add the windows up. Zero where there is no gait."""
    hop, length = round(rate), axes.shape[1]
    margin = WINDOW * hop // 2
    axes = np.pad(axes, ((0, 0), (margin, WINDOW * hop - margin + -length % hop)), mode="edge")
    magnitude = np.sqrt(np.einsum("at,at->t", axes, axes))
    variance = np.convolve(magnitude.reshape(-1, hop).var(axis=1), np.ones(WINDOW) / WINDOW, mode="valid")
    starts = np.flatnonzero(variance > LEAST_PEAK**2)

    taper = np.hanning(WINDOW * hop + 1)[:-1].astype(np.float32)
    size = fft.next_fast_len(2 * len(taper), real=True)
    frequencies = fft.rfftfreq(size, 1 / rate).astype(np.float32)
    windows = sliding_window_view(axes, len(taper), axis=1)[:, starts * hop]
    power = (np.abs(_spectra(windows, taper, size)) ** 2).sum(axis=0)
    bounces = sliding_window_view(magnitude, len(taper))[starts * hop]
    no_gravity = np.linalg.norm(windows.mean(axis=2), axis=0) < _LEAST_GRAVITY
    bounces[no_gravity] = _along_main_direction(windows[:, no_gravity], rate)
    spectra = _spectra(bounces, taper, size)

    in_band = (_MOVEMENT_BAND[0] < frequencies) & (frequencies < _MOVEMENT_BAND[1])
    movement, regularity = np.zeros((2, len(variance)), np.float32)
    movement[starts] = np.sqrt(2 * power[:, in_band].sum(axis=1) / (size * (taper @ taper)))
    step = _step_frequency(np.abs(spectra), np.sqrt(power), movement[starts], frequencies)
    regularity[starts] = _regularity(np.abs(spectra) ** 2, frequencies, step, taper, rate)
    gait = (movement > LEAST_MOVEMENT) & (uniform_filter1d(regularity, _NEARBY) > LEAST_REGULARITY)

    gain = np.exp(-0.5 * ((frequencies / step[:, None] - 1) / _BANDWIDTH) ** 2)
    filtered = fft.irfft(spectra * gain, size)[:, : len(taper)] * (taper * hop / (taper @ taper))
    total = np.zeros((len(magnitude) // hop, hop), np.float32)
    for second, part in enumerate(np.split(filtered, WINDOW, axis=1)):
        total[starts + second] += part
    in_gait = np.repeat(gait, hop)[hop // 2 :][:length]
    return np.where(in_gait, total.ravel()[margin : margin + length], np.float32(0))


def _spectra(windows: NDArray[np.float32], taper: NDArray[np.float32], size: int) -> NDArray[np.complex64]:
    return fft.rfft((windows - (windows @ (taper / taper.sum()))[..., None]) * taper, size)


def _along_main_direction(windows: NDArray[np.float32], rate: float) -> NDArray[np.float32]:
    """Project windows shaped (axis, window, time) on the direction that changes most within half a usual step.

    Without gravity the magnitude would peak twice a step. The sign is fixed so that overlapping windows agree.
    """
    lag = max(1, round(rate / _USUAL_FREQUENCY / 2))
    changes = np.moveaxis(windows[..., lag:] - windows[..., :-lag], 0, 1)
    direction = np.linalg.eigh(np.nan_to_num(changes @ changes.swapaxes(1, 2))).eigenvectors[..., -1]
    sign = np.sign(np.take_along_axis(direction, np.abs(direction).argmax(axis=1, keepdims=True), axis=1))
    return np.einsum("wa,awt->wt", direction * sign, windows)


def _step_frequency(
    bounce: NDArray[np.float32],
    axes: NDArray[np.float32],
    movement: NDArray[np.float32],
    frequencies: NDArray[np.float32],
) -> NDArray[np.float32]:
    """Choose each window's step frequency from the amplitude spectra of its bounce and of all its axes.

    A step is the second harmonic of a stride. So a frequency scores highly if the bounce is strong there and the axes
    move at a half and at one and a half times it. Harder movement goes with faster steps, so the score falls with the
    octaves from the frequency that is usual for the window's `movement`.
    """
    bins = np.flatnonzero((STEP_FREQUENCIES[0] <= frequencies) & (frequencies <= STEP_FREQUENCIES[1]))
    first, third = (np.minimum(np.rint(bins * share).astype(int), len(frequencies) - 1) for share in (0.5, 1.5))
    score = bounce[:, bins] * (0.6 * bounce[:, bins] + axes[:, first] + axes[:, third])
    usual = _USUAL_FREQUENCY * (np.maximum(movement, LEAST_MOVEMENT) / _USUAL_MOVEMENT) ** 0.25
    octaves = np.log2(frequencies[bins] / usual[:, None])
    return frequencies[bins[(score * np.exp(-2 * octaves**2)).argmax(axis=1)]]


def _regularity(
    power: NDArray[np.float32],
    frequencies: NDArray[np.float32],
    step: NDArray[np.float32],
    taper: NDArray[np.float32],
    rate: float,
) -> NDArray[np.float32]:
    """Each window's autocorrelation a stride later, from its `step` frequency, corrected for the taper's own."""
    harmonic = 2 * frequencies / step[:, None]
    power = power * (harmonic > 0.7)
    tapered = (power * np.cos(2 * np.pi * harmonic)).sum(axis=1) / np.maximum(power.sum(axis=1), 1e-9)
    of_taper = np.correlate(taper, taper, mode="full")[len(taper) - 1 :] / (taper @ taper)
    return np.nan_to_num(tapered / of_taper[np.rint(2 * rate / step).astype(int)])


def _peaks(bounces: NDArray[np.float32], height: float) -> NDArray[np.float64]:
    """The positions of the peaks, refined between samples by a parabola. One beside a zeroed stretch is no peak."""
    peaks = find_peaks(bounces, height=height)[0]
    peaks = peaks[(bounces[peaks - 1] != 0) & (bounces[peaks + 1] != 0)]
    rise, fall = bounces[peaks] - bounces[peaks - 1], bounces[peaks] - bounces[peaks + 1]
    return peaks + (rise - fall) / np.maximum(2 * (rise + fall), 1e-9)
