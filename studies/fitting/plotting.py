"""The figure of a fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...compiler import Result, new_figure
from ...equations.support.arrays import Array
from .channels import Channel
from .problem import Problem
from .search import Reached

_DATA, _MODEL = "0.35", "C1"
SHADE: Any = {"color": _MODEL, "alpha": 0.15, "linewidth": 0}
#: Beyond this many, points are kept as pixels even in a vector file.
_MOST_SHAPES = 5000


def labelled(name: str, unit: str, between: str = " ") -> str:
    return name if unit in ("", "1") else f"{name}{between}({unit})"


def plot_fit(problem: Problem, best: Reached, sigma: Array, result: Result, shown: bool) -> Figure:
    """`sigma` is the noise level of each observation, and `result` a run with the best values."""
    waves = [each for each in problem.channels if not each.measure]
    measures = [each for each in problem.channels if each.measure]
    heights = [2.4, 1.1] * len(waves) + [0.9 + 0.45 * len(measures)] * bool(measures)
    with new_figure(9, sum(heights) + 0.9, shown=shown) as figure:
        panels = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        for at, channel in enumerate(waves):
            t = _draw_wave(panels[2 * at], channel, result, problem.period is not None)
            _draw_residuals(panels[2 * at + 1], t, -best.residuals[channel.rows], sigma[channel.rows])
        for at, axes in enumerate(panels[: 2 * len(waves)]):
            axes.sharex(panels[0])
            axes.tick_params(labelbottom=at % 2 == 1)
        if waves:
            panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
            across = "time (s)" if problem.period is None else "time in the cycle (s)"
            panels[2 * len(waves) - 1].set_xlabel(across)
            figure.align_ylabels(panels[: 2 * len(waves)])
        if measures:
            _draw_measures(panels[-1], measures, best.residuals, sigma)
        if best.failure:
            figure.suptitle(f"NOT CONVERGED: fit of {problem.model.name}", color="red")
        else:
            figure.suptitle(f"Fit of {problem.model.name}")
    return figure


def _dots(count: int) -> dict[str, Any]:
    size = float(np.clip(60 / np.sqrt(count), 1.5, 5))
    return {"color": _DATA, "markersize": size, "markeredgewidth": 0, "rasterized": count > _MOST_SHAPES}


def _draw_wave(axes: Any, channel: Channel, result: Result, is_periodic: bool) -> Array:
    """Returns the times at which it drew the data: if periodic, folded into one cycle."""
    t = channel.times
    shown = (result.t >= t[0]) & (result.t <= t[-1]) if t[-1] > t[0] else np.ones(len(result.t), dtype=bool)
    if is_periodic:
        t, shown = np.where(t == result.t[-1], t, t % result.t[-1]), np.ones_like(shown)
    axes.plot(t, channel.values, "o", label="data", **_dots(len(t)))
    axes.plot(result.t[shown], result[channel.name][shown], color=_MODEL, linewidth=1.3, label="model")
    between = "\n" if len(channel.name) > 12 else " "
    axes.set(ylabel=labelled(channel.name, channel.unit, between), xmargin=0.01)
    return t


def _draw_residuals(axes: Any, t: Array, residuals: Array, sigma: Array) -> None:
    band, order = 2 * sigma, np.argsort(t)
    if np.ptp(band):
        axes.fill_between(t[order], -band[order], band[order], **SHADE)
    else:
        axes.axhspan(-band[0], band[0], **SHADE)
    axes.plot(t, residuals, "o", **_dots(len(t)))
    axes.set(ylabel="residual", xmargin=0.01)


def _draw_measures(axes: Any, measures: Sequence[Channel], residuals: Array, sigma: Array) -> None:
    rows = [each.rows.start for each in measures]
    misses = -residuals[rows] / sigma[rows]
    reach = max(3, 1.15 * np.abs(misses).max())
    axes.axvspan(-2, 2, **SHADE)
    axes.plot(misses, range(len(measures)), "o", color=_DATA)
    axes.set(xlim=(-reach, reach), ylim=(len(measures) - 0.5, -0.5))
    axes.set_xlabel("measured less model, in noise levels")
    for at, each in enumerate(measures):
        unit = "" if each.unit in ("", "1") else f" {each.unit}"
        text = f"{each.name}: {each.values[0]:.4g}{unit}, model {each.values[0] + residuals[rows[at]]:.4g}"
        axes.annotate(text, (-reach, at), (4, 5), textcoords="offset points", fontsize=10)
    axes.set_yticks(range(len(measures)), [""] * len(measures))
