"""What every sequence model promises, a user's own included."""

from dataclasses import dataclass

import numpy as np
import pytest
import torch
from polars.testing import assert_frame_equal

import har_al
from har_al import models
from har_al.experiments.settings import RunSettings
from har_al.models import HiddenMarkovModel, MovingAverage, SequenceModel, TimeContext
from har_al.settings.loading import from_flags
from har_al.signals import Recording, Segment, Windows


@dataclass(frozen=True)
class Lagged(SequenceModel):
    weight: float = 0.6

    def __call__(self, probs, windows):
        earlier, later = windows.pairs()
        return probs.index_copy(0, torch.as_tensor(later), probs[later].lerp(probs[earlier], self.weight))


EACH = [
    TimeContext(),
    TimeContext(seconds=5),
    MovingAverage(4),
    MovingAverage(4, vote=True),
    HiddenMarkovModel(torch.eye(3) + 0.01, 1),
    Lagged(),
]
SEGMENTS = tuple(Segment(start, np.zeros((480, 1), np.float32)) for start in (0.0, 99.0))
WINDOWS = Windows([Recording("r", "p", 8.0, ("x",), SEGMENTS)], 8, 8)
TRUTH = torch.arange(120) // 20 % 3
PROBS = (torch.eye(3)[TRUTH] * 4).index_copy(0, torch.tensor([10]), torch.tensor([[0, 0.5, 0]])).softmax(dim=1)


def test_each_exported_one_is_under_test():
    kinds = {getattr(models, name) for name in models.__all__} - {SequenceModel}
    assert {kind for kind in kinds if issubclass(kind, SequenceModel)} <= set(map(type, EACH))


@pytest.mark.parametrize("context", EACH, ids=lambda one: type(one).__name__)
def test_it_gives_probabilities_mends_a_flicker_and_stops_at_a_gap(context):
    fitted, given = context.fit(PROBS, WINDOWS), PROBS.clone()
    smooth = fitted(given, WINDOWS)
    assert given.equal(PROBS)
    torch.testing.assert_close(smooth.sum(dim=1).float(), torch.ones(120))
    assert (smooth >= 0).all()
    assert (PROBS[10].argmax(), smooth[10].argmax()) == (1, 0)
    given[60:] = given[60:].flip(1)
    torch.testing.assert_close(fitted(given, WINDOWS)[:60], smooth[:60])


@pytest.mark.parametrize("context", [*EACH[:4], har_al.Recipe.context, Lagged()], ids=lambda one: type(one).__name__)
def test_it_is_saved_with_the_model_and_predicts_alike(context, study, tmp_path):
    loop = har_al.ActiveLoop(study.windows(), study.classes, recipe=har_al.Recipe(context=context))
    loop.tell([0, 50, 100], study.classes[:3])
    loop.model.save(tmp_path / "model.ckpt")
    model = har_al.Model.load(tmp_path, trust=[f"{Lagged.__module__}.Lagged"])
    assert type(model.context) is type(loop.outcome.context) is not type(None)
    assert_frame_equal(model.predict(study), loop.model.predict(study))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--context MovingAverage --context.seconds 4", MovingAverage(4)),
        ("--preset release-0.1 --context.changes 2", TimeContext(changes=2)),
    ],
)
def test_a_flag_names_it(flags, expected):
    assert from_flags(RunSettings, f"--data d --out o {flags}".split(), "").context == expected
