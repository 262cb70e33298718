import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from har_al.datasets import load, split
from har_al.errors import InputError

SIGNALS = [f"{sensor}_{axis}" for sensor in ("total_acc", "body_gyro") for axis in "xyz"]


def write(root, side, bouts):
    """Write bouts of (person, activity, rows) in the archive's layout. Returns the rows, as (row, channel, time)."""
    rng, folder = np.random.default_rng(len(side)), root / side / "Inertial Signals"
    folder.mkdir(parents=True, exist_ok=True)
    cut = [sliding_window_view(rng.normal(size=(64 * (count + 1), 6)), 128, axis=0)[::64] for *_, count in bouts]
    rows = np.concatenate(cut)
    for channel, name in enumerate(SIGNALS):
        np.savetxt(folder / f"{name}_{side}.txt", rows[:, channel], "%16.7e", delimiter="", newline="\r\n")
    people, activities, counts = zip(*bouts, strict=True)
    for name, values in (("subject", people), ("y", activities)):
        np.savetxt(root / side / f"{name}_{side}.txt", np.repeat(values, counts), "%d")
    return rows


@pytest.fixture
def rows(tmp_path):
    train = write(tmp_path, "train", [(1, 5, 3), (1, 4, 1), (1, 4, 2), (3, 1, 2)])
    return train, write(tmp_path, "test", [(2, 6, 4)])


def test_the_default_grid_is_the_published_rows(tmp_path, rows):
    (fold,) = split(load(tmp_path))
    assert (fold.train.people, fold.test.people) == (("user01", "user03"), ("user02",))
    for side, expected, activities in zip((fold.train, fold.test), rows, ("55544411", "6666"), strict=True):
        np.testing.assert_allclose(side.windows().signals(), expected, atol=1e-6)
        majority, pure = side.labels.on(side.windows(), side.classes)
        assert ("".join(map(str, majority + 1)), pure.all()) == (activities, True)


def test_only_rows_that_overlap_are_neighbours_whatever_the_labels_say(tmp_path, rows):
    before = load(tmp_path / "train")
    assert before.windows().pairs()[0].tolist() == [0, 1, 4, 6]
    (tmp_path / "train" / "y_train.txt").write_text("1\n2\n3\n3\n3\n5\n6\n6\n")
    assert load(tmp_path / "train").windows().fingerprint == before.windows().fingerprint


def test_one_file_brings_its_side_and_only_the_chosen_channels_are_needed(tmp_path, rows):
    folder = tmp_path / "test" / "Inertial Signals"
    (folder / "body_gyro_y_test.txt").unlink()
    dataset = load(folder / "total_acc_x_test.txt", channels=["acc_z"])
    assert (dataset.people, dataset.test_people) == (("user02",), ())
    np.testing.assert_allclose(dataset.windows().signals(), rows[1][:, 2:3], atol=1e-6)
    with pytest.raises(InputError, match=r"body_gyro_y_test\.txt is neither"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("y_test.txt", "6\n6\n6\n", r"y_test\.txt has 3 rows, but subject_test\.txt has 4"),
        ("y_test.txt", "6\n0\n6\n6\n", r"y_test\.txt, row 2: activities run"),
        ("subject_test.txt", "1\n" * 4, "person 1 on both sides"),
        ("Inertial Signals/total_acc_y_test.txt", " 1" * 128 + "\n 1 1\n", r"total_acc_y_test\.txt, line 2"),
    ],
)
def test_damage_is_named(tmp_path, rows, name, text, message):
    (tmp_path / "test" / name).write_text(text)
    with pytest.raises(InputError, match=message):
        load(tmp_path)
