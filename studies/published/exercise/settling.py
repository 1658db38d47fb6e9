"""One step of load, and how long each output takes to settle."""

import math

from ....components.bodies.exercise.constants import CR3_LIKE
from ...frame import Job
from ...signals import settling_time
from .loads import Holds, constants, exercise_model, hold_loads, label, with_units

LOADS = [(0.58, 0.64), (0.76, 0.82)]
_TIMED = ["VE", "VT", "BF", "TI", "PAO2", "PACO2", "HR"]
_HOLD = 3000.0


def settling(job: Job) -> None:
    duration, given = job.values["hold_time"] or _HOLD, constants(job)
    job.shared(exercise_model)
    main, cr3 = job.map(lambda each: hold_loads(job, LOADS, duration, each), [given, given | CR3_LIKE])
    runs = {"this model": main, "CR3-like": cr3}
    times = {title: {name: _settling(run, name, duration) for name in _TIMED} for title, run in runs.items()}
    job.put({f"settle_{name.lower()}": seconds for name, seconds in times["this model"].items()})
    job.put({"cr3_settle_ve": times["CR3-like"]["VE"]})
    job.signals("settling", with_units(main.breaths))
    job.signals("settling-cr3", with_units(cr3.breaths))

    caption = "Change from the first load's steady value (the paper's Fig. 6). Dots mark the settling times."
    with job.figure("settling", caption, 2, 4, sharex=True, size=(10, 5.2)) as axes:
        for panel, name in zip(axes.flat, _TIMED, strict=False):
            for title, run in runs.items():
                shown = run.breaths[run.breaths["time"].between(duration - 120, duration + 1500)]
                time, change = shown["time"] - duration, shown[name] - run.steady[name][0]
                (line,) = panel.plot(time, change, label=title, linewidth=1)
                panel.plot(time[at := time == times[title][name]], change[at], "o", color=line.get_color())
            panel.set(ylabel=label(name), xlabel="time after the step (s)")
            panel.tick_params(labelbottom=True)
        axes[-1, -1].axis("off")
        axes[-1, -1].legend(*axes[0, 0].get_legend_handles_labels(), loc="center")
    job.table(
        "Seconds until each output stays within 5% of its change.",
        {"output": _TIMED} | {title: list(each.values()) for title, each in times.items()},
    )
    job.note(
        "The CR3-like variant has the structure of the paper's CR3, but not its gains. Its heart rate does not rise "
        "with exercise, so only its breathing can be compared."
    )


def _settling(run: Holds, name: str, step: float) -> float:
    initial, final = run.steady[name]
    if math.isclose(initial, final, rel_tol=1e-9):
        return math.nan
    records = run.breaths["time"], run.breaths[name]
    return settling_time(records, start=step, smooth=10, initial=initial, final=final)
