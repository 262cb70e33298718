"""The phone server's HTTP API. Routes under /push need a person's token, and under /organiser the organiser's."""

import asyncio
import io
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar
from zoneinfo import available_timezones

import segno
from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse, Response
from pydantic import BaseModel, ValidationError
from starlette.types import ASGIApp

from har_al.errors import InputError, require
from har_al.reports.rendering import render
from har_al.serve import answers, protocol, readings, signs, views
from har_al.serve.classification import model_file
from har_al.serve.database import DeletedError
from har_al.serve.failures import RECEIVING
from har_al.serve.limits import BYTES_PER_REQUEST, RateLimit, read_body
from har_al.serve.people import Person, new_token
from har_al.serve.service import Service
from har_al.serve.training import Format, model_version
from har_al.web.server import EXPECTED_ERRORS, SecurityHeaders, StaticFiles, explanation, report_page
from har_al.web.worker import WorkerError

SHOWN_BY_APP = 499
"""The HTTP status that makes Sensor Logger show the reply's text to its user."""

MAX_FORM = 4096
_UNKNOWN = "This address is unknown, or was withdrawn. Ask the organiser for a new one."
_FILES = StaticFiles(Path(__file__).parent / "page")

_time_zones = cache(available_timezones)

Form = TypeVar("Form", bound=BaseModel)


@dataclass(frozen=True)
class Site:
    """The state that the request handlers share. `origin` is the start of every URL that phones and browsers use."""

    service: Service
    origin: str
    organiser_token: str
    limit: RateLimit


class NewAnswer(BaseModel):
    question: int
    label: str | None


class NewPerson(BaseModel):
    name: str


class NewSigns(BaseModel):
    signs: signs.Choice
    session: int | None = None


class NewTimeZone(BaseModel):
    time_zone: str


def application(service: Service, origin: str, organiser_token: str) -> ASGIApp:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.site = Site(service, origin, organiser_token, RateLimit(service.settings.max_requests))
    for router in (wearers, organisers, public):
        app.include_router(router)
    for kind in (*EXPECTED_ERRORS, WorkerError, DeletedError):
        app.add_exception_handler(kind, _explain)
    return SecurityHeaders(app)


async def _explain(_: Request, error: Exception) -> Response:
    """Turn an error into a plain-text response, which the app and a browser can show as it is."""
    if isinstance(error, DeletedError):
        return PlainTextResponse(_UNKNOWN, 404)
    status, message = explanation(error)
    return PlainTextResponse(message, 507 if isinstance(error, OSError) else status, getattr(error, "headers", None))


def _site(request: Request) -> Site:
    return request.app.state.site


def _with_token(request: Request) -> Person:
    if (person := _site(request).service.people.with_token(request.path_params["token"])) is None:
        raise HTTPException(404, _UNKNOWN)
    return person


async def _wearer(request: Request) -> Person:
    person = _with_token(request)
    _site(request).limit.admit(person.name)
    return person


async def _organiser(request: Request) -> Site:
    site = _site(request)
    if not secrets.compare_digest(request.path_params["token"].encode(errors="replace"), site.organiser_token.encode()):
        raise HTTPException(404, "This address is unknown. Open the one that har-al printed.")
    site.limit.admit("")
    return site


Wearer = Annotated[Person, Depends(_wearer)]
Organiser = Annotated[Site, Depends(_organiser)]


async def _named(site: Organiser, name: str) -> Person:
    if (person := site.service.people.named(name)) is None:
        raise HTTPException(404, f"Nobody called '{name}' is enrolled.")
    return person


Named = Annotated[Person, Depends(_named)]


async def _form(request: Request, kind: type[Form]) -> Form:
    """Read and validate a small JSON body. FastAPI itself would read any size, and before checking the token."""
    try:
        return kind.model_validate_json(await read_body(request, MAX_FORM))
    except ValidationError as error:
        raise RequestValidationError([one | {"loc": one["loc"] or ("body",)} for one in error.errors()]) from None


wearers, organisers, public = APIRouter(prefix="/push/{token}"), APIRouter(prefix="/organiser/{token}"), APIRouter()


@wearers.post("")
async def push(request: Request) -> Response:
    """Store a message from the Sensor Logger app. A refusal is shown by the app and by both pages."""
    site, person = _site(request), _with_token(request)
    most, key = 1024 * site.service.settings.max_message_kb, f"{person.name}/push"  # A flood leaves the page working.
    try:
        site.limit.admit(key, "Lengthen the app's batch period.")
        body = await read_body(request, most, "Shorten the app's batch period, or turn off sensors that aren't needed.")
        site.limit.charge(key, len(body) // BYTES_PER_REQUEST)
        await run_in_threadpool(lambda: readings.store(person.db, protocol.parse(body)))
    except (HTTPException, InputError, OSError) as error:
        await run_in_threadpool(person.failures.report, RECEIVING, cause := explanation(error)[1])
        if isinstance(error, OSError):
            raise
        raise HTTPException(SHOWN_BY_APP, cause, getattr(error, "headers", None)) from None
    return PlainTextResponse("Stored.")


@wearers.get("")
async def wearer_page(_: Wearer) -> Response:
    return _FILES.response("wearer.html")


@wearers.get("/state")
def wearer_state(request: Request, person: Wearer) -> Response:
    return JSONResponse(views.wearer(_site(request).service, person))


@wearers.post("/answer")
async def answer(request: Request, person: Wearer) -> dict[str, Any]:
    given, classes = await _form(request, NewAnswer), _site(request).service.settings.classes
    await run_in_threadpool(answers.record, person.db, given.question, given.label, classes)
    return {}


@wearers.post("/time-zone")
async def set_time_zone(request: Request, person: Wearer) -> dict[str, Any]:
    """Store the zone whose midnights end the wearer's days."""
    zone = (await _form(request, NewTimeZone)).time_zone

    def store() -> None:
        require(zone in _time_zones(), f"The time zone '{zone}' is unknown here.")
        with person.db.transaction():
            person.db.update(time_zone=zone)

    await run_in_threadpool(store)
    return {}


@wearers.post("/speeds-only")
async def keep_only_own_speeds(request: Request, person: Wearer) -> dict[str, Any]:
    await asyncio.wrap_future(_site(request).service.keep_only_speeds(person))
    return {}


@wearers.get("/model.{format}")
async def model(request: Request, person: Wearer, format: Format) -> Response:
    service = _site(request).service
    if (file := model_file(person.folder, service.settings)) is None:
        raise HTTPException(404, "There is no model yet. It comes with the first weak labels or answers.")
    tag = f'"{await run_in_threadpool(model_version, file)}-{format}"'
    if tag in (one.strip().removeprefix("W/") for one in request.headers.get("if-none-match", "").split(",")):
        return Response(status_code=304, headers={"ETag": tag})
    version, content = await asyncio.wrap_future(service.convert(person, format))
    headers = {"ETag": f'"{version}-{format}"', "Content-Disposition": f'attachment; filename="model.{format}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


@organisers.get("")
async def organiser_page(_: Organiser) -> Response:
    return _FILES.response("organiser.html")


@organisers.get("/state")
def organiser_state(site: Organiser) -> Response:
    rows = []
    for person in site.service.people:
        with suppress(DeletedError):
            rows.append(views.for_organiser(site.service, person, site.origin))
    return JSONResponse({"now": time.time(), "people": rows})


@organisers.post("/people")
async def enrol(request: Request, site: Organiser) -> dict[str, Any]:
    person = await run_in_threadpool(site.service.people.enrol, (await _form(request, NewPerson)).name.strip())
    return {"name": person.name, "address": views.push_address(site.origin, person.db.person["token"])}


@organisers.delete("/people/{name}")
async def delete(site: Organiser, person: Named) -> dict[str, Any]:
    await asyncio.wrap_future(await run_in_threadpool(site.service.delete, person))
    return {}


@organisers.post("/people/{name}/token")
def renew_token(site: Organiser, person: Named) -> dict[str, Any]:
    site.service.people.set_token(person, token := new_token())
    return {"address": views.push_address(site.origin, token)}


@organisers.delete("/people/{name}/token")
def withdraw_token(site: Organiser, person: Named) -> dict[str, Any]:
    site.service.people.set_token(person, None)
    return {}


@organisers.get("/people/{name}/qr.svg")
def qr_code(site: Organiser, person: Named) -> Response:
    if not (token := person.db.person["token"]):
        raise HTTPException(404, f"The address of {person.name} is withdrawn.")
    picture = io.BytesIO()
    segno.make_qr(views.push_address(site.origin, token), error="m").save(picture, "svg", omitsize=True, light="white")
    return Response(picture.getvalue(), media_type="image/svg+xml")


@organisers.get("/people/{name}/signs")
def session_signs(person: Named) -> Response:
    return JSONResponse({"sessions": views.sessions(person)})


@organisers.post("/people/{name}/signs")
async def set_signs(request: Request, person: Named) -> dict[str, Any]:
    given = await _form(request, NewSigns)
    await run_in_threadpool(signs.choose, person.db, given.signs, given.session)
    return {}


@organisers.post("/people/{name}/speeds-only")
async def keep_only_speeds(site: Organiser, person: Named) -> dict[str, Any]:
    await asyncio.wrap_future(site.service.keep_only_speeds(person))
    return {}


@organisers.post("/recordings")
async def write_recordings(site: Organiser) -> dict[str, Any]:
    return {"recordings": await asyncio.wrap_future(site.service.write_recordings())}


@organisers.get("/summary.html")
def summary(site: Organiser, since: int | None = None) -> Response:
    """Summarise all that has come so far. The progress page asks again with `since`, for the summary under way."""
    job = site.service.summary_job
    try:
        if since is None or job.revision < 0:
            site.service.summarise().result()
        return report_page(job.page())
    except InputError as error:
        return report_page(render("problem.html", title="That didn't work", message=str(error)), 400)


@public.get("/static/{name}")
async def static(name: str) -> Response:
    return _FILES.response(name)
