"""Filling in a page's template."""

from typing import Any

import jinja2


def render(template: str, **values: Any) -> str:
    """One self-contained page. Every value is escaped, so a user's text stays text."""
    loaders = [jinja2.PackageLoader(package) for package in ("har_al.reports", "har_al.evaluation")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"percent": "{:.0%}".format, "number": "{:,.0f}".format, "tenths": "{:,.1f}".format}
    return environment.get_template(template).render(**values)
