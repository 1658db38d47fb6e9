"""Holding the body at one load after another, and what is recorded of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....compiler import Model, Result, build
from ....components.bodies.exercise import ExerciseBody
from ....components.bodies.exercise.constants import CR3_LIKE, ROWS, UNUSED
from ....equations.errors import warn_user
from ...frame import Job
from ...signals import per_cycle

#: The paper's outputs: each one's meaning and unit.
OUTPUTS = {
    "VE": ("ventilation", "L/min"),
    "VT": ("tidal volume", "L"),
    "BF": ("breathing rate", "1/min"),
    "TI": ("inspiration", "s"),
    "PAO2": ("alveolar O2", "mmHg"),
    "PACO2": ("alveolar CO2", "mmHg"),
    "HR": ("heart rate", "1/min"),
    "PS": ("systolic pressure", "mmHg"),
    "PM": ("mean pressure", "mmHg"),
    "PD": ("diastolic pressure", "mmHg"),
    "CO": ("cardiac output", "L/min"),
}
#: O2 uptake over CO2 output, where only the second is given.
O2_PER_CO2 = 1.1
#: A steady value is the mean over the records that end in the last so many seconds of a hold.
STEADY = 60.0
#: A thousand times tighter changes no steady value by more than a few parts in a million.
RTOL = 1e-5

PRESSURE, VOLUME = "circulation.arteries.p", "circulation.volume"
_PHASE, _BREATH = "circulation.pacemaker.cycles", "breathing.controller."
_MEANS = {name: f"means.mean.{name}" for name in ("PAO2", "PACO2", "HR", "PM", "CO")}
#: What `breath_records` needs, sampled at least once a breath.
RECORDED = [*(_BREATH + name for name in ("began", "t1", "t2", "VT")), *_MEANS.values(), VOLUME]
_WAVES = [PRESSURE, _PHASE, "circulation.lv.V", "circulation.lv.p", "breathing.lung.V", "breathing.muscles.p"]
_BREATH_DT, _BEAT_DT = 0.25, 0.002


def exercise_model() -> Model:
    return build(ExerciseBody())


def label(name: str) -> str:
    return "{} ({})".format(*OUTPUTS[name])


def constants(job: Job) -> dict[str, float]:
    """The body's parameters that this run changes."""
    changed = {name: value for name, value in job.changed.items() if name in ROWS and name != UNUSED}
    return (CR3_LIKE if job.variant == "cr3" else {}) | changed


def warn_above_threshold(job: Job, VCO2: float) -> None:
    if (threshold := job.values["AT"]) < VCO2:
        warn_user(
            f"A CO2 output of {VCO2:g} L/min is above the anaerobic threshold, AT = {threshold:g} L/min. "
            "The model does not hold there: it has no lactate and no acidosis."
        )


@dataclass(frozen=True)
class Holds:
    #: A row for each breath, stamped with the `time` of its end.
    breaths: pd.DataFrame
    #: A row for each load.
    steady: pd.DataFrame
    #: The last minute of the last load, finely sampled.
    waves: Result
    #: The furthest that the blood volume strayed from its start, in mL.
    volume_error: float


def hold_loads(
    job: Job, loads: Sequence[tuple[float, float]], duration: float, parameters: Mapping[str, float]
) -> Holds:
    """One unbroken run through the loads, each a CO2 output and an O2 uptake."""
    model, total = job.shared(exercise_model), duration * len(loads)
    waves: Any = None
    samples, pressures = [], []
    for number, (VCO2, VO2) in enumerate(loads, 1):
        end = number * duration
        # The fine part begins early enough to hold the whole of every beat that ends in the steady time.
        for until, dt, extra in ((end - STEADY - 5, _BREATH_DT, []), (end, _BEAT_DT, _WAVES)):
            waves = model.simulate(
                until, dt=dt, start=waves, parameters=parameters, rtol=RTOL,
                inputs={"VCO2_in": VCO2, "VO2_in": VO2}, outputs=[*RECORDED, *extra],
                progress=lambda t: job.progress(t / total),
            )  # fmt: skip
            samples.append(recorded(waves))
        beats = per_cycle((waves.t, waves[PRESSURE]), cycles=per_cycle(waves, _PHASE, _PHASE))
        beats = beats[beats["end"] > end - STEADY]
        pressures.append({"PS": beats["max"].mean(), "PD": beats["min"].mean()})
    whole = pd.concat(samples)
    breaths = breath_records(whole)
    steady = pd.DataFrame(
        steady_values(breaths, number * duration) | each for number, each in enumerate(pressures, 1)
    )
    strayed = (whole[VOLUME] - whole[VOLUME].iloc[0]).abs().max()
    return Holds(breaths, steady[list(OUTPUTS)], waves, float(strayed))


def recorded(result: Result) -> pd.DataFrame:
    return pd.DataFrame({path: result[path] for path in RECORDED})


def breath_records(samples: pd.DataFrame) -> pd.DataFrame:
    """A row for each finished breath, from what was `recorded`."""
    held = samples.drop_duplicates(_BREATH + "began").reset_index(drop=True)
    # A breath's means are known during the next.
    breath, following = held.iloc[:-1], held.iloc[1:].reset_index(drop=True)
    period, VT = breath[_BREATH + "t1"] + breath[_BREATH + "t2"], breath[_BREATH + "VT"]
    return pd.DataFrame(
        {"time": following[_BREATH + "began"], "VE": 60 * VT / period, "VT": VT, "BF": 60 / period}
        | {"TI": breath[_BREATH + "t1"]}
        | {name: following[path] for name, path in _MEANS.items()}
    )


def steady_values(breaths: pd.DataFrame, end: float) -> dict[str, float]:
    last = breaths[(breaths["time"] > end - STEADY) & (breaths["time"] <= end)]
    return {name: float(np.average(last[name], weights=1 / last["BF"])) for name in last if name != "time"}


def with_units(table: pd.DataFrame) -> pd.DataFrame:
    units = {name: unit for name, (_, unit) in OUTPUTS.items()} | {"time": "s", "VCO2": "L/min"}
    return table.rename(columns={name: f"{name} ({unit})" for name, unit in units.items()})
