"""The annotation server's handlers for files, which bring each up to date before sending it. `api` has their paths."""

import tempfile
from pathlib import Path
from typing import Literal

from fastapi import HTTPException, Request
from fastapi.responses import FileResponse, HTMLResponse, Response

from har_al.annotate.server_state import whole_study
from har_al.errors import require
from har_al.readers.labels.writing import write_labels
from har_al.web.server import report_page


def summary(request: Request, since: int | None = None) -> HTMLResponse:
    """The study's summary page, with the default settings and all answers, or at least those of revision `since`."""
    study = whole_study(request)
    if study.summary_job.revision < (study.session.store.revision if since is None else max(0, since)):
        study.summary_job.begin(study.save())
    return report_page(study.summary_job.page())


def download(request: Request, name: str) -> FileResponse:
    """Download an up-to-date `labels.csv`, `model.ckpt`, `answers.csv` or `notes.csv`."""
    study = whole_study(request)
    if name in ("answers.csv", "notes.csv"):
        study.write_answers()
        require((study.settings.out / name).exists(), "There are no notes yet.")
    elif name not in ("labels.csv", "model.ckpt"):
        raise HTTPException(404, "The files are labels.csv, model.ckpt, answers.csv and notes.csv.")
    elif not (study.session.is_current("save") and (study.settings.out / name).exists()) or study.session.failures:
        study.save()
    if name == "model.ckpt":
        study.session.wait_for_job("refit")
        require(study.session.learned, "There is no model yet, since no answer names a class.")
    return FileResponse(study.settings.out / name, filename=name)


def export(request: Request, name: Literal["labels.eaf", "labels.json"], only_given: bool = False) -> Response:
    """Download `labels.eaf` for ELAN or `labels.json` for Label Studio.

    No copy is left in the folder, where someone might edit it and then lose it to the next export.
    """
    study = whole_study(request)
    from har_al.annotate.exports import folder_labels  # It imports PyTorch.

    if not only_given:
        download(request, "labels.csv")
    with tempfile.TemporaryDirectory() as scratch:
        write_labels(folder_labels(study.settings.out, only_given), file := Path(scratch, name), study.pool.recordings)
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(file.read_bytes(), headers=headers, media_type="application/octet-stream")
