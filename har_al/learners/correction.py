"""A learner that takes a checkpoint's predictions as a prior, and learns only what the answers change."""

import copy
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import pad

from har_al.errors import InputError, require
from har_al.learners.base import Classifier, Learner
from har_al.learners.data import Examples, TrainingData, systematic_sample
from har_al.learners.lbfgs import minimise
from har_al.learners.trainer import TrainerSettings

_MOVEMENTS = {
    "stairs": r"(up|down)?stairs?",
    "cycling": r"(bi)?cycl(e|ing)|bik(e|ing)|coasting",
    "running": r"run(ning)?|jog(ging)?",
    "walking": r"walk(ing)?",
}
_POSTURES = {"lying": r"lying|lie|lay(ing)?|supine|prone", "sitting": r"sit(ting)?|seated", "standing": r"stand(ing)?"}

_FLOOR, _NEW_CLASS = 0.01, 0.03  # The prior probability that all classes share, and that each new class has.
_BIAS = 0.3  # The constant input of the linear part.
_MOST_CENTRES, _MOST_PSEUDO_LABELS = 300, 1500
_VERY_MANY, _MOST_PRIOR_LABELS = 250, 4000  # Windows.
_NEGLECTED, _PRIOR_SHARE = 0.01, 0.1  # Shares of the weight of the class with most labels.


def parent_of(name: str, known: Collection[str]) -> str | None:
    """Find the known class that a name is another word for, or a kind of. None for a new class.

    >>> known = ["sitting", "standing", "walking", "stairs"]
    >>> [parent_of(name, known) for name in ("Sit", "brisk_walk", "walking upstairs", "sit-to-stand", "yoga")]
    ['sitting', 'walking', 'stairs', None, None]
    """
    if same := [one for one in known if one.casefold() == name.casefold()]:
        return name if name in same else same[0]
    words = re.findall(r"[^\W\d_]+", name.casefold())
    movements, postures = (
        [one for one, pattern in patterns.items() if any(re.fullmatch(pattern, word) for word in words)]
        for patterns in (_MOVEMENTS, _POSTURES)
    )
    found = movements[:1] or postures
    return found[0] if len(found) == 1 and found[0] in known and not {"no", "non", "not"} & {*words} else None


def _kernel(inputs: Tensor, centres: Tensor, length: float) -> Tensor:
    squares = inputs.square().sum(dim=1, keepdim=True) - 2 * inputs @ centres.T + centres.square().sum(dim=1)
    return (squares / (-2 * length**2)).clamp(min=-30).exp()


class Corrected(Classifier):
    """A prior classifier, to whose log-probabilities a linear and a local correction are added.

    Args:
        prior: Reads the first `width` inputs.
        mapping: How the prior's probabilities are shared out, shaped (prior's class, class).
        unknown: Projects a change of the logits onto what the prior can't know, such as a difference between two kinds
            of walking.
        linear: The linear correction, shaped (input, class), with a last row for the bias.
        centres: The inputs at which Gaussians of the standard deviation `length` are centred.
        local: Their weights, shaped (centre, class).
    """

    def __init__(
        self,
        prior: Classifier,
        width: int,
        mapping: Tensor,
        unknown: Tensor,
        linear: Tensor | None = None,
        centres: Tensor | None = None,
        local: Tensor | None = None,
        length: float = 1.0,
    ) -> None:
        super().__init__()
        self.prior, self.width, self.mapping, self.unknown = prior, width, mapping, unknown
        self.linear, self.centres, self.local, self.length = linear, centres, local, length

    @classmethod
    def of(
        cls,
        prior: Classifier,
        width: int,
        known: Sequence[str],
        parents: Sequence[str | None],
        alike: Sequence[Sequence[str]] = (),
    ) -> Self:
        """Start from a classifier of the `known` classes, for classes that have these `parents` among them.

        A known class that is left out passes its probability to one that is `alike`, or else to the next likeliest.
        """
        own = torch.tensor([[parent == name for parent in parents] for name in known])
        near = torch.tensor(
            [[any({name, parent} == {*pair} for pair in alike) for parent in parents] for name in known]
        )
        mapping = own.where(own.any(dim=1, keepdim=True), near).float()
        related = (own.float().T @ own.float() > 0).float()
        unknown = torch.eye(len(parents)) - related / related.sum(dim=1, keepdim=True).clamp(min=1)
        return cls(prior, width, mapping / mapping.sum(dim=1, keepdim=True).clamp(min=1), unknown).eval()

    def log_prior(self, inputs: Tensor) -> Tensor:
        mapping = self.mapping.to(inputs)
        probs = (self.prior(inputs[:, : self.width]) + 1e-12) @ mapping
        floor = _FLOOR / mapping.shape[1] + _NEW_CLASS * (mapping.sum(dim=0) == 0)
        return (probs / probs.sum(dim=1, keepdim=True).clamp(min=1e-30) + floor).log()

    def forward(self, inputs: Tensor) -> Tensor:
        logits = self.log_prior(inputs)
        if self.linear is not None and self.centres is not None and self.local is not None:
            linear, centres, local = (one.to(inputs) for one in (self.linear, self.centres, self.local))
            logits = logits + inputs @ linear[:-1] + linear[-1] + _kernel(inputs, centres, self.length) @ local
        return logits.softmax(dim=1)


@dataclass(frozen=True)
class Correction(Learner):
    """Corrects and extends the classifier of `init_from`. With a starter model, it takes the place of Linear.

    An answer first changes only the windows that are much like it. A linear part, which reaches all windows, separates
    new classes and kinds of one class from the start, and may overrule the prior's own classes as answers grow.
    Beside hundreds of labelled windows of one class, the prior's own labels stand in for classes that have hardly any.

    Args:
        parents: For a class, the checkpoint's class that it is a kind of, or null if it is new: `{stroll: walking}`.
            Without an entry, English names are matched, such as `sit` to `sitting` and `brisk walk` to `walking`.
        reach: The width of an answer's local effect, as a share of the median distance between windows.
        local: The prior standard deviation of the local correction, in logits.
        linear: The same for each coefficient of the linear correction.
        overrule: The number of answers at which the linear part begins to overrule the prior, and at which it is free.
        error_rate: The share of labels that is taken to be wrong.
    """

    parents: Mapping[str, str | None] = field(default_factory=dict)
    reach: float = 0.3
    local: float = 3.0
    linear: float = 6.0
    overrule: tuple[int, int] = (20, 50)
    error_rate: float = 0.05

    def __post_init__(self) -> None:
        require(min(self.reach, self.local, self.linear) > 0, "learner.reach, local and linear must be above 0.")
        require(0 <= self.overrule[0] < self.overrule[1], "learner.overrule is two numbers of answers, smaller first.")
        require(0 < self.error_rate < 1, f"learner.error_rate must be between 0 and 1, not {self.error_rate}.")

    def parents_of(self, classes: Sequence[str], known: Sequence[str]) -> list[str | None]:
        """For each class, the one of the `known` classes that gives its prior, or None."""
        for parent in filter(None, self.parents.values()):
            require(parent in known, f"learner.parents names '{parent}', but the model knows {', '.join(known)}.")
        return [self.parents[name] if name in self.parents else parent_of(name, known) for name in classes]

    def continues(self, start: Classifier) -> bool:
        return isinstance(start, Corrected)

    def fit(self, data: TrainingData, trainer: TrainerSettings, start: Classifier | None = None) -> Corrected:
        if not isinstance(start, Corrected):
            raise InputError(
                "Correction needs a trained model to correct. Name one with --init-from, or a --weak-labeller."
            )
        drawn, weights = systematic_sample(data.pseudo_labelled.weights, _MOST_PSEUDO_LABELS)
        pseudo = Examples(data.pseudo_labelled.ids[drawn], data.pseudo_labelled.labels[drawn], weights)
        ids, labels, weights = data.labelled.plus(_with_prior_labels(pseudo, data, start))
        if not len(ids):
            return start
        inputs, answered = data.inputs[ids], len(data.labelled.ids)
        centres = data.inputs[data.labelled.draw(_MOST_CENTRES).ids]
        some = data.inputs[:: len(data.inputs) // 500 + 1]
        length = max(1e-3, self.reach * float(torch.cdist(some, some).median()))
        # Both parts are fitted in bases where the problem is well conditioned, which saves most iterations.
        local_basis = _inverse_root(_kernel(centres, centres, length), 1e-4) * self.local
        features = pad(inputs, (0, 1), value=_BIAS) * self.linear
        linear_basis = _inverse_root(0.02 * features.T @ (features * weights[:, None]), 1.0)
        near = pad(_kernel(inputs[:answered], centres, length) @ local_basis, (0, 0, 0, len(ids) - answered))
        far, free = features @ linear_basis, self._freedom(start.unknown.to(inputs), float(data.labelled.weights.sum()))
        with torch.no_grad():
            log_prior = start.log_prior(inputs)

        def parts(point: Tensor) -> Sequence[Tensor]:
            return point.view(-1, data.n_classes).tensor_split([len(centres)])

        @torch.enable_grad()
        def objective(vector: Tensor) -> tuple[Tensor, Tensor]:
            local, linear = parts(point := vector.detach().requires_grad_())
            right = (log_prior + near @ local + far @ linear @ free).softmax(dim=1).gather(1, labels[:, None])[:, 0]
            likelihood = right * (1 - self.error_rate) + self.error_rate / data.n_classes
            loss = (local.square().sum() + (linear_basis @ linear).square().sum()) / 2 - weights @ likelihood.log()
            return loss.detach(), torch.autograd.grad(loss, point)[0]

        zeros = inputs.new_zeros((len(centres) + features.shape[1]) * data.n_classes)
        local, linear = parts(minimise(objective, zeros))
        linear = linear_basis @ linear @ free * self.linear
        linear[-1] *= _BIAS
        prior = copy.deepcopy(start.prior), start.width, start.mapping, start.unknown
        return Corrected(*prior, linear, centres, local_basis @ local, length).eval()

    def _freedom(self, unknown: Tensor, answers: float) -> Tensor:
        """The matrix that scales the linear part's logits. A prior that lacks many classes is overruled sooner."""
        by_answers = (answers - self.overrule[0]) / (self.overrule[1] - self.overrule[0])
        share = min(1.0, max(by_answers, 2 * float((unknown.diagonal() > 0).float().mean())))
        return unknown.lerp(torch.eye(len(unknown), device=unknown.device), share)


@torch.no_grad()
def _with_prior_labels(pseudo: Examples, data: TrainingData, start: Corrected) -> Examples:
    """Let the prior label windows of the classes that have hardly any labels beside a class that has very many.

    Otherwise one long stretch, such as a night of sleep, would teach the linear part that everything is that class.
    """
    totals = data.labelled.weights.new_zeros(data.n_classes).index_add(0, data.labelled.labels, data.labelled.weights)
    is_neglected = (totals < _NEGLECTED * totals.max()) & (start.mapping.to(totals).sum(dim=0) > 0)
    if totals.max() <= _VERY_MANY or not is_neglected.any():
        return pseudo
    free = data.members[~torch.isin(data.members, data.labelled.ids)]
    some = free[:: (every := len(free) // _MOST_PRIOR_LABELS + 1)]
    of_pseudo, labels = (start.log_prior(data.inputs[ids]).argmax(dim=1) for ids in (pseudo.ids, some))
    kept, added = ~is_neglected[of_pseudo], is_neglected[labels]
    counts = labels[added].bincount(minlength=data.n_classes)
    # They weigh little, so that the labelled class still wins among windows like its own.
    weights = (_PRIOR_SHARE * totals.max() / counts[labels[added]]).clamp(max=every)
    return Examples(*(column[kept] for column in pseudo)).plus(Examples(some[added], labels[added], weights))


def _inverse_root(matrix: Tensor, ridge: float) -> Tensor:
    """A matrix B for which B.T @ (matrix + ridge * I) @ B is the identity."""
    values, vectors = torch.linalg.eigh(matrix.double())
    return (vectors / (values.clamp(min=0) + ridge).sqrt()).float()
