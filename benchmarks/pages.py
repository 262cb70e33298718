"""Writing measured tables into the manual."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from har_al.files import write_text

DOCS = Path(__file__).parents[1] / "docs"


def markdown(head: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---", *["--:"] * (len(head) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def fill(tables: Mapping[str, str]) -> None:
    """Put each table between `<!-- its-name -->` and `<!-- end -->`, on whichever pages have that mark."""
    marked = re.compile(r"<!-- (?!end )([\w-]+) -->\n.*?<!-- end -->", re.DOTALL)

    def filled(place: re.Match[str]) -> str:
        return f"<!-- {place[1]} -->\n{tables[place[1]]}\n<!-- end -->" if place[1] in tables else place[0]

    for page in (DOCS.parent / "README.md", *DOCS.rglob("*.md")):
        before = page.read_text(encoding="utf-8")
        if (after := marked.sub(filled, before)) != before:
            write_text(page, after)
