"""Write a table of methods by data sets as LaTeX that needs no package."""

import textwrap
import unicodedata
from collections.abc import Sequence

from har_al.results.score_table import PrintedScore, ScoreTable

MARK = "% Written by har-al, which replaces this file when it reports again."

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon"
_ESCAPES = (
    {letter: f"\\{letter}" for letter in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", '"': "''", "`": r"\`{}", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {"±": r"$\pm$", "\N{MULTIPLICATION SIGN}": r"$\times$", "\N{EN DASH}": "--", "\N{EM DASH}": "---"}
    | {
        chr(ord("\N{GREEK SMALL LETTER ALPHA}") + at): f"$\\{name}$" if name[1:] else name
        for at, name in enumerate([*_GREEK.split(), "phi", "chi", "psi", "omega"])
    }
)
_IN_EVERY_FONT = set("ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿćČčěğŁłńŒœřŚśŠšşźŻżŽž°")

_OPENING = r"""\begin{table}
\centering\small\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.15}
% With booktabs the rules are finer, and with graphicx a wide table shrinks to fit.
\providecommand{\toprule}{\hline}\providecommand{\midrule}{\hline}\providecommand{\bottomrule}{\hline}
\providecommand{\resizebox}[3]{#3}"""
_UNICODE = r"\providecommand{\unicodeor}[2]{\ifdefined\Umathchar#1\else#2\fi} % pdfLaTeX prints a letter's number."
_CLOSING = r"""\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi
\end{table}
"""


def escaped(text: str) -> str:
    r"""Make a user's text print as it is.

    >>> print(escaped("R&D_5% {a--b}"))
    R\&D\_5\% \{a-{}-b\}
    """
    letters = unicodedata.normalize("NFC", text)
    return "".join(_letter(one) + "{}" * (letters[at : at + 2] == "--") for at, one in enumerate(letters))


def _letter(letter: str) -> str:
    if not letter.isprintable():
        return " "
    plain = letter.isascii() or letter in _IN_EVERY_FONT
    return _ESCAPES.get(letter, letter if plain else rf"\unicodeor{{{letter}}}{{[U+{ord(letter):04X}]}}")


def latex_table(table: ScoreTable, notes: Sequence[str]) -> str:
    r"""A `table` environment, for `\input`. The notes become comments at its top."""
    caption = [table.caption(), *(["The best is in bold.", table.ranking.conclusion()] if table.ranking else [])]
    rows = [_row([escaped(method), *map(_cell, entries)]) for method, entries in table.body().items()]
    lines = [
        rf"\caption{{{escaped(' '.join(caption))}}}",
        r"\label{tab:results}\par\smallskip",
        rf"\sbox0{{\begin{{tabular}}{{l{'r' * len(table.head())}}}",
        *(r"\toprule", _row(["Method", *map(_heading, table.head())]), r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}}",
    ]
    comments = [f"% {line}" for note in notes for line in textwrap.wrap(f"Warning: {' '.join(note.split())}", 110)]
    needs_unicode = any(r"\unicodeor" in line for line in lines)
    return "\n".join([MARK, *comments, _OPENING, *[_UNICODE] * needs_unicode, *lines, _CLOSING])


def _heading(name: str) -> str:
    lines = [escaped(line) for line in textwrap.wrap(name, 12, break_long_words=False)]
    return r"\begin{tabular}[b]{@{}r@{}}" + r"\\".join(lines) + r"\end{tabular}" if lines[1:] else escaped(name)


def _cell(entry: PrintedScore | None) -> str:
    if entry is None:
        return "--"
    value = rf"\textbf{{{entry.value}}}" if entry.is_best else entry.value
    return rf"{value} $\pm$ {entry.deviation}" if entry.deviation else value


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
