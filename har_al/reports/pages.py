"""Filling in a page's template."""

from typing import Any

from har_al.evaluation.report import templates


def render(template: str, **values: Any) -> str:
    """One self-contained page."""
    environment = templates(__package__)
    environment.filters |= {"percent": "{:.0%}".format, "number": "{:,.0f}".format, "tenths": "{:,.1f}".format}
    return environment.get_template(template).render(**values)
