"""1,024 four-chamber loops in one `batch`, against `simulate` in a loop and against JAX with Diffrax. Two minutes.

Needs `pip install ".[benchmark]"`, and two idle cores. Each member runs for 10 beats and keeps all 12 states every
0.01 s. Its chambers' and vessels' values are uniform within 20%. The error is that of four_chamber.py, for the worst of
the first 64 members. Each solver's tolerance is tightened until it meets the error, and only then is it timed.
"""

import os
import time
import tracemalloc
from functools import partial

import numpy as np
import timing
from four_chamber import CHAMBERS, CHECK_VALUES, NEIGHBOURS, OPEN, PERIOD, SAMPLES, SHUT, TARGETS, VESSELS

from heartlung.compiler import build
from heartlung.components import FourChamber

MEMBERS, CHECKED, BEATS = 1024, 64, 10
PATHS = list(CHECK_VALUES)
SAMPLING = {"dt": PERIOD / SAMPLES, "outputs": PATHS}


def cohort(count):
    """By path, each member's value."""
    chamber, vessel = ("EA", "EB", "activation.TC", "activation.TR", None, "V0"), "RCL"
    usual = {
        f"{name}.{key}": x
        for name, row in CHAMBERS.items()
        for key, x in zip(chamber, row, strict=False)
        if key
    }
    usual |= {
        f"{name}.{key}": x for name, row in VESSELS.items() for key, x in zip(vessel, row, strict=False)
    }
    factors = np.random.default_rng(0).uniform(0.8, 1.2, (count, len(usual))).T
    return {path: value * each for (path, value), each in zip(usual.items(), factors, strict=True)}


# Each of these three gives, for a cohort and a tolerance, an array of members by samples for each state.
def in_a_batch(model, values, tolerance, threads=1):
    batch = model.batch(BEATS * PERIOD, values, rtol=tolerance, threads=threads, **SAMPLING)
    return [batch[path] for path in PATHS]


def in_a_loop(model, values, tolerance):
    members = (dict(zip(values, each, strict=True)) for each in np.transpose(list(values.values())).tolist())
    results = (
        model.simulate(BEATS * PERIOD, parameters=each, rtol=tolerance, **SAMPLING) for each in members
    )
    return np.moveaxis([result.to_numpy(PATHS) for result in results], 2, 0)


def by_diffrax():
    """Tsitouras's 5(4) pair under `vmap`, in double precision."""
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def rates(t, states, values):
        x = dict(zip(PATHS, states, strict=True))
        for name, (*_, onset, _, _) in CHAMBERS.items():
            EA, EB, V0, TC, TR = (
                values[f"{name}.{key}"] for key in ("EA", "EB", "V0", "activation.TC", "activation.TR")
            )
            s = (t - onset) % PERIOD
            phase = jnp.where(s < TC, s / TC, jnp.where(s < TC + TR, 1 + (s - TC) / TR, 0))
            x[f"{name}.p"] = (EA * (1 - jnp.cos(jnp.pi * phase)) / 2 + EB) * (x[f"{name}.V"] - V0)
        drops, found = {name: x[f"{name}.p"] - x[f"{after}.p"] for _, name, after in NEIGHBOURS}, {}
        x |= {f"{name}.q": drops[name] * jnp.where(drops[name] > 0, 1 / OPEN, 1 / SHUT) for name in CHAMBERS}
        for before, name, _ in NEIGHBOURS:
            found[f"{name}.V"] = x[f"{before}.q"] - x[f"{name}.q"]
            if name in VESSELS:
                R, C, L = (values[f"{name}.{key}"] for key in "RCL")
                found |= {
                    f"{name}.p": found[f"{name}.V"] / C,
                    f"{name}.q": (drops[name] - R * x[f"{name}.q"]) / L,
                }
        return jnp.stack([found[path] for path in PATHS])

    start = jnp.array([*(row[-1] for row in (*CHAMBERS.values(), *VESSELS.values())), 0, 0, 0, 0], float)
    times = np.linspace(0, BEATS * PERIOD, BEATS * SAMPLES + 1)

    def member(values, tolerance):
        return diffrax.diffeqsolve(
            diffrax.ODETerm(rates), diffrax.Tsit5(), 0, times[-1], 1e-4, start, values, max_steps=100_000,
            saveat=diffrax.SaveAt(ts=times), stepsize_controller=diffrax.PIDController(tolerance, tolerance),
        ).ys  # fmt: skip

    members = jax.jit(jax.vmap(member, (0, None)))
    return lambda values, tolerance: np.moveaxis(np.asarray(members(values, tolerance)), 2, 0)


def against_others(model):
    """By solver and target, how many times faster the batch is."""
    everyone, checked = cohort(MEMBERS), cohort(CHECKED)
    reference = in_a_loop(model, checked, 1e-12)
    scales = np.abs(reference).max(axis=2, keepdims=True)

    def error_of(states):
        return float(np.abs((states - reference) / scales)[:, :, SAMPLES + 1 :].max())

    solvers = {
        "batch": partial(in_a_batch, model),
        "loop": partial(in_a_loop, model),
        "Diffrax": by_diffrax(),
    }
    rows, ratios = [], {}
    for target in TARGETS:
        found = {
            name: timing.loosest(partial(run, checked), error_of, target, timing.half_decades())
            for name, run in solvers.items()
        }
        times = timing.in_turns([partial(solvers[name], everyone, knob) for name, (knob, _) in found.items()])
        for (name, (knob, error)), seconds in zip(found.items(), times, strict=True):
            ratios[name, target] = seconds / times[0]
            rows.append([target, name, knob, error, 1e6 * seconds / (MEMBERS * BEATS), seconds / times[0]])
    timing.print_table(["target", "solver", "tolerance", "error", "us a beat", "ratio"], rows)
    return ratios


def growth(model, tolerance=1e-4):
    """By the wall clock, how much faster two cores are; and the time and the memory of ten times the members."""

    def seconds(values, threads):
        began = time.perf_counter()
        in_a_batch(model, values, tolerance, threads)
        return time.perf_counter() - began

    def bytes_not_kept(values):
        tracemalloc.start()
        kept = sum(each.nbytes for each in in_a_batch(model, values, tolerance))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - kept, kept

    usual, large = cohort(MEMBERS), cohort(10 * MEMBERS)
    one, two, tenfold = np.min(
        [[seconds(usual, 1), seconds(usual, 2), seconds(large, 1)] for _ in range(3)], axis=0
    )
    memory = [[len(each["lv.EA"]), *(size / 1e6 for size in bytes_not_kept(each))] for each in (usual, large)]
    timing.print_table(["members", "MB besides what is kept", "MB kept"], memory)
    return float(one / two), float(tenfold / one)


def compare():
    """The ratios of `against_others` and of `growth`."""
    model, allowed = build(FourChamber()), os.sched_getaffinity(0)
    grown = growth(model)
    # JAX starts a thread for each core that it may use.
    os.sched_setaffinity(0, {min(allowed)})
    try:
        return against_others(model), *grown
    finally:
        os.sched_setaffinity(0, allowed)


if __name__ == "__main__":
    timing.print_machine("jax", "diffrax")
    _, two_cores, tenfold = compare()
    timing.print_table(
        ["two cores, times faster", "ten times the members, times as long"], [[two_cores, tenfold]]
    )
