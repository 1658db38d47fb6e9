"""Figures of a result, fit for a slide."""

import io
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ...equations import InputError
from ...equations.conversion import parse_unit

if TYPE_CHECKING:
    from .result import Result

MOST_LINES = 8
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
#: A signal that varies by less than this share of its size is drawn flat: the rest is the solver's error.
_FLAT = 1e-6
_KINDS = {
    "mmHg": "pressure",
    "mL": "volume",
    "mL/s": "flow",
    "s": "time",
    "Hz": "rate",
    "cm": "length",
    "cm^2": "area",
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
    """An empty figure, with the style in force. Where pyplot is at hand, one that is `shown` is among its own."""
    options: Any = {"figsize": (width, height), "dpi": 130, "layout": "constrained"}
    # Made before the style is set, as leaving that would undo what a notebook's backend sets when it first loads.
    if shown and ("matplotlib.pyplot" in sys.modules or "ipykernel" in sys.modules):
        from matplotlib import pyplot

        figure = pyplot.figure(FigureClass=_Figure, **options)
    else:
        figure = _Figure(**options)
    with mpl.rc_context(STYLE):
        yield figure


def plot(result: "Result", paths: Sequence[str], against: str | None) -> Figure:
    if against is None:
        panels = by_unit(result, paths) if paths else overview(result)
        return draw(result, panels, [], shown=True)
    if not paths:
        raise InputError(f"Name the variable to plot against {against}.")
    return draw(result, {}, [(against, path) for path in paths], shown=True)


def by_unit(result: "Result", paths: Sequence[str]) -> dict[str, list[str]]:
    """Paths under the label of the axis that they share."""
    groups: dict[str, list[str]] = {}
    for path in paths:
        groups.setdefault(result.unit(path), []).append(path)
    return {axis_label(result, group): group for group in groups.values()}


def overview(result: "Result") -> dict[str, list[str]]:
    """The first few states of each unit; or variables, if no state was kept."""
    paths = [path for path in result._catalogue.states if path in result] or result.paths
    return {label: group[:MOST_LINES] for label, group in list(by_unit(result, paths).items())[:4]}


def axis_label(result: "Result", paths: Sequence[str]) -> str:
    unit, docs = result.unit(paths[0]), {result._catalogue.docs.get(path, "") for path in paths}
    kinds = (kind for each, kind in _KINDS.items() if unit and parse_unit(each).factor_to(parse_unit(unit)))
    doc = docs.pop() if len(docs) == 1 else ""
    name = doc if doc and len(doc + unit) <= 26 else next(kinds, paths[0] if len(paths) == 1 else "value")
    return f"{name} ({unit})" if unit not in ("", "1") else name


def draw(
    result: "Result",
    panels: Mapping[str, Sequence[str]],
    loops: Sequence[tuple[str, str]],
    *,
    shown: bool = False,
) -> Figure:
    """Panels over time, one above another, with loops of (x, y) paths beside them."""
    if not panels and not loops:
        raise InputError(f"This result of {result._catalogue.model} has no variable to plot.")
    rows = max(len(panels), 1)
    size = (
        9 * bool(panels) + 6 * bool(loops) - bool(panels and loops),
        max(2.3 * rows + 0.9, 5 if loops else 3.8),
    )
    with new_figure(*size, shown=shown) as figure:
        grid = figure.add_gridspec(
            rows, bool(panels) + bool(loops), width_ratios=[8] * bool(panels) + [5] * bool(loops)
        )
        marker, axes = "o" if len(result.t) == 1 else None, None
        colours: dict[str, Any] = {}
        for row, (label, paths) in enumerate(panels.items()):
            axes = figure.add_subplot(grid[row, 0], sharex=axes, ylabel=label)
            lines = [axes.plot(result.t, result[path], marker=marker)[0] for path in paths]
            low, high = axes.dataLim.intervaly
            if 0 < high - low < _FLAT * abs(high):
                axes.set_ylim(high - 0.05 * abs(high), high + 0.05 * abs(high))
            colours |= {path: line.get_color() for path, line in zip(paths, lines, strict=True)}
            axes.legend(lines, paths, loc="center left", bbox_to_anchor=(1, 0.5))
            axes.tick_params(labelbottom=row == rows - 1)
        if axes:
            axes.set_xlabel("time (s)")
            figure.align_ylabels()
        if loops:
            across, up = (axis_label(result, side) for side in zip(*loops, strict=True))
            axes = figure.add_subplot(grid[:, -1], xlabel=across, ylabel=up, xmargin=0.05)
            lines = [
                axes.plot(result[x], result[y], color=colours.get(y), marker=marker)[0] for x, y in loops
            ]
            axes.legend(
                lines,
                [y.rpartition(".")[0] or y if len(loops) > 1 else y for _, y in loops],
                loc="lower center",
                bbox_to_anchor=(0.5, 1),
                ncols=4,
            )
        figure.suptitle(result._catalogue.model)
    return figure
