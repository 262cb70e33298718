"""Fit a second model without pseudo-labels, to compare with the run's own."""

from har_al.active import ActiveDataModule
from har_al.active.rounds import randomness
from har_al.experiments.analyses.base import Finished
from har_al.learners import Classifier
from har_al.pool import Answers


def without_pseudo_labels(trial: Finished, answers: Answers) -> Classifier:
    """The trial's learner, fitted to these answers alone."""
    loop, pool = trial.loop, trial.loop.outcome.pool
    data = ActiveDataModule(pool.inputs, pool.n_classes, pool.members)
    data.set_answers(answers)
    with randomness(loop.seed, loop.round, "learn"):
        return loop.recipe.learner.fit(data, loop.recipe.trainer, trial.evaluator.prepared.start_for(loop.classes))
