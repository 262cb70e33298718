"""What the annotation server has loaded so far, and how a request gets the study from it."""

import logging
import threading
import uuid
from typing import TYPE_CHECKING, Annotated

from fastapi import Depends, HTTPException, Request

from har_al.annotate.shown import ShownStudy

if TYPE_CHECKING:
    from har_al.annotate.startup import Study


class ServerState(logging.Handler):
    """The server's latest progress message, taken from the log, and the study once it can be shown."""

    def __init__(self) -> None:
        super().__init__()
        self.doing, self.session_id = "Starting.", uuid.uuid4().hex
        self.study: ShownStudy | None = None
        self.whole: Study | None = None
        self.has_loaded = threading.Event()

    def show(self, study: "Study") -> None:
        """Serve the study as it was read. If a page shows another session, that reloads."""
        earlier, self.study, self.whole = self.study, study, study
        if earlier and earlier.session is not study.session:
            self.session_id = uuid.uuid4().hex
        self.has_loaded.set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            self.doing = record.getMessage()


async def _loaded_study(request: Request) -> ShownStudy:
    if (study := request.app.state.server_state.study) is None:
        raise HTTPException(503, "The recordings are still being read.")
    return study


LoadedStudy = Annotated[ShownStudy, Depends(_loaded_study)]


def whole_study(request: Request) -> "Study":
    """The study with its settings and its files. One that was reopened has those only after a while."""
    server_state: ServerState = request.app.state.server_state
    if server_state.study:
        server_state.has_loaded.wait()
    if server_state.whole is None:
        raise HTTPException(503, "The recordings are still being read.")
    return server_state.whole
