import numpy as np
import pytest

from har_al.datasets import Dataset
from har_al.datasets.loading import relabelled
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading
from har_al.readers.labels.coding import Coding
from har_al.signals import Intervals, Recording, Segment

pytestmark = pytest.mark.filterwarnings("error::har_al.errors.InputWarning")

SECONDS = np.arange(1000, dtype="f4")[:, None] / 10
BARE = Dataset("study", tuple(Recording(name, name, 10, ("x",), (Segment(0, SECONDS),)) for name in "ab"))
OWN = BARE.labelled(Intervals.from_rows([("a", 0, 20, "3"), ("a", 20, 50, "4"), ("a", 50, 100, "1")]))


@pytest.fixture
def file(tmp_path):
    def file(rows):
        (tmp_path / "diary.csv").write_text(f"recording,start,code\n{rows}\n")
        return tmp_path / "diary.csv"

    return file


def test_ignored_time_leaves_the_recordings_and_unlabelled_time_stays(file):
    diary = file("a,0,sit\na,20,9\na,30.5,10\na,60,walk\nb,0,9")
    dataset = relabelled(BARE, diary, Reading(), Coding(ignore=9, unlabelled=10))
    (kept,) = dataset.recordings
    assert [(one.start, one.samples[0, 0], len(one.samples)) for one in kept.segments] == [
        (0, 0, 200),
        (30.5, 30.5, 695),
    ]
    assert dataset.labels.table.rows() == [("a", 0, 20, "sit"), ("a", 60, 100, "walk")]


def test_the_datas_own_labels_are_recoded_too():
    dataset = relabelled(OWN, None, Reading(), Coding(rename={1: "sit", 3: "move", 4: "move"}, margin=1))
    assert dataset.labels.table.rows() == [("a", 0, 49, "move"), ("a", 51, 100, "sit")]
    assert dataset.classes == ("sit", "move")
    assert relabelled(OWN, None, Reading(), Coding(classes=(4, 1))).classes == ("4", "1")


def test_a_class_that_the_data_lacks_is_reported_with_its_row(file):
    with pytest.warns(InputWarning, match=r"line 3: 'fly' is not among the classes so far \(1, 3, 4\)"):
        assert relabelled(OWN, file("a,0,3\na,50,fly"), Reading(), Coding()).classes == ("3", "fly")


def test_something_must_be_left(file):
    with pytest.raises(InputError, match="leaves nothing of study"):
        relabelled(BARE, file("a,0,9\nb,0,9"), Reading(), Coding(ignore=9))
    with pytest.raises(InputError, match=r"None of the labels in .*diary\.csv is left"):
        relabelled(BARE, file("a,0,9"), Reading(), Coding(unlabelled=9))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"margin": -1}, "margin"),
        ({"rate": 0}, "rate"),
        ({"rename": {9: "x"}, "ignore": "09"}, r"'09' is in --coding\.rename and --coding\.ignore"),
        ({"rename": {1: " "}}, "empty name"),
        ({"rename": {False: "x"}}, "Put it in quotes"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        Coding(**settings)
