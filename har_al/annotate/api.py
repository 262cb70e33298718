"""The annotation page's HTTP API. No handler does heavy work, so the next question never waits for the model."""

import time
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, FastAPI, HTTPException, Query, Request
from fastapi.responses import FileResponse, JSONResponse, Response

from har_al.annotate import team, views
from har_al.annotate.downloads import download, export, summary
from har_al.annotate.error_pages import error_response
from har_al.annotate.guard import Guard
from har_al.annotate.schemas import (
    AnswerRequest,
    ChangeRequest,
    ClassRequest,
    DeleteRequest,
    EditRequest,
    NameRequest,
    NoteRequest,
    OffsetRequest,
    QuestionRequest,
    RenameRequest,
    Stretch,
    UndoRequest,
    ViewedStretch,
    Viewer,
)
from har_al.annotate.server_state import LoadedStudy, ServerState, whole_study
from har_al.annotate.shown import ShownStudy
from har_al.annotate.videos import KINDS
from har_al.errors import require
from har_al.ledger.actions import Answer
from har_al.web.server import EXPECTED_ERRORS, SecurityHeaders, StaticFiles, explanation

LONGEST_SIGNAL = 7200

_FILES = StaticFiles(Path(__file__).parent / "page")

routes = APIRouter()


def application(server_state: ServerState, token: str, host: str) -> SecurityHeaders:
    app = FastAPI(openapi_url=None)
    app.state.server_state = server_state
    app.include_router(routes)
    for kind in EXPECTED_ERRORS:
        app.add_exception_handler(kind, _explain)
    return SecurityHeaders(Guard(app, token, host))


async def _explain(request: Request, error: Exception) -> Response:
    return error_response(request, *explanation(error))


@routes.get("/api/state")
def state(request: Request, wait: Annotated[float, Query(ge=0, le=600)] = 0) -> JSONResponse:
    """Report progress: `answers`, `classes`, `settled` and more. The model is current when `fitted` equals `revision`.

    `wait` is how many seconds to wait for the model to become current.
    """
    server_state: ServerState = request.app.state.server_state
    if not server_state.study:
        time.sleep(min(wait, 0.2))  # A script that asks again at once would slow the reading.
    known = server_state.study.session.state(wait) if server_state.study else {"preparing": True}
    return JSONResponse(known | {"doing": server_state.doing, "sitting": server_state.session_id})


@routes.get("/api/study")
def description(study: LoadedStudy) -> JSONResponse:
    """The recordings, their channels and the window length."""
    return JSONResponse(study.description())


@routes.post("/api/question")
def question(study: LoadedStudy, sent: QuestionRequest = QuestionRequest()) -> JSONResponse:
    """The next window, with its stretch, cues, suggestion and signals, or null. It stays the same until answered.

    `mode` is `ask`, `check` or `review`. Give `who` to get second opinions too.
    """
    return JSONResponse(study.question(sent.tab, sent.mode, sent.who))


@routes.post("/api/answer")
def answer(study: LoadedStudy, sent: AnswerRequest) -> JSONResponse:
    """Store an answer, with a null `label` for "can't tell". Replies with the state.

    `then_ask` adds the next `question`, `settles` overrules other annotators, and a false `unaided` leaves the answer
    out of the agreement.
    """
    given = Answer(study.recording(sent.recording).name, sent.start, sent.end, sent.label)
    study.session.answer(sent.act({}, given), sent.unaided, sent.settles)
    following = {"question": study.question(sent.tab, "ask", sent.who)} if sent.then_ask else {}
    known = {"known": study.practice.known(study.session.store, given)} if study.practice else {}
    return JSONResponse(study.session.state() | following | known)


@routes.post("/api/undo")
def undo(study: LoadedStudy, sent: UndoRequest) -> JSONResponse:
    """Undo this tab's latest answer, note or change, or the one with this `key`.

    Unless `earlier` is false, the acts of `who` in earlier sessions come next.
    """
    return JSONResponse(study.session.undo(sent.id, sent.who, sent.tab, sent.key, sent.earlier))


def _changed(study: ShownStudy, sent: ChangeRequest, detail: dict[str, Any]) -> JSONResponse:
    study.session.change(sent.act(detail))
    return JSONResponse(study.session.state())


@routes.post("/api/class")
def add_class(study: LoadedStudy, sent: ClassRequest) -> JSONResponse:
    """Add a class."""
    return _changed(study, sent, {"class": sent.name})


@routes.post("/api/rename")
def rename_class(study: LoadedStudy, sent: RenameRequest) -> JSONResponse:
    """Rename a class. The name of another class merges the two, and null removes it."""
    return _changed(study, sent, {"rename": sent.old, "to": sent.new})


@routes.post("/api/edit")
def edit_answer(study: LoadedStudy, sent: EditRequest) -> JSONResponse:
    """Change the label of the answer with this `key`."""
    return _changed(study, sent, {"edit": sent.key, "label": sent.label})


@routes.post("/api/delete")
def delete(study: LoadedStudy, sent: DeleteRequest) -> JSONResponse:
    """Delete the answer or note with this `key`."""
    return _changed(study, sent, {"delete": sent.key})


@routes.post("/api/note")
def add_note(study: LoadedStudy, sent: NoteRequest) -> JSONResponse:
    """Store a note on a stretch of time."""
    stretch = {"recording": study.recording(sent.recording).name, "start": sent.start, "end": sent.end}
    return _changed(study, sent, stretch | {"note": sent.note})


@routes.post("/api/offset")
def set_offset(study: LoadedStudy, sent: OffsetRequest) -> JSONResponse:
    """Set the time in a recording's video at the recording's first sample."""
    return _changed(study, sent, {"recording": study.recording(sent.recording).name, "offset": sent.seconds})


@routes.post("/api/name")
def give_name(study: LoadedStudy, sent: NameRequest) -> JSONResponse:
    """Give this browser's unnamed answers to `who`, and also those of the annotator `same_as`."""
    return _changed(study, sent, {"same_as": sent.same_as} if sent.same_as else {})


@routes.get("/api/answers")
def answers(study: LoadedStudy, viewer: Annotated[Viewer, Query()]) -> JSONResponse:
    """All answers and notes, with their keys, and each answer's `status`. `who` hides those due a second opinion."""
    with study.session.changed:
        return JSONResponse(views.listed(study.session.store, study.session.hidden_from(viewer.who, viewer.tab)))


@routes.get("/api/agreement")
def agreement(study: LoadedStudy) -> JSONResponse:
    """Cohen's kappa between the annotators, and their conflicts."""
    with study.session.changed:
        return JSONResponse(team.report(study.session.store))


@routes.get("/api/score")
def score(study: LoadedStudy) -> JSONResponse:
    """The score of a practice session."""
    if not study.practice:
        raise HTTPException(404, "There is a score only with --practice.")
    study.session.wait_for_job("refit")
    with study.session.changed:
        return JSONResponse(study.practice.score(study.session.store, study.session.fit))


@routes.post("/api/jobs/{job}")
def have_done(request: Request, job: Literal["refit", "doubts", "save"]) -> JSONResponse:
    """Wait until the job `refit`, `doubts` or `save` is done for every answer so far.

    `save` also updates a summary that the page made. For any other that is out of date, the reply has a `note`.
    """
    study = whole_study(request)
    if job != "save":
        study.session.wait_for_job(job)
        return JSONResponse(study.session.state())
    note = study.update_summary(study.save())
    return JSONResponse(study.session.state() | {"note": note})


routes.add_api_route("/api/files/summary.html", summary)
routes.add_api_route("/api/files/{name}", download)
routes.add_api_route("/api/export/{name}", export)


@routes.get("/api/cues")
def cues(study: LoadedStudy, asked: Annotated[Stretch, Query()]) -> JSONResponse:
    """The tilt, cadence and intensity of a stretch."""
    return JSONResponse(study.cues.of(study.recording(asked.recording), asked.start, asked.end))


@routes.get("/api/day")
def day(study: LoadedStudy, asked: Annotated[Stretch, Query()]) -> JSONResponse:
    """The person's movement and tilt over the day around a stretch."""
    return JSONResponse(study.day(asked.recording, (asked.start + asked.end) / 2))


@routes.get("/api/signals")
def signals(study: LoadedStudy, asked: Annotated[Stretch, Query()]) -> JSONResponse:
    """A stretch's signals, at about 1,200 values for each channel."""
    require(asked.end - asked.start <= LONGEST_SIGNAL, f"Ask for up to {LONGEST_SIGNAL} s of signal at a time.")
    return JSONResponse(views.signals(study.recording(asked.recording), asked.start, asked.end))


@routes.get("/api/timeline")
def timeline(study: LoadedStudy, asked: Annotated[ViewedStretch, Query()]) -> JSONResponse:
    """A stretch's labels as `summary` will write them, in runs of class numbers.

    -1 is "can't tell", -3 not worn and -4 a conflict.
    """
    recording, session = study.recording(asked.recording), study.session
    hidden = session.hidden_from(asked.who, asked.tab)
    return JSONResponse(views.timeline(session.store, session.fit, recording, asked.start, asked.end, hidden))


@routes.get("/api/examples")
def examples(study: LoadedStudy, viewer: Annotated[Viewer, Query()]) -> JSONResponse:
    """A few examples of each class, with their signals."""

    def drawn(one: Answer) -> dict[str, Any]:
        stretch = study.recording(one.recording), one.start, one.end
        return one._asdict() | {
            "signals": views.signals(*stretch, views.EXAMPLE_POINTS),
            "cues": study.cues.of(*stretch),
        }

    with study.session.changed:
        store, hidden = study.session.store, study.session.hidden_from(viewer.who, viewer.tab)
        found = study.practice.examples(store) if study.practice else views.examples(store, hidden)
    return JSONResponse([[drawn(one) for one in of_class] for of_class in found])


@routes.get("/api/video")
def video(study: LoadedStudy, recording: str) -> FileResponse:
    """A recording's video."""
    if not ((file := study.videos.get(recording)) and file.is_file()):
        raise HTTPException(404, "That recording has no video.")
    return FileResponse(file, media_type=KINDS[file.suffix.lower()])


@routes.get("/")
@routes.get("/page/{name}")
def page(name: str = "index.html") -> FileResponse:
    return _FILES.response(name)
