"""Counts and lists in words, for the sentences of a summary."""

from collections.abc import Sequence

from har_al.study.settings import SummarySettings


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def listed(items: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def criteria(settings: SummarySettings) -> str:
    """What a person needs in order to be included."""
    weekend = f", {settings.valid_weekend_days} of them on a weekend" if settings.valid_weekend_days else ""
    return (
        f"at least {counted(settings.valid_days, 'valid day')} of {settings.valid_hours:g} worn hours or more{weekend}"
    )
