"""A first look at a recording."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from ...compiler import new_figure

if TYPE_CHECKING:
    from .recording import Recording


def plot(recording: "Recording", names: Sequence[str], title: str) -> Figure:
    with new_figure(9, 1.7 * len(names) + 1.4) as figure:
        panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        for axes, name in zip(panels, names, strict=True):
            axes.plot(*recording.samples(name, gaps=True), linewidth=1)
            axes.set_ylabel(f"{name} ({unit})" if (unit := recording.unit(name)) else name)
        panels[-1].set_xlabel("time (s)")
        figure.align_ylabels()
        figure.suptitle(title)
    return figure
