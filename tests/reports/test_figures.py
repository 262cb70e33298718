import numpy as np
import polars as pl
import pytest
from matplotlib.colors import to_hex

from har_al.reports import learning_curves
from har_al.reports.figures.recording_timelines import most_answered, timeline
from har_al.reports.figures.style import COLOURS
from har_al.results import CurvePoint, Score


def labels(*rows):
    return pl.DataFrame(rows, schema=["recording", "start", "end", "label", "source"], orient="row")


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_curve_shows_the_mean_the_spread_the_level_and_the_stop():
    scores = [(0, 0, 10, 0.4), (0, 1, 30, 0.7), (1, 0, 10, 0.6), (1, 1, 30, 0.9)]
    points = [CurvePoint(0, seed, at, answers, score, 0, 0, None, 1) for seed, at, answers, score in scores]
    figure = learning_curves({"_ours": points}, Score(0.95, 0.9), stops={"_ours": 20}, measures=["accuracy"])
    (axes,) = figure.axes
    mean, stop, level = axes.lines
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose(mean.get_xydata(), [[10, 0.5], [30, 0.8]])
    np.testing.assert_allclose([band.min(), band.max()], [0.5 - 0.02**0.5, 0.8 + 0.02**0.5])
    np.testing.assert_allclose(stop.get_xydata(), [[20, 0.65]])
    assert set(level.get_ydata()) == {0.95}
    assert legend(figure) == ["_ours", "with all labels", "would stop"]


def test_the_timeline_keeps_answers_pseudo_labels_guesses_and_gaps_apart():
    rows = labels(
        ("a", 0.0, 10.0, "walk", "person"),
        ("a", 10.0, 20.0, "sit", "SelfTraining"),
        ("a", 30.0, 40.0, "walk", "model"),
        ("a", 40.0, 50.0, None, "person"),
    )
    (axes,) = timeline(rows, ["a"], ["sit", "walk"]).axes
    thick, thin = (
        [to_hex(pixel).upper() if pixel[3] else None for pixel in image.get_array()[0, 160::320].data]
        for image in axes.images
    )
    sit, walk = COLOURS[:2]
    assert thick == [walk, sit, None, None, None]
    assert thin == [None, None, None, walk, None]
    answers, cant_tell = (marks.get_offsets()[:, 0].tolist() for marks in axes.collections)
    assert (answers, cant_tell) == (pytest.approx([5]), pytest.approx([45]))


def test_the_rarest_classes_share_a_colour_when_colours_run_out():
    names = [f"c{at}" for at in range(25)]
    rows = labels(*[("a", at, at + 1.0, name, "model") for at, name in enumerate(names + names[13:])])
    assert legend(timeline(rows, ["a"], names)) == [*names[13:], "13 other classes"]


def test_the_recordings_shown_are_those_with_most_answers():
    sources = {"d": ["person"], "c": ["model"] * 5, "b": ["person"] * 2, "a": ["model"]}
    rows = labels(*[(name, 0.0, 1.0, "sit", source) for name in sources for source in sources[name]])
    assert most_answered(rows, limit=2) == ["d", "b"]


def test_neither_a_wide_band_nor_a_tiny_share_spoils_the_axis():
    points = [CurvePoint(0, seed, at, 6 * at, 0.85 + seed / 10, 0.9, 1e-4, None, 0) for seed in (0, 1) for at in (1, 2)]
    accuracy, share = learning_curves({"a": points}, measures=("accuracy", "auto_share"), confidence=True).axes
    assert accuracy.get_ylim() == pytest.approx((0.8, 1))
    assert share.get_ylim() == pytest.approx((0, 0.06))
