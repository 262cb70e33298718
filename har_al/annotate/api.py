"""The HTTP interface. No handler does heavy work, so the next question never waits for the model."""

import logging
import tempfile
import time
import uuid
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, Response

from har_al.annotate import team, views
from har_al.annotate.exports import folder_labels
from har_al.annotate.guard import Guard
from har_al.annotate.schemas import (
    Answering,
    Asking,
    Deleting,
    Editing,
    NewClass,
    Noting,
    Offset,
    Renaming,
    Signed,
    Stretch,
    Undoing,
)
from har_al.annotate.startup import Study
from har_al.annotate.summary_job import POLICY
from har_al.annotate.videos import KINDS
from har_al.errors import require
from har_al.ledger.actions import Answer
from har_al.readers.labels.writing import write_labels
from har_al.web.responses import EXPECTED_ERRORS, SecurityHeaders, StaticFiles, explanation

LONGEST_SIGNAL = 7200

_FILES = StaticFiles(Path(__file__).parent / "page")

routes = APIRouter()


class Lobby(logging.Handler):
    """What there is from the start: the latest line of progress, and in time the study."""

    def __init__(self) -> None:
        super().__init__()
        self.doing, self.sitting = "Starting.", uuid.uuid4().hex
        self.study: Study | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            self.doing = record.getMessage()


def application(lobby: Lobby, token: str, host: str) -> SecurityHeaders:
    app = FastAPI(openapi_url=None)
    app.state.lobby = lobby
    app.include_router(routes)
    for kind in EXPECTED_ERRORS:
        app.add_exception_handler(kind, _explain)
    return SecurityHeaders(Guard(app, token, host))


async def _explain(_: Request, error: Exception) -> JSONResponse:
    status, message = explanation(error)
    return JSONResponse({"error": message}, status)


async def _opened(request: Request) -> Study:
    if (study := request.app.state.lobby.study) is None:
        raise HTTPException(503, "The recordings are still being read.")
    return study


Opened = Annotated[Study, Depends(_opened)]


@routes.get("/api/state")
def state(request: Request, wait: Annotated[float, Query(ge=0, le=600)] = 0) -> JSONResponse:
    """Progress: `answers`, `classes`, `settled` and more. The model is current when `fitted` equals `revision`.

    `wait` is how many seconds to wait for that.
    """
    lobby: Lobby = request.app.state.lobby
    if not lobby.study:
        time.sleep(min(wait, 0.2))  # A script that asks again at once would slow the reading.
    known = lobby.study.session.state(wait) if lobby.study else {"preparing": True}
    return JSONResponse(known | {"doing": lobby.doing, "sitting": lobby.sitting})


@routes.get("/api/study")
def description(study: Opened) -> JSONResponse:
    """The recordings, their channels and the window length."""
    return JSONResponse(study.description())


@routes.post("/api/question")
def question(study: Opened, sent: Asking = Asking()) -> JSONResponse:
    """The next window, with its stretch, cues, suggestion and signals, or null. It stays the same until answered.

    `mode` is `ask`, `check` or `review`. Give `who` to get second opinions too.
    """
    return JSONResponse(study.question(sent.tab, sent.mode, sent.who))


@routes.post("/api/answer")
def answer(study: Opened, sent: Answering) -> JSONResponse:
    """Store an answer, with a null `label` for "can't tell". Replies with the state.

    `then_ask` adds the next `question`, `settles` overrules other annotators, and a false `unaided` leaves the answer
    out of the agreement.
    """
    given = Answer(study.recording(sent.recording).name, sent.start, sent.end, sent.label)
    study.session.answer(sent.id, sent.who, sent.tab, given, sent.unaided, sent.settles)
    following = {"question": study.question(sent.tab, "ask", sent.who)} if sent.then_ask else {}
    known = {"known": study.practice.known(study.session.book, given)} if study.practice else {}
    return JSONResponse(study.session.state() | following | known)


@routes.post("/api/undo")
def undo(study: Opened, sent: Undoing) -> JSONResponse:
    """Undo this tab's latest answer, note or change, or the one with this `key`."""
    return JSONResponse(study.session.undo(sent.id, sent.who, sent.tab, sent.key))


def _changed(study: Study, sent: Signed, detail: dict[str, Any]) -> JSONResponse:
    study.session.change(sent.id, sent.who, sent.tab, detail)
    return JSONResponse(study.session.state())


@routes.post("/api/class")
def add_class(study: Opened, sent: NewClass) -> JSONResponse:
    """Add a class."""
    return _changed(study, sent, {"class": sent.name})


@routes.post("/api/rename")
def rename_class(study: Opened, sent: Renaming) -> JSONResponse:
    """Rename a class. The name of another class merges the two, and null removes it."""
    return _changed(study, sent, {"rename": sent.old, "to": sent.new})


@routes.post("/api/edit")
def edit_answer(study: Opened, sent: Editing) -> JSONResponse:
    """Change the label of the answer with this `key`."""
    return _changed(study, sent, {"edit": sent.key, "label": sent.label})


@routes.post("/api/delete")
def delete(study: Opened, sent: Deleting) -> JSONResponse:
    """Delete the answer or note with this `key`."""
    return _changed(study, sent, {"delete": sent.key})


@routes.post("/api/note")
def add_note(study: Opened, sent: Noting) -> JSONResponse:
    """Store a note on a stretch of time."""
    stretch = {"recording": study.recording(sent.recording).name, "start": sent.start, "end": sent.end}
    return _changed(study, sent, stretch | {"note": sent.note})


@routes.post("/api/offset")
def set_offset(study: Opened, sent: Offset) -> JSONResponse:
    """Set the time in a recording's video at the recording's first sample."""
    return _changed(study, sent, {"recording": study.recording(sent.recording).name, "offset": sent.seconds})


@routes.get("/api/answers")
def answers(study: Opened) -> JSONResponse:
    """All answers and notes, with their keys."""
    with study.session.changed:
        return JSONResponse(views.listed(study.session.book))


@routes.get("/api/agreement")
def agreement(study: Opened) -> JSONResponse:
    """Cohen's kappa between the annotators, and their conflicts."""
    with study.session.changed:
        return JSONResponse(team.report(study.session.book))


@routes.get("/api/score")
def score(study: Opened) -> JSONResponse:
    """The score of a practice session."""
    if not study.practice:
        raise HTTPException(404, "There is a score only with --practice.")
    study.session.have_done("refit")
    with study.session.changed:
        return JSONResponse(study.practice.score(study.session.book, study.session.fit))


@routes.post("/api/jobs/{job}")
def have_done(study: Opened, job: Literal["refit", "doubts", "save"]) -> JSONResponse:
    """Wait until the job `refit`, `doubts` or `save` is done for every answer so far."""
    study.session.have_done(job)
    if job == "save":
        study.write_answers()
    return JSONResponse(study.session.state())


@routes.get("/api/files/summary.html")
def summary(study: Opened) -> HTMLResponse:
    """The study's summary page, made with the default settings."""
    if not study.summarising.begun:
        have_done(study, "save")
        study.summarising.begin()
    return HTMLResponse(study.summarising.page(), headers={"Content-Security-Policy": POLICY})


@routes.get("/api/files/{name}")
def download(study: Opened, name: str) -> FileResponse:
    """Download an up-to-date `labels.csv`, `model.ckpt`, `answers.csv` or `notes.csv`."""
    if name in ("answers.csv", "notes.csv"):
        study.write_answers()
        require((study.settings.out / name).exists(), "There are no notes yet.")
    elif name not in ("labels.csv", "model.ckpt"):
        raise HTTPException(404, "The files are labels.csv, model.ckpt, answers.csv and notes.csv.")
    elif not (study.session.is_current("save") and (study.settings.out / name).exists()) or study.session.failures:
        have_done(study, "save")
    return FileResponse(study.settings.out / name, filename=name)


@routes.get("/api/export/{name}")
def export(study: Opened, name: Literal["labels.eaf", "labels.json"], only_given: bool = False) -> Response:
    """Download `labels.eaf` for ELAN or `labels.json` for Label Studio.

    No copy is left in the folder, where someone might edit it and then lose it to the next export.
    """
    if not only_given:
        download(study, "labels.csv")
    with tempfile.TemporaryDirectory() as scratch:
        write_labels(folder_labels(study.settings.out, only_given), file := Path(scratch, name), study.pool.recordings)
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(file.read_bytes(), headers=headers, media_type="application/octet-stream")


@routes.get("/api/cues")
def cues(study: Opened, asked: Annotated[Stretch, Query()]) -> JSONResponse:
    """The tilt, cadence and intensity of a stretch."""
    return JSONResponse(study.cues.of(study.recording(asked.recording), asked.start, asked.end))


@routes.get("/api/day")
def day(study: Opened, asked: Annotated[Stretch, Query()]) -> JSONResponse:
    """The person's movement and tilt over the day around a stretch."""
    return JSONResponse(study.day(asked.recording, (asked.start + asked.end) / 2))


@routes.get("/api/signals")
def signals(study: Opened, asked: Annotated[Stretch, Query()]) -> JSONResponse:
    """A stretch's signals, at about 1,200 values for each channel."""
    require(asked.end - asked.start <= LONGEST_SIGNAL, f"Ask for up to {LONGEST_SIGNAL} s of signal at a time.")
    return JSONResponse(views.signals(study.recording(asked.recording), asked.start, asked.end))


@routes.get("/api/timeline")
def timeline(study: Opened, asked: Annotated[Stretch, Query()]) -> JSONResponse:
    """A stretch's labels, as runs of class numbers. -1 is "can't tell", -3 not worn and -4 a conflict."""
    name, session = study.recording(asked.recording).name, study.session
    return JSONResponse(views.timeline(session.book, session.fit, name, asked.start, asked.end))


@routes.get("/api/examples")
def examples(study: Opened) -> JSONResponse:
    """A few examples of each class, with their signals."""

    def drawn(one: Answer) -> dict[str, Any]:
        stretch = study.recording(one.recording), one.start, one.end
        return one._asdict() | {
            "signals": views.signals(*stretch, views.EXAMPLE_POINTS),
            "cues": study.cues.of(*stretch),
        }

    with study.session.changed:
        found = (study.practice.examples if study.practice else views.examples)(study.session.book)
    return JSONResponse([[drawn(one) for one in of_class] for of_class in found])


@routes.get("/api/video")
def video(study: Opened, recording: str) -> FileResponse:
    """A recording's video."""
    if not ((file := study.videos.get(recording)) and file.is_file()):
        raise HTTPException(404, "That recording has no video.")
    return FileResponse(file, media_type=KINDS[file.suffix.lower()])


@routes.get("/")
@routes.get("/page/{name}")
def page(name: str = "index.html") -> FileResponse:
    return _FILES.response(name)
