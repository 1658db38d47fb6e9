"""One run of the kicked Windkessel, and how much its pressures swing from beat to beat."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....compiler import Event, Model, Result, build
from ....components.bodies.rsa import RSABody
from ....equations import InputError, SimulationError
from ...frame import Job

PRESSURES = ("sap", "dap", "map")


def _model() -> Model:
    return build(RSABody())


def _beats(result: Result) -> list[Event]:
    return [event for event in result.events if event.name == "beat"]


def at_beats(result: Result, path: str) -> pd.Series:
    """By the beat's number, from 1."""
    values = [beat.before[path] for beat in _beats(result)]
    return pd.Series(values, index=range(1, len(values) + 1))


def simulate(job: Job, changes: Mapping[str, float], **options: Any) -> Result:
    """A run from the start to past the last beat that is counted."""
    model, values = job.shared(_model), job.values | dict(changes)
    parameters = {name: value for name, value in values.items() if name in model.parameters}
    needed = max(values["last_beat"], 20) + 1
    # Spikes slow the heart, as a rule by a few percent.
    for allowance in (1.05, 1.25, 4):
        duration = allowance * needed * 60 / values["heart_rate"]
        result = job.simulate(model, duration, parameters=parameters, **{"dt": duration} | options)
        if len(_beats(result)) >= needed:
            return result
    raise SimulationError(
        f"With r0 = {values['r0']:g} 1/s and tau = {values['tau']:g} s the spikes hold the heart back so much that "
        f"it beats {len(_beats(result))} times in {duration:.0f} s, and {needed:g} beats are needed.",
        result,
    )


def beat_table(result: Result) -> pd.DataFrame:
    """A row for each whole beat, numbered from 1. Pressures are read at the events: a kick falls between samples."""
    times = np.array([beat.time for beat in _beats(result)])
    periods = np.diff(times)
    if periods.min() <= (kick := result.parameters["kick_duration"]):
        raise InputError(f"kick_duration is {kick:g} s, but a beat lasts as little as {periods.min():.3g} s.")
    diastolic = at_beats(result, "arteries.p").to_numpy()[:-1]
    columns = {
        "time": times[:-1],
        "rr": periods,
        "sap": diastolic + np.diff(at_beats(result, "pa_rises")),
        "dap": diastolic,
        "map": np.diff(at_beats(result, "pa_integral")) / periods,
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(times), name="beat"))


def counted(job: Job, table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[int(job.values["first_beat"]) : int(job.values["last_beat"])]


def swings(job: Job, table: pd.DataFrame) -> pd.Series:
    return counted(job, table)[list(PRESSURES)].std(ddof=0)


def control(job: Job) -> pd.DataFrame:
    """The beats with no spikes."""
    return beat_table(simulate(job, {"r0": 0.0}))


def percent_of_control(job: Job, cases: list[dict[str, float]]) -> pd.DataFrame:
    """The cases, each with the swing of each pressure as a percentage of that with no spikes."""
    unspiked = swings(job, job.shared(control, job))
    rows = job.map(lambda case: 100 * swings(job, beat_table(simulate(job, case))) / unspiked, cases)
    return pd.concat([pd.DataFrame(cases), pd.DataFrame(rows)], axis=1)


def crossing(x: pd.Series, percent: pd.Series, *, upward: bool) -> float | None:
    """Where the curve first crosses 100 in that direction, between the points on either side."""
    excess = (percent.to_numpy() - 100) * (1 if upward else -1)
    for at in np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0)):
        return float(np.interp(0, excess[at : at + 2], x.to_numpy()[at : at + 2]))
    return None
