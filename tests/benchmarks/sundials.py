"""100 beats of the four-chamber loop by `cvodes` and `idas`, against bare CasADi's same solver on compiled code.

The work, the error and the matching of accuracy are those of four_chamber.py. The bare solver is called once, with
every switch left free, and so guards no event.
"""

from functools import partial

import casadi as ca
import numpy as np
import timing
from four_chamber import BEATS, CHECK_VALUES, PERIOD, SAMPLES, VESSELS, error_measure, heartlung_run

from heartlung.compiler import build
from heartlung.compiler.codegen.lowering import Lowering
from heartlung.compiler.integrate.run import Run
from heartlung.compiler.integrate.settings import read_settings
from heartlung.compiler.symbolic import terms as tm
from heartlung.components import FourChamber

TARGET = 1e-5


def bare_casadi(solver):
    """From a tolerance, and any other options, to a function that gives the states."""
    dae = build(FourChamber())._dae
    run = Run(dae, read_settings(dae))
    run.begin()
    vector, states = run.point.vector, dae.system.reduced.states
    t, x = ca.SX.sym("t"), ca.SX.sym("x", len(states))
    known = {leaf: ca.SX(vector[slot]) for leaf, slot in dae.slots.items()}
    known |= {tm.parameter(path): ca.SX(value) for path, value in run.settings.parameters.items()}
    lower = Lowering(known | {tm.TIME: t} | dict(zip(states, ca.vertsplit(x), strict=True)))
    for each in dae.system.assignments:
        lower.known[each.lhs] = lower(each.rhs)
    problem = {"t": t, "x": x, "ode": ca.cse(ca.vertcat(*(lower(tm.rate_of(each)) for each in states)))}
    times = np.linspace(0, BEATS * PERIOD, BEATS * SAMPLES + 1)
    # A vessel's state is its volume, which is its pressure times its compliance.
    order = [dae.name_slots[path.replace(".p", ".V")] - 1 for path in CHECK_VALUES]
    per = [VESSELS[path[:-2]][1] if path.endswith(".p") else 1 for path in CHECK_VALUES]

    def at(tolerance, **options):
        integrator = ca.integrator(
            "bare", solver, problem, 0, times, options | {"reltol": tolerance, "abstol": tolerance}
        )
        return lambda: integrator(x0=vector[dae.layout.states])["xf"].full()[order].T / per

    return at


def compare():
    """By solver, our time over bare CasADi's."""
    error_of, rows, ratios = error_measure(), [], {}
    for solver in ("cvodes", "idas"):
        ours, bare = heartlung_run(solver=solver), bare_casadi(solver)
        rtol, our_error = timing.loosest(ours, error_of, TARGET, timing.half_decades())
        tolerance, _ = timing.loosest(
            lambda each, bare=bare: bare(each)(), error_of, TARGET, timing.half_decades()
        )
        compiled = bare(tolerance, jit=True, compiler="shell", jit_options={"flags": ["-O2"]})
        our_time, bare_time = timing.in_turns([partial(ours, rtol), compiled])
        ratios[solver] = our_time / bare_time
        rows.append([solver, "heartlung", rtol, our_error, 1000 * our_time, ratios[solver]])
        rows.append([solver, "bare CasADi", tolerance, error_of(compiled()), 1000 * bare_time, 1.0])
    timing.print_table(["solver", "through", "tolerance", "error", "ms", "ratio"], rows)
    return ratios


if __name__ == "__main__":
    timing.print_machine()
    compare()
