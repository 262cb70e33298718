"""Find out whether a model was trained on the people that it is tested on."""

from collections.abc import Sequence

from har_al.datasets import Dataset
from har_al.models import Model
from har_al.signals import Recording


def leak(model: Model, data: Dataset, tested: Sequence[Recording]) -> str | None:
    """A warning if the model saw the `tested` recordings, those that they were cut from, or a set of the same name."""
    whole = {one.name: {one.fingerprint, *one.source_hashes} for one in data.recordings}
    card, met = model.card, {one.name for one in tested if model.fitted_on & {one.fingerprint, *whole[one.name]}}
    if met:
        shipped = card.name if card and model.resampler else ""
        mend = "Test on data that it has not seen." if shipped else "Give it the same --split, of one fold."
        return (
            f"{f'The shipped model {shipped}' if shipped else 'The checkpoint to start from'} was fitted on {len(met)} "
            f"of the test recordings, such as '{min(met)}', so the scores may be too high. {mend}"
        )
    if tested and card and card.name and (name := card.saw(data.name)):
        return (
            f"{card.name} was trained on {name}. If '{data.name}' has the same people, as its name suggests, the "
            "scores may be too high."
        )
    return None
