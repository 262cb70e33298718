import subprocess
import sys

import numpy as np
import pytest
import torch
from numba.core.caching import CacheImpl
from tslearn.metrics import dtw_path

from har_al.distances import DTW, TAM, dtw_cpu, dtw_torch
from har_al.errors import InputError
from har_al.signals import jit


def walks(*shape, seed=0):
    return torch.randn(shape, dtype=torch.float64, generator=torch.Generator().manual_seed(seed)).cumsum(dim=-1)


def reference(queries, points, band):
    """tslearn's DTW, and TAM as published, counted along tslearn's path."""
    limit = {} if band is None else {"global_constraint": "sakoe_chiba", "sakoe_chiba_radius": band}

    def both(query, point):
        path, cost = dtw_path(query.T, point.T, **limit)
        steps = np.diff(path, axis=0).tolist()
        n, m = path[-1]
        return cost, steps.count([1, 0]) / n + steps.count([0, 1]) / m + 1 - steps.count([1, 1]) / min(n, m)

    return np.moveaxis([[both(query, point) for point in points.numpy()] for query in queries.numpy()], -1, 0)


@pytest.fixture(params=["numba", "torch"])
def kernel(request, monkeypatch):
    """Each kernel in turn. The one for other devices is made to run on the CPU, in several chunks."""
    if request.param == "torch":
        monkeypatch.setattr(torch.Tensor, "is_cpu", False)
        monkeypatch.setattr(dtw_torch, "CHUNK_VALUES", 1500)


@pytest.mark.parametrize("band", [None, 0, 1, 4, 100])
@pytest.mark.parametrize(("channels", "rows", "columns"), [(1, 16, 16), (3, 21, 21), (6, 9, 14), (2, 15, 2)])
def test_both_agree_with_tslearn(kernel, band, channels, rows, columns):
    queries, points = walks(2, channels, rows), walks(dtw_cpu.WIDTH + 3, channels, columns, seed=1)
    costs, alignments = reference(queries, points, band)
    np.testing.assert_allclose(DTW(band)(queries, points), costs, rtol=1e-12)
    np.testing.assert_allclose(TAM(band)(queries, points), alignments, atol=1e-12)


def test_tied_paths_are_settled_as_in_tslearn(kernel):
    signals = (walks(20, 1, 12) > 0).double()
    np.testing.assert_allclose(TAM()(signals, signals), reference(signals, signals, None)[1], atol=1e-12)


def test_single_precision_is_enough_at_a_usual_size(kernel):
    queries, points = walks(1, 6, 128), walks(3, 6, 128, seed=1)
    costs, alignments = reference(queries, points, None)
    np.testing.assert_allclose(DTW()(queries.float(), points.float()), costs, rtol=1e-5)
    np.testing.assert_allclose(TAM()(queries.float(), points.float()), alignments, atol=1e-5)


def test_tam_ignores_amplitude_and_a_single_sample_is_in_phase(kernel):
    square = torch.tensor([[[-1.0, 1, -1, 1, -1]]])
    assert TAM()(square, 3 * square) == 0 < DTW()(square, 3 * square)
    assert TAM()(square[..., :1], square[..., 1:2]) == 0


def test_threads_follow_torch_and_change_nothing(monkeypatch):
    signals = walks(3 * dtw_cpu.WIDTH + 5, 2, 10)
    alone, pools, pool = DTW()(signals, signals), [], dtw_cpu.ThreadPoolExecutor
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    monkeypatch.setattr(dtw_cpu, "ThreadPoolExecutor", lambda threads: pools.append(threads) or pool(threads))
    assert torch.equal(DTW()(signals, signals), alone)
    assert pools == [3]


def test_views_integers_and_tensors_with_gradients_are_taken_as_they_come():
    signals = walks(4, 12, 2).round().float().mT
    expected = DTW()(signals.contiguous(), signals.contiguous())
    assert torch.equal(DTW()(signals.long(), signals.clone().requires_grad_()), expected)


@pytest.mark.parametrize("shape", [(4, 10), (4, 3, 10), (4, 2, 0)])
def test_what_is_not_a_matching_signal_is_refused(shape):
    with pytest.raises(InputError, match=r"DTW compares signals shaped \(window, channel, time\)"):
        DTW()(torch.zeros(1, 2, 10), torch.zeros(shape))


def test_a_negative_band_is_refused():
    with pytest.raises(InputError, match=r"distance\.band is -1"):
        TAM(band=-1)


def test_the_kernel_compiles_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(CacheImpl, "_locator_classes", [])
    with pytest.raises(RuntimeError, match="cannot cache"):
        jit.numba.njit(cache=True)(lambda: 1)
    assert jit.compiled(lambda: 1)() == 1


def test_numba_is_imported_only_on_use():
    code = "import sys, har_al.distances; har_al.distances.DTW(); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
