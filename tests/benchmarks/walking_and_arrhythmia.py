"""The walking and sinus arrhythmia studies, against the same models on plain interpreted IDAS.

The baselines are CasADi's IDAS called once for a whole run, with no code of ours in the loop. Each is timed on a
part of its study, as the whole would take minutes; then both studies are timed whole, with a warm cache.
"""

import tempfile
import warnings

import casadi as ca
import numpy as np
import timing
from baselines import plain_idas

from heartlung.compiler import build
from heartlung.components import RSABody, WalkingBody
from heartlung.studies.frame import load_study, run_study
from heartlung.studies.published.walking.runs import DT, RTOL, even_steps

COMPARISON = [
    "run",
    "ours, s",
    "relative error",
    "IDAS, s",
    "its tolerance",
    "its error",
    "times faster",
    "than IDAS at 1e-6",
]


def plain_walking(model, parameters, start, seconds):
    """From a tolerance to the aortic root's volume: the model's own equations, with every switch left free."""
    at, times = model.states.index("vessels.aortic_root.V"), np.arange(round(seconds / DT) + 1) * DT
    solver = plain_idas(model, times, parameters=parameters, start=start)
    return lambda tolerance: solver(tolerance)()[at]


def walking():
    model, seconds = build(WalkingBody()), 20
    parameters = {"tilt_angle": 90, "paced": 1}
    tilted = model.simulate(60, dt=60, parameters=parameters, rtol=RTOL)
    start = {path: tilted[path][-1] for path in model.states}
    parameters |= {"t_tilt": -100} | even_steps(70, 77, 0)

    def ours(tolerance):
        options = {
            "parameters": parameters,
            "start": start,
            "outputs": ["vessels.aortic_root.V"],
            "rtol": tolerance,
        }
        return model.simulate(seconds, dt=DT, **options)["vessels.aortic_root.V"]

    return compared("walking, 20 s", ours, RTOL, plain_walking(model, parameters, start, seconds), ours(1e-7))


def plain_arrhythmia(p, seconds):
    """From a tolerance to the time of the last beat."""
    x, t, index = ca.SX.sym("x", 9), ca.SX.sym("t"), ca.SX.sym("index")
    pa, pc, pv, f, phase, gate, t_beat, t_spike, _ = ca.vertsplit(x)
    breath, y = 60 / p["breath_rate"], ca.fmin(ca.fmax(phase, 1e-12), 1)
    kick = gate * p["Zca"] * (pc - p["p0"] - p["p1"] * (1 + ca.cos(2 * ca.pi * t / breath)))
    runoff, venous = p["Zav"] * (pa - pv), ca.fmax(p["Zvc"] * (pv - pc), 0)
    response = (
        y ** p["F_exponent"] * (y - p["F_zero"]) * (1 - y) ** 3 / ((1 - p["F_knee"]) ** 3 + (1 - y) ** 3)
    )
    volumes = (kick - runoff) / p["Ca"], (venous - kick) / p["Cc"], (runoff - venous) / p["Cv"]
    rates = ca.vertcat(*volumes, -f / p["tau_n"], p["heart_rate"] / 60 + f * response, 0, 0, 0, pa)
    guards = ca.vertcat(1 - phase, t_beat + p["kick_duration"] - t + 1000 * (1 - gate), t_spike - t)
    beat, shut, spike = (ca.logic_or(index == at, guards[at] < 1e-9) for at in range(3))
    change = ca.vertcat(0, 0, 0, spike * p["r0"], -beat, beat - shut, beat * (t - t_beat), spike * breath, 0)
    jump = ca.Function(
        "jump", {"index": index, "t": t, "x": x, "post_x": x + change}, ca.event_in(), ca.event_out()
    )
    start = [p["pa_init"], p["pc_init"], p["pv_init"], 0, 0, 0, 0, breath + p["tau"], 0]
    # IDAS finds only one event between two outputs, and none that falls on an output.
    times = np.linspace(0, seconds, round(seconds / 0.009))

    def solve(tolerance):
        options = {"reltol": tolerance, "abstol": tolerance, "transition": jump, "max_events": 10**6}
        problem = {"t": t, "x": x, "ode": rates, "zero": guards}
        solver = ca.integrator("plain", "idas", problem, 0, times, options)
        return solver(x0=start)["xf"][6, -1].full().ravel()

    return solve


def arrhythmia():
    model, seconds = build(RSABody()), 127

    def ours(tolerance):
        return model.simulate(seconds, dt=seconds, rtol=tolerance)["node.t_beat"][-1:]

    # IDAS still misses an event now and then, so that no tolerance makes it as accurate.
    return compared(
        "arrhythmia, one run", ours, 1e-8, plain_arrhythmia(model.parameters, seconds), ours(1e-12), 1e-4
    )


def compared(name, ours, tolerance, plain, exact, enough=0):
    """Ours at the study's tolerance, and IDAS at the loosest that is as accurate, or has an error of `enough`.

    IDAS is also timed at 1e-6, which is what one would use without having searched for the loosest that will do.
    """

    def error_of(values):
        return float(np.abs(values - exact).max() / np.abs(exact).max())

    def tried(knob):
        try:
            return plain(knob)
        except RuntimeError:
            return np.inf

    error = error_of(ours(tolerance))
    knob, their_error = timing.loosest(tried, error_of, max(error, enough), timing.half_decades(1e-3, 1e-9))
    seconds, theirs, usual = timing.in_turns(
        [lambda: ours(tolerance), lambda: plain(knob), lambda: plain(1e-6)]
    )
    return [name, seconds, error, theirs, knob, their_error, theirs / seconds, usual / seconds]


def times_faster_walking():
    row = walking()
    timing.print_table(COMPARISON, [row])
    return row[COMPARISON.index("times faster")]


def whole(name, protocols):
    with tempfile.TemporaryDirectory() as out:
        seconds, outcome = timing.timed(lambda: run_study(load_study(name), out, protocols=protocols))
    met = len(outcome.computed()) - len(outcome.missed())
    return [name, ", ".join(protocols), seconds, f"{met} of {len(outcome.computed())}", timing.peak_memory()]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    timing.print_machine()
    timing.print_table(COMPARISON, [arrhythmia()])
    times_faster_walking()
    studies = [("rsa", ["nominal", "delay", "amplitude"]), ("walking", ["supine", "tilt", "shift", "walk"])]
    header = ["study", "protocols", "CPU s, with the report", "targets met", "peak MB"]
    timing.print_table(header, [whole(*each) for each in studies])
