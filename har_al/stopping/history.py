"""The sequence of snapshots that a stopping rule judges."""

from collections.abc import Callable, Sequence
from typing import Any

from har_al.stopping.base import Snapshot


class History(Sequence[Snapshot]):
    """The rounds' snapshots. Each is computed only when a stopping rule accesses it."""

    def __init__(self, snapshot: Callable[[int], Snapshot], rounds: Sequence[int]) -> None:
        self._snapshot, self._numbers = snapshot, rounds

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._numbers[index]
        return [self._snapshot(number) for number in chosen] if isinstance(index, slice) else self._snapshot(chosen)
