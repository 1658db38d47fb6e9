"""Integrates one window after another with any of CasADi's integrators, on arrays that a run keeps."""

import math
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from ....equations.support.arrays import Array
from ...codegen.functions import BUILDING, bound
from ...codegen.layout import PIECE
from ..muting import muted
from ..state import Point, instant
from .functions import FORESEEN, INTERVALS, PIECES, WindowFunctions
from .histories import load_spline

FEWEST_STEPS = 16
#: The solution is taken at this many equal intervals, which costs an integrator next to nothing.
_NODES = 4 * INTERVALS
#: Between the nodes, to show up a wave whose period divides their spacing.
_CHECKS = np.array([0.2360679775, 0.5857864376, 0.8660254038])
_USUAL = np.sort(np.r_[np.linspace(0, 1, _NODES + 1), _CHECKS])
_AT_CHECKS = np.searchsorted(_USUAL, _CHECKS)
_AT_NODES = np.delete(np.arange(len(_USUAL)), _AT_CHECKS)
_AT_PROBES = _AT_NODES[:: _NODES // INTERVALS]
#: From values at six nodes to coefficients in powers of the node's number; and from seven to the error of that.
_QUINTIC = np.linalg.inv(np.vander(np.arange(6.0), increasing=True))
_MISS = np.diff(np.eye(7), 6, axis=0)[0] / 50
_SIX, _SEVEN = np.arange(6), np.arange(7)


class Window:
    """It begins at the time `t`. A point in it is a fraction of its `length` and the scaled unknowns there."""

    def __init__(self, problem: WindowFunctions, method: str, rtol: float, atol: float) -> None:
        self._problem, self._method, layout = problem, method, problem.layout
        tolerances = {"reltol": rtol, "abstol": atol}
        self._options: dict[str, Any] = tolerances | {"max_num_steps": 20_000, "show_eval_warnings": False}
        if method in ("idas", "cvodes"):
            # These count their steps from one output to the next. Giving up early only shortens the window.
            self._options |= {"max_num_steps": 1000, "disable_internal_warnings": True, "cache": problem.made}
            # CasADi's QR takes any pivot below 1e-12 for zero, but small unknowns make sound ones that small.
            self._options |= {"linear_solver_options": {"eps": 1e-300}}
        if method == "rosenbrock":
            self._options |= {"cache": problem.made_for_rosenbrock}
        if method == "idas":
            self._options |= {"first_time": 1 / INTERVALS}
        self.p = np.zeros(problem.n_parameters)
        self.vector = self.p[1 : 1 + layout.size]
        self.tables = self.p[1 + layout.size :].reshape(-1, PIECES, PIECE - 1)
        width = layout.unknowns.stop
        self.probes, self.foreseen = np.zeros((INTERVALS + 1, width)), np.zeros((FORESEEN, width))
        self.point = np.zeros(width)
        self.probes[:, 0] = _USUAL[_AT_PROBES]
        #: The scaled unknowns from which to integrate.
        self.start = self.probes[0, 1:]
        self._solution = np.zeros((0, width - 1))
        #: The zero-crossing functions at `point`, and at each of `foreseen`; all that is watched at each of `probes`.
        self.zero_crossings = bound(problem.zero_crossings, self.point, self.p)
        self.foresee = _in_rows(bound(problem.foresee, self.foreseen, self.p), FORESEEN)
        self.watch = _in_rows(bound(problem.watch, self.probes, self.p), INTERVALS + 1)
        #: How many it has taken, in all windows.
        self.steps = 0
        self._usual: dict[int, Callable[[], Array]] = {}

    def open(self, point: Point, length: float, max_step: float) -> None:
        """Begins the next window at the run's point. Its splines may call for a shorter one, and shorter steps."""
        self.t, self._max_step = point.t, max_step
        #: For each spline, the times between which the window's tables describe it.
        self.covered = np.full((len(point.segments), 2), (-np.inf, np.inf))
        for at, table in zip(self._problem.moving, self.tables, strict=True):
            length, step, *self.covered[at] = load_spline(point, at, table, length)
            self._max_step = min(self._max_step, step)
        self.vector[:], self.start[:] = point.vector, point.vector[point.layout.unknowns] / point.scales
        self.shorten(length)

    def shorten(self, length: float) -> None:
        self.p[0] = self.length = max(length, instant(self.t))
        self._max_step = min(self._max_step, self.length / FEWEST_STEPS)

    def integrate(self, samples: Array | None = None) -> Array | None:
        """Fills `probes`, with NaN from where the integrator fails. Returns the unknowns at any `samples`.

        Making an integrator takes as long as running it, so one with no samples is kept for the next window.
        """
        level = math.ceil(-2 * math.log2(self._max_step / self.length) - 1e-9)
        if samples is None:
            if level not in self._usual:
                self._usual[level] = self._integrator(_USUAL, 2 ** (-level / 2))
            self._solution = self._usual[level]()
        else:
            # CasADi takes output times within 1e-9 for one, which would make a probe inexact.
            nearest = _USUAL[np.searchsorted((_USUAL[1:] + _USUAL[:-1]) / 2, samples)]
            apart = np.where(np.abs(samples - nearest) < 2e-9, nearest, samples)
            fractions, places = np.unique(np.concatenate([_USUAL, apart]), return_inverse=True)
            self._solution = self._integrator(fractions, 2 ** (-level / 2))()[places]
        self.probes[:, 1:] = self._solution[_AT_PROBES]
        return None if samples is None else self._solution[len(_USUAL) :]

    def interpolated(self, samples: Array, rtol: float, atol: float) -> Array | None:
        """The unknowns at some fractions, if the nodes give them to within the tolerances."""
        nodes = np.concatenate([_CHECKS, samples]) * _NODES
        first = np.minimum(np.maximum(nodes.astype(int) - 2, 0), _NODES - 6)[:, None]
        nearby = self._solution[_AT_NODES[first + _SEVEN]]
        # Counted from a node, so that what stands still is exact.
        rises = nearby - nearby[:, 2:3]
        weights = (nodes[:, None] - first) ** _SIX @ _QUINTIC
        values = nearby[:, 2] + (weights[:, None] @ rises[:, :6])[:, 0]
        errors, n = np.abs(_MISS @ rises), len(_CHECKS)
        errors[:n] = np.abs(values[:n] - self._solution[_AT_CHECKS]) - 10 * errors[:n]
        return values[n:] if (errors <= rtol * np.abs(values) + atol).all() else None

    def across(self, interval: int) -> tuple[Callable[[float], None], Array]:
        """What moves `point` to a place in an interval, counted in intervals; and how far off it may be."""
        each = _NODES // INTERVALS
        first = min(each * interval, _NODES - 5)
        nearby = self._solution[_AT_NODES[max(first - 1, 0) + _SEVEN]]
        base = self.probes[interval, 1:]
        coefficients = _QUINTIC @ (nearby[min(first, 1) :][:6] - base)

        def move_to(place: float) -> None:
            self.point[0] = place / INTERVALS
            self.point[1:] = base + (each * place - first) ** _SIX @ coefficients

        return move_to, np.abs(_MISS @ (nearby - base))

    def fill(self, rows: Array, points: Array) -> None:
        """Rows of the vector, from points."""
        layout, vector = self._problem.layout, self.vector
        rows[:] = vector[: layout.row]
        rows[:, 0] += points[:, 0] * self.p[0]
        rows[:, layout.unknowns] = points[:, 1:] * vector[layout.scales]
        if self._problem.moving:
            rows[:, layout.signals] = self._problem.signals(points, self.p)

    def _integrator(self, fractions: Array, max_step: float) -> Callable[[], Array]:
        """It gives the unknowns at each fraction, of which the first is zero."""
        n, start = self._problem.layout.n_states, self.start
        times, options = fractions[1:].tolist(), self._options | {"max_step_size": max_step}
        x, z = np.empty((len(fractions), n)), np.empty((len(fractions), len(start) - n))
        with BUILDING:
            function = ca.integrator("window", self._method, self._problem.dae, 0.0, times, options)
            buffer, run = function.buffer()
        for index, array in enumerate((start[:n], start[n:], self.p)):
            if array.size:
                buffer.set_arg(index, array.data)
        for index, array in enumerate((x[1:], z[1:])):
            if array.size:
                buffer.set_res(index, array.data)

        def solve(_alive: Any = function) -> Array:
            x[0], z[0], x[1:], z[1:] = start[:n], start[n:], np.nan, np.nan
            try:
                with muted():
                    run()
                failed = buffer.ret() != 0
                self.steps += buffer.stats().get("nsteps", 0)
            except RuntimeError:
                failed = True
            if failed:
                x[-1] = np.nan
            return np.hstack([x, z]) if z.size else x

        return solve


def _in_rows(call: Callable[[], Array], count: int) -> Callable[[], Array]:
    return lambda: call().reshape(count, -1)
