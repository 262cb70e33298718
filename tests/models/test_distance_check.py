"""A trained model flags recordings that are unlike its pool."""

from dataclasses import replace

import numpy as np
import pytest

import har_al
from har_al import ActiveLoop, InputWarning, Model
from har_al.experiments import SimulatedAnnotator
from har_al.signals.chunks import transformed

FLAG = "unlike the training data"


def saved(data, out):
    loop = ActiveLoop(data.windows(), data.classes, out)
    loop.tell(*SimulatedAnnotator(data.labels.on(loop.windows, data.classes), data.classes).first_examples())
    loop.model.save(out / "model.ckpt")
    return Model.load(out)


@pytest.mark.filterwarnings("ignore:Worn another way round")
def test_real_swapped_sensors_are_flagged_in_predict_and_in_the_tables(real_data, tmp_path):
    files = sorted((real_data / "harth").glob("*.csv"))[:7]
    (folder := tmp_path / "data").mkdir()
    for path in files:
        (folder / path.name).symlink_to(path)
    data = har_al.load(folder, rate=25)
    *known, new = data.recordings
    model = saved(data.subset(known), tmp_path / "study")
    swapped = replace(transformed(new, lambda x: np.roll(x, 3, axis=1)), name="swapped")
    assert [list(model.label(one).doubts) for one in (known[1], new, swapped)] == [[], [], [FLAG]]
    with pytest.warns(InputWarning, match="In 'swapped': The movement is unlike any"):
        flags = har_al.summary(model, replace(data, recordings=(new, swapped)), tmp_path / "out").quality["flags"]
    assert [FLAG in (one or "") for one in flags] == [False, True]


def test_too_little_movement_gives_no_check_and_no_verdict(study, tmp_path):
    model = saved(study, tmp_path / "all")
    still = transformed(study.recordings[0], lambda x: np.full_like(x, 0.57))
    assert (model.check is None, model.label(still).doubts) == (False, {})
    quiet = replace(study, recordings=tuple(transformed(one, lambda x: x / 50) for one in study.recordings))
    assert saved(quiet, tmp_path / "quiet").check is None
