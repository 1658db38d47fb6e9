"""How time and memory grow: with the number of runs, the simulated time, and the cells."""

import subprocess
import sys
import tracemalloc

import sympy as sp
import timing

from heartlung.compiler import build
from heartlung.components import ArterialTree, FlowSource, FourChamber, PressureSource
from heartlung.equations import Component, connect, t, u

PERIOD, DT = 0.8, 0.01


class Arteries(Component):
    """Like arteries of 20 cells side by side, so that the work for each cell is the same however many there are."""

    def __init__(self, cells):
        super().__init__()
        row = {"id": 1, "parent": 0, "length_cm": 19.5, "r_prox_cm": 1, "r_dist_cm": 1, "R1_mmHg_s_ml": 0.15}
        self.hearts = [FlowSource(Q=200 * (1 - sp.cos(8 * t / u.s)) * u.mL / u.s) for _ in range(cells // 20)]
        self.arteries = [ArterialTree([row], nonlinear=True, wave_speed=600) for _ in self.hearts]
        self.veins = PressureSource()

    def equations(self):
        yield from (connect(a.outlet, b.inlet) for a, b in zip(self.hearts, self.arteries, strict=True))
        yield connect(self.veins.outlet, *(each.outlet for each in self.arteries))


def megabytes(work):
    """The most that Python and NumPy held at once, which is where a run keeps everything."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def many_runs():
    """The time of 1,000 one-beat runs with new parameters, over that of one run of 1,000 beats."""
    model = build(FourChamber())
    cases = [{"lv.EA": 2.5 + at / 2000} for at in range(1000)]
    long, short = timing.in_turns([
        lambda: model.simulate(1000 * PERIOD, dt=DT),
        lambda: [model.simulate(PERIOD, dt=DT, parameters=each).t[-1] for each in cases],
    ])  # fmt: skip
    timing.print_table(
        ["1,000 one-beat runs, s", "one of 1,000 beats, s", "ratio"], [[short, long, short / long]]
    )
    return short / long


def tenfold():
    """By what is made ten times greater, the factors by which time and memory grow."""
    heart, arteries = build(FourChamber()), [build(Arteries(cells)) for cells in (100, 1000)]
    runs = {
        "time": [lambda beats=beats: heart.simulate(beats * PERIOD, dt=beats * DT) for beats in (200, 2000)],
        "cells": [lambda each=each: each.simulate(2, dt=DT) for each in arteries],
    }
    rows, factors = [], {}
    for name, pair in runs.items():
        small, large = zip(timing.in_turns(pair), map(megabytes, pair), strict=True)
        factors[name] = large[0] / small[0], large[1] / small[1]
        rows.append([name, *small, *large, *factors[name]])
    header = ["ten times the", "small, s", "MB", "large, s", "MB", "time grows by", "memory by"]
    timing.print_table(header, rows)
    return factors


def heavy_imports_of_help():
    log = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "heartlung.studies.cli", "--help"],
        capture_output=True, text=True, check=True,
    ).stderr  # fmt: skip
    return {line.rpartition("|")[2].strip() for line in log.splitlines()} & {"sympy", "casadi"}


if __name__ == "__main__":
    timing.print_machine()
    many_runs()
    tenfold()
    print("\nheartlung --help imports", heavy_imports_of_help() or "neither SymPy nor CasADi")
