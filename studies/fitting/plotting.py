"""Figures of a fit and of a profile."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from ...compiler import new_figure
from .channels import Channel

if TYPE_CHECKING:
    from .outcome import Fit
    from .profile import Profile

_DATA, _MODEL = "0.35", "C1"
_SHADE: Any = {"color": _MODEL, "alpha": 0.15, "linewidth": 0}
#: Beyond this many, points are kept as pixels even in a vector file.
_MOST_SHAPES = 5000


def _labelled(name: str, unit: str, between: str = " ") -> str:
    return name if unit in ("", "1") else f"{name}{between}({unit})"


def plot_fit(fit: "Fit", shown: bool = True) -> Figure:
    problem = fit._search.problem
    waves, measures = (
        [each for each in problem.channels if bool(each.measure) is kind] for kind in (False, True)
    )
    heights = [2.4, 1.1] * len(waves) + [0.9 + 0.45 * len(measures)] * bool(measures)
    with new_figure(9, sum(heights) + 0.9, shown=shown) as figure:
        panels = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        for at, channel in enumerate(waves):
            _draw_wave(fit, channel, panels[2 * at], panels[2 * at + 1])
        for at, axes in enumerate(panels[: 2 * len(waves)]):
            axes.sharex(panels[0])
            axes.tick_params(labelbottom=at % 2 == 1)
        if waves:
            panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
            panels[2 * len(waves) - 1].set_xlabel(
                "time (s)" if problem.period is None else "time in the cycle (s)"
            )
            figure.align_ylabels(panels[: 2 * len(waves)])
        if measures:
            _draw_measures(fit, measures, panels[-1])
        if fit.converged:
            figure.suptitle(f"Fit of {problem.model.name}")
        else:
            figure.suptitle(f"NOT CONVERGED: fit of {problem.model.name}", color="red")
    return figure


def _draw_wave(fit: "Fit", channel: Channel, above: Any, below: Any) -> None:
    result, t = fit.result, channel.times
    shown = (result.t >= t[0]) & (result.t <= t[-1]) if t[-1] > t[0] else np.ones(len(result.t), dtype=bool)
    if fit._search.problem.period is not None:
        t, shown = np.where(t == result.t[-1], t, t % result.t[-1]), np.ones_like(shown)
    size = float(np.clip(60 / np.sqrt(len(t)), 1.5, 5))
    dots = {"color": _DATA, "markersize": size, "markeredgewidth": 0, "rasterized": len(t) > _MOST_SHAPES}
    above.plot(t, channel.values, "o", label="data", **dots)
    above.plot(result.t[shown], result[channel.name][shown], color=_MODEL, linewidth=1.3, label="model")
    above.set(
        ylabel=_labelled(channel.name, channel.unit, "\n" if len(channel.name) > 12 else " "), xmargin=0.01
    )
    band, order = 2 * fit._errors.weighting.sigma[channel.rows], np.argsort(t)
    if np.ptp(band):
        below.fill_between(t[order], -band[order], band[order], **_SHADE)
    else:
        below.axhspan(-band[0], band[0], **_SHADE)
    below.plot(t, fit.residuals[channel.name], "o", **dots)
    below.set(ylabel="residual", xmargin=0.01)


def _draw_measures(fit: "Fit", measures: Sequence[Channel], axes: Any) -> None:
    misses = np.array([fit.residuals[each.name][0] / fit.sigma[each.name] for each in measures])
    reach = max(3, 1.15 * np.abs(misses).max())
    axes.axvspan(-2, 2, **_SHADE)
    axes.plot(misses, range(len(measures)), "o", color=_DATA)
    axes.set(
        xlim=(-reach, reach), ylim=(len(measures) - 0.5, -0.5), xlabel="measured less model, in noise levels"
    )
    for at, each in enumerate(measures):
        unit = "" if each.unit in ("", "1") else f" {each.unit}"
        text = f"{each.name}: {each.values[0]:.4g}{unit}, model {fit.predicted[each.name][0]:.4g}"
        axes.annotate(text, (-reach, at), (4, 5), textcoords="offset points", fontsize=10)
    axes.set_yticks(range(len(measures)), [""] * len(measures))


def plot_profile(profile: "Profile") -> Figure:
    with new_figure(6, 4) as figure:
        axes = figure.subplots()
        axes.plot(profile.values, profile.deviance, "o-")
        axes.axhline(profile.threshold, color=_MODEL, linewidth=1)
        axes.axvspan(*np.clip(profile.interval, profile.values[0], profile.values[-1]), **_SHADE)
        axes.set(xlabel=_labelled(profile.path, profile.unit), ylabel="rise of chi-square", xmargin=0.03)
        figure.suptitle("Profile likelihood: {:.4g} to {:.4g}".format(*profile.interval))
    return figure
