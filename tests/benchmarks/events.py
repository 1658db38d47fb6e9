"""The sinus arrhythmia body, against a release in which every event returned to Python.

It needs a clone with the project's history. The work is the study's own run, 127 s with 181 events, with the default
samples and tolerance. Both give the time of the last beat, which must agree to a millionth of a second.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import timing

RELEASE, ROUNDS = "e2e3370", 3
LAYERS = "equations", "components", "compiler", "studies"


def measure():
    from heartlung.compiler import build
    from heartlung.components import RSABody

    model = build(RSABody())
    seconds, result = timing.best_of(lambda: model.simulate(127), repeats=60, budget=30)
    print(json.dumps([seconds, len(result.events), result["node.t_beat"][-1]]))


def times_faster():
    archive = subprocess.check_output(["git", "archive", RELEASE, *LAYERS], cwd=Path(__file__).parents[2])
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(folder, "heartlung"), filter="data")
        environments = os.environ, os.environ | {"PYTHONPATH": folder}
        rounds = [
            [
                json.loads(subprocess.check_output([sys.executable, __file__, "measure"], env=each))
                for each in environments
            ]
            for _ in range(ROUNDS)
        ]
    now, then = map(min, zip(*rounds, strict=True))
    assert now[1] == then[1] and abs(now[2] - then[2]) < 1e-6
    rows = [[name, 1000 * each[0], each[0] / now[0]] for name, each in (("now", now), (RELEASE, then))]
    timing.print_table(["sinus arrhythmia, 127 s", "ms", "ratio"], rows)
    return then[0] / now[0]


if __name__ == "__main__":
    if sys.argv[1:]:
        measure()
    else:
        timing.print_machine()
        times_faster()
