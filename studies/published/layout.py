"""Layouts that the studies' figures share."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..frame import Job


@contextmanager
def panels(
    job: Job, name: str, caption: str, keys: Sequence[str], xlabel: str, columns: int = 3
) -> Iterator[dict[str, Any]]:
    """A figure with a panel for each key, on one x axis, which is labelled at the foot of each column."""
    columns = min(len(keys), columns)
    with job.figure(
        name, caption, math.ceil(len(keys) / columns), columns, sharex=True, squeeze=False
    ) as grid:
        for spare in grid.flat[len(keys) :]:
            spare.remove()
        for axes in grid.flat[len(keys) - columns : len(keys)]:
            axes.set_xlabel(xlabel)
            axes.tick_params(labelbottom=True)
        yield dict(zip(keys, grid.flat, strict=False))


def figure_legend(axes: Any, where: str = "upper center", title: str | None = None) -> None:
    """One row, outside the panels, that names every labelled line of the figure that `axes` is in."""
    lines = {line.get_label(): line for each in axes.figure.axes for line in each.lines}
    named = {label: line for label, line in lines.items() if not label.startswith("_")}
    axes.figure.legend(named.values(), named, loc=f"outside {where}", ncols=len(named), title=title)
