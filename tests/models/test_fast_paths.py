"""What makes prediction fast on a CPU changes a real recording's results only by rounding."""

import numpy as np
import pytest
import torch
from polars.testing import assert_frame_equal

import har_al
from har_al.features import Rich, rich
from har_al.learners import TrainerSettings
from har_al.learners.backbones import invariant
from har_al.models import Pretrained, distance_check
from har_al.models.prediction import by_piece
from har_al.signals import chunks
from har_al.signals.banded_matrix import BandedMatrix

pytestmark = pytest.mark.filterwarnings("ignore::har_al.InputWarning")


@pytest.mark.parametrize("name", ["devices/ax3_testfile.cwa", "harth/S026.csv"])
def test_a_starter_s_labels(real_data, name, monkeypatch):
    model, (recording,) = har_al.Model.load("thigh"), har_al.load(real_data / name, calibrate=False).recordings
    monkeypatch.setattr(chunks, "PIECE", len(recording.segments[0].samples) // 9)
    fast = model.label(recording)
    monkeypatch.setattr(invariant, "_WORTH_PREPARING", np.inf)
    monkeypatch.setattr(invariant, "compressed", torch.asinh)
    monkeypatch.setattr(BandedMatrix, "of", lambda *_: None)
    plain = model.label(recording)
    assert fast.recording.fingerprint != plain.recording.fingerprint
    assert_frame_equal(fast.rows, plain.rows, abs_tol=1e-3)


@pytest.mark.parametrize("name", ["devices/ax6_testfile.cwa", "harth/S026.csv"])
def test_the_default_features(real_data, name):
    windows = har_al.load(real_data / name).windows()
    given = torch.from_numpy(windows.signals(slice(None, None, 3))), windows.channels, windows.rate
    torch.testing.assert_close(Rich()(*given), rich.by_tensors(*given), atol=2e-3, rtol=0)


def test_the_distance_check_takes_the_embeddings_that_the_classifier_was_given(study):
    windows, cpu = study.subset(study.recordings[:1]).windows(), torch.device("cpu")
    embedder, ids, calls = Pretrained().fit(windows, TrainerSettings()), torch.arange(0, len(windows), 2), []
    embedder.features.register_forward_hook(lambda *_: calls.append(1))

    def embeddings(piece):
        rows = torch.zeros(len(piece), embedder.features.network.width)
        rows[ids] = distance_check.embeddings(ids, embedder(piece, cpu), piece, embedder, torch.nn.Identity())
        return rows

    (found,) = by_piece(windows, embeddings)
    assert len(calls) == 1
    torch.testing.assert_close(found, embeddings(windows))
