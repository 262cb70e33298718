"""The default recipe of release 0.1, for the tables that are measured with it."""

from har_al import Recipe
from har_al.experiments.settings import RunSettings
from har_al.settings.loading import from_keywords
from har_al.settings.migrations import FIRST_PRESET


def released_recipe() -> Recipe:
    settings = from_keywords(RunSettings, FIRST_PRESET, None, data="-", out="-")
    return Recipe(**{name: getattr(settings, name) for name in vars(Recipe())})
