"""One beat of the tree, and the velocities measured on it."""

import math
from collections.abc import Mapping
from functools import cache

from ....compiler import Model, Result, build
from ....components.arteries.branching import path_in
from ....components.arteries.table import Id, TreeTable, read_tree
from ....components.bodies.pwv import ARTERIES, PWVBody
from ....equations import InputError, SimulationError
from ...arteries.velocity import distance_between, moens_korteweg, pulse_wave_velocity
from ...frame import Job

Values = Mapping[str, float]
ROOT, INFLOW = "tree.inlet.p", "tree.inlet.q"
SITES = ("carotid", "brachial", "radial", "femoral", "ankle")
PAIRS = {"cf": ("carotid", "femoral"), "ba": ("brachial", "ankle")}
_SAMPLES = 2048


@cache
def table() -> TreeTable:
    return read_tree(ARTERIES)


def _build() -> Model:
    return build(PWVBody())


def model_of(job: Job) -> Model:
    return job.shared(_build)


def parameters_of(job: Job, values: Values) -> dict[str, float]:
    return {name: value for name, value in values.items() if name in model_of(job).parameters}


@cache
def artery(key: Id) -> str:
    return f"tree.{path_in(table(), key)}"


def pressure_at(values: Values, site: str) -> str:
    return ROOT if site == "root" else f"{artery(*_ids(values, site))}.outlet.p"


def _ids(values: Values, *sites: str) -> list[int]:
    return [int(values[f"site_{site}"]) for site in sites]


def distance(values: Values, near: str, far: str) -> float:
    return distance_between(table(), *_ids(values, near, far)) * values["length_scale"]


def highest_harmonic(values: Values) -> int:
    """The cut is strict, and at 60, 80 and 120 bpm a harmonic lands exactly on it."""
    return math.ceil(values["f_cut"] * 60 / values["heart_rate"] - 1e-9) - 1


def beat(job: Job, values: Values) -> Result:
    period, harmonics = 60 / values["heart_rate"], highest_harmonic(values)
    parameters = parameters_of(job, values)
    return model_of(job).periodic(period, dt=period / _SAMPLES, harmonics=harmonics, parameters=parameters)


def velocities(result: Result, values: Values) -> dict[str, float]:
    found = {}
    for pair, (near, far) in PAIRS.items():
        paths = pressure_at(values, near), pressure_at(values, far)
        metres = distance(values, near, far)
        for key, method in ((f"{pair}_tan", "tangent"), (f"{pair}_max", "max_slope")):
            try:
                found[key] = pulse_wave_velocity(result, *paths, metres, method=method)
            except InputError as error:
                raise SimulationError(f"{key} cannot be measured with these settings. {error}") from None
        tabled = moens_korteweg(table(), *_ids(values, near, far), density=values["rho"])
        found[f"{pair}_c0"] = tabled * math.sqrt(values["modulus_scale"] / values["radius_scale"])
    return found
