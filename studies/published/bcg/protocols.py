"""One case, ageing, and the cohort."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import product

import pandas as pd

from ....compiler import Model, Result, build
from ....components import BCGBody
from ....equations import SimulationError
from ...frame import Job
from . import comparison, figures
from .measures import aorta_share, measures, recoil
from .regressions import regressions, with_estimates

AGES = range(20, 81, 10)
RATES = (60, 70, 80)
FRACTIONS = (0.25, 0.275, 0.30)
#: The settings that belong to parts of the body, and the path of each.
PATHS = {
    "P_ref_systemic": "systemic.p_ref",
    "P_ref_pulmonary": "pulmonary.p_ref",
    "Gamma_systemic_b0": "systemic.Gamma",
    "Gamma_systemic_b1": "systemic.Gamma_small",
    "Gamma_pulmonary": "pulmonary.Gamma",
}


def _compiled(dx: float, nonlinear: bool) -> tuple[BCGBody, Model]:
    body = BCGBody(dx=dx, nonlinear=nonlinear)
    return body, build(body)


def _body_and_model(job: Job) -> tuple[BCGBody, Model]:
    return job.shared(_compiled, job.values["dx"], job.variant == "nonlinear")


def _parameters(job: Job) -> dict[str, float]:
    changed = {name: value for name, value in job.changed.items() if name != "dx"}
    changed["T"] = 60 / changed.pop("bpm") if "bpm" in changed else job.values["T"]
    return {PATHS.get(name, name): value for name, value in changed.items()}


def periodic_beat(model: Model, parameters: Mapping[str, float], job: Job | None = None) -> Result:
    """Sampled evenly, at 1 ms or a little less, and settled to about 0.02 mL in the largest vein."""
    period = parameters.get("T", model.parameters["T"])
    step = period / math.ceil(period / 0.001 - 1e-9)
    # The number of cycles is unknown, but a run in another thread can be stopped only when it reports.
    progress = (lambda _: job.progress(0)) if job else None
    return model.periodic(
        period, dt=step, parameters=parameters, rtol=1e-7, tolerance=5e-5, progress=progress
    )


def _put(job: Job, numbers: Mapping[str, float]) -> None:
    job.put(numbers)
    if job.variant:
        job.table(comparison.CAPTION, comparison.compared(numbers))


def case(job: Job) -> None:
    body, model = _body_and_model(job)
    beat = periodic_beat(model, _parameters(job), job)
    _put(job, measures(beat) | {"ij_aorta_share": aorta_share(beat)})
    job.signals("beat", _signals(beat))
    figures.circulation(job, beat)
    figures.contributions(job, beat)
    figures.filters(job, beat)
    figures.trees(job, body, beat)


def _signals(beat: Result) -> dict[str, object]:
    paths = ["systemic.inlet.p", "carotid", "femoral", "pulmonary.inlet.p"]
    paths += [f"{chamber}.{name}" for chamber in ("lv", "la", "rv", "ra") for name in "pV"]
    paths += [f"{valve}.q" for valve in ("mitral", "aortic", "tricuspid", "pulmonic")]
    columns = {"time (s)": beat.t[:-1]} | {f"{path} ({beat.unit(path)})": beat[path][:-1] for path in paths}
    for name, unit, rows in zip(("velocity", "acceleration"), ("mm/s", "mm/s^2"), recoil(beat), strict=True):
        columns |= {f"BCG {name} {axis} ({unit})": row for axis, row in zip("xyz", rows, strict=True)}
    return dict(columns)


def ageing(job: Job) -> None:
    model, parameters = _body_and_model(job)[1], _parameters(job)
    runs = job.map(lambda age: periodic_beat(model, parameters | {"age": age}, job), AGES)
    beats = dict(zip(AGES, runs, strict=True))
    table = pd.DataFrame([{"age": age} | measures(beat) for age, beat in beats.items()])
    _put(job, (table.iloc[-1] - table.iloc[0]).drop("age").add_suffix("_change").to_dict())
    job.signals("ageing", table)
    for age in (AGES[0], AGES[-1]):
        job.signals(f"beat_at_{age}", _signals(beats[age]))
    figures.ageing(job, beats)
    circulation = ["ao_sys_mmhg", "ao_dia_mmhg", "sv_ml", "lvet_ms", "e_over_a"]
    bcg = ["i_mm_s2", "j_mm_s2", "ri_ms", "rj_ms"]
    job.table("By age. Every measure is in signals/ageing.csv.", table[["age", *circulation, *bcg]])


def _measured(common: Mapping[str, float], model: Model, own: Mapping[str, float]) -> dict[str, float]:
    return measures(periodic_beat(model, {**common, **own}))


def cohort(job: Job) -> None:
    cases = [
        {"age": age, "T": 60 / rate, "stressed_fraction": fraction}
        for age, rate, fraction in product(AGES, RATES, FRACTIONS)
    ]
    table = job.sweep(_body_and_model(job)[1], cases, partial(_measured, _parameters(job)))
    if len(failed := table[table.error.notna()]):
        first = failed.iloc[0]
        raise SimulationError(
            f"{len(failed)} of the {len(cases)} cases failed, so there are no regressions. At age {first.age:g}, "
            f"{60 / first['T']:g} bpm and a fraction of {first.stressed_fraction:g}: {first.error}"
        )
    table = with_estimates(table.drop(columns="error"), job.values["body_mass"], job.values["rho"])
    numbers = regressions(table)
    _put(job, numbers)
    job.signals("cohort", table)
    figures.transit_times(job, table, numbers)
    figures.stroke_volumes(job, table, numbers)
