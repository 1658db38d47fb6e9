"""What the benchmark scripts share. Run one as `python tests/benchmarks/NAME.py`.

Times are CPU seconds, so that a busy machine disturbs them little. Compare them only within one run.
"""

import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from importlib.metadata import version


def cpu_time():
    """Of this process and its finished children, such as the C compiler."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(work):
    """The seconds that one call of `work` takes, and what it returns."""
    before = cpu_time()
    value = work()
    return cpu_time() - before, value


def best_of(work, repeats=30, budget=3.0):
    """The least seconds of up to `repeats` calls, and the last value. It stops once `budget` seconds are spent."""
    times = []
    while len(times) < repeats and sum(times) < budget:
        seconds, value = timed(work)
        times.append(seconds)
    return min(times), value


def in_turns(works, budget=3.0):
    """The least seconds of each of several works. Taking turns, they meet the same spells of a busy machine."""
    rounds = []
    while len(rounds) < 3 or sum(map(sum, rounds)) < budget:
        rounds.append([timed(work)[0] for work in works])
    return [min(times) for times in zip(*rounds, strict=True)]


def half_decades(loosest=1e-3, tightest=1e-12):
    tolerance = loosest
    while tolerance > 0.99 * tightest:
        yield tolerance
        tolerance /= 10**0.5


def loosest(run, error_of, target, knobs):
    """The first of `knobs` at which the error of `run(knob)` meets `target`, and that error; or None."""
    return next(((knob, error) for knob in knobs if (error := error_of(run(knob))) <= target), None)


@contextmanager
def empty_cache():
    """Inside, this process and its children compile into a new, empty cache."""
    earlier = os.environ.get("HEARTLUNG_CACHE")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HEARTLUNG_CACHE"] = folder
        try:
            yield
        finally:
            del os.environ["HEARTLUNG_CACHE"]
            os.environ.update({"HEARTLUNG_CACHE": earlier} if earlier else {})


def in_new_process(setup, statement):
    """The seconds that the code `statement` takes in a new interpreter, after the code `setup`."""
    code = f"import timing\n{setup}\n_before = timing.cpu_time()\n{statement}\nprint(timing.cpu_time() - _before)"
    folder = os.path.dirname(os.path.abspath(__file__))
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, stdout=subprocess.PIPE, check=True)
    return float(done.stdout.split()[-1])


def peak_memory():
    """The most megabytes that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def print_machine(*packages):
    versions = ", ".join(f"{name} {version(name)}" for name in ("heartlung", "casadi", *packages))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}; {versions}")


def print_table(header, rows):
    """As Markdown, with three significant digits."""
    cells = [
        [f"{float(f'{x:.3g}'):g}" if isinstance(x, float) else str(x) for x in row] for row in (header, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print()
    for row in cells:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |", flush=True)
