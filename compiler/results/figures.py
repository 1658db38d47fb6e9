"""The style of every figure, and a figure that shows itself in a notebook."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
STYLE: Any = {
    # An offset in the corner is easily missed, and the ticks are then misread.
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=_COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.xmargin": 0,
    "font.size": 12,
    "grid.color": "0.92",
    "legend.fontsize": 10,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    # A path is text, even one with dollar signs in it.
    "text.parse_math": False,
    "text.usetex": False,
}


class _Figure(Figure):
    """Shows itself in a notebook, with or without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=90)
        return image.getvalue()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        # It is being shown as a cell's value, so pyplot must not show it again as the cell ends.
        if (pyplot := sys.modules.get("matplotlib.pyplot")) and "inline" in pyplot.get_backend():
            pyplot.close(self)
        return {}


@contextmanager
def new_figure(width: float, height: float, *, shown: bool = True) -> Iterator[Figure]:
    """An empty Figure of so many inches, with heartlung's style in force within the `with` block.

    Where pyplot is in use, a figure that is `shown` is among pyplot's own; another is only for saving.
    """
    options: Any = {"figsize": (width, height), "dpi": 130, "layout": "constrained"}
    # Made before the style is set, as leaving that would undo what a notebook's backend sets when it first loads.
    if shown and ("matplotlib.pyplot" in sys.modules or "ipykernel" in sys.modules):
        from matplotlib import pyplot

        figure = pyplot.figure(FigureClass=_Figure, **options)
    else:
        figure = _Figure(**options)
    with mpl.rc_context(STYLE):
        yield figure
