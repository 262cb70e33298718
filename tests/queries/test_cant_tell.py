import pytest
import torch

from har_al.queries.coverage import Coverage, like_cant_tell, oversize, steadiness
from har_al.signals import UNKNOWN


@pytest.mark.parametrize("every", [1, 2, 3, 4])
def test_the_stretch_around_a_cant_tell_is_the_same_for_any_shortlist(pool_at, every):
    near, like, far = 0.15, 0.05, 1.0  # In usual steps, of which 0.1 count as alike.
    points = [near, far, near, near, 0, near, like, near, far, near, like, *range(2, 20)]
    pool = pool_at(points, {4: UNKNOWN})
    pool = pool.narrowed(pool.candidates[::every])
    avoided = pool.candidates[like_cant_tell(pool, steps=0.1)]
    assert torch.equal(avoided, pool.candidates[torch.isin(pool.candidates, torch.tensor([2, 3, 5, 6, 7, 10]))])


def test_a_class_that_is_unsteady_throughout_is_found_in_spite_of_cant_tell(pool_at):
    centres, noise = torch.eye(8)[:3].repeat_interleave(200, dim=0), torch.tensor([1, 1, 2.2]).repeat_interleave(200)
    points = 1.2 * centres + 0.1 * noise[:, None] * torch.randn(600, 8)
    pool = pool_at(points, {10: 0, 100: 0, 210: 1, 300: 1, 199: UNKNOWN}, torch.tensor([[0.6, 0.4, 0]] * 600))
    unsteady = pool.candidates >= 400
    assert steadiness(pool)[unsteady].median() < 0.1 < 0.5 < steadiness(pool, tolerance=2)[unsteady].median()
    assert Coverage(avoid=0.5, tolerance=2).select(pool, 1) >= 400


def test_the_search_for_a_class_goes_to_one_that_is_large_for_its_answers(pool_at):
    predicted = torch.tensor([0, 0, 1]).repeat_interleave(50)
    scores = oversize(pool_at(torch.randn(150, 2), {0: 0, 149: 1}, torch.eye(3)[predicted]))
    torch.testing.assert_close(scores[0] / scores[-1], torch.tensor(4.0))
