from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2

from har_al.evaluation.ranking import Ranking


def exact_wilcoxon(differences):
    """The two-sided p-value, by trying every choice of signs."""
    ranks = np.abs(differences).argsort().argsort() + 1
    sums = np.array(list(product([-1, 1], repeat=len(ranks)))) @ ranks
    return np.mean(np.abs(sums) >= abs(np.sign(differences) @ ranks))


def test_the_tests_agree_with_their_formulas():
    scores = np.random.default_rng(0).normal(size=(3, 9)) + np.array([[2.5], [0.5], [0]])
    ranking = Ranking.of(dict(zip("abc", scores, strict=True)))
    ranks = ((-scores).argsort(axis=0).argsort(axis=0) + 1).mean(axis=1)
    statistic = 12 * 9 / (3 * 4) * ((ranks - 2) ** 2).sum()
    assert list(ranking.mean_ranks.values()) == pytest.approx(ranks)
    assert ranking.friedman == pytest.approx((statistic, chi2.sf(statistic, 2)))
    ps = np.array([exact_wilcoxon(scores[one] - scores[other]) for one, other in ((0, 1), (0, 2), (1, 2))])
    assert [one.p for one in ranking.pairs] == pytest.approx(ps)
    adjusted = np.maximum.accumulate(np.sort(ps) * [3, 2, 1]).clip(max=1)
    assert sorted(one.p_holm for one in ranking.pairs) == pytest.approx(adjusted)
    assert "a is better than b" in ranking.conclusion()


@pytest.mark.parametrize(("methods", "baseline", "needed"), [(2, None, 6), (4, "0", 7), (4, None, 8)])
def test_it_takes_just_so_many_data_sets_to_conclude_anything(methods, baseline, needed):
    def ranked(count):
        return Ranking.of({str(at): -at * np.arange(1.0, count + 1) for at in range(methods)}, baseline)

    assert (ranked(needed - 1).significant, ranked(needed).significant) == ([], ranked(needed).pairs)
    assert f"level needs {needed}, and this has {needed - 1}." in ranked(needed - 1).conclusion()
    assert "0 is better than 1" in ranked(needed).conclusion()


def test_methods_that_are_tied_everywhere_and_one_data_set_prove_nothing():
    tied = Ranking.of({"a": [0.1 + 0.2] * 9, "b": [0.3] * 9, "c": [0.3] * 9})
    assert (tied.friedman, {one.p_holm for one in tied.pairs}, set(tied.mean_ranks.values())) == (None, {1}, {2})
    assert "no difference is significant" in tied.conclusion()
    assert Ranking.of({"a": [1], "b": [0]}).table().is_empty()


def test_the_better_method_is_the_one_that_the_signed_ranks_favour():
    gaps = np.r_[np.linspace(10, 20, 13), -np.linspace(0.1, 0.2, 13)]
    assert "mine is better than base" in Ranking.of({"mine": gaps, "base": 0 * gaps}).conclusion()
