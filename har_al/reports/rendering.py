"""Filling in a page's template, and writing the page."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from har_al import files
from har_al.errors import InputError, require


def templates() -> jinja2.Environment:
    """Return the Jinja environment for the reports' templates. Every value is HTML-escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("har_al.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"percent": "{:.0%}".format, "number": "{:,.0f}".format, "tenths": "{:,.1f}".format}
    return environment


def render(template: str, **values: Any) -> str:
    """Render a template with `values` as a self-contained HTML page."""
    return _compiled(template).render(**values)


@cache
def _compiled(template: str) -> jinja2.Template:
    return templates().get_template(template)


def write_page(path: Path, render: Callable[[], str]) -> Path:
    """Write the page that `render` returns to `path`, after checking that the name ends in .html or .htm."""
    require(path.suffix.lower() in (".html", ".htm"), f"The report is a web page: end its name, {path}, in .html.")
    page = render()
    try:
        files.write_text(path, page)
    except OSError as error:
        raise InputError(f"{path} can't be written: {error.strerror or error}. Choose another --out.") from error
    return path
