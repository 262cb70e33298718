import html
import json
import re

import numpy as np
import pytest
import yaml
from scipy import integrate, stats

from har_al.errors import InputError
from har_al.evaluation.statistics import Estimate, paired
from har_al.reports import learning_curves, report
from har_al.results import CurvePoint, Results, Trial, write_curve
from har_al.results.comparison import Comparison
from har_al.results.run import Run
from har_al.results.sweep import Sweep

pytestmark = pytest.mark.filterwarnings("error")

ANSWERS = [6, 10, 30, 40]
RISING = [0.5, 0.6, 0.7, 0.8]


@pytest.fixture
def run(tmp_path):
    """A run's folder, from each trial's accuracies."""

    def run(name, trials, query="Margin", split="kfold", unfinished=(), answers=ANSWERS, **settings):
        folder = tmp_path / name
        rounds = [(key, at, score) for key, scores in trials.items() for at, score in enumerate(scores)]
        write_curve(folder, [CurvePoint(*key, at, answers[at], score, score, 0, None, 1) for key, at, score in rounds])
        ended = [Trial(*key, answers[len(trials[key]) - 1], finished=key not in unfinished) for key in trials]
        Results("run", "hapt", "", ["a", "b"], split, "pure", {"query": query}, trials=ended).save(folder)
        (folder / "config.yaml").write_text(yaml.safe_dump({"query": query} | settings))
        return Run.load(folder, name)

    return run


def by_trial(scores):
    return {key: scores[key].tolist() for key in np.ndindex(scores.shape[:2])}


def words(*runs, **options):
    page = report([run.folder for run in runs], runs[0].folder.parent / "all.html", **options)
    body = page.read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split()).replace("\N{EN DASH}", "-")


@pytest.mark.parametrize(("folds", "seeds"), [(1, 5), (4, 1), (4, 3)])
def test_areas_intervals_and_tests_are_scipy_s(run, folds, seeds):
    scores = np.random.default_rng(0).uniform(0.5, 0.9, (2, folds, seeds, len(ANSWERS)))
    runs = [run("ours", by_trial(scores[0])), run("random", by_trial(scores[1]), "Random")]
    row = Comparison.of(runs).table().row(0, named=True)
    for measure, values in {"area": integrate.trapezoid(scores, ANSWERS) / 34, "accuracy": scores[..., -1]}.items():
        ours, theirs = values.mean(axis=2) if folds > 1 else values[:, 0]
        test, own = stats.ttest_rel(ours, theirs), stats.ttest_1samp(ours, 0)
        for name, expected in {measure: own, f"{measure}_gain": test}.items():
            mean, margin = row[name], row[f"{name}_margin"]
            assert (mean - margin, mean + margin) == pytest.approx(tuple(expected.confidence_interval()))
        assert row[f"{measure}_gain_p"] == pytest.approx(test.pvalue)
    assert (row["pairs"], row["baseline"]) == (folds * seeds, "random")
    assert row["target"] <= theirs.mean() < row["target"] + 0.01

    (axes,) = learning_curves({"ours": runs[0].points}, measures=["accuracy"], confidence=True).axes
    band = [y for x, y in axes.collections[0].get_paths()[0].vertices if x == ANSWERS[-1]]
    assert (min(band), max(band)) == pytest.approx(tuple(own.confidence_interval()))


def test_copies_of_a_fold_s_seed_are_no_further_evidence():
    once, often = (Estimate.of({(fold, seed): fold**2 for fold in range(3) for seed in range(n)}) for n in (1, 20))
    assert (once.margin, once.p) == pytest.approx((often.margin, often.p))


def test_pairs_are_of_the_same_fold_and_seed():
    gain = paired({(0, 0): 9.0, (0, 1): 5.0, (0, 2): 7.0}, {(0, 2): 3.0, (0, 1): 3.0, (1, 0): 0.0})
    assert (gain.mean, gain.trials) == (3.0, 2)


def test_more_comparisons_raise_the_p_values(run):
    scores = np.random.default_rng(1).uniform(0.5, 0.6, (3, 1, 4, 4)) + np.reshape([0, 0.2, 0.1], (3, 1, 1, 1))
    runs = [run(f"run{at}", by_trial(one), "Margin" if at else "Random") for at, one in enumerate(scores)]
    raw = [stats.ttest_rel(one[0, :, -1], scores[0, 0, :, -1]).pvalue for one in scores[1:]]
    assert min(Comparison.of(runs).adjusted("accuracy")[1:]) == pytest.approx(2 * min(raw))


def test_the_span_is_what_every_run_covers_and_unfinished_trials_are_left_out(run):
    late = run("late", {(0, 0): [0.6, 0.8], (0, 1): [0.1]}, unfinished=[(0, 1)], answers=[10, 30])
    comparison = Comparison.of([late, run("long", {(0, 0): RISING})])
    assert (comparison.start, comparison.end, comparison.target) == (10, 30, 0.7)
    rows = comparison.table().select("trials", "area", "accuracy").rows()
    np.testing.assert_allclose(rows, [(1, 0.7, 0.8), (1, 0.65, 0.7)])


def test_trials_that_never_reach_the_target_count_against_the_median(run):
    quick, never = [0.5, 0.9, 0.9, 0.9], [0.5] * 4
    most = run("most", {(0, 0): quick, (0, 1): RISING, (0, 2): never})
    half = run("half", {(0, 0): quick, (0, 1): never})
    assert Comparison.of([most, half], 0.8).table().select("answers_to_target", "reached").rows() == [
        (40, 2),
        (None, 1),
    ]
    text = words(most, half, target=0.8)
    assert "over 40 1 of 2" in text
    assert "There is no baseline" in text


def test_one_pair_or_none_gets_no_test(run):
    random = run("random", {(0, 0): RISING}, "Random", learner="Linear")
    one = run("one", {(0, 0): [score + 0.1 for score in RISING]}, learner="MLP")
    text = words(random, one, run("other", {(0, 7): RISING}))
    assert "one random also differs in learner +10.0 - +10.0 - 1 other random no fold and seed in common 0" in text
    assert Estimate.of({(0, 0): 0.1, (0, 1): 0.1}).p is None


def test_the_baseline_is_the_most_alike_that_asks_at_random_on_the_same_folds(run):
    trials, elsewhere = {(0, 0): RISING}, {"fingerprints": {"data": "other people"}}
    runs = [run(f"{query}-{kind}", trials, query, learner=kind) for kind in "ab" for query in ("Random", "Margin")]
    runs += [run("loso", trials, split="loso"), run("namesake", trials, provenance=elsewhere)]
    assert Comparison.of(runs).table()["baseline"].to_list() == [None, "Random-a", None, "Random-b", None, None]
    named = Comparison.of(runs[:3], baseline="Margin-a")
    assert named.table()["baseline"].to_list() == ["Margin-a", None, "Margin-a"]
    with pytest.raises(InputError, match="no run 'Random' to be the baseline"):
        Comparison.of(runs, baseline="Random")


def test_a_sweep_s_folder_is_reported_by_arm_alone_or_beside_a_run(run, tmp_path):
    arms = [
        {"name": query, "budget": 40, "folders": [f"runs/{query}/fold{fold}-seed0" for fold in range(3)]}
        for query in ("Random", "Margin")
    ]
    for arm in arms:
        for fold, folder in enumerate(arm["folders"]):
            budget = 30 if (arm["name"], fold) == ("Margin", 2) else 40
            (run(f"swept/{folder}", {(fold, 0): RISING}, arm["name"]).folder / "finished").write_text(f"{budget}\n")
    stored = {"version": 1, "id": "0123abcd", "arms": arms, "target": 0.65, "baseline": None}
    (tmp_path / "swept" / "sweep.json").write_text(json.dumps(stored))
    page = report([tmp_path / "swept"])
    assert page == tmp_path / "swept" / "report.html"
    for expected in ("Margin:</b> 1 of 3 trials failed or have not finished", "Answers to 65.0%", "2 in 2 folds"):
        assert expected in page.read_text(encoding="utf-8")
    beside = report([tmp_path / "swept", run("mine", {(0, 0): RISING}).folder], tmp_path / "all.html")
    assert '<td class="text">swept/Random' in beside.read_text(encoding="utf-8")

    (tmp_path / "swept" / "sweep.json").write_text(json.dumps(stored | {"version": 3}))
    with pytest.raises(InputError, match="Upgrade har-al"):
        Sweep.load(tmp_path / "swept")


def test_each_data_set_has_a_target_of_its_own(run):
    easy, hard = ({"provenance": {"fingerprints": {"data": name}}} for name in ("easy", "hard"))
    runs = [run("a", {(0, 0): [0.85, 0.9, 0.95, 0.99]}, **easy), run("b", {(0, 0): [0.8, 0.8, 0.9, 0.95]}, **easy)]
    runs.append(run("c", {(0, 0): RISING}, **hard))
    assert Comparison.of(runs).table()["target", "answers_to_target"].rows() == [(0.95, 30), (0.95, 40), (0.8, 40)]
    assert Comparison.of(runs, 0.8).table()["answers_to_target"].to_list() == [6, 6, 40]
    assert "Target Answers to it" in words(*runs)
