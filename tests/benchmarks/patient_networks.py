"""svZeroDSolver files in heartlung and in svZeroDSolver: the solves alone, and the two commands.

Needs `pip install ".[benchmark]"`. Give the files as arguments; the default is the three patients' arteries of
the test data. An error is the greatest distance, over each signal's peak, from heartlung at a tolerance of 1e-9.

as it stands   each tool's solve with the file's own settings, leaving out reading and writing
solve          the same, both at an error of 1e-3: heartlung by its tolerance, svZeroDSolver by more steps
command        from the start of the process until the CSV is written, with heartlung's model and C in its cache
"""

import copy
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import svzerod
import timing

from heartlung.studies.svzerod import Case

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from svzerod_files import errors
from third_party import FOLDER

MATCHED_ERROR = 1e-3
NETWORKS = sorted(FOLDER.glob("benchmarks/svzerod/networks/*.json"), key=lambda path: path.stat().st_size)
# What each package's console script does, without needing it on the PATH.
OURS = "import sys; from heartlung.studies.cli import command; sys.exit(command())"
THEIRS = "import sys; from svzerod import run_simulation_cli; sys.exit(run_simulation_cli())"


def command(script, *arguments):
    line = [sys.executable, "-P", "-c", script, *map(str, arguments)]
    return lambda: subprocess.run(line, stdout=subprocess.DEVNULL, check=True)


def peer_solve(document, refinement):
    """The seconds and the table, with so many steps for each of the file's."""
    document = copy.deepcopy(document)
    settings, points = document["simulation_parameters"], "number_of_time_pts_per_cardiac_cycle"
    settings[points] = (settings[points] - 1) * refinement + 1
    settings["output_interval"] = settings.get("output_interval", 1) * refinement
    times = []
    while len(times) < 3 and sum(times) < 2:
        solver = svzerod.Solver(document)
        times.append(timing.timed(solver.run)[0])
    return min(times), solver.get_full_result()


def measure(path, out):
    """For each comparison, heartlung's seconds and error, then svZeroDSolver's."""
    case, document = Case(path), json.loads(path.read_text())

    def table_of(result):
        case.write(result, out)
        return pd.read_csv(out)

    def error_of(table):
        return max(errors(table, reference).values())

    reference = table_of(case.run(rtol=1e-9))
    seconds, result = timing.best_of(case.run)
    ours = seconds, error_of(table_of(result))
    seconds, table = peer_solve(document, 1)
    theirs = refined = seconds, error_of(table)
    for refinement in (2, 3, 4, 6, 8, 12, 16):
        if refined[1] > MATCHED_ERROR:
            seconds, table = peer_solve(document, refinement)
            refined = seconds, error_of(table)
    rtol, error = timing.loosest(
        lambda rtol: table_of(case.run(rtol=rtol)), error_of, MATCHED_ERROR, timing.half_decades(1e-3)
    )
    seconds = timing.best_of(lambda: case.run(rtol=rtol))[0]
    commands = timing.in_turns(
        [command(OURS, "simulate", path, "--out", out), command(THEIRS, path, out)], 10
    )
    return {
        "as it stands": (*ours, *theirs),
        "solve": (seconds, error, *refined),
        "command": (commands[0], ours[1], commands[1], theirs[1]),
    }


def compare(paths=NETWORKS):
    """Prints the table. Returns how many times faster heartlung is, as {vessels: {comparison: ratio}}."""
    ratios, rows = {}, []
    with tempfile.TemporaryDirectory() as folder:
        for path in paths:
            vessels = len(json.loads(path.read_text())["vessels"])
            for comparison, figures in measure(path.resolve(), Path(folder, "out.csv")).items():
                ratio = ratios.setdefault(vessels, {})[comparison] = figures[2] / figures[0]
                rows.append([vessels, comparison, *figures, ratio])
    timing.print_table(["vessels", "", "heartlung, s", "error", "svzerod, s", "error", "times faster"], rows)
    return ratios


if __name__ == "__main__":
    if not (paths := [Path(each) for each in sys.argv[1:]] or NETWORKS):
        sys.exit("Name some svZeroDSolver files, or set HEARTLUNG_TEST_DATA.")
    timing.print_machine("svzerod")
    compare(paths)
