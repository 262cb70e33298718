"""Warn of scores that rest on too few test windows or people."""

from collections.abc import Iterator, Mapping

from har_al.errors import first_few

FEW_WINDOWS, FEW_OF_A_CLASS, FEW_PEOPLE = 100, 10, 3
"""A count below these gets a warning."""


def small_sample_warnings(windows: Mapping[str, int], people: int | None) -> Iterator[str]:
    """Yield a sentence for each weakness, given each class's number of test windows and, if known, the people's.

    >>> print(*small_sample_warnings({"sit": 4, "walk": 900}, people=5))
    Few test windows are of 'sit' (4), so chance has a large part in the macro-F1.
    """
    total = sum(windows.values())
    if total < FEW_WINDOWS:
        yield (
            f"The scores rest on only {total} test window{'s' * (total != 1)}, so they are unreliable. A window "
            "counts only if it lies wholly in one activity, so short activities need a shorter --window."
        )
    if absent := [f"'{name}'" for name, count in windows.items() if not count]:
        yield (
            f"No test window is of {first_few(absent)}, so that is untested. Where such a class is predicted all the "
            "same, its F1 of 0 lowers the windows' macro-F1."
        )
    if rare := [f"'{name}' ({count})" for name, count in windows.items() if 0 < count < FEW_OF_A_CLASS]:
        yield f"Few test windows are of {first_few(rare)}, so chance has a large part in the macro-F1."
    if people and people < FEW_PEOPLE:
        whom = "one test person" if people == 1 else f"{people} test people"
        yield f"The scores rest on only {whom}, so they may not hold for others."
