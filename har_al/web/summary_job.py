"""Run `har-al summary` on a server's folder, in a separate process so that serving can go on."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from har_al.errors import InputError, require
from har_al.files import naming_full_disk
from har_al.reports.rendering import render
from har_al.study.summary import PAGE, remove_summary

FOLDER, LOG = "summary", ".summary.log"

WAIT_SECONDS = 20.0
"""Seconds that a request waits for the summary. After that it gets a progress page, which reloads itself."""


class SummaryJob:
    """Runs `har-al summary` in a subprocess, at most one at a time.

    Attributes:
        revision: That of the answers when the latest summary began, unless it failed. It is -1 before the first.
    """

    def __init__(self, out: Path, data: str | Path, trust: Sequence[str]) -> None:
        self._sources, self._trust, self._log, self._lock = (out, data), trust, out / LOG, threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self.folder, self.revision = out / FOLDER, -1

    def is_older(self, revision: int) -> bool:
        """Whether there is a summary, which may be from before this revision."""
        has_failed = (process := self._process) is not None and process.poll()
        return bool(self.revision < revision or has_failed) and (self.folder / PAGE).exists()

    @property
    def is_ours(self) -> bool:
        """Whether the page made the summary, which its log then follows. A user's may have settings of their own."""
        log, page = self._log, self.folder / PAGE
        return log.exists() and page.exists() and log.stat().st_mtime >= page.stat().st_mtime

    @property
    def is_running(self) -> bool:
        return (process := self._process) is not None and process.poll() is None

    def begin(self, revision: int) -> None:
        """Start a summary of this revision, in place of one of an earlier revision."""
        flags = ["--out", str(self.folder), "--trust", *self._trust]
        command = [sys.executable, "-P", "-m", "har_al", "summary", *map(_as_argument, self._sources)]
        with self._lock:
            if self.revision < revision:
                self.end()
                with naming_full_disk(self._log), self._log.open("wb") as log:
                    self._process = subprocess.Popen(
                        [*command, *flags], stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
                    )
                self.revision = revision

    def wait(self, seconds: float) -> bool:
        """Wait for the latest summary, and return whether it has ended. Raises an error if it failed."""
        while process := self._process:
            with suppress(subprocess.TimeoutExpired):
                process.wait(seconds)
            with self._lock:
                if process is not self._process:  # A newer one has taken its place.
                    continue
                if process.returncode:
                    self.revision, self._process = -1, None
                    raise InputError(f"The summary failed. {self._last_line().removeprefix('har-al: error: ')}")
                return process.returncode == 0
        return True

    def page(self) -> str:
        """Wait a while for the summary, and return its HTML, or a progress page if it is still running."""
        if self.wait(WAIT_SECONDS):
            require((self.folder / PAGE).exists(), "The summary was removed meanwhile. Ask for it again.")
            return (self.folder / PAGE).read_text(encoding="utf-8")
        return render("waiting.html", title="Making the summary", doing=self._last_line(), since=self.revision)

    def _last_line(self) -> str:
        return "".join(self._log.read_text(encoding="utf-8", errors="replace").splitlines()[-1:])

    def end(self) -> None:
        """Stop a running summary and its workers. The next one resumes its work."""
        if (process := self._process) and process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM) if hasattr(os, "killpg") else process.terminate()
            process.wait()

    def remove(self) -> None:
        """Stop a running summary, and delete all that a summary has written to the folder."""
        with self._lock:
            self.end()
            remove_summary(self.folder)
            self._log.unlink(missing_ok=True)
            self.revision, self._process = -1, None


def _as_argument(path: str | Path) -> str:
    """The path in a form that is not taken for a flag, even if its name begins with a dash."""
    return f"./{path}" if str(path).startswith("-") else str(path)
