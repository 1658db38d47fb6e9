"""Every speed goal, as a ratio in one run, and a figure of error against time. Ten minutes, on two idle cores.

    python tests/benchmarks/speed.py [FIGURE.png]

Needs `pip install ".[benchmark]"`. Each row's method is in the script that it comes from. It exits with 1 on a miss.
"""

import sys
import warnings

import bcg
import cohort
import events
import exercise
import four_chamber
import growth
import patient_networks
import sundials
import timing
import waiting
import walking_and_arrhythmia

from heartlung.compiler.codegen.toolchain import processor


def at_least(work, against, goal, ratio):
    return [work, against, f"{goal} times faster" if goal > 1 else "no slower", ratio, ratio >= goal]


def at_most(work, against, goal, ratio):
    return [work, against, f"at most {goal} times as much", ratio, ratio <= goal]


def many_runs():
    """The goals are higher where the vectors are wider."""
    ratios, two_cores, tenfold = cohort.compare()
    for peer, goals in (("loop", (2.5, 4)), ("Diffrax", (6, 10))):
        for error in four_chamber.TARGETS:
            yield at_least(
                f"cohort, error {error:.0e}", peer, goals["avx512f" in processor()], ratios[peer, error]
            )
    yield at_least("cohort on two cores", "one core", 1.8, two_cores)
    yield at_most("ten times the members: time", "the smaller batch", 11, tenfold)


def rows():
    usual, stiff = four_chamber.compare(), four_chamber.compare(four_chamber.OPEN / 100)
    for name, ratios, peer, goal in (
        ("four-chamber loop", usual, "libroadrunner", 5),
        ("four-chamber loop", usual, "svzerod", 25),
        ("the same, valves 100 times stiffer", stiff, "libroadrunner", 1),
    ):
        yield from (
            at_least(f"{name}, error {each:.0e}", peer, goal, ratios[peer, each])
            for each in four_chamber.TARGETS
        )
    for vessels, ratios in patient_networks.compare().items():
        yield at_least(f"patient, {vessels} vessels: solve", "svzerod", 5, ratios["solve"])
    yield at_least("exercise, 24,000 s", "plain interpreted CVODES", 10, exercise.compare())
    yield at_least("walking", "plain interpreted IDAS", 5, walking_and_arrhythmia.times_faster_walking())
    for error, ratio in bcg.beat().items():
        yield at_least(f"one BCG beat, error {error:.0e}", "plain interpreted IDAS", 5, ratio)
    factors = growth.tenfold()
    for what, (time, _) in factors.items():
        yield at_most(f"ten times the {what}: time", "the smaller run", 12, time)
    yield at_most(
        "ten times the time, keeping as many samples: memory", "the smaller run", 1.2, factors["time"][1]
    )
    yield at_most("ten times the cells: memory", "the smaller run", 12, factors["cells"][1])
    yield from many_runs()
    yield at_least("sinus arrhythmia body", f"release {events.RELEASE}", 3, events.times_faster())
    for solver, ratio in sundials.compare().items():
        yield at_most(f"four-chamber loop on {solver}: time", "bare CasADi, compiled", 2, ratio)
    yield at_most(
        "simulate person --until 1, cached", "importing SymPy and CasADi", 4, waiting.person_command()
    )
    heavy = growth.heavy_imports_of_help()
    yield [
        "heartlung --help",
        "",
        "imports neither SymPy nor CasADi",
        ", ".join(heavy) or "neither",
        not heavy,
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    timing.print_machine("libroadrunner", "svzerod")
    table = list(rows())
    four_chamber.draw(sys.argv[1] if sys.argv[1:] else "error-against-time.png")
    timing.print_table(
        ["work", "against", "goal", "reached", "met"], [[*row, "yes" if met else "no"] for *row, met in table]
    )
    sys.exit(not all(row[-1] for row in table))
