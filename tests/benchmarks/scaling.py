"""Time and memory to build a model and make its first run, from 100 to 2,000 cells of two states each.

Each figure is from a new process, after its imports: cold with an empty cache, and then cached. It exits with 1
if twenty times the cells take more than twenty times the time or memory, or if 2,000 cells take 20 s cold.
"""

import json
import subprocess
import sys
from itertools import pairwise

import sympy as sp
import timing

from heartlung.compiler import build
from heartlung.components import ArterialTree, BloodPort, FlowSource, PressureSource
from heartlung.equations import Component, Eq, Parameter, Variable, connect, der, t, u

CELLS = (100, 500, 1000, 2000)


class Cell(Component):
    """A user's own, which the library knows nothing of."""

    inlet, outlet = BloodPort(), BloodPort()
    R, L = Parameter(1e-3, "mmHg*s/mL"), Parameter(1e-4, "mmHg*s^2/mL")
    C, k = Parameter(0.01, "mL/mmHg"), Parameter(0.1, "1/mL")
    V, q = Variable("mL"), Variable("mL/s")

    def equations(self):
        yield Eq(self.C * self.inlet.p, self.V * (1 + self.k * self.V))
        yield Eq(der(self.V), self.inlet.q - self.q)
        yield Eq(self.L * der(self.q), self.inlet.p - self.outlet.p - self.R * self.q)
        yield Eq(self.outlet.q, -self.q)


def chain(cells):
    return [Cell(R=1e-3 * (1 + at / cells)) for at in range(cells)]


def tree(cells):
    """Non-linear, viscoelastic and tapered; each artery has 20 cells, and two daughters while there are any."""
    count = cells // 20
    rows = [
        {"id": at, "parent": at // 2, "length_cm": 19.5, "r_prox_cm": at**-0.35, "r_dist_cm": 0.9 * at**-0.35}
        | {"R1_mmHg_s_ml": 0.5 * count * (2 * at > count)}
        for at in range(1, count + 1)
    ]
    return [ArterialTree(rows, nonlinear=True, wave_speed=600, Gamma=400)]


class Line(Component):
    def __init__(self, parts):
        super().__init__()
        self.parts = [FlowSource(Q=80 * sp.sin(3 * t / u.s) ** 2 * u.mL / u.s), *parts]
        self.veins = PressureSource()

    def equations(self):
        yield from (connect(first.outlet, second.inlet) for first, second in pairwise(self.parts))
        yield connect(self.parts[-1].outlet, self.veins.outlet)


def measure(kind, cells):
    def first_run():
        model = build(Line({"chain": chain, "tree": tree}[kind](cells)))
        model.simulate(1e-3, dt=1e-3)
        return model

    before = timing.peak_memory()
    seconds, model = timing.timed(first_run)
    size = [len(model.states), len(model._flat.equations)]
    print(json.dumps([*size, seconds, timing.peak_memory() - before]))


def in_new_process(kind, cells):
    return json.loads(subprocess.check_output([sys.executable, __file__, kind, str(cells)]))


def main():
    timing.print_machine()
    sound = True
    for kind in ("chain", "tree"):
        rows = []
        for cells in CELLS:
            with timing.empty_cache():
                rows.append([cells, *in_new_process(kind, cells), in_new_process(kind, cells)[2]])
        timing.print_table(
            [f"{kind}: cells", "states", "equations", "cold, s", "cold, MB", "cached, s"], rows
        )
        growth = [last / max(first, 1e-9) for first, last in zip(rows[0][3:], rows[-1][3:], strict=True)]
        print("20 times the cells take {:.1f} (cold), {:.1f} (memory) and {:.1f} (cached)".format(*growth))
        sound &= max(growth) <= 20 and rows[-1][3] < 20
    sys.exit(not sound)


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
