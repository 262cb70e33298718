"""Check before training that the model can be saved."""

from har_al.active.recipe import Recipe
from har_al.learners import TrainingData
from har_al.learners.trainer import seeded
from har_al.models.serialization import pack
from har_al.representations import Represented


def check_storable(represented: Represented, recipe: Recipe, n_classes: int) -> None:
    """Raise an `InputError` if a checkpoint can't hold the embedder, the wear rule or a user's classifier.

    The classifier is obtained by fitting the learner to no examples.
    """
    for part in filter(None, (represented.embedder, recipe.wear)):
        pack(part)
    if type(recipe.learner).__module__.startswith("har_al."):
        return
    try:
        with seeded(0):
            data = TrainingData(represented.inputs, n_classes, represented.windows.channels)
            untrained = recipe.learner.fit(data, recipe.trainer)
    except Exception:  # A learner that needs examples may still do for a run that begins with some.
        return
    pack(untrained)
