import numpy as np
import pytest

from har_al.datasets.public.harth import CLASSES
from har_al.errors import InputError, InputWarning
from har_al.signals import UNKNOWN, Intervals, Recording, Segment
from har_al.signals.allowed_intensity import AllowedIntensity

AXES = ("acc_x", "acc_y", "acc_z")


def test_the_usual_table_is_the_thesis_s_and_knows_harth_s_classes():
    classes = ["sleeping", "Sitting", "in_a_car", "moving about", "a walk", "jogging"]
    rule = AllowedIntensity()
    assert [np.flatnonzero(row).tolist() for row in rule.permits(classes)] == [*[[0, 1]] * 3, [0, 1, 2], [1, 2], [3]]
    assert (np.diff(rule.ranks(classes)) > 0).all()
    assert not rule.warn_of_blind_spots(list(CLASSES.values()), AXES)


def test_consistency_leaves_out_unknown_minutes_and_classes_missing_from_the_table():
    labels, levels = np.array([(0, 0), (0, 1), (0, 2), (0, UNKNOWN), (1, 3), (2, 0), (2, 3)]).T
    assert AllowedIntensity().consistency(labels, levels, ["sitting", "jogging", "yoga"]).rows() == [
        (None, 4, 3 / 4),
        ("sitting", 3, pytest.approx(2 / 3)),
        ("jogging", 1, 1),
        ("yoga", 0, None),
    ]


def test_the_diary_check_lists_entries_by_their_whole_minutes():
    size = np.repeat([0, 0, 0.9, 0.9, 0.3, 0.9], 60 * 20)
    samples = np.outer(1 + size * np.sin(2 * np.pi * 3 * np.arange(len(size)) / 20), [0, 0, 1]).astype(np.float32)
    recording = Recording("a", "p", 20.0, AXES, (Segment(0.0, samples),))
    entries = [(0, 130, "sitting"), (130, 300, "jogging"), (300, 900, "yoga")]
    found = AllowedIntensity().conflicts(Intervals.from_rows(("a", *entry) for entry in entries), [recording])
    assert found.rows() == [("a", 130, 300, "jogging", 2, 1, "moderate", "vigorous", None)]


@pytest.mark.parametrize(("channels", "said"), [(AXES, "Not in the intensity table.*: 'yoga'"), (["x"], "no accel")])
def test_what_can_t_be_checked_is_warned_of(channels, said):
    with pytest.warns(InputWarning, match=said):
        AllowedIntensity().warn_of_blind_spots(["sitting", "yoga"], channels)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"allowed": {"yoga": ["calm"]}}, "gives 'yoga' .* List one or more of sedentary, "),
        ({"allowed": {"yoga": []}}, "gives 'yoga' "),
        ({"allowed": {"a walk": ["light"], "A_walk": ["moderate"]}}, "both 'a walk' and 'A_walk'"),
        ({"model": "thigh"}, "no cut-point model 'thigh'"),
    ],
)
def test_a_bad_table_is_refused(settings, said):
    with pytest.raises(InputError, match=said):
        AllowedIntensity(**settings)
