"""Describe a run's recipe for its report: the parts that take effect, and the choices that a reader must know of."""

from collections.abc import Iterator
from pathlib import Path

from har_al.active import Recipe
from har_al.active.pretrained_cnn import encoder_for
from har_al.active.recipe import QUERY
from har_al.files import file_fingerprint
from har_al.learners import Learner
from har_al.models import Model
from har_al.models.pretrained import encoder_in
from har_al.queries import Random
from har_al.representations import FrozenEncoder
from har_al.representations.combined import contains, parts_of

_ROLES = ("representation", "pretraining", "learner", "teacher", "weak_labeller", "labeller", "query")


def part_names(recipe: Recipe, learner: Learner) -> dict[str, str]:
    """The name of each part that takes effect, by its role. `learner` is the one that is really fitted."""
    parts = {role: getattr(recipe, role) for role in _ROLES} | {"learner": learner}
    if (recipe.init_from or recipe.learner.reads_signals) and not recipe.teacher:
        del parts["representation"]
    names = {role: type(part).__name__ for role, part in parts.items() if part}
    return names | ({"query_model": f"the {recipe.query_model}"} if recipe.teacher else {})


def recipe_flags(recipe: Recipe, start: Model | None) -> Iterator[str]:
    """Yield a sentence for each way in which the recipe does something else than a reader would assume."""
    for step in recipe.selection:
        if step.needs_truth and not recipe.init_from:
            yield f"{type(step).__name__} chose features with the labels of the whole pool, which no budget paid for."
    if start and not (start.resampler or recipe.teacher) and contains(recipe.representation, FrozenEncoder):
        yield "The run uses the representation of its --init-from checkpoint, and not the FrozenEncoder that is named."
    query, teacher = recipe.query, recipe.teacher
    if teacher and recipe.query_model == "teacher" and query not in (QUERY, Random()):
        yield (
            f"The query {type(query).__name__} sees the outputs of the teacher, {type(teacher).__name__}, and not "
            "the network's. For those, set --query-model learner."
        )


def pretrained_models(recipe: Recipe, start: Model | None) -> list[Model]:
    """Every model whose weights the recipe begins from. `start` is its `init_from`."""
    uses_representation = recipe.teacher or not (start or recipe.learner.reads_signals)
    encoder = None if start else encoder_for(recipe)
    models = start, encoder_in(recipe.representation) if uses_representation else None, encoder and Model.load(encoder)
    return [model for model in models if model]


def weights_fingerprint(recipe: Recipe) -> dict[str, str]:
    """A hash of the files of weights that the recipe names, so that a run is not resumed with others."""
    frozen = (part.weights for part in parts_of(recipe.representation) if isinstance(part, FrozenEncoder))
    paths = [
        Path(one) for one in (*frozen, getattr(recipe.learner, "weights", None), recipe.encoder) if isinstance(one, str)
    ]
    hashes = [file_fingerprint(path) for path in paths if path.is_file()]
    return {"weights": " ".join(hashes)} if hashes else {}
