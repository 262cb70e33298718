"""The card that says where a pretrained model's knowledge is from."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class ModelCard:
    """Facts about a pretrained model, which every model that starts from it keeps.

    Attributes:
        name: The name and version of a shipped model, such as `thigh-1`. It is empty for any other.
        data_sets: The names of the data sets that it was trained on.
        alike: Pairs of classes that a sensor at its placement can't tell apart reliably.
    """

    name: str = ""
    data_sets: tuple[str, ...] = ()
    alike: tuple[tuple[str, str], ...] = ()

    def saw(self, data_name: str) -> str | None:
        """The training set that a data set's name suggests that it was made from, judged by the first word."""
        words = re.findall(r"[^\W_]+", data_name.casefold())
        return next((name for name in self.data_sets if re.split(r"[\W_]", name.casefold())[0] in words), None)

    def cautions(self, classes: Collection[str], about: str | None = None) -> Iterator[str]:
        """Yield a sentence for each pair of these classes that the model can't tell apart, or those `about` one."""
        for one, other in self.alike:
            if one in classes and other in classes and about in (None, one, other):
                yield (
                    f"The model {self.name} can't tell {one} from {other} reliably. Report their sum, unless spot "
                    "checks confirm each."
                )
