import numpy as np
import pytest
import torch
from threadpoolctl import threadpool_info, threadpool_limits
from torch.nn.functional import cross_entropy
from torch.overrides import TorchFunctionMode

from har_al.learners import Correction, Examples, Identity, Network, TrainerSettings, TrainingData, lbfgs, linear
from har_al.learners.correction import Corrected
from har_al.learners.linear import logistic_regression, minimise
from har_al.learners.linear_cpu import TILE, CrossEntropy


class Transfers(TorchFunctionMode):
    """Counts the calls that would move values between the host and an accelerator."""

    NAMES = ("item", "tolist", "numpy", "cpu", "nonzero", "__bool__", "__float__", "__int__", "__index__", "tensor")
    count = 0

    def __torch_function__(self, function, types, args=(), kwargs=None):
        self.count += function.__name__ in self.NAMES
        return function(*args, **kwargs or {})


@pytest.fixture
def as_on_a_gpu(monkeypatch):
    """Take an accelerator's path from when this is called. It returns a list of each later evaluation's point."""

    def begin():
        points, update = [], lbfgs._InverseHessian.update
        monkeypatch.setattr(lbfgs._InverseHessian, "update", lambda *all_: points.append(all_[1]) or update(*all_))
        for module in (lbfgs, linear):
            monkeypatch.setattr(module, "on_host", lambda values: False)
        return points

    return begin


def examples(count, width, n_classes):
    torch.manual_seed(0)
    labels = torch.arange(count) % n_classes
    return torch.randn(count, width) + 2 * torch.randn(n_classes, width)[labels] / width**0.5, labels, torch.rand(count)


def loss_at(coefficients, features, labels, weights, penalty=0.0):
    losses = cross_entropy(features.double() @ coefficients.double().T, labels, reduction="none")
    return weights.double() @ losses + penalty / 2 * coefficients.double().square().sum()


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


@pytest.mark.parametrize("scale", [0.3, 100])
@pytest.mark.parametrize(("count", "width", "n_classes"), [(1, 1, 2), (TILE, 8, 3), (2 * TILE + 5, 13, 6)])
def test_the_compiled_loss_and_gradient_are_autograd_s(count, width, n_classes, scale):
    given = examples(count, width, n_classes)
    coefficients = (scale * torch.randn(n_classes, width)).requires_grad_()
    (expected := loss_at(coefficients, *given)).backward()
    loss, gradient = CrossEntropy(*(one.numpy() for one in given), n_classes)(coefficients.detach().numpy())
    assert loss == pytest.approx(expected.item(), rel=1e-5, abs=1e-6)
    np.testing.assert_allclose(gradient, coefficients.grad, atol=1e-5 * count**0.5, rtol=1e-4)


@pytest.mark.parametrize("rare", [0, 30, 1000])
def test_an_earlier_fit_leads_to_the_minimum_even_with_a_feature_that_the_sample_misses(rare):
    features, labels, weights = examples(2000, 10, 3)
    features[:, 0], features[[1, 2, 3], 0] = 0, rare
    best = torch.zeros(3, 10, dtype=torch.float64, requires_grad=True)
    reference = torch.optim.LBFGS([best], max_iter=500, line_search_fn="strong_wolfe")

    def closure():
        reference.zero_grad()
        (loss := loss_at(best, features, labels, weights, 0.03)).backward()
        return loss

    reference.step(closure)
    for guess in (None, logistic_regression(features[:30], labels[:30], weights[:30], torch.zeros(3, 10), 0.03)):
        found = logistic_regression(features, labels, weights, torch.zeros(3, 10), 0.03, guess)
        assert loss_at(found, features, labels, weights, 0.03) < closure() + 0.01


def test_on_a_gpu_logistic_regression_finds_the_same_minimum_with_few_transfers(as_on_a_gpu):
    given, prior = examples(300, 40, 4), torch.zeros(4, 40)
    expected, evaluations = logistic_regression(*given, prior, 0.03), as_on_a_gpu()
    with Transfers() as transfers:
        found = logistic_regression(*given, prior, 0.03)
    assert transfers.count == len(evaluations) // 8 + 1 > 2
    assert float(loss_at(found, *given, 0.03)) == pytest.approx(float(loss_at(expected, *given, 0.03)), abs=1e-3)


def test_on_a_gpu_a_correction_is_the_same_with_few_transfers(as_on_a_gpu):
    features, labels, weights = examples(60, 5, 3)
    data = TrainingData(features, 3)
    data.labelled = Examples(torch.arange(60), labels, weights)
    start = Corrected.of(Network(Identity(5), 2), 5, ["a", "b"], ["a", "b", None])
    expected, evaluations = Correction().fit(data, TrainerSettings(), start), as_on_a_gpu()
    with Transfers() as transfers:
        found = Correction().fit(data, TrainerSettings(), start)
    assert len(evaluations) > 16
    assert transfers.count <= len(evaluations) // 8 + 5
    torch.testing.assert_close(found(features), expected(features))


def test_a_linear_fit_keeps_numpy_on_one_thread_and_then_gives_the_threads_back(monkeypatch):
    def threads():
        return {library["num_threads"] for library in threadpool_info() if "numpy" in library["filepath"]}

    if not threads():
        pytest.skip("needs a NumPy that brings its own BLAS")
    seen = []
    monkeypatch.setattr(linear, "minimise", lambda objective, start: seen.append(threads()) or start)
    with threadpool_limits(2, "blas"):
        logistic_regression(torch.eye(2), torch.arange(2), torch.ones(2), torch.zeros(2, 2), 1.0)
        assert (seen, threads()) == ([{1}], {2})
