"""Run `har-al summary` on the folder being annotated, in a separate process so that annotating can go on."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from har_al.annotate.settings import AnnotateSettings
from har_al.errors import require
from har_al.reports.rendering import render
from har_al.study.summary import PAGE

FOLDER, LOG = "summary", ".summary.log"

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
"""The content security policy of the summary's page, which holds its own styles and pictures and runs no script."""

WAIT_SECONDS = 20.0
"""Seconds that a request waits for the summary. After that it gets a progress page, which reloads itself."""

_THROTTLED = 60.0  # Seconds for which a browser may hold back a hidden tab's next request.


class SummaryJob:
    """Runs `har-al summary` in a subprocess, at most one at a time."""

    def __init__(self, settings: AnnotateSettings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._last_asked = 0.0

    @property
    def begun(self) -> bool:
        """Whether a summary is under way, or has ended while a page was waiting for it."""
        awaited = time.monotonic() - self._last_asked < 2 * _THROTTLED
        return self._process is not None and (self._process.poll() is None or awaited)

    def begin(self) -> None:
        settings = self._settings
        flags = ["--out", str(settings.out / FOLDER), "--trust", *settings.trust]
        command = [sys.executable, "-P", "-m", "har_al", "summary", *map(_as_argument, (settings.out, settings.data))]
        with self._lock:
            if not self.begun:
                with (settings.out / LOG).open("wb") as log:
                    self._process = subprocess.Popen(
                        [*command, *flags], stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
                    )

    def page(self) -> str:
        """Wait a while for the summary, and return its HTML, or a progress page if it is still running."""
        out = self._settings.out
        if process := self._process:
            with suppress(subprocess.TimeoutExpired):
                process.wait(WAIT_SECONDS)
            latest = "".join((out / LOG).read_text(encoding="utf-8", errors="replace").splitlines()[-1:])
            self._last_asked = time.monotonic()
            if process.returncode is None:
                return render("waiting.html", title="Making the summary", doing=latest)
            self._process = None
            require(process.returncode == 0, f"The summary failed. {latest}")
        return (out / FOLDER / PAGE).read_text(encoding="utf-8")

    def end(self) -> None:
        """Stop a running summary and its workers. The next one resumes its work."""
        if (process := self._process) and process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM) if hasattr(os, "killpg") else process.terminate()
            process.wait()


def _as_argument(path: str | Path) -> str:
    """The path in a form that is not taken for a flag, even if its name begins with a dash."""
    return f"./{path}" if str(path).startswith("-") else str(path)
