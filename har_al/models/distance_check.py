"""The check that a model gets from its own pool: whether a recording moves like any that it was trained on."""

from typing import Self

import torch
from torch import Tensor

from har_al.distances import nearest
from har_al.features import extract
from har_al.features.posture import Movement
from har_al.learners import Classifier
from har_al.models.checks import InputCheck
from har_al.representations import Represented
from har_al.representations.sample import BAND_EDGES
from har_al.signals import Windows

_EXAMPLES, _MOST_SCORED = 200, 2000
_LEAST_WINDOWS = 30  # Fewer moving windows are often of one activity, and then vary too much for a verdict.
_QUANTILE = 0.25  # A recording is judged by its most familiar windows, so that an unusual activity is no alarm.
_DEVIATIONS = 2.5  # The limit is this many standard deviations above the median recording's distance.
_RATIOS = 1.2, 1.5  # It stays within these multiples of that distance.
_ENOUGH_PEOPLE, _OF_FEW = 5, 1.6  # With fewer people, the multiple is fixed.


def moving_windows(windows: Windows, device: torch.device) -> Tensor:
    """The ids of at most a few thousand windows with movement, evenly spaced. Still ones look alike anywhere."""
    ids = (extract(Movement(), windows, device)[:, 0] > BAND_EDGES[-1]).nonzero()[:, 0]
    return ids[:: len(ids) // _MOST_SCORED + 1]


class DistanceCheck(InputCheck):
    """Flags a recording whose moving windows are all far from the pool's, in the classifier's embedding.

    Args:
        examples: The embeddings of some of the pool's moving windows.
        limit: The distance to the nearest example that a quarter of a recording's moving windows must stay within.
    """

    def __init__(self, examples: Tensor, limit: float) -> None:
        super().__init__()
        self.examples, self.limit = examples, limit

    @classmethod
    def on(cls, pool: Represented, classifier: Classifier) -> Self | None:
        """Set the limit from how far each recording is from other people's.

        One person alone is cut into stretches of time, which stand for the people. The result is None if too few
        windows move, or if the classifier of raw windows has no embedding.
        """
        ids = moving_windows(pool.windows, pool.inputs.device)
        if len(ids) < 2 * _LEAST_WINDOWS:
            return None
        points = classifier.embed(inputs := pool.inputs[ids]).flatten(1).detach().float().cpu()
        if inputs.ndim > 2 and points.shape[1] == inputs[0].numel():  # The examples would be people's raw signals.
            return None
        groups = torch.as_tensor(pool.windows.person)[ids.cpu()]
        people = int((groups.bincount() >= _LEAST_WINDOWS).sum())
        groups = groups if people > 1 else torch.arange(len(ids)) * 4 // len(ids)
        kept = slice(None, None, -(-len(ids) // _EXAMPLES))
        apart = torch.cdist(points, points[kept]).masked_fill(groups[:, None] == groups[kept], torch.inf).amin(dim=1)
        files = torch.as_tensor(pool.windows.recording)[ids.cpu()]
        units = files if people > 1 and files.bincount()[files].median() >= _LEAST_WINDOWS else groups
        each = torch.stack([apart[units == one].quantile(_QUANTILE) for one in units.unique()])
        ratio = (1 + _DEVIATIONS * each.std() / each.median()).clamp(*_RATIOS) if people >= _ENOUGH_PEOPLE else _OF_FEW
        return cls(points[kept].clone(), float(ratio * each.median()))

    def forward(self, inputs: Tensor, windows: Windows, classifier: Classifier) -> Tensor:
        distances, ids = inputs.new_full((len(inputs), 1), torch.nan), moving_windows(windows, inputs.device)
        if len(ids):
            points = classifier.embed(inputs[ids]).flatten(1).float()
            if points.shape[1] == self.examples.shape[1]:  # A program may have replaced the model's other parts.
                distances[ids] = nearest(points, self.examples.to(points), 1).distances.to(distances)
        return distances

    def verdict(self, scores: Tensor) -> dict[str, str]:
        distances = scores[~scores.isnan()]
        if len(distances) < _LEAST_WINDOWS or not distances.quantile(_QUANTILE) > self.limit:
            return {}
        return {
            "unlike the training data": (
                "The movement is unlike any that the model was trained on, so labels may be wrong however confident "
                "they are. Check the sensors' placement and order, or add answers about this recording."
            )
        }
