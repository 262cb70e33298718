import numpy as np
import pytest
import torch

import har_al
from har_al.errors import InputError, InputWarning
from har_al.representations import Features

X = np.random.default_rng(0).normal(size=(6, 2, 20))


@pytest.fixture(scope="module")
def arrays(study):
    """The study's pure windows, shuffled."""
    windows = study.windows(2, 0)
    labels, pure = study.labels.on(windows, study.classes)
    ids = np.random.default_rng(0).permutation(np.flatnonzero(pure))
    given = {"X": windows.signals(ids), "y": np.array(study.classes)[labels[ids]], "groups": windows.person[ids]}
    return given | {"rate": study.rate, "channels": study.channels}


def test_window_i_is_row_i_with_its_label_and_person_and_no_neighbour(arrays):
    data = har_al.from_windows(**arrays)
    windows = data.windows()
    labels, pure = data.labels.on(windows, data.classes)
    assert np.array_equal(windows.signals(), arrays["X"])
    assert pure.all()
    assert np.array_equal(np.array(data.classes)[labels], arrays["y"])
    assert np.array_equal(windows.person, arrays["groups"])
    assert not len(windows.pairs()[0])


@pytest.mark.parametrize("rate", [12.5, 30, 33.3, 148.15])
def test_windows_stay_whole_at_any_rate_and_through_resampling(rate):
    data = har_al.from_windows(X, [0, 0, 1, 1, 0, 1], rate=rate)
    for one in (data, har_al.load(data, rate=rate * 0.7)):
        assert one.labels.on(one.windows(), one.classes).majority.tolist() == [0, 0, 1, 1, 0, 1]
        assert one.labels.on(one.windows(), one.classes).pure.all()


@pytest.mark.parametrize(
    "y",
    [
        [10, 2, -1, 2, 2, 10],
        [10.0, 2.0, np.nan, 2, 2, 10],
        ["10", "2", None, "2", "2", "10"],
        torch.tensor([[10], [2], [-1], [2], [2], [10]]),
    ],
)
def test_labels_are_names_or_numbers_and_may_be_missing(y):
    data = har_al.from_windows(torch.tensor(X), y, rate=10)
    assert data.classes == ("2", "10")
    assert data.labels.on(data.windows(), data.classes).majority.tolist() == [1, 0, -1, 0, 0, 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"X": X[0]}, r"shaped \(window, channel, time\)"),
        ({"X": X.transpose(0, 2, 1)}, "transpose"),
        ({"X": np.where(np.arange(6)[:, None, None] == 4, np.nan, X)}, "in the windows 4"),
        ({"X": [np.ones((2, 20)), np.ones((2, 19))]}, "one length"),
        ({"channels": ["a", "b", "c"]}, "has 3 names"),
        ({"channels": ["a", "a"]}, "a name twice"),
        ({"y": [0, 1]}, "each of the 6 windows"),
        ({"y": np.eye(6)}, "argmax"),
        ({"y": np.arange(6) / 4}, "whole numbers"),
        ({"groups": [1, 1, 2, 2, None, 3]}, "no value in `groups`"),
        ({"groups": [1] * 6, "test_groups": [2]}, "not in groups"),
        ({"rate": 0}, "rate must be"),
    ],
)
def test_faulty_arrays_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        har_al.from_windows(**{"X": X, "rate": 10} | changes)


def test_what_is_guessed_is_said_and_the_callers_array_is_left_alone():
    metric = np.full((2, 3, 16), 9.80665 / 3**0.5, dtype=np.float32)
    with pytest.warns(InputWarning) as said:
        data = har_al.from_windows(metric, channels=["acc_x", "acc_y", "acc_z"])
    assert ["m/s²" in str(said[0].message), "50 Hz" in str(said[1].message)] == [True, True]
    assert np.linalg.norm(data.windows().signals()[0, :, 0]) == pytest.approx(1)
    assert metric.max() > 5


def test_a_file_a_dictionary_and_a_call_give_the_same(arrays, tmp_path):
    np.savez(tmp_path / "cut.npz", **arrays, test_groups=[2])
    file, dictionary = har_al.load(tmp_path / "cut.npz"), har_al.load(arrays)
    assert file.fingerprint == dictionary.fingerprint == har_al.from_windows(**arrays).fingerprint
    assert (file.name, file.test_people) == ("cut", ("2",))
    with pytest.raises(InputError, match="came as windows of 2 s"):
        file.windows(3)


def test_a_file_that_is_pickled_or_lacks_windows_is_refused(tmp_path):
    np.savez(tmp_path / "objects.npz", X=X, y=np.array([{}] * 6))
    np.savez(tmp_path / "other.npz", windows=X)
    for name, message in {"objects": "Python objects", "other": "has no X", "absent": "no file"}.items():
        with pytest.raises(InputError, match=message):
            har_al.load(tmp_path / f"{name}.npz")


def test_the_default_learns_from_a_file_without_time_order_and_says_so(cli, arrays):
    np.savez("cut.npz", **arrays)
    assert "without time order" in cli.succeeds("run --data cut.npz --out out --budget 16 --batch 10").out
    predicted = har_al.predict("out", "cut.npz")
    assert (predicted["label"].to_numpy() == arrays["y"]).mean() > 0.85
    assert har_al.inspect("cut.npz")["samples"] == arrays["X"][:, 0].size


def test_still_windows_are_not_unworn_and_a_model_of_them_has_no_time_context(tmp_path):
    still = np.zeros((400, 3, 300)) + np.random.default_rng(0).normal(size=(400, 3, 1)) * 1e-3 + 3**-0.5
    data = har_al.from_windows(still, rate=10, channels=["acc_x", "acc_y", "acc_z"])
    loop = har_al.ActiveLoop(data.windows(), ["a", "b"], tmp_path, har_al.Recipe(representation=Features()))
    loop.tell([0, 1], ["a", "b"])
    assert (len(loop.unworn), loop.model.context) == (0, None)
    assert "not_worn" not in har_al.predict(loop.model, data)["label"]


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("command", [har_al.run, har_al.train, har_al.pretrain, har_al.cluster])
def test_every_command_takes_a_loaded_data_set_and_knows_it_again(arrays, tmp_path, command):
    settings = {"representation": Features()} | ({"budget": 7} if command is har_al.run else {})
    for _ in range(2):
        command(har_al.from_windows(**arrays), tmp_path, **settings)
    with pytest.raises(InputError, match="the content of data has changed"):
        command(har_al.from_windows(**arrays | {"X": arrays["X"][::-1]}), tmp_path, **settings)
