"""The problem on one mesh as a sparse non-linear programme, and IPOPT's answer to it."""

from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np

from ....equations.support.arguments import UNLIMITED
from ....equations.support.arrays import Array
from ...codegen.functions import BUILDING
from ...integrate.ipopt import CONVERGED, Ipopt
from ...integrate.muting import muted
from ...symbolic import operators as ops
from ...symbolic import terms as tm
from ...symbolic.terms import name_of
from .dynamics import Dynamics
from .ends import Ends
from .mesh import BERNSTEIN, DEGREE, NODES, WEIGHTS, Trajectory, differentiation
from .scaling import Sizes

MX = Any
_PER = DEGREE + 1
_IPOPT = {
    "max_iter": 400, "tol": 1e-10, "constr_viol_tol": 1e-9,
    "acceptable_tol": 1e-7, "acceptable_constr_viol_tol": 1e-8, "acceptable_compl_inf_tol": 1e-8,
    "bound_relax_factor": 1e-10, "honor_original_bounds": "yes", "diverging_iterates_tol": 1e12,
    "mumps_pivtol": 1e-4,
}  # fmt: skip
_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
_WARM = {"mu_init": 1e-6} | dict.fromkeys(_PUSHES, 1e-5)


@dataclass(frozen=True)
class Block:
    """Scaled variables or constraints that a message names together."""

    rows: MX
    low: float
    high: float
    #: Its name when it is too low, and when too high.
    texts: tuple[str, str]
    #: The price of giving way when looking for what makes a problem infeasible; zero if it never does.
    price: float = 0.0
    size: float = 1.0
    path: str = ""


@dataclass(frozen=True)
class Answer:
    status: str
    cost: float
    path: Trajectory

    @property
    def solved(self) -> bool:
        return self.status in CONVERGED and bool(np.isfinite(self.cost))


class Transcription:
    """The unknowns of an instant are held at every node. States are continuous; the rest may jump between intervals."""

    def __init__(
        self, dynamics: Dynamics, ends: Ends, guess: Trajectory, sizes: Sizes, widths: Array | None
    ) -> None:
        self.dynamics, self._guess, self._sizes, self._widths = dynamics, guess, sizes, widths
        self.variables, self.constraints, self._start = list[Block](), list[Block](), list[Array]()
        with BUILDING:
            self._declare()
            self._constrain(ends)
            self.x = ca.vertcat(*(block.rows for block in self.variables))
            self._read = ca.Function("read", [self.x], [self._cost, self._times, self._y, self._p])
        self.start = np.concatenate(self._start)

    def _variable(self, guess: Array, size: float, name: str, path: str = "", least: float = -np.inf) -> MX:
        problem, texts = self.dynamics.problem, (name, name)
        low, high = problem.bounds.get(path, UNLIMITED)
        if path in problem.bounds:
            texts = problem.bound_text(path, False), problem.bound_text(path, True)
        if least > low:
            low, texts = least, ("a duration above zero", texts[1])
        symbol = ca.MX.sym("x", guess.size)
        self.variables.append(Block(symbol, low / size, high / size, texts, 0, size, name))
        self._start.append(np.clip(guess.ravel(), low, high) / size)
        return size * symbol

    def _declare(self) -> None:
        dynamics, guess, count = self.dynamics, self._guess, len(self._guess.values)
        lasting, free = tm.split(dynamics.problem.duration)[1], []
        for path, value, size in zip(dynamics.problem.free, guess.free, self._sizes.free, strict=True):
            least = 1e-6 * size if tm.parameter(path) is lasting else -np.inf
            free.append(self._variable(value, size, path, path, least))
        self._p = ca.vertcat(ca.MX(0, 1), *free)
        inner = self._variable(guess.times[1:-1], guess.duration, "the time of a switch")
        self._times = ca.vertcat(0, inner, dynamics.duration(self._p))
        shared = (DEGREE * np.arange(count)[:, None] + np.arange(_PER)).ravel().tolist()
        rows = []
        for at, (leaf, size) in enumerate(zip(dynamics.leaves, self._sizes.unknowns, strict=True)):
            values, name = guess.values[:, :, at], name_of(leaf)
            if at < dynamics.nx:
                rows.append(self._variable(np.r_[values[0, 0], values[:, 1:].ravel()], size, name)[shared])
            elif leaf in dynamics.controls:
                coefficients = self._variable(values @ np.linalg.pinv(BERNSTEIN).T, size, name, name)
                rows.append(ca.vec(ca.mtimes(BERNSTEIN, coefficients.reshape((DEGREE, count)))))
            else:
                rows.append(self._variable(values, size, name))
        self._y = ca.horzcat(ca.MX(_PER * count, 0), *rows).T

    def _require(
        self, rows: MX, size: float, text: str, high: float = 0.0, price: float = 0.0, path: str = ""
    ) -> None:
        self.constraints.append(Block(ca.vec(rows) / size, 0.0, high, (text, text), price, size, path))

    def _constrain(self, ends: Ends) -> None:
        dynamics, guess, sizes, count = self.dynamics, self._guess, self._sizes, len(self._guess.values)
        parts, steps = list[dict[str, MX]](), []
        for at, (phase, span) in enumerate(zip(guess.phases, guess.spans, strict=True)):
            length, widths = self._times[at + 1] - self._times[at], np.diff(phase.shares)
            shares = (phase.shares[:-1, None] + widths[:, None] * NODES).ravel()
            times = self._times[at] + length * ca.DM(shares).T
            instant = dynamics.function(phase.modes, self._widths)
            parts.append({})
            # Apart, so that where the cost is not finite the constraints still have derivatives.
            for names in (["cost"], ["rates", "residuals", "bounded", "ends", "arguments"]):
                some = instant.factory("some", instant.name_in(), names)
                mapped = some.map("nodes", "serial", times.numel(), [2], [])
                outputs = mapped.call([times, self._y[:, _PER * span.start : _PER * span.stop], self._p])
                parts[-1] |= zip(names, outputs, strict=True)
            steps.append(length * ca.DM(widths))
        out = {name: ca.horzcat(*(part[name] for part in parts)) for name in parts[0]}
        step = ca.vertcat(*steps)

        def by_interval(row: MX) -> MX:
            return row.reshape((_PER, count))

        self._cost = ca.mtimes([ca.DM(WEIGHTS).T, by_interval(out["cost"]), step])
        for at, leaf in enumerate(dynamics.states):
            rises = by_interval(out["rates"][at, :])[1:, :] * ca.repmat(step.T, DEGREE, 1)
            defects = ca.mtimes(differentiation(NODES[1:]), by_interval(self._y[at, :])) - rises
            self._require(defects, sizes.unknowns[at], f"the equation for der({name_of(leaf)})")
        for at, equation in enumerate(dynamics.problem.dae.system.residuals):
            self._require(out["residuals"][at, :], sizes.outputs["residuals"][at], str(equation.origin))
        if len(guess.phases) > 1 or dynamics.problem.free:
            self._require(ca.diff(self._times), guess.duration, "the order of the switches in time", np.inf)
        errors = ends.errors(out["ends"][:, 0], out["ends"][:, -1])
        for each, error, size in zip(ends.conditions, errors, ends.sizes(sizes.outputs["ends"]), strict=True):
            self._require(error, size, each.text, price=1.0 if each.last else 0.0, path=each.path)
        for weights, total in zip(ends.sums, ends.totals, strict=True):
            error = ca.dot(weights, self._y[:, 0]) - total
            self._require(error, float(np.abs(weights) @ sizes.unknowns), "a sum that the model conserves")
        self._bound(out["bounded"])
        for at, part in enumerate(parts):
            self._hold_switches(at, part["arguments"])

    def _bound(self, values: MX) -> None:
        dynamics, problem, guess = self.dynamics, self.dynamics.problem, self._guess
        instant = dynamics.function(guess.phases[0].modes, self._widths)
        first = instant(t=0, y=guess.values[0, 0], p=guess.free)
        nodes = np.arange(values.shape[1])
        for at, path in enumerate(dynamics.bounded):
            (low, high), size = problem.bounds[path], self._sizes.outputs["bounded"][at]
            # A constraint that is stated twice, or that a start meets exactly, leaves IPOPT no interior.
            chosen = (nodes % _PER > 0) | (low < high and dynamics.steered(dynamics.term_of(path)))
            chosen[0] |= min(abs(float(first["bounded"][at]) - limit) for limit in (low, high)) > 1e-5 * size
            chosen[-1] &= path not in problem.end
            chosen[0] &= path not in problem.start
            texts = problem.bound_text(path, False), problem.bound_text(path, True)
            rows = values[at, nodes[chosen].tolist()].T / size
            self.constraints.append(Block(rows, low / size, high / size, texts, 30.0, size, path))

    def _hold_switches(self, index: int, arguments: MX) -> None:
        """A phase ends where its switch moves, and until then each stays on its side."""
        phases = self._guess.phases
        phase, nodes = phases[index], np.arange(arguments.shape[1])
        for at, (switch, mode) in enumerate(zip(self.dynamics.switches, phase.modes, strict=True)):
            size, text = self._sizes.outputs["arguments"][at], f"the switch {switch.term}"
            if phase.exit and phase.exit[0] == at and not switch.steered:
                self._require(arguments[at, -1] - phase.exit[1], size, text)
            if not switch.clock and self._widths is None:
                chosen = (nodes % _PER > 0) | switch.steered
                chosen[-1] = switch.steered or (phase.exit is None or phases[index + 1].modes[at] == mode)
                row = arguments[at, nodes[chosen].tolist()]
                if switch.term.op is ops.QUOTIENT:
                    self._require(row - mode, 1.0, text, 1.0)
                else:
                    self._require((2 * mode - 1) * row, size, text, np.inf)

    def solve(self, warm: bool) -> Answer:
        # Each interval's share of the cost is then of the same order as its constraints.
        objective = 10 * self._cost / self._sizes.outputs["cost"][0]
        status, found = ipopt(objective, self.variables, self.constraints, self.start, warm)
        return self.answer(status, found["x"])

    def answer(self, status: str, x: Array) -> Answer:
        cost, times, y, p = map(np.array, self._read(x))
        values = y.T.reshape(self._guess.values.shape)
        path = replace(self._guess, times=times.ravel(), values=values, free=p.ravel())
        return Answer(status, cost.item(), path)


def ipopt(
    objective: MX, variables: list[Block], constraints: list[Block], start: Array, warm: bool
) -> tuple[str, dict[str, Array]]:
    """IPOPT's verdict, and its point and multipliers. Derivatives are exact, to the second order."""
    with muted(), BUILDING:
        (x, lbx, ubx), (g, lbg, ubg) = _stacked(variables), _stacked(constraints)
        solver = Ipopt({"x": x, "f": objective, "g": ca.densify(g)}, _IPOPT | (_WARM if warm else {}))
    return solver(x0=start, lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)


def _stacked(blocks: list[Block]) -> tuple[MX, Array, Array]:
    """All the rows, and the least and greatest value of each."""
    counts = [block.rows.numel() for block in blocks]
    lows, highs = [block.low for block in blocks], [block.high for block in blocks]
    rows = ca.vertcat(ca.MX(0, 1), *(block.rows for block in blocks))
    return rows, np.repeat(lows, counts), np.repeat(highs, counts)
