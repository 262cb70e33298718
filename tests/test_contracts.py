"""What every query strategy, labeller and stopping rule must do. A new one is picked up from its package's exports."""

import inspect
from dataclasses import replace

import pytest
import torch
from torch.overrides import TorchFunctionMode

from har_al import labellers, queries, stopping
from har_al.active import PreparedPool, Recipe
from har_al.distances import DTW, Cosine
from har_al.labellers import Agreement, Labeller, NearestNeighbours, ReverseNeighbours
from har_al.learners import MLP, Network, Perceptron, TrainerSettings, Vote
from har_al.learners.trainer import seeded
from har_al.pool import Answers
from har_al.queries import Blend, Density, Margin, Query, Scorer
from har_al.representations import Slow
from har_al.signals import UNKNOWN
from har_al.stopping import Both, ClassificationChange, OverallUncertainty, Snapshot, StoppingRule

pytestmark = pytest.mark.filterwarnings("ignore::har_al.InputWarning")

NEEDS_ARGUMENTS = {
    ReverseNeighbours: ReverseNeighbours(cap=0.1),  # The default is for thousands of windows.
    Blend: Blend(Density(), Margin()),
    Both: Both(OverallUncertainty(), ClassificationChange()),
}
VARIANTS = [
    replace(part, distance=distance)
    for part in (NearestNeighbours(), NEEDS_ARGUMENTS[ReverseNeighbours])
    for distance in (Cosine(), DTW())
]


def every(package, base):
    kinds = [kind for kind in map(vars(package).get, package.__all__) if issubclass(kind, base)]
    parts = [NEEDS_ARGUMENTS.get(kind) or kind() for kind in kinds if not inspect.isabstract(kind)]
    parts += [part for part in VARIANTS if isinstance(part, base)]
    return pytest.mark.parametrize("part", parts, ids=lambda part: type(part).__name__)


def labelled(part, pool):
    return part.label(replace(pool, model=Vote([pool.model] * 2)) if isinstance(part, Agreement) else pool)


@pytest.fixture(scope="module")
def pools(study):
    """Pools in each state that a loop can be in, under a model with dropout. Every third window is no member."""
    windows = study.windows()
    recipe = Recipe(
        representation=Slow(), learner=MLP(steps=30, learning_rate=0.02), labeller=None, trainer=TrainerSettings("cpu")
    )
    prepared = PreparedPool.fit(windows, recipe)
    truth = torch.as_tensor(study.labels.on(windows, study.classes).majority)
    members = torch.tensor([at for at in range(len(windows)) if at % 3])

    def pool(asked, members=members, labels=None):
        answers = Answers(asked, truth[asked] if labels is None else labels)
        with seeded(0):
            return prepared.rounds(recipe, study.classes, members, 0, {}).learn(answers).pool

    return {
        "no answers": pool(members[:0]),
        "only can't tell": pool(members[:3], labels=torch.full((3,), UNKNOWN)),
        "one class": pool(members[truth[members] == 0][:2]),
        "all classes": pool(members[::7]),
        "three left": pool(members[::7], torch.cat([members[::7], members[1:4]])),
    }


@pytest.fixture(params=["no answers", "only can't tell", "one class", "all classes", "three left"])
def pool(request, pools):
    return pools[request.param]


def network(width):
    return Network(Perceptron(width, (4,), dropout=0.5), n_classes=2).eval()


def twice(work):
    results = []
    for _ in range(2):
        with seeded(1):
            results.append(work())
    return results


@every(queries, Query)
@pytest.mark.parametrize("n", [1, 3, 40])
def test_a_query_selects_unique_unasked_members_and_repeats_under_a_seed(part, pool, n):
    n = min(n, len(pool.candidates))
    first, second = twice(lambda: part.select(pool, n).tolist())
    assert first == second
    assert len(set(first)) == len(first) == n
    assert set(first) <= set(pool.members.tolist()) - set(pool.answers.ids.tolist())


@every(queries, Query)
def test_ties_are_broken_at_random_and_not_by_time(part, pool_at):
    pool = replace(pool_at(torch.zeros(200, 2)), model=network(2))
    batches = []
    for seed in range(2):
        with seeded(seed):
            batches.append(part.select(pool, 5).sort().values)
    assert not torch.equal(*batches)
    assert all(len(batch.unique()) == 5 and batch[-1] - batch[0] > 20 for batch in batches)


@every(labellers, Labeller)
def test_a_labeller_labels_candidates_once_with_classes_that_were_answered(part, pool):
    (ids, labels, confidences, weights), again = twice(lambda: labelled(part, pool))
    assert all(map(torch.equal, (ids, labels, confidences, weights), again))
    assert len(ids.unique()) == len(ids) == len(labels) == len(confidences) == len(weights)
    assert torch.isin(ids, pool.candidates).all()
    assert pool.seen[labels].all()
    assert ((confidences >= 0) & (confidences <= 1.00001) & (weights > 0)).all()


@every(labellers, Labeller)
def test_a_labeller_is_mostly_right(part, pools, study):
    pool = pools["all classes"]
    ids, labels, _, _ = labelled(part, pool)
    truth = torch.as_tensor(study.labels.on(pool.windows, study.classes).majority)[ids]
    assert len(ids) > 20
    assert (labels == truth)[truth != UNKNOWN].float().mean() > 0.8


@every(stopping, StoppingRule)
def test_a_stopping_rule_waits_for_its_minimum_and_then_stops_a_steady_model(part):
    history = [Snapshot(answers, torch.arange(100) % 3, torch.full((100,), 0.99)) for answers in range(100)]
    verdicts = [part(history[: answers + 1]) for answers in range(100)]
    assert verdicts.index(True) == part.min_answers >= 20


@every(queries, Scorer)
def test_a_scorer_stays_on_the_device(part, pool_at):
    pool = replace(pool_at(torch.empty(50, 2, device="meta")), model=network(2).to("meta"))
    assert part.select(pool, 3).is_meta


class Watch(TorchFunctionMode):
    """Counts tensor operations, and notes the largest result."""

    calls = largest = 0

    def __torch_function__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        self.calls += 1
        if isinstance(result, torch.Tensor) and result.layout == torch.strided:
            self.largest = max(self.largest, result.numel())
        return result


@pytest.fixture
def large(pool_at):
    return replace(pool_at(torch.randn(5000, 2), {at: at % 2 for at in range(9)}), model=network(2))


@every(queries, Query)
def test_a_query_neither_loops_over_windows_nor_holds_them_all_against_all(part, large):
    with Watch() as watch:
        part.select(large, 5)
    assert watch.calls < 5000
    assert watch.largest < 5000**2 / 10


@every(labellers, Labeller)
def test_a_labeller_neither_loops_over_windows_nor_holds_them_all_against_all(part, large):
    with Watch() as watch:
        labelled(part, large)
    assert watch.calls < 5000
    assert watch.largest < 5000**2 / 10
