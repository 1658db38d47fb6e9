"""What each mechanism adds to the response to exercise."""

import pandas as pd

from ....components.bodies.exercise.constants import ROWS, SWITCHES
from ...frame import Job
from .loads import O2_PER_CO2, OUTPUTS, constants, exercise_model, hold_loads

_REST, MID = 0.3, 0.7
_HOLD = 2000.0
_INTACT = "none"
#: The output by which the paper's account of each mechanism is checked.
_TELLING = {
    "on_I_EP": "HR", "on_NT": "HR", "on_I_Ramp": "PM", "on_V_Ramv": "PD", "on_MP": "PS",
    "on_RP": "PS", "on_MRV": "VE", "on_minWOB": "BF", "on_Q_GES": "PACO2",
}  # fmt: skip


def exclusions(job: Job) -> None:
    loads, duration = [(each, O2_PER_CO2 * each) for each in (_REST, MID)], job.values["hold_time"] or _HOLD

    def percent_change(switch: str) -> pd.Series:
        excluded = {} if switch == _INTACT else {switch: 0.0}
        steady = hold_loads(job, loads, duration, constants(job) | excluded).steady
        return 100 * (steady.iloc[1] / steady.iloc[0] - 1)

    job.shared(exercise_model)
    cases = [_INTACT, *SWITCHES]
    changes = pd.DataFrame(job.map(percent_change, cases), index=cases)
    for switch, name in _TELLING.items():
        key = f"excl_{switch.removeprefix('on_')}_{name}".lower()
        job.put({key: changes[name][switch] - changes[name][_INTACT]})
    table = changes.rename(columns=lambda name: f"{name} (%)").rename_axis("left out").reset_index()
    job.signals("exclusions", table)

    names = [each.removeprefix("on_") for each in cases]
    caption = (
        f"Change from rest to {MID} L/min of CO2, with each mechanism left out in turn (the paper's Fig. 7)."
    )
    with job.figure("exclusions", caption, 3, 4, sharey=True, size=(10, 7.5)) as axes:
        for panel, (name, (meaning, _)) in zip(axes.flat, OUTPUTS.items(), strict=False):
            panel.barh(names, changes[name], color=["0.35"] + ["C0"] * len(SWITCHES), zorder=2)
            panel.axvline(changes[name][_INTACT], color="0.35", linewidth=0.8, linestyle="--", zorder=3)
            panel.set(xlabel=f"{meaning} (%)", xmargin=0.05)
        axes[0, 0].invert_yaxis()
        axes[-1, -1].remove()
    job.table("The same changes.", table)
    meanings = [ROWS[each]["meaning"].partition(" (")[0] for each in SWITCHES]
    job.table("The mechanisms.", {"switch": SWITCHES, "mechanism": meanings})
