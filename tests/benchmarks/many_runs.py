"""Posteriors and Sobol indices, in CPU and wall time. "First" includes compiling what the fit itself did not need.

python tests/benchmarks/many_runs.py
"""

import inspect
import time
from functools import partial

import numpy as np
import psutil
import sympy as sp
import timing
from scipy import stats

from heartlung.compiler import build
from heartlung.components import FlowSource, FourChamber, PressureSource, Windkessel3
from heartlung.equations import Component, Parameter, bind, connect, t, u
from heartlung.studies import fit, sensitivity

RANGES = {"lv.EA": (2, 4), "systemic_arteries.R": (0.6, 1.2), "systemic_arteries.C": (0.8, 1.6)}
PRESSURE = "systemic_arteries.p"


class Arteries(Component):
    T = Parameter(0.8, "s")
    heart, load, veins = FlowSource(), Windkessel3(), PressureSource()

    def equations(self):
        phase = sp.Mod(t, self.T) / (0.3 * u.s)
        yield bind(
            self.heart.Q, sp.Piecewise((370 * u.mL / u.s * sp.sin(sp.pi * phase), phase < 1), (0, True))
        )
        yield connect(self.heart.outlet, self.load.inlet)
        yield connect(self.load.outlet, self.veins.outlet)


def both_times(work):
    """A sweep kills its workers, so their time is read as it reports its end."""
    began, workers = time.perf_counter(), [0.0]

    def progress(done):
        if done == 1:
            workers[0] = sum(sum(each.cpu_times()[:4]) for each in psutil.Process().children(recursive=True))

    seconds, _ = timing.timed(lambda: work(progress=progress))
    return seconds + workers[0], time.perf_counter() - began


def posterior(component, path, free, **options):
    model = build(component)
    run = model.periodic("T", dt=0.01) if "period" in options else model.simulate(4, dt=0.01)
    data = {path: (run.t, run[path] + np.random.default_rng(0).normal(0, 1, len(run.t)))}
    return fit(model, data, list(free), **options).sample


def of_one(model, parameters):
    return {
        "systolic": model.simulate(8, dt=0.01, parameters=parameters, outputs=[PRESSURE])[PRESSURE][
            -80:
        ].max()
    }


def of_many(model, parameters):
    return {
        "systolic": model.batch(8, parameters, dt=0.01, outputs=[PRESSURE])[PRESSURE][:, -80:].max(axis=1)
    }


def sobol(measure, **options):
    (model := build(FourChamber())).simulate(1)
    return partial(sensitivity, model, RANGES, measure, method="sobol", samples=1024, **options)


windkessel = partial(posterior, Arteries(), "load.inlet.p", free := ["load.R", "load.C", "load.Zc"])
priors = {path: stats.lognorm(0.3, scale=size) for path, size in zip(free, (1, 1.5, 0.05), strict=True)}
WORKS = {
    "2000 draws, Windkessel": windkessel,
    "the same, with priors and ar1": partial(windkessel, noise="ar1", priors=priors),
    "the same, periodic": partial(windkessel, period="T"),
    "2000 draws, four chambers": partial(posterior, FourChamber(), PRESSURE, RANGES),
    "Sobol, 5120 runs, by a sweep": partial(sobol, of_one),
}
# So that it also runs on a release that has no batches.
if "batched" in inspect.signature(sensitivity).parameters:
    WORKS["the same, batched"] = partial(sobol, of_many, batched=True)

if __name__ == "__main__":
    timing.print_machine("emcee", "SALib")
    rows = []
    for name, prepare in WORKS.items():
        with timing.empty_cache():
            work = prepare()
            rows.append([name, *both_times(work), *both_times(work)])
    timing.print_table(["", "first: CPU, s", "wall, s", "again: CPU, s", "wall, s"], rows)
