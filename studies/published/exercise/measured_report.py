"""The figures, tables and numbers of the protocol `measured`."""

import math

import numpy as np
import pandas as pd

from ... import cpet
from ...cpet.scores import VARIABLES
from ...frame import Job
from ..layout import figure_legend, panels
from .loads import OUTPUTS, label, with_units
from .subject import Subject

_SUBJECT, _MODEL = "0.55", "C0"
_INPUTS = {"VO2": "VO2 (L/min)", "load": "load (W)"}


def describe(job: Job, subject: Subject) -> None:
    recording, course, used = subject.recording, subject.course, subject.parameters
    job.note(
        f"{len(recording.t)} rows from {recording.t[0]:g} to {recording.t[-1]:g} s. The model is given "
        f"AT = {used['AT']:.4g} L/min, P_atm = {used['P_atm']:.4g} mmHg and FiO2 = {used['FiO2']:.4g}; "
        "nothing else is fitted to this subject."
    )
    if subject.public:
        known = ", ".join(f"{name} = {value:g}" for name, value in subject.public.settings.items())
        job.note(f"This is the public test {subject.public.name}, for which the defaults are {known}.")
    if recording.notes:
        job.note("In reading it: " + " ".join(recording.notes))
    job.signals("measured-conditioned", _headed(course))
    found = subject.thresholds
    with job.figure("measured-test", "The test, breath by breath and conditioned.", size=(10, 3.6)) as axes:
        axes.axvspan(found.start, min(found.end, recording.t[-1]), color="0.95", label="V-slope window")
        for name, colour in (("VO2", "C0"), ("VCO2", "C1")):
            axes.plot(*recording.samples(name), ".", color=colour, markersize=2, alpha=0.4)
            axes.plot(course["time"], course[name], color=colour, linewidth=1, label=name)
        if len(ends := subject.stages.index):
            axes.hlines(subject.stages["VCO2"], ends - 60, ends, "black", label="stage values", zorder=3)
        axes.axhline(used["AT"], color="black", linestyle=":", linewidth=1, label="AT")
        axes.set(xlabel="time (s)", ylabel="gas exchange (L/min)")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def put_thresholds(job: Job, subject: Subject) -> dict[str, float]:
    found, bins = subject.thresholds, subject.thresholds.bins
    values = {"threshold_vo2": found.VO2, "threshold_vco2": found.VCO2, "ventilatory_vco2": found.ventilatory}
    numbers = {key: value for key, value in values.items() if value is not None}
    job.put(numbers, units=dict.fromkeys(numbers, "L/min"))
    job.signals("measured-bins", bins.add_suffix(" (L/min)").rename_axis("time (s)").reset_index())
    caption = f"Means over 10 s from {found.start:g} to {found.end:g} s. " + (
        f"No V-slope threshold was found: {found.reason}."
        if found.reason
        else f"The V-slope threshold is at a VO2 of {found.VO2:.3g} and a VCO2 of {found.VCO2:.3g} L/min. "
        "Open points lie above the ventilatory threshold, and are left out of the V-slope fit."
    )
    plots = [("VO2", "VCO2", found.v_slope, found.VO2), ("VCO2", "VE", found.ventilation, found.ventilatory)]
    plots = [each for each in plots if each[1] in bins]
    kept = bins["VCO2"] <= (found.ventilatory or math.inf)
    with job.figure("measured-thresholds", caption, 1, len(plots), size=(10, 4), squeeze=False) as row:
        for axes, (x, y, knee, threshold) in zip(row[0], plots, strict=True):
            for part, face in ((bins[kept], _SUBJECT), (bins[~kept], "none")):
                axes.plot(part[x], part[y], "o", color=_SUBJECT, markerfacecolor=face, markersize=4)
            if knee:
                fitted = bins[x] if y == "VE" else bins[x][kept]
                ends = np.array([fitted.min(), knee.x, fitted.max()])
                slopes = f"slopes {knee.below:.3g} and {knee.above:.3g}"
                axes.plot(ends, knee(ends), color=_MODEL, label=slopes)
                if threshold:
                    where = f"threshold at {threshold:.3g} L/min"
                    axes.axvline(threshold, color="C1", linestyle="--", label=where)
                axes.legend(loc="lower right", frameon=True, edgecolor="none", framealpha=1)
            axes.set(xlabel=f"{x} (L/min)", ylabel=f"{y} (L/min)", xmargin=0.04)
    return numbers


def draw_driven(job: Job, subject: Subject, breaths: pd.DataFrame, steady: dict[str, float]) -> None:
    names = [name for name in breaths if name != "time"]
    changes = 100 * (breaths[names] / pd.Series(steady) - 1)
    job.signals("measured-driven", with_units(breaths).join(changes.add_suffix(" change (%)")))
    course = subject.course[subject.course["time"] <= breaths["time"].iloc[-1]]
    course = course[["time", *(name for name in names if name in course)]]
    opening = course[course["time"] < course["time"].iloc[0] + 30].mean()
    captions = {
        "measured-driven": "The model, driven by the subject's VO2 and VCO2 after settling at their first values.",
        "measured-changes": "The same as changes from the start (the paper's Fig. 5): "
        "from the model's settled values, and from the subject's means over the first 30 s.",
    }
    for relative, (figure, caption) in enumerate(captions.items()):
        modelled = changes if relative else breaths
        with panels(job, figure, caption, names, "time (s)") as by_name:
            for name, axes in by_name.items():
                if name in course:
                    values = 100 * (course[name] / opening[name] - 1) if relative else course[name]
                    axes.plot(course["time"], values, color=_SUBJECT, linewidth=0.8, label="subject")
                axes.plot(breaths["time"], modelled[name], color=_MODEL, label="model")
                axes.set_ylabel(f"{OUTPUTS[name][0]} (%)" if relative else label(name))
            figure_legend(axes, "upper right")


def put_stages(job: Job, stages: pd.DataFrame, below: pd.DataFrame) -> None:
    """`below` has those of the stages that are below the threshold."""
    if stages.empty:
        job.note(
            "No stages of steady load are known. If the test has them, set first_stage_end and stage_length."
        )
        return
    table = _headed(stages.rename_axis("time").reset_index())
    job.signals("measured-stages", table)
    job.table("The subject's means over the last minute of each stage.", table)
    if "load" in below and below["load"].notna().all() and below["load"].round().nunique() > 2:
        response = cpet.load_response(below.filter(VARIABLES), below["load"])
        job.table(
            "Each variable as a multiple of its first value, against load, below the threshold (the paper's Table 8).",
            response.set_axis(["sensitivity (1/W)", "linearity (R²)"], axis=1).reset_index(names="variable"),
        )


def draw_stages(job: Job, stages: pd.DataFrame, held: pd.DataFrame) -> None:
    job.signals("measured-held", with_units(held.assign(time=stages.index)[["time", *held]]))
    if not (names := [name for name in VARIABLES if name in stages]):
        return
    caption = "The model held at each stage below the threshold, until steady."
    with panels(job, "measured-stages", caption, names, "CO2 output (L/min)") as by_name:
        for name, axes in by_name.items():
            axes.plot(stages["VCO2"], stages[name], "o", color=_SUBJECT, label="subject")
            axes.plot(stages["VCO2"], held[name], "o-", color=_MODEL, markersize=4, label="model")
            axes.set(ylabel=label(name), xmargin=0.05)
        figure_legend(axes, "upper right")


def put_errors(job: Job, kind: str, measured: pd.DataFrame, simulated: pd.DataFrame) -> dict[str, float]:
    """`kind` is "stage" or "driven"."""
    if not measured.filter(VARIABLES).filter(list(simulated)).notna().any(axis=None):
        job.note(
            "Nothing that the model predicts was measured below the threshold, so there is no error to give."
        )
        return {}
    errors = cpet.prediction_error(measured, simulated)
    keys = {name: f"{kind}_error_{name.lower().replace(' ', '_')}" for name in errors.index}
    numbers: dict[str, float] = errors.rename(keys | {"overall": f"{kind}_error"}).to_dict()
    job.put(numbers, units=dict.fromkeys(numbers, "%"))
    over = "stages" if kind == "stage" else "whole minutes of the driven run"
    job.table(
        f"Prediction error in percent (Eq 35): medians over the {over} below the threshold, of which there are "
        f"{len(measured)}, and their means.",
        [errors.round(1).to_dict()],
    )
    return numbers


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    return with_units(table.filter(["time", "load", "VO2", "VCO2", *VARIABLES])).rename(columns=_INPUTS)
