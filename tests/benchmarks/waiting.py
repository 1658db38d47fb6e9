"""How long a new process waits for a model's first result, with an empty cache and then with a warm one.

The goal is that `heartlung simulate person --until 1`, cached, takes at most 4 times as long as importing SymPy and
CasADi, by the wall clock and in CPU time. It exits with 1 if that is missed. The tree is that of scaling.py, with
400 cells. Compilers run side by side, so the wall clock shows their gain only on an idle machine.
"""

import json
import subprocess
import sys
import time

import timing

GOAL, ROUNDS = 4, 5
COMMAND = ["-m", "heartlung.studies.cli", "simulate", "person", "--until", "1"]
IMPORTS = ["-c", "import sympy, casadi"]
#: Each model's import, its component, and the seconds of its first run.
MODELS = {
    name: (f"from heartlung.components import {name}", f"{name}()", 1)
    for name in ("FourChamber", "ExerciseBody", "Person")
} | {"arterial tree": ("from scaling import Line, tree", "Line(tree(400))", 0.01)}


def both_times(work):
    """The CPU seconds of one call, and those of the wall clock."""
    before = time.perf_counter()
    return timing.timed(work)[0], time.perf_counter() - before


def python(*arguments):
    return subprocess.check_output([sys.executable, *arguments])


def measure(name):
    """Prints the CPU seconds of each step; and then of all, in CPU time and by the wall clock."""
    imports, component, until = MODELS[name]
    steps = f"from heartlung.compiler import build; {imports}", f"part = {component}", "model = build(part)"
    names = {}
    times = [both_times(lambda code=code: exec(code, names)) for code in (*steps, f"model.simulate({until})")]
    print(json.dumps([*(cpu for cpu, _ in times), *map(sum, zip(*times, strict=True))]))


def first_results():
    rows = []
    for name in MODELS:
        with timing.empty_cache():
            rows += [[name, cache, *json.loads(python(__file__, name))] for cache in ("empty", "warm")]
    header = ["s", "cache", "imports", "component", "build", "first run", "in all", "by the wall clock"]
    timing.print_table(header, rows)


def person_command():
    """The cached command's time over that of the imports: in CPU time or by the wall clock, whichever is worse."""
    with timing.empty_cache():
        cold = both_times(lambda: python(*COMMAND))
        rounds = [
            [both_times(lambda line=line: python(*line)) for line in (COMMAND, IMPORTS)]
            for _ in range(ROUNDS)
        ]
    cached, imports = ([*map(min, zip(*times, strict=True))] for times in zip(*rounds, strict=True))
    ratios = [ours / theirs for ours, theirs in zip(cached, imports, strict=True)]
    rows = [
        ["empty cache, s", *cold],
        ["cached, s", *cached],
        [f"{IMPORTS[1]}, s", *imports],
        ["ratio", *ratios],
    ]
    timing.print_table([" ".join(COMMAND[2:]), "CPU", "wall clock"], rows)
    return max(ratios)


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1])
    else:
        timing.print_machine()
        first_results()
        sys.exit(person_command() > GOAL)
