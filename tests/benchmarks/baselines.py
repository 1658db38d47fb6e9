"""A model's own equations on CasADi's interpreted IDAS, called once, with every switch left free."""

import casadi as ca

from heartlung.compiler.integrate.run import Run
from heartlung.compiler.integrate.settings import read_settings


def plain_idas(model, times, **settings):
    """From a tolerance to a function that gives the states, a row for each."""
    dae, layout = model._dae, model._dae.layout
    run = Run(dae, read_settings(dae, **settings))
    run.begin()
    vector, x, t = run.point.vector.copy(), ca.SX.sym("x", layout.n_states), ca.SX.sym("t")
    scales, values = vector[layout.scales], ca.SX(vector)
    values[0], values[layout.states] = t, x * scales
    for _ in range(2):
        values[layout.modes] = dae.function("next_modes")(values)
    problem = {"t": t, "x": x, "ode": dae.function("rates")(values) / scales}

    def solver(tolerance):
        options = {
            "reltol": tolerance,
            "abstol": tolerance,
            "max_num_steps": 10**6,
            "show_eval_warnings": False,
        }
        integrator = ca.integrator("plain", "idas", problem, 0, times, options)
        return lambda: integrator(x0=vector[layout.states] / scales)["xf"].full() * scales[:, None]

    return solver
