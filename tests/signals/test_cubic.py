import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

from har_al.signals.resample import on_grid


@pytest.mark.parametrize("count", [2, 3, 256, 1000])
def test_uneven_samples_are_interpolated_to_the_bit_as_by_scipy(count):
    random = np.random.default_rng(count)
    positions = np.append(0, random.uniform(0.6, 1.4, count - 1).cumsum() + 1)
    samples = random.normal(size=(count, 3)).astype(np.float32)
    before, after = np.maximum(np.arange(count) - 1, 0), np.minimum(np.arange(count) + 1, count - 1)
    slopes = (samples[after] - samples[before]) / (positions[after] - positions[before])[:, None]
    found = on_grid(positions, samples)
    expected = CubicHermiteSpline(positions, samples, slopes)(np.arange(len(found)).clip(max=positions[-1]))
    assert found.tobytes() == expected.astype(np.float32).tobytes()
