"""Figures and HTML pages. Names load on first use, so that `inspect` doesn't wait for PyTorch or Matplotlib."""

from typing import TYPE_CHECKING

from har_al.lazy_imports import on_first_use

if TYPE_CHECKING:
    from har_al.reports.figures.learning_curves import learning_curves
    from har_al.reports.run_report import report
    from har_al.reports.sections import ReportSection

__all__ = ["ReportSection", "learning_curves", "report"]
__getattr__ = on_first_use(
    __name__, {"figures.learning_curves": ["learning_curves"], "run_report": ["report"], "sections": ["ReportSection"]}
)
