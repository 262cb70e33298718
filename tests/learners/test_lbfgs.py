import pytest
import torch

from har_al.learners.lbfgs import minimise


@pytest.mark.parametrize("scale", [1.0, 1e4])
def test_it_solves_an_ill_conditioned_quadratic(scale):
    torch.manual_seed(0)
    root = torch.randn(30, 20, dtype=torch.float64) * torch.logspace(0, 1, 20)
    matrix, solution = scale * root.T @ root, torch.randn(20, dtype=torch.float64)

    def objective(point):
        return float((point - solution) @ matrix @ (point - solution)) / 2, matrix @ (point - solution)

    torch.testing.assert_close(minimise(objective, torch.zeros_like(solution), 1e-10), solution, atol=1e-4, rtol=0)


@pytest.mark.parametrize("gradient", [0.0, 1.0, torch.inf, torch.nan])
def test_it_stays_at_the_start_where_no_step_gains(gradient):
    assert minimise(lambda point: (1.0, torch.full_like(point, gradient)), torch.ones(2)).tolist() == [1, 1]
