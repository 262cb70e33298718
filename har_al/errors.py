"""The error and the warning for bad input."""

from collections.abc import Sequence


class InputError(ValueError):
    """The error for a file or setting that can't be used. Its message names the cause, the place and the fix."""


class InputWarning(UserWarning):
    """A warning that something about the input was guessed, dropped or repaired."""


def require(condition: object, message: str) -> None:
    """Raise an `InputError` with `message` unless `condition` holds."""
    if not condition:
        raise InputError(message)


def first_few(items: Sequence[object], most: int = 5) -> str:
    """Join the first few items, for use in a message.

    >>> first_few(range(1, 8))
    '1, 2, 3, 4, 5 and 2 more'
    """
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most} more" if len(items) > most else "")
