from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from har_al.experiments.leaks import ONE_ACTIVITY_EACH

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_bare_and_draws_its_curve(path, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)

    NotebookClient(notebook, timeout=600, startup_timeout=300).execute(cwd=tmp_path)
    outputs = [output for cell in code for output in cell.outputs]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
    lines = "".join(output.get("text", "") for output in outputs).splitlines()
    expected = "Consider merging", ONE_ACTIVITY_EACH  # Advice, and a true caution about the demo's recordings.
    assert not [line for line in lines if "Warning" in line and not any(one in line for one in expected)]
