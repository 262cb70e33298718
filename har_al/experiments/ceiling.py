"""The reference of a simulated run: its learner, given every label and trained until it stops improving."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import nll_loss

from har_al.active import ActiveDataModule, PreparedPool, Recipe
from har_al.active.rounds import randomness
from har_al.evaluation import accuracy, confusion, macro_f1
from har_al.learners import Classifier
from har_al.pool import Answers
from har_al.progress import log

LONGEST = 32
"""The longest fit, as a multiple of a round's."""

LEAST_GAIN, LEAST_FALL = 0.003, 0.02
"""Twice the training counts as better if it adds this to the validation score, or lowers the validation loss by this
share of its distance from a guess's."""


class Ceiling(NamedTuple):
    """The fitted model. It has not `converged` if the longest fit was still better than the one before."""

    model: Classifier
    converged: bool


def fit_all_labels(
    prepared: PreparedPool, recipe: Recipe, classes: Sequence[str], truth: Answers, longest: int = LONGEST
) -> Ceiling:
    """Fit the recipe's learner to `truth`, for as long as was best on a third of these people when held out.

    A network's training is doubled, from a round's length on, until that no longer helps or it would pass `longest`
    times that length. Others are fitted once.
    """
    represented, learner, trainer = prepared.represented, prepared.learner_for(recipe), recipe.trainer

    def fit(answers: Answers, factor: int) -> Classifier:
        data = ActiveDataModule(represented.inputs, len(classes), answers.ids, represented.windows.channels)
        data.set_answers(answers)
        limits = {name: value * factor for name in ("max_steps", "max_epochs") if (value := getattr(trainer, name))}
        with randomness(0, "all labels"):
            return (learner.longer(factor) or learner).fit(
                data, replace(trainer, **limits), prepared.start_for(classes)
            )

    held = _held_out(torch.as_tensor(represented.windows.person, device=truth.ids.device)[truth.ids])
    kept, (ids, labels) = Answers(*(one[~held] for one in truth)), Answers(*(one[held] for one in truth)).told()
    if learner.longer(1) is None or not len(ids):
        return Ceiling(fit(truth, 1), True)

    log.info("Training on all labels, for the reference. --reference-limit shortens or skips that.")
    inputs, guess = represented.inputs[ids], math.log(len(classes))
    chosen, best, lowest, converged = 1, -1.0, math.inf, False
    for factor in (2**power for power in range(longest.bit_length())):
        log.info("The reference tries %d of up to %d times a round's steps.", factor, longest)
        probs = fit(kept, factor).predict(inputs)
        matrix = confusion(probs.argmax(dim=1), labels, len(classes))
        score, loss = (accuracy(matrix) + macro_f1(matrix)) / 2, float(nll_loss((probs + 1e-6).log(), labels))
        is_surer = lowest - loss > LEAST_FALL * abs(guess - loss)
        if converged := not (is_surer or score > best + LEAST_GAIN):
            break
        chosen, best, lowest = factor, max(best, score), min(lowest, loss)
        if converged := best > 1 - LEAST_GAIN and lowest < LEAST_FALL * guess:  # Nothing is left to gain.
            break
    log.info("The reference trains for %s.", f"{chosen} times a round's steps" if chosen > 1 else "a round's steps")
    return Ceiling(fit(truth, chosen), converged)


def _held_out(people: Tensor) -> Tensor:
    """Mark the windows of every third person, or the last third of the windows if there is one person.

    >>> _held_out(torch.tensor([0, 0, 4, 5, 6, 7])).int(), _held_out(torch.tensor([3, 3, 3])).int()
    (tensor([0, 0, 1, 0, 0, 1], dtype=torch.int32), tensor([0, 0, 1], dtype=torch.int32))
    """
    names, numbers = people.unique(return_inverse=True)
    return (
        numbers % 3 == 1 if len(names) > 1 else torch.arange(len(people), device=people.device) * 3 >= 2 * len(people)
    )
