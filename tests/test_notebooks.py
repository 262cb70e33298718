from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from har_al.experiments.leaks import ONE_ACTIVITY_EACH

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))

NO_MORE_REPORTS = """
import gc
from har_al.experiments import experiment

experiment.report, experiment._doubts = lambda folders: None, lambda loop: []
gc.freeze()
"""
"""Follows each notebook. The first one's run writes a report, which the others would only repeat."""


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    """The notebooks after running. They share a kernel, to import once, but each starts with no names or files."""
    notebooks, cells = {path: nbformat.read(path, as_version=4) for path in NOTEBOOKS}, []
    for path, notebook in notebooks.items():
        cells += [new_code_cell(f"%reset -f\n%cd -q {tmp_path_factory.mktemp(path.stem)}"), *notebook.cells]
        cells.append(new_code_cell(NO_MORE_REPORTS))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(tmp_path_factory.mktemp("ipython")))
        together = new_notebook(metadata=notebook.metadata)
        together.cells = cells
        NotebookClient(together, timeout=600, startup_timeout=300).execute()
    return notebooks


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_bare_and_draws_its_curve(path, executed):
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in nbformat.read(path, 4).cells)
    code = [cell for cell in executed[path].cells if cell.cell_type == "code"]
    outputs = [output for cell in code for output in cell.outputs]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
    lines = "".join(output.get("text", "") for output in outputs).splitlines()
    expected = "Consider merging", ONE_ACTIVITY_EACH  # Advice, and a true caution about the demo's recordings.
    assert not [line for line in lines if "Warning" in line and not any(one in line for one in expected)]
