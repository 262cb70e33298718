"""The default recipes of earlier releases, for the tables that are measured with them."""

from har_al import Recipe
from har_al.experiments.settings import RunSettings
from har_al.settings.loading import from_keywords
from har_al.settings.migrations import RELEASE_PRESETS


def released_recipe(version: int = 1) -> Recipe:
    settings = from_keywords(RunSettings, RELEASE_PRESETS[version], None, data="-", out="-")
    return Recipe(**{name: getattr(settings, name) for name in vars(Recipe())})
