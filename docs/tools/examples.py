"""Read the code blocks of a page of the manual."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

DOCS = Path(__file__).parents[1]

_BLOCK = re.compile(r"^(<!-- not run: [^\n]+ -->\n)?```(\w*)[^\n]*\n(.*?)^```", re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class Block:
    """A fenced block of code. It `runs` unless the line before it is `<!-- not run: REASON -->`."""

    language: str
    code: str
    runs: bool

    @property
    def file(self) -> str | None:
        """The name to save the block under, if its first line is a comment such as `# mine.py`."""
        named = re.match(r"# ([\w-]+\.(?:py|yaml))\n", self.code)
        return named[1] if named else None

    @property
    def commands(self) -> list[list[str]]:
        """The arguments of each `har-al` line in a shell block."""
        lines = self.code.replace("\\\n", " ").splitlines() if self.language == "sh" else []
        return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("har-al ")]


def blocks(page: str | Path) -> list[Block]:
    """The blocks of a page, which is named by its path from `docs/`."""
    text = (DOCS / page).read_text(encoding="utf-8")
    return [Block(language, code, runs=not mark) for mark, language, code in _BLOCK.findall(text)]


def code(page: str | Path, language: str) -> list[str]:
    """The code of a page's blocks in one language."""
    return [block.code for block in blocks(page) if block.language == language]
