"""A beat of the BCG body against plain interpreted IDAS; then the cohort, by the wall clock, unless `beat` is given.

A beat's error is the largest in any chamber's volume, valve's flow or systemic artery's flow, as a share of its
swing. Each solver gets the loosest tolerance that meets the error, and IDAS's set-up is not timed.
"""

import resource
import sys
import time
from functools import partial

import numpy as np
import timing
from baselines import plain_idas

from heartlung.compiler import build
from heartlung.components import BCGBody
from heartlung.studies.frame import load_study, run_study

ERRORS, GOAL = (1e-3, 1e-5), 5


def beat():
    """By error, how many times faster heartlung is."""
    model = build(BCGBody())
    settled, period = model.periodic("T", rtol=1e-7, tolerance=1e-4), model.parameters["T"]
    last = settled.to_dataframe().iloc[-1]
    start = {path: last[path] for path in model.states}
    watched = [path for path in model.states if path.count(".") == 1 and "opening" not in path]
    watched += [path for path in model.states if path.startswith("systemic") and ".q[" in path]

    def ours(**options):
        return model.simulate(2 * period, dt=0.005, start=settled, **options)

    def table(result):
        return np.array([result[path] for path in watched])

    exact = table(reference := ours(rtol=1e-11))

    def error_of(values):
        return float((np.abs(values - exact).max(axis=1) / np.ptp(exact, axis=1)).max())

    solver = plain_idas(model, reference.t - period, start=start)
    rows, found = [model.states.index(path) for path in watched], []
    for error in ERRORS:
        solvers = {tolerance: solver(tolerance) for tolerance in timing.half_decades(error / 10, error / 1e4)}
        tolerance, _ = timing.loosest(lambda each, made=solvers: made[each]()[rows], error_of, error, solvers)
        rtol, _ = timing.loosest(lambda each: table(ours(rtol=each)), error_of, error, solvers)
        plain, fast = timing.in_turns([solvers[tolerance], partial(ours, rtol=rtol)])
        found.append([error, plain, tolerance, fast, rtol, plain / fast])
    timing.print_table(["error", "IDAS, s", "tolerance", "heartlung, s", "rtol", "times faster"], found)
    seconds, result = timing.best_of(ours)
    print(f"{len(model.states)} states; with the defaults {seconds:.3g} s, to {error_of(table(result)):.1e}")
    return {row[0]: row[-1] for row in found}


def cohort():
    began = time.perf_counter()
    seconds, outcome = timing.timed(lambda: run_study(load_study("bcg"), None, protocols=["cohort"]))
    child = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    wall, memory = time.perf_counter() - began, timing.peak_memory() + 2 * child
    timing.print_table(
        ["cohort", "wall s", "CPU s", "MB with two workers, at most", "targets missed"],
        [["63 cases", wall, seconds, memory, len(outcome.missed())]],
    )
    return wall < 300 and memory < 2000 and not outcome.missed()


if __name__ == "__main__":
    timing.print_machine()
    sys.exit(not all([min(beat().values()) >= GOAL, "beat" in sys.argv or cohort()]))
