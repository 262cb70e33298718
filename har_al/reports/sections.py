"""Further tables and figures about a run, kept in its folder and shown in its report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
from matplotlib.figure import Figure

from har_al import files
from har_al.reports.figures.style import data_url, svg
from har_al.results.files import ANALYSES, Caption, reading

ROWS_SHOWN = 20


@dataclass(frozen=True, eq=False)
class ReportSection:
    """A section of a run's report: a table, a figure or both, stored as `analyses/NAME.csv` and `.svg`.

    Attributes:
        note: A sentence or two on how to read it.
    """

    name: str
    title: str
    note: str = ""
    table: pl.DataFrame | None = None
    figure: Figure | None = None

    def save(self, run: Path) -> Caption:
        if self.table is not None:
            files.write_csv(run / ANALYSES / f"{self.name}.csv", self.table)
        if self.figure is not None:
            files.write_text(run / ANALYSES / f"{self.name}.svg", svg(self.figure))
        return Caption(self.name, self.title, self.note)


def load_section(run: Path, caption: Caption) -> dict[str, Any]:
    """Load a stored section for the template: its figure as a URL and its table's first rows, if it has them."""
    picture, table = (run / ANALYSES / f"{Path(caption.name).name}.{kind}" for kind in ("svg", "csv"))
    shown: dict[str, Any] = {"caption": caption, "picture": None, "columns": None}
    if picture.exists():
        with reading(picture):
            shown["picture"] = data_url(picture.read_bytes())
    if table.exists():
        with reading(table):
            cells = pl.read_csv(table.read_bytes(), infer_schema=False)
        rows = cells.head(ROWS_SHOWN).select(files.unguarded(pl.all()).name.keep()).fill_null("").rows()
        numeric = [column.cast(pl.Float64, strict=False).count() == column.count() for column in cells]
        shown |= {"columns": cells.columns, "numeric": numeric, "rows": rows, "more": len(cells) - len(rows)}
    return shown
