"""The exercise model's eight steps, 24,000 s, against the same model on plain interpreted CVODES.

The baseline is CasADi's CVODES, with its exact sparse Jacobian, on the model's own equations with every switch left
free. It restarts at each inspiration and expiration. It has no delays, so each becomes a chain of three lags. Between
breaths it uses our optimiser, which favours it. It would take many minutes, so it runs a part of each step, scaled up.
Its tolerance is the loosest at which it is as near to its own converged answer as we are to ours.
"""

import warnings
from functools import cache, partial

import casadi as ca
import numpy as np
import timing

from heartlung.compiler.integrate.run import Run
from heartlung.compiler.integrate.settings import read_settings
from heartlung.studies.published.exercise.loads import RTOL, VOLUME, exercise_model

LOADS, HOLD, PART = np.arange(3, 11) / 10, 3000, 30
LAGS = 3
COMPARED = ["means.mean.PACO2", "means.mean.HR", "breathing.controller.VT"]


def plain_cvodes(dae, tolerance):
    """An integrator over a stretch whose length and starting vector are its parameters."""
    layout, n = dae.layout, dae.layout.n_states
    x, along = ca.SX.sym("x", n + LAGS * layout.n_delays), ca.SX.sym("along")
    start, length = ca.SX.sym("vector", layout.size), ca.SX.sym("length")
    vector, chains = ca.SX(start), ca.reshape(x[n:], LAGS, -1)
    vector[0], vector[layout.states] = start[0] + along * length, x[:n] * start[layout.scales]
    for line in range(layout.n_delays):
        at = layout.signal(layout.n_inputs + line)
        vector[at : at + 3] = ca.vertcat(chains[-1, line], 0, 0)
    # A lock may hang on others, and so on up to a few deep.
    for _ in range(8):
        vector[layout.modes] = dae.function("next_modes")(vector)
    rates, sources, lags = (dae.function(name)(vector) for name in ("rates", "sources", "lags"))
    passing = (ca.vertcat(sources.T, chains[:-1, :]) - chains) * LAGS / ca.repmat(lags.T, LAGS, 1)
    ode = ca.cse(length * ca.vertcat(rates / start[layout.scales], ca.vec(passing)))
    options = {"reltol": tolerance, "abstol": tolerance, "max_num_steps": 10**6}
    return ca.integrator(
        "plain", "cvodes", {"t": along, "x": x, "p": ca.vertcat(length, start), "ode": ode}, 0, 1, options
    )


def plain_run(model, solver):
    dae, chains, earlier = model._dae, None, None
    for number, load in enumerate(LOADS, 1):
        run = Run(dae, read_settings(dae, start=earlier, inputs={"VCO2_in": load, "VO2_in": 1.1 * load}))
        run.begin()
        run.events.settle()
        point = run.point
        chains = np.repeat(point("sources"), LAGS) if chains is None else chains
        while point.t < number * PART:
            for name in ("t1", "t2"):
                length = point.vector[dae.carried[f"breathing.controller.{name}"]]
                found = solver(x0=np.r_[point.states / point.scales, chains], p=np.r_[length, point.vector])[
                    "xf"
                ]
                states, chains = np.split(found.full().ravel(), [len(point.states)])
                point.states[:], point.vector[0] = states * point.scales, point.t + length
            run.events.settle()
        earlier = run.snapshot()
    return earlier


def our_run(model, tolerance, hold=PART):
    result = None
    for number, load in enumerate(LOADS, 1):
        inputs = {"VCO2_in": load, "VO2_in": 1.1 * load}
        result = model.simulate(
            number * hold, dt=1, start=result, inputs=inputs, rtol=tolerance, outputs=[*COMPARED, VOLUME]
        )
    return result


def compare():
    """How many times faster the run is than the baseline. Neither's building is timed."""
    model = exercise_model()
    solver_at = cache(partial(plain_cvodes, model._dae))

    def error_of(result, exact):
        return max(abs(result[path][-1] / exact[path][-1] - 1) for path in COMPARED)

    ours, converged = our_run(model, 1e-10), plain_run(model, solver_at(1e-10))
    timing.print_table(
        ["converged", "ours", "CVODES, with lags"], [[p, ours[p][-1], converged[p][-1]] for p in COMPARED]
    )
    our_error = error_of(our_run(model, RTOL), ours)
    for tolerance in timing.half_decades(1e-5):
        seconds, theirs = timing.timed(partial(plain_run, model, solver_at(tolerance)))
        if (error := error_of(theirs, converged)) <= our_error:
            break
    baseline = seconds * len(LOADS) * HOLD / theirs.t[-1]
    whole, result = timing.timed(lambda: our_run(model, RTOL, HOLD))
    rows = [["heartlung", RTOL, our_error, whole], ["plain interpreted CVODES", tolerance, error, baseline]]
    timing.print_table(["24,000 s of exercise", "tolerance", "error", "s"], rows)
    strayed = np.abs(result[VOLUME] - model.parameters["V_tot"]).max()
    timing.print_table(
        ["times faster", "volume strayed, mL", "peak MB"], [[baseline / whole, strayed, timing.peak_memory()]]
    )
    return baseline / whole


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    timing.print_machine()
    compare()
