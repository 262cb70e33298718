"""The models that come with har-al, and the card that says where a pretrained model's knowledge is from."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from har_al.datasets.dataset import natural_order

SHIPPED = Path(__file__).resolve().parent / "shipped"
"""The folder of shipped checkpoints, named like `thigh-1.ckpt`. A released one never changes and is never removed."""

_IN_AN_OUTPUT_FOLDER = ("model.ckpt", "config.yaml", "ledger.sqlite")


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


def lasting_name(name: str | Path) -> str:
    """The name to store for a model: a shipped one's name with its version, or else an absolute path."""
    path = (shipped_checkpoint(name) or Path(name).expanduser()).resolve()
    return path.stem if path.parent == SHIPPED else str(path)


def shipped_checkpoint(name: str | Path) -> Path | None:
    """The shipped checkpoint of this name, in its latest version unless the name has one.

    A file or an output folder of that name comes first. A folder of recordings doesn't.
    """
    own = Path(name).is_file() or any(Path(name, file).exists() for file in _IN_AN_OUTPUT_FOLDER)
    if own or not re.fullmatch(r"[a-z]+(-\d+)?", str(name)):
        return None
    found = [*SHIPPED.glob(f"{name}.ckpt"), *SHIPPED.glob(f"{name}-*.ckpt")]
    return max(found, key=lambda path: natural_order(path.stem), default=None)
