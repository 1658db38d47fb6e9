"""Sarmiento et al.'s model of the response of heart and lungs to aerobic exercise."""

from dataclasses import replace
from functools import partial
from typing import Any

from ....components.bodies.exercise.constants import ROWS, TABLE, UNUSED
from ....equations.errors import InputError, warn_user
from ...frame import Job, Protocol, Setting, Study, settings_from
from . import breath, exclusions, measured, settling, steady
from .loads import warn_above_threshold

_ABOUT = """A closed circulation with six beds, a lung, the stores of O2 and CO2, and the reflexes that join them. As
each breath ends, an optimiser picks the next: the one that meets the demand for ventilation with least work. The
inputs are the CO2 output and the O2 uptake of a load below the anaerobic threshold.

This is a reconstruction. The paper prints 35 equations; the other hundred or so, and most values, come from the
models that it builds on and from other people's transcriptions of its supplement. Its figures and its subjects' data
were not to hand, so most rows have no value from the paper. Nothing was fitted to a result. The defaults are for the
paper's subjects, at a barometric pressure of 640 mmHg."""

_LIMITS: dict[str, dict[str, Any]] = {
    "positive": {"positive": True},
    "not negative": {"low": 0},
    "fraction": {"low": 0, "high": 1},
    "switch": {"low": 0, "high": 1, "whole": True},
    "": {},
}
_load = partial(Setting, unit="L/min", positive=True, protocols=("hold",))
#: The first of each pair must be the greater.
_ORDERED = [("P_atm", "P_ws"), ("AT", "MRTCO2_basal"), ("VA_max", "VA_min")]


def _check(job: Job) -> None:
    values = job.values
    for high, low in _ORDERED:
        if values[high] <= values[low]:
            raise InputError(f"{high} ({values[high]:g}) must be above {low} ({values[low]:g}).")
    if (both := values["FiO2"] + values["FiCO2"]) > 1:
        raise InputError(f"FiO2 and FiCO2 are fractions of the same air, but add up to {both:g}.")
    if UNUSED in job.changed:
        warn_user(f"{UNUSED} has no effect: the upper airway is taken to be wide open.")


def _check_hold(job: Job) -> None:
    warn_above_threshold(job, job.values["VCO2_in"])


STUDY = Study(
    title="Heart and lungs in aerobic exercise",
    paper="C. A. Sarmiento, A. M. Hernández, L. Y. Serna and M. Á. Mañanas, Am J Physiol Heart Circ Physiol (2021), "
    "doi:10.1152/ajpheart.00074.2020",
    about=_ABOUT,
    settings=[
        _load("VCO2_in", 0.3, meaning="CO2 output of the load", high=6),
        _load("VO2_in", None, meaning="O2 uptake of the load; 1.1 times VCO2_in", high=7),
        Setting(
            "hold_time", None, "s", "time at each load; 3000 s, or 2000 s in exclusions", low=70, high=30_000
        ),
        *measured.SETTINGS,
        *(replace(each, **_LIMITS[ROWS[each.name]["range"]]) for each in settings_from(TABLE)),
    ],
    protocols=[
        Protocol(
            "breath", breath.optimal_breaths, "The breath of least work, against demand and lung mechanics."
        ),
        Protocol(
            "steps",
            steady.steps,
            "Eight loads from rest to the anaerobic threshold (Fig. 3).",
            check=partial(warn_above_threshold, VCO2=steady.STEPS[-1]),
        ),
        Protocol(
            "settling",
            settling.settling,
            "One step of load, and the time to settle (Fig. 6, Table 13).",
            check=partial(warn_above_threshold, VCO2=settling.LOADS[-1][0]),
        ),
        Protocol(
            "exclusions",
            exclusions.exclusions,
            "Each of the nine mechanisms left out in turn (Fig. 7).",
            check=partial(warn_above_threshold, VCO2=exclusions.MID),
        ),
        Protocol("hold", steady.hold, "One load, held until steady.", default=False, check=_check_hold),
        *measured.PROTOCOLS,
    ],
    variants={"cr3": "CR3-like: of the nine mechanisms, only the neural drive to ventilation."},
    check=_check,
)
