"""Steady values: at one load, and at the paper's eight."""

from typing import Any

from ...frame import Job
from ..layout import panels
from .loads import (
    O2_PER_CO2,
    OUTPUTS,
    PRESSURE,
    Holds,
    constants,
    hold_loads,
    label,
    with_units,
)

STEPS = [round(0.1 * tenths, 1) for tenths in range(3, 11)]
_HOLD = 3000.0


def hold(job: Job) -> None:
    VCO2, duration = job.values["VCO2_in"], job.values["hold_time"] or _HOLD
    VO2 = job.values["VO2_in"] or O2_PER_CO2 * VCO2
    run = hold_loads(job, [(VCO2, VO2)], duration, constants(job))
    _put(job, "", run.steady.iloc[0])
    job.signals("hold", with_units(run.breaths))
    job.signals("hold-waves", run.waves)
    job.note(f"A CO2 output of {VCO2:g} L/min and an O2 uptake of {VO2:.4g} L/min, held for {duration:g} s.")
    _draw_course(job, "hold", "Each breath's values, from the start.", run)
    _draw_waves(job, run)


def steps(job: Job) -> None:
    loads = [(each, O2_PER_CO2 * each) for each in STEPS]
    run = hold_loads(job, loads, job.values["hold_time"] or _HOLD, constants(job))
    rest = run.steady.iloc[0]
    _put(job, "rest_", rest)
    _put(job, "at_", run.steady.iloc[-1])
    job.put({"rest_ie_ratio": rest["TI"] / (60 / rest["BF"] - rest["TI"])})
    job.put({"steps_volume_error": run.volume_error}, units={"steps_volume_error": "mL"})
    table = with_units(run.steady.assign(VCO2=STEPS)[["VCO2", *OUTPUTS]])
    job.signals("steps", with_units(run.breaths))
    job.signals("steps-steady", table)
    caption = "Steady values against load (the paper's Fig. 3)."
    with panels(job, "steps", caption, list(OUTPUTS), "CO2 output (L/min)", columns=4) as axes:
        for name, panel in axes.items():
            panel.plot(STEPS, run.steady[name], "o-", markersize=4)
            panel.set(ylabel=label(name), xmargin=0.05)
    job.table("Means over the last minute at each load.", table)
    _draw_course(job, "steps-course", "Each breath's values through the whole run.", run)
    job.note(f"Blood volume stayed within {run.volume_error:.1g} mL of its start.")


def _put(job: Job, prefix: str, values: Any) -> None:
    for name, (_, unit) in OUTPUTS.items():
        key = prefix + name.lower()
        job.put({key: values[name]}, units={key: unit})


def _draw_course(job: Job, name: str, caption: str, run: Holds) -> None:
    with panels(job, name, caption, run.breaths.columns[1:], "time (min)") as axes:
        for output, panel in axes.items():
            panel.plot(run.breaths["time"] / 60, run.breaths[output], linewidth=0.8)
            panel.set_ylabel(label(output))


def _draw_waves(job: Job, run: Holds) -> None:
    waves = run.waves
    shown = waves.t >= waves.t[-1] - 10
    time = waves.t[shown] - waves.t[shown][0]
    with job.figure("hold-waves", "The last ten seconds.", 1, 3, size=(10, 3.2)) as (lung, artery, loop):
        lung.plot(time, waves["breathing.lung.V"][shown])
        lung.set(xlabel="time (s)", ylabel="lung volume above relaxed (L)")
        artery.plot(time, waves[PRESSURE][shown])
        artery.set(xlabel="time (s)", ylabel="arterial pressure (mmHg)")
        loop.plot(waves["circulation.lv.V"][shown], waves["circulation.lv.p"][shown], linewidth=0.8)
        loop.set(xlabel="left ventricular volume (mL)", ylabel="its pressure (mmHg)", xmargin=0.05)
