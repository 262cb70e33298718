"""Bring a recording that has been read to the channels, rate and calibration that a model works with."""

from collections.abc import Sequence

from har_al.signals import Recording
from har_al.signals.calibration import ACCEPTED, Calibration, corrected, fit_calibrations
from har_al.signals.resample import resample


def preprocess(
    recording: Recording, channels: Sequence[str], rate: float, calibrate: bool, exact: bool = True
) -> tuple[Recording, list[Calibration]]:
    """Select the channels, resample and calibrate, in that order. Returns the calibrations too, if any were fitted.

    `exact` is as for `resample`.
    """
    recording = resample((recording.uncalibrated or recording).select(channels).with_source_hashes(), rate, exact)
    if not calibrate:
        return recording, []
    calibrations = fit_calibrations(recording)
    if recording.calibrated and all((one.error or 0) < ACCEPTED for one in calibrations):
        return recording, calibrations
    return corrected(recording, calibrations), calibrations
