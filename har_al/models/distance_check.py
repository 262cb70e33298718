"""The check that a model gets from its own pool: whether a recording moves like those that it was trained on."""

from functools import partial
from typing import Self

import torch
from torch import Tensor

from har_al.features import extract
from har_al.features.cache import recalled
from har_al.features.posture import Movement
from har_al.learners import Classifier
from har_al.learners.batches import map_rows
from har_al.models.checks import InputCheck
from har_al.representations import Embedder, Represented
from har_al.representations.encoded import Encoded
from har_al.representations.sample import BAND_EDGES
from har_al.signals import Windows

_MOST_SCORED, _MOST_DIRECTIONS = 2000, 200
_LEAST_WINDOWS = 30  # Fewer moving windows are often of one activity, and then vary too much for a verdict.
_RIDGE = 0.01  # Added to the variance in each direction, as a share of their mean.
_FOLDS = 10
_DEVIATIONS = 2.5  # The limit is this many standard deviations above the median recording's distance.
_RATIOS = 1.2, 1.5  # It stays within these multiples of that distance.
_ENOUGH_PEOPLE, _OF_FEW = 5, 1.6  # With fewer people, the multiple is fixed.


def moving_windows(windows: Windows, device: torch.device) -> Tensor:
    """The ids of at most a few thousand windows with movement, evenly spaced. Still ones look alike anywhere."""
    ids = (extract(Movement(), windows, device)[:, 0] > BAND_EDGES[-1]).nonzero()[:, 0]
    return ids[:: len(ids) // _MOST_SCORED + 1]


def embeddings(ids: Tensor, inputs: Tensor, windows: Windows, embedder: Embedder, classifier: Classifier) -> Tensor:
    """Embed some windows by the model's pretrained encoder, or else by its classifier.

    The encoder comes first, since what is fitted to a pool drops the very directions in which other data differs.
    """
    encoded = next(
        (part for whole in (embedder, classifier) for part in whole.modules() if type(part) is Encoded), None
    )
    if encoded is None:
        return classifier.embed(inputs[ids]).flatten(1).detach().float()
    if (known := recalled(encoded, windows)) is not None:
        return known[ids]
    signals = torch.from_numpy(windows.signals(ids.cpu().numpy())).to(inputs.device)
    return map_rows(partial(encoded, channels=windows.channels, rate=windows.rate), signals)


def whitening(points: Tensor) -> tuple[Tensor, Tensor]:
    """The mean of the points, and the matrix after which a difference's length is its Mahalanobis distance."""
    variances, directions = torch.linalg.eigh(points.double().T.cov().reshape(points.shape[1], -1))
    return points.mean(dim=0), (directions / (variances + _RIDGE * variances.mean() + 1e-12).sqrt()).float()


class DistanceCheck(InputCheck):
    """Flags a recording if most of its moving windows are far from the pool's, by the Mahalanobis distance.

    Args:
        mean: The mean embedding of the pool's moving windows.
        matrix: Whitens the differences from that mean.
        limit: The most that the median distance of a recording's moving windows may be.
    """

    def __init__(self, mean: Tensor, matrix: Tensor, limit: float) -> None:
        super().__init__()
        self.mean, self.matrix, self.limit = mean, matrix, limit

    @classmethod
    def on(cls, pool: Represented, classifier: Classifier) -> Self | None:
        """Set the limit from how far each recording is from other people's.

        One person alone is cut into stretches of time, which stand for the people. The result is None if too few
        windows move.
        """
        ids = moving_windows(pool.windows, pool.inputs.device)
        if len(ids) < 2 * _LEAST_WINDOWS:
            return None
        whole = embeddings(ids, pool.inputs, pool.windows, pool.embedder, classifier).cpu()
        mean = whole.mean(dim=0)
        basis = torch.linalg.svd(whole - mean, full_matrices=False).Vh[: min(_MOST_DIRECTIONS, len(ids) // 8)].T
        points, groups = (whole - mean) @ basis, torch.as_tensor(pool.windows.person)[ids.cpu()]
        people = int((groups.bincount() >= _LEAST_WINDOWS).sum())
        groups = groups if people > 1 else torch.arange(len(ids)) * 4 // len(ids)
        folds, apart = groups.unique(return_inverse=True)[1] % _FOLDS, torch.empty(len(ids))
        for fold in folds.unique():
            centre, matrix = whitening(points[folds != fold])
            apart[folds == fold] = ((points[folds == fold] - centre) @ matrix).norm(dim=1)
        files = torch.as_tensor(pool.windows.recording)[ids.cpu()]
        units = files if people > 1 and files.bincount()[files].median() >= _LEAST_WINDOWS else groups
        each = torch.stack([apart[units == one].median() for one in units.unique()])
        ratio = (1 + _DEVIATIONS * each.std() / each.median()).clamp(*_RATIOS) if people >= _ENOUGH_PEOPLE else _OF_FEW
        return cls(mean, basis @ whitening(points)[1], float(ratio * each.median()))

    def forward(self, inputs: Tensor, windows: Windows, embedder: Embedder, classifier: Classifier) -> Tensor:
        distances, ids = inputs.new_full((len(inputs), 1), torch.nan), moving_windows(windows, inputs.device)
        if len(ids):
            points = embeddings(ids, inputs, windows, embedder, classifier)
            if points.shape[1] == len(self.mean):  # A program may have replaced the model's other parts.
                distances[ids, 0] = ((points - self.mean.to(points)) @ self.matrix.to(points)).norm(dim=1).to(distances)
        return distances

    def verdict(self, scores: Tensor) -> dict[str, str]:
        distances = scores[~scores.isnan()]
        if len(distances) < _LEAST_WINDOWS or not distances.median() > self.limit:
            return {}
        return {
            "unlike the training data": (
                "The movement is unlike any that the model was trained on, so labels may be wrong however confident "
                "they are. Check the sensors' placement and order, or add answers about this recording."
            )
        }
