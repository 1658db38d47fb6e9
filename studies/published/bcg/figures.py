"""The paper's figures, redrawn from this model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps

from ....compiler import Result
from ....components import BCGBody
from ....components.bodies.bcg.anatomy import centrelines
from ....components.bodies.bcg.recoil import GROUPS
from ...arteries.picture import draw_tree
from ...frame import Job
from ..layout import figure_legend
from .measures import recoil, waves
from .regressions import ESTIMATES

_AXES = ("x, left to right", "y, foot to head", "z, front to back")
_RECOILS = ("velocity (mm/s)", "acceleration (mm/s²)")
_SITES = ("Ascending aorta", "Thoracic aorta II", "L. carotid", "R. radial", "L. femoral")
_IN_KIND = " The centrelines are constructed, so it agrees with the paper only in kind."


def _colour(age: float) -> Any:
    return colormaps["viridis"](0.92 * (age - 20) / 60)


def _site(name: str) -> str:
    return "systemic.arteries." + name.lower().replace(".", "").replace(" ", "_")


def circulation(job: Job, beat: Result) -> None:
    caption = "One beat, from the R wave (after the paper's Fig. 4)."
    with job.figure("circulation", caption, 3, 2, size=(10, 8.5)) as axes:
        sides = (
            {"left ventricle": "lv", "aorta": "systemic.inlet", "left atrium": "la"},
            {"right ventricle": "rv", "pulmonary artery": "pulmonary.inlet", "right atrium": "ra"},
        )
        for panel, places in zip(axes[0], sides, strict=True):
            for label, path in places.items():
                panel.plot(beat.t, beat[f"{path}.p"], label=label)
            panel.set(xlabel="time (s)", ylabel="pressure (mmHg)")
        for valve in ("aortic", "mitral", "pulmonic", "tricuspid"):
            axes[1, 0].plot(beat.t, beat[f"{valve}.q"], label=valve)
        for chamber in ("lv", "rv"):
            axes[1, 1].plot(beat[f"{chamber}.V"], beat[f"{chamber}.p"], label=chamber.upper())
        for site in _SITES:
            axes[2, 0].plot(beat.t, beat[f"{_site(site)}.p_mid"], label=site)
            axes[2, 1].plot(beat.t, beat[f"{_site(site)}.q_mid"], label=site)
        axes[1, 0].set(xlabel="time (s)", ylabel="flow through the valve (mL/s)")
        axes[1, 1].set(xlabel="volume (mL)", ylabel="pressure (mmHg)", xmargin=0.05)
        axes[2, 0].set(xlabel="time (s)", ylabel="pressure (mmHg)")
        axes[2, 1].set(xlabel="time (s)", ylabel="flow (mL/s)")
        for panel in axes.flat:
            panel.legend()


def _recoils(axes: Any, beat: Result, group: str = "", cutoff: float | None = 25, **style: Any) -> None:
    """A row of panels for velocity and one for acceleration, with a column for each axis."""
    for panels, rows, label in zip(axes, recoil(beat, group, cutoff), _RECOILS, strict=True):
        for panel, row in zip(panels, rows, strict=True):
            panel.plot(beat.t[:-1], row, **style)
        panels[0].set_ylabel(label)
    for top, bottom, title in zip(*axes, _AXES, strict=True):
        top.set_title(title)
        bottom.set_xlabel("time (s)")


def contributions(job: Job, beat: Result) -> None:
    caption = "What each part of the blood adds to the BCG, filtered at 25 Hz (Fig. 5)." + _IN_KIND
    with job.figure("contributions", caption, 2, 3, size=(10, 6), sharex=True, sharey="row") as axes:
        for group in GROUPS:
            _recoils(axes, beat, group, label=group.replace("_", " "), linewidth=1.1)
        _recoils(axes, beat, label="all", color="black")
        figure_legend(axes[0, 0], "lower center")


def filters(job: Job, beat: Result) -> None:
    caption = "The BCG with and without a low-pass filter (Fig. 6)." + _IN_KIND
    with job.figure("bcg", caption, 2, 3, size=(10, 6), sharex=True, sharey="row") as axes:
        _recoils(axes, beat, cutoff=None, label="no filter", color="0.7", linewidth=1)
        for cutoff in (40, 25):
            _recoils(axes, beat, cutoff=cutoff, label=f"{cutoff} Hz")
        acceleration = recoil(beat)[1][1]
        axes[1, 1].set_ymargin(0.12)
        for name, (at, time) in waves(acceleration, beat.t[1]).items():
            point, offset = (time, acceleration[at]), (-9, 5 if name == "j" else -11)
            axes[1, 1].annotate(name.upper(), point, offset, textcoords="offset points", weight="bold")
        figure_legend(axes[0, 0], "lower center")


def trees(job: Job, body: BCGBody, beat: Result) -> None:
    tree, table = body.systemic, beat.to_dataframe()
    pulses, arrivals = {}, {}
    for segment in tree.table:
        nodes = range(len(tree.artery(segment.id).p))
        pressures = table[[f"systemic.{tree.path_of(segment.id)}.p[{j}]" for j in nodes]].to_numpy()
        pulses[segment.id] = np.ptp(pressures, axis=0)
        arrivals[segment.id] = 1000 * beat.t[np.diff(pressures, axis=0).argmax(axis=0)]
    lines = {key: points[:, 1:3] for (name, key), points in centrelines().items() if name == "systemic"}
    caption = (
        "Left: pulse pressure along the constructed centrelines, seen from the front. "
        "Right: all 55 arteries, by the time from the R wave to the steepest rise in pressure."
    )
    with job.figure("tree", caption, 1, 2, size=(10, 7.5), width_ratios=(1, 1.7)) as (front, diagram):
        draw_tree(tree.table, pulses, "pulse pressure (mmHg)", centrelines=lines, axes=front).invert_xaxis()
        draw_tree(tree.table, arrivals, "arrival (ms)", axes=diagram)


def ageing(job: Job, beats: Mapping[int, Result]) -> None:
    caption = "Pressure and flow halfway along three arteries, by age (Fig. 7)."
    with job.figure("ageing_arteries", caption, 2, 3, size=(10, 6), sharex=True) as axes:
        for (top, bottom), site in zip(axes.T, _SITES[::2], strict=True):
            for age, beat in beats.items():
                top.plot(beat.t, beat[f"{_site(site)}.p_mid"], color=_colour(age), label=str(age))
                bottom.plot(beat.t, beat[f"{_site(site)}.q_mid"], color=_colour(age))
            top.set_title(site)
            bottom.set_xlabel("time (s)")
        axes[0, 0].set_ylabel("pressure (mmHg)")
        axes[1, 0].set_ylabel("flow (mL/s)")
        figure_legend(axes[0, 0], "lower center", "age")
    caption = "The BCG by age, filtered at 25 Hz (Fig. 8)." + _IN_KIND
    with job.figure("ageing_bcg", caption, 2, 3, size=(10, 6), sharex=True, sharey="row") as axes:
        for age, beat in beats.items():
            _recoils(axes, beat, color=_colour(age), label=str(age))
        figure_legend(axes[0, 0], "lower center", "age")


def _scatter(panel: Any, cases: pd.DataFrame, x: str, y: Any) -> None:
    for at, (_, same) in enumerate(cases.assign(y=y).groupby("stressed_fraction")):
        for age, few in same.groupby("age"):
            label = str(age) if at == 1 else None
            panel.plot(few[x], few.y, "vo^"[at], color=_colour(age), markersize=4.5, label=label)
    ends = np.array([cases[x].min(), cases[x].max()])
    panel.plot(ends, np.polyval(np.polyfit(cases[x], y, 1), ends), "-", color="0.4", linewidth=1)
    panel.set_xmargin(0.05)


_SYMBOLS = " Down triangles, circles and up triangles are stressed fractions of 0.25, 0.275 and 0.30."


def transit_times(job: Job, cases: pd.DataFrame, numbers: Mapping[str, float]) -> None:
    caption = "The aorta's inverse wave speed against corrected intervals of the BCG (Fig. 9)." + _SYMBOLS
    with job.figure("transit_times", caption, 2, 2, size=(10, 7), sharey=True) as axes:
        for panel, name in zip(axes.flat, ("rj", "rk", "ij", "ik"), strict=True):
            _scatter(panel, cases, f"ptt_{name}", 1 / cases.c_ao_m_s)
            title = f"R² = {numbers[f'ptt_{name}_r2']:.2f} (paper: above 0.96)"
            panel.set(xlabel=f"corrected {name.upper()} interval", ylabel="1 / wave speed (s/m)", title=title)
        figure_legend(axes[0, 0], "lower center", "age")


def stroke_volumes(job: Job, cases: pd.DataFrame, numbers: Mapping[str, float]) -> None:
    caption = "The true stroke volume against four estimates from the BCG (Fig. 10)." + _SYMBOLS
    with job.figure("stroke_volumes", caption, 2, 2, size=(10, 7), sharey=True) as axes:
        for panel, name in zip(axes.flat, ESTIMATES, strict=True):
            _scatter(panel, cases, name, cases.sv_ml)
            title = f"R² = {numbers[f'{name}_r2']:.2f}; within one age {numbers[f'{name}_mean_r2']:.2f}"
            panel.set(xlabel=f"{name.upper()} (mL)", ylabel="stroke volume (mL)", title=title)
        figure_legend(axes[0, 0], "lower center", "age")
