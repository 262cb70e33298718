"""The look that all figures share. Nothing here depends on pyplot."""

import base64
import io
import math
import warnings
from collections.abc import Sequence

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

OKABE_ITO = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
COLOURS = (*OKABE_ITO, "#332288", "#882255", "#999933", "#661100", "#117733")
"""Colours that the colour-blind can tell apart: Okabe and Ito's, then darker ones of Paul Tol's."""

INK, GREY, FAINT = "#1F2933", "#66727F", "#E4E7EB"
WIDTH, FONT_SIZE = 10.0, 9.5


def literal(name: str, limit: int, lines: int = 1) -> str:
    r"""Make a user's text safe to draw: never parsed as maths, and cut in the middle if longer than `limit`.

    >>> print(literal("from $1 to $2, or even more", limit=19))
    from \$1 t…even more
    """
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    width = math.ceil(limit / lines)
    if len(name) > limit:
        name = f"{name[: limit // 2]}…{name[-((limit - 1) // 2) :]}"
    return "\n".join(name[at : at + width] for at in range(0, len(name), width)).replace("$", r"\$")


def tidy(axes: Axes, x_label: str) -> None:
    """Remove all spines but the bottom one, and grey out ticks and labels."""
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    axes.tick_params(colors=GREY, labelsize=FONT_SIZE, left=False, which="both")
    axes.set_xlabel(x_label, color=GREY, fontsize=FONT_SIZE)
    axes.set_axisbelow(True)


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    """Add a legend under the figure, which grows to hold it."""
    if not entries:
        return
    labels = [literal(label, limit=52) for _, label in entries]
    column_width = 0.7 + 0.075 * max(map(len, labels))
    rows = math.ceil(len(labels) / max(1, figure.get_figwidth() // column_width))
    figure.set_figheight(figure.get_figheight() + 0.22 * rows)
    legend = figure.legend(
        [handle for handle, _ in entries],
        [""] * len(entries),
        loc="outside lower center",
        ncols=math.ceil(len(labels) / rows),
        frameon=False,
        fontsize=FONT_SIZE,
        labelcolor=INK,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # Set afterwards, as some versions drop an entry that starts with an underscore.


def svg(figure: Figure) -> str:
    """The figure as SVG. Its text stays text, so the browser's fonts cover any script."""
    drawn = io.StringIO()
    settings = mpl.rc_context({"svg.fonttype": "none", "svg.image_inline": True, "svg.hashsalt": "har-al"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(drawn, format="svg", dpi=200, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return drawn.getvalue()


def pdf(figure: Figure) -> tuple[bytes, bool]:
    """The figure as a vector PDF with TrueType fonts, as publishers ask, and whether the font had every letter."""
    drawn = io.BytesIO()
    with mpl.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings(record=True, action="always") as caught:
        figure.savefig(drawn, format="pdf", metadata={"CreationDate": None})
    return drawn.getvalue(), not any("Glyph" in str(one.message) for one in caught)


def data_url(picture: Figure | bytes) -> str:
    """Encode a figure, or stored SVG, as a data URL that a page can embed."""
    drawn = svg(picture).encode() if isinstance(picture, Figure) else picture
    return f"data:image/svg+xml;base64,{base64.b64encode(drawn).decode()}"
