"""100 beats of the four-chamber loop in heartlung, libroadrunner and svZeroDSolver, at matched accuracy.

Needs `pip install ".[benchmark]"`. The work is all 12 states every 0.01 s, as one array. The error is the
greatest distance from a run at 1e-12, over each state's peak, after the first beat. Each solver's knob is
tightened until the error meets the target, and only then is it timed.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import timing

from heartlung.compiler import build
from heartlung.components import FourChamber

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from four_chamber_loop import CHECK_VALUES
from svzerod_files import junction, network, valve, vessel

PERIOD, BEATS, SAMPLES = 0.8, 100, 80
TARGETS = (1e-3, 1e-5)
#: A fixed step costs the same in every beat, so for svZeroDSolver a few beats stand for the rest.
FEW = 4
#: EA, EB, TC, TR, onset, V0, and the starting volume.
CHAMBERS = {
    "la": (0.07, 0.09, 0.17, 0.17, 0.64, 4, 65),
    "lv": (2.75, 0.08, 0.34, 0.17, 0, 5, 120),
    "ra": (0.06, 0.07, 0.17, 0.17, 0.64, 4, 65),
    "rv": (0.55, 0.05, 0.34, 0.17, 0, 10, 145),
}
#: R, C, L, and the starting pressure.
VESSELS = {
    "systemic_arteries": (0.8, 1.2, 0.005, 80),
    "systemic_veins": (0.26, 60, 0.0005, 30),
    "pulmonary_arteries": (0.1625, 10, 0.0005, 35),
    "pulmonary_veins": (0.1625, 16, 0.0005, 24),
}
OPEN, SHUT = 0.0075, 75006.2
LOOP = [
    "la",
    "lv",
    "systemic_arteries",
    "systemic_veins",
    "ra",
    "rv",
    "pulmonary_arteries",
    "pulmonary_veins",
]
#: Each part, between the one before it and the one after.
NEIGHBOURS = list(zip(np.roll(LOOP, 1).tolist(), LOOP, np.roll(LOOP, -1).tolist(), strict=True))


def heartlung_run(open_valve=OPEN, solver="auto"):
    model, paths = build(FourChamber()), list(CHECK_VALUES)
    valves = {path: open_valve for path in model.parameters if path.endswith(".R_open")}

    def run(tolerance):
        result = model.simulate(
            BEATS * PERIOD, dt=PERIOD / SAMPLES, parameters=valves, solver=solver, rtol=tolerance
        )
        return np.column_stack([result[path] for path in paths])

    return run


def roadrunner_run(open_valve=OPEN):
    import antimony
    import roadrunner

    lines = []
    for before, name, after in NEIGHBOURS:
        drop, gain = f"({name}_p - {after}_p)", f"({before}_q - {name}_q)"
        if name in CHAMBERS:
            EA, EB, TC, TR, onset, V0, V = CHAMBERS[name]
            s = f"{name}_s"
            rise, fall = f"(1 - cos(pi*{s}/{TC}))/2", f"(1 + cos(pi*({s} - {TC})/{TR}))/2"
            lines += [
                f"{s} := time - {onset} - {PERIOD}*floor((time - {onset})/{PERIOD})",
                f"{name}_e := piecewise({rise}, {s} < {TC}, {fall}, {s} < {TC + TR}, 0)",
                f"{name}_p := ({EA}*{name}_e + {EB})*({name}_V - {V0})",
                f"{name}_q := piecewise({drop}/{open_valve}, {drop} > 0, {drop}/{SHUT})",
                f"{name}_V' = {gain}; {name}_V = {V}",
            ]
        else:
            R, C, L, p = VESSELS[name]
            lines += [
                f"{name}_p' = {gain}/{C}; {name}_p = {p}",
                f"{name}_q' = ({drop} - {R}*{name}_q)/{L}; {name}_q = 0",
            ]
    assert antimony.loadAntimonyString("\n".join(lines)) >= 0, antimony.getLastError()
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.timeCourseSelections = [path.replace(".", "_") for path in CHECK_VALUES]

    def run(tolerance):
        runner.reset()
        runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = tolerance
        return np.asarray(runner.simulate(0, BEATS * PERIOD, BEATS * SAMPLES + 1))

    return run


def svzerod_run(beats):
    """The knob is its steps for each sample."""
    import svzerod

    entries, start, variables = [], {}, {}
    for number, (before, name, after) in enumerate(NEIGHBOURS):
        inlet, outlet = f"{before}_exit:{name}", f"{name}:{name}_exit"
        if name in CHAMBERS:
            EA, EB, TC, TR, onset, V0, V = CHAMBERS[name]
            # Its activation does not wrap round into the first beat unless it starts a beat early.
            onset = onset and onset - PERIOD
            timings = {
                "contract_start": onset,
                "contract_duration": TC,
                "relax_start": onset + TC,
                "relax_duration": TR,
            }
            chamber = {
                "name": name,
                "type": "LinearElastanceChamber",
                "values": {"Emax": EA, "Epass": EB, "Vrest": V0},
                "activation_function": {"type": "piecewise_cosine", **timings},
            }
            entries += [chamber, valve(f"{name}_exit", name, after, Rmin=OPEN, Rmax=SHUT)]
            level = (1 - np.cos(np.pi * -onset / TC)) / 2
            p, start[f"Vc:{name}"], variables[f"{name}.V"] = (EA * level + EB) * (V - V0), V, f"Vc:{name}"
        else:
            R, C, L, p = VESSELS[name]
            entries += [
                vessel(number, kind="BloodVesselCRL", R_poiseuille=R, C=C, L=L) | {"vessel_name": name},
                junction(f"{name}_exit", [name], [after]),
            ]
            variables |= {f"{name}.p": f"pressure:{inlet}", f"{name}.q": f"flow:{outlet}"}
        start[f"pressure:{inlet}"] = start[f"pressure:{outlet}"] = p

    def run(steps):
        document = network(
            *entries, cycles=beats, points=SAMPLES * steps + 1, start=start, cardiac_period=PERIOD,
            steady_initial=False, output_all_cycles=True, output_variable_based=True, output_interval=steps,
        )  # fmt: skip
        solver = svzerod.Solver(document)
        solver.run()
        return np.column_stack([solver.get_single_result(variables[path]) for path in CHECK_VALUES])

    return run


def error_measure(open_valve=OPEN):
    reference = heartlung_run(open_valve)(1e-12)
    if open_valve == OPEN:
        first, last, _ = np.transpose(list(CHECK_VALUES.values()))
        np.testing.assert_allclose(reference[[SAMPLES, -1]], [first, last], rtol=0, atol=1e-6)
    scales = np.abs(reference).max(axis=0)
    return lambda states: float(np.abs((states - reference[: len(states)]) / scales)[SAMPLES + 1 :].max())


def contenders(open_valve=OPEN):
    """Each one's run, its knobs from loose to tight, and what its time is multiplied by."""
    tolerances = list(timing.half_decades())
    found = {
        "heartlung": (heartlung_run(open_valve), tolerances, 1),
        "libroadrunner": (roadrunner_run(open_valve), tolerances, 1),
    }
    steps = sorted({round(2 ** (k / 2)) for k in range(23)})
    return found | ({"svzerod": (svzerod_run(FEW), steps, BEATS / FEW)} if open_valve == OPEN else {})


def compare(open_valve=OPEN):
    """By peer and target, how many times faster heartlung is."""
    error_of, solvers, rows, ratios = error_measure(open_valve), contenders(open_valve), [], {}
    for target in TARGETS:
        knobs, errors = {}, {}
        for name, (run, choices, _) in solvers.items():
            if not (found := timing.loosest(run, error_of, target, choices)):
                sys.exit(f"{name} does not reach an error of {target:g}.")
            knobs[name], errors[name] = found
        times = timing.in_turns([partial(solvers[name][0], knob) for name, knob in knobs.items()])
        for (name, (_, _, factor)), seconds in zip(solvers.items(), times, strict=True):
            ratios[name, target] = ratio = seconds * factor / times[0]
            rows.append([target, name, knobs[name], errors[name], 1000 * seconds * factor, ratio])
    header = [
        f"open valve {open_valve:g}: target",
        "solver",
        "tolerance, or steps a sample",
        "error",
        "ms",
        "ratio",
    ]
    timing.print_table(header, rows)
    return ratios


def draw(file):
    """Error against time, for each of our solvers and each peer."""
    from matplotlib.figure import Figure

    figure = Figure((10, 4.2), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, open_valve, title in zip(
        panels, (OPEN, OPEN / 100), ("usual valves", "100 times stiffer"), strict=True
    ):
        error_of, solvers = error_measure(open_valve), contenders(open_valve)
        tolerances = solvers.pop("heartlung")[1]
        ours = {
            name: (heartlung_run(open_valve, name), tolerances, 1)
            for name in ("erk", "rosenbrock", "cvodes", "idas")
        }
        for name, (run, knobs, factor) in (ours | solvers).items():
            points = []
            for knob in knobs[::2] if factor > 1 else knobs[:11:2]:
                seconds, states = timing.best_of(lambda run=run, knob=knob: run(knob), repeats=3, budget=0.3)
                points.append((1000 * seconds * factor, error_of(states)))
                if points[-1][1] < 1e-6:
                    break
            axes.loglog(*np.transpose(points), "o-" if name in ours else "s--", markersize=4, label=name)
        axes.set(title=title, xlabel="CPU time for 100 beats (ms)")
        axes.grid(color="0.92")
    panels[0].set_ylabel("error, as a share of each state's peak")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.savefig(file, dpi=110)


def building():
    imports = "from heartlung.compiler import build; from heartlung.components import FourChamber"
    first_beat = "build(FourChamber()).simulate(0.8)"
    with timing.empty_cache():
        rows = [
            [f"build and first beat, {cache}", timing.in_new_process(imports, first_beat)]
            for cache in ("cold", "cached")
        ]
    rows.append(["imports", timing.in_new_process("", imports)])
    model = build(FourChamber())
    seconds, beat = timing.best_of(lambda: model.periodic("T"))
    timing.print_table(["step", "s"], [*rows, [f"periodic state, in {beat.cycles} beats", seconds]])


if __name__ == "__main__":
    timing.print_machine("libroadrunner", "svzerod")
    compare()
    compare(OPEN / 100)
    building()
