import pytest
import torch

from har_al.queries.coverage import like_cant_tell
from har_al.signals import UNKNOWN


@pytest.mark.parametrize("every", [1, 2, 3, 4])
def test_the_stretch_around_a_cant_tell_is_the_same_for_any_shortlist(pool_at, every):
    near, like, far = 0.15, 0.05, 1.0  # In usual steps, of which 0.1 count as alike.
    points = [near, far, near, near, 0, near, like, near, far, near, like, *range(2, 20)]
    pool = pool_at(points, {4: UNKNOWN})
    pool = pool.narrowed(pool.candidates[::every])
    avoided = pool.candidates[like_cant_tell(pool, steps=0.1)]
    assert torch.equal(avoided, pool.candidates[torch.isin(pool.candidates, torch.tensor([2, 3, 5, 6, 7, 10]))])
