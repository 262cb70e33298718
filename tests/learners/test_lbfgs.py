import numpy as np
import pytest

from har_al.learners.linear import minimise


@pytest.mark.parametrize("scale", [1.0, 1e4])
def test_it_solves_an_ill_conditioned_quadratic(scale):
    random = np.random.default_rng(0)
    root = random.normal(size=(30, 20)) * np.logspace(0, 1, 20)
    matrix, solution = scale * root.T @ root, random.normal(size=20)

    def objective(point):
        return float((point - solution) @ matrix @ (point - solution)) / 2, matrix @ (point - solution)

    np.testing.assert_allclose(minimise(objective, np.zeros_like(solution), 1e-10), solution, atol=1e-4, rtol=0)


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("gradient", [0.0, 1.0, np.inf, np.nan])
def test_it_stays_at_the_start_where_no_step_gains(gradient):
    assert minimise(lambda point: (1.0, np.full_like(point, gradient)), np.ones(2)).tolist() == [1, 1]
