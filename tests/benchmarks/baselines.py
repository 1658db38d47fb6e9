"""A model's own equations on CasADi's interpreted IDAS, called once, with every switch left free."""

import casadi as ca

from heartlung.compiler.solving.run import Run
from heartlung.compiler.solving.settings import read_settings


def plain_idas(model, times, **settings):
    """From a tolerance to a function that gives the states, a row for each."""
    program, layout = model._program, model._program.layout
    run = Run(program, read_settings(program, **settings))
    run.begin()
    frame, x, t = run.point.frame.copy(), ca.SX.sym("x", layout.n_states), ca.SX.sym("t")
    scales, values = frame[layout.scales], ca.SX(frame)
    values[0], values[layout.states] = t, x * scales
    for _ in range(2):
        values[layout.locks] = program.function("relock")(values)
    problem = {"t": t, "x": x, "ode": program.function("rates")(values) / scales}

    def solver(tolerance):
        options = {
            "reltol": tolerance,
            "abstol": tolerance,
            "max_num_steps": 10**6,
            "show_eval_warnings": False,
        }
        integrator = ca.integrator("plain", "idas", problem, 0, times, options)
        return lambda: integrator(x0=frame[layout.states] / scales)["xf"].full() * scales[:, None]

    return solver
