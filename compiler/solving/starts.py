"""Consistent starting values: which of the stated starts hold, and the values that they lead to."""

from collections.abc import Mapping
from random import Random
from typing import Any

import casadi as ca
import numpy as np

from ...equations import InputError, ModelError, SimulationError
from ...equations.errors import listing
from ..numeric.calls import SparseJacobian, all_finite, column
from ..numeric.layout import Array
from ..numeric.program import Program
from ..symbolic import terms as tm
from ..symbolic.system import Rank
from ..symbolic.terms import name_of
from .claims import Claim, choose
from .diagnosis import not_finite, refuse_bad_constants, unsolved
from .newton import guesses_near, newton
from .point import Point
from .start_formula import start_formula


def set_start(point: Point, given: Mapping[str, float]) -> list[int]:
    """Solves for the states, implicit unknowns and discrete variables, and what each delay starts from.

    Returns the claims that settled them.
    """
    return plan_for(point.program, list(given)).solve(point, np.array(list(given.values())))


def plan_for(program: Program, given: list[str]) -> "_Plan":
    """Which equations settle the start, when a run gives those of these paths."""
    return program.kept(("start", *given), lambda: _Plan(program, given))


class _Plan:
    def __init__(self, program: Program, paths: list[str]) -> None:
        flat, layout = program.flat, program.layout
        self.slots = np.array([*range(1, layout.discretes.stop), *layout.delayed])
        self.claims, residuals = _claims(program, paths)
        self.given_rows = [row for row, claim in enumerate(self.claims) if claim.rank is Rank.RUN_TIME]
        self.given_slots = [
            (at, program.name_slots[path]) for at, path in enumerate(paths) if path in program.name_slots
        ]
        # A start for a multiple of one unknown is also its first guess; the strongest is written last.
        self.guesses = [
            (at, program.slots[leaf], factor)
            for at, start in sorted(enumerate(flat.starts), key=lambda each: -each[1].rank)
            for factor, leaf in [tm.split(start.equation.lhs)]
            if leaf in program.slots and leaf is not tm.TIME
        ]
        self.residuals = ca.Function("starts", [program.frame], [residuals])
        self.all_slopes = SparseJacobian(program.frame, residuals, self.slots.tolist())
        # Every later run shares the plan, so it must owe nothing to the run that happens to be first.
        typical = Point(program, {path: value or 1.0 for path, value in flat.parameters.items()}, 1e-8, 1e-8)
        typical.set_inputs(flat.inputs, 0.0)
        self._usual = choose(program, self.claims, self._typical_rows(typical))
        self._formula = start_formula(program, residuals[self._usual[0], 0], self.slots.tolist())

    def _guess(self, point: Point, given: Array) -> None:
        point.frame[self.slots] = 0
        point.relock()
        sides = point("start_rhs").tolist()
        for at, slot, factor in self.guesses:
            point.frame[slot] = sides[at] / factor
        for at, slot in self.given_slots if given.size else ():
            point.frame[slot] = given[at]

    def _typical_rows(self, point: Point) -> list[dict[int, float]]:
        """Each claim's slopes at a point with nothing special about it, where only true dependence shows."""
        saved = point.frame.copy()
        self._guess(point, np.empty(0))
        values = np.nan_to_num(point.frame[self.slots], nan=0, posinf=0, neginf=0)
        random = Random(0)
        nudges = np.array([random.uniform(0.01, 0.02) for _ in values])
        point.frame[self.slots] = values + nudges * np.where(values, values, 1)
        point.relock()
        rows = self.all_slopes.weighted_rows(point.frame, np.abs(point.frame[self.slots]))
        point.frame[:] = saved
        return rows

    def solve(self, point: Point, given: Array) -> list[int]:
        try:
            return self._solve(point, given, *self._usual)
        except SimulationError:
            # This run's values may pick another branch of an initial equation, so that another start must yield.
            rows, usual = self._typical_rows(point), self._usual[0]
            held, clashes = choose(point.program, self.claims, rows)
            if set(held) == set(usual) or len(held) != len(usual) or not all(rows[row] for row in usual):
                raise
        return self._solve(point, given, held, clashes)

    def _solve(
        self, point: Point, given: Array, held: list[int], clashes: list[tuple[int, list[int]]]
    ) -> list[int]:
        wanted = np.zeros(len(self.claims))
        wanted[self.given_rows] = given
        if not (self._formula and held is self._usual[0] and self._by_formula(point, wanted[held])):
            self._by_iteration(point, given, wanted, held)
        if clashes:
            errors = point.evaluate(self.residuals) - wanted
            allowed = 1e-6 * (self.all_slopes.reach(point.frame, point.frame[self.slots]) + np.abs(wanted))
            for row, rivals in clashes:
                if not abs(errors[row]) <= allowed[row] + 1e-12:
                    raise _conflict([self.claims[each] for each in (row, *rivals)])
        return held

    def _by_formula(self, point: Point, wanted: Array) -> bool:
        point.frame[self.slots] = wanted
        values = point.evaluate(self._formula)
        if not all_finite(values):
            return False
        # Adding zero turns -0.0 into 0.0.
        point.frame[self.slots] = values + 0.0
        point.relock()
        return True

    def _by_iteration(self, point: Point, given: Array, wanted: Array, held: list[int]) -> None:
        def residual(values: Array) -> Array:
            point.frame[self.slots] = values
            point.relock()
            return (point.evaluate(self.residuals) - wanted)[held]

        def slopes() -> Any:
            return self.all_slopes.of(point.evaluate(self.all_slopes.function))[held]

        self._guess(point, given)
        guess, scales = point.frame[self.slots], np.ones(len(self.slots))
        scales[: len(point.scales)] = point.scales
        for each in guesses_near(guess, np.ones_like(guess), scales):
            if newton(residual, slopes, each, scales):
                break
        else:
            worst = held[int(np.nan_to_num(np.abs(residual(guess)), nan=np.inf).argmax())]
            raise SimulationError(f"The model cannot start: {self._unmet(point, self.claims[worst])}.")

    def _unmet(self, point: Point, claim: Claim) -> str:
        refuse_bad_constants(point, (start.equation for start in point.program.flat.starts))
        if not np.isfinite(point.frame[self.slots]).all():
            return f"{claim.text} has no finite value"
        if point.layout.n_implicit and not point.solve(free=True):
            return unsolved(point)
        return not_finite(point) or f"no values were found that satisfy {claim.text}"


def _claims(program: Program, paths: list[str]) -> tuple[list[Claim], ca.SX]:
    system, expressions, frame = program.system, program.expressions, program.frame
    laws = [each.origin for each in (*system.residuals, *system.reduced.invariants)]
    laws += [line.origin for line in program.delays]
    stated = [(at, start) for at, start in enumerate(program.flat.starts) if start.rank is not Rank.GUESS]
    free = [*program.unknowns[: program.layout.n_states], *map(tm.discrete, program.flat.discretes)]
    claims = [Claim(Rank.EQUATION, str(origin)) for origin in laws]
    claims += [Claim(Rank.RUN_TIME, f"the start given for {path}", path) for path in paths]
    claims += [Claim(start.rank, str(start.equation.origin), start.path) for _, start in stated]
    claims += [
        Claim(Rank.ZERO, f"{name} starts at zero, having no other start", name) for name in map(name_of, free)
    ]
    residuals = [
        *ca.vertsplit(expressions["rates"])[program.layout.n_states :],
        expressions["invariants"],
        *(frame[slot] - expressions["sources"][at] for at, slot in enumerate(program.layout.delayed)),
        program.values_of(paths),
        *(expressions["start_lhs"][at] - expressions["start_rhs"][at] for at, _ in stated),
        *(frame[program.slots[leaf]] for leaf in free),
    ]
    return claims, column(residuals)


def _conflict(claims: list[Claim]) -> Exception:
    kind = InputError if any(claim.rank is Rank.RUN_TIME for claim in claims) else ModelError
    if len(claims) == 1:
        return kind(f"The equations already fix what {claims[0].text} sets, and at another value.")
    lines = listing((claim.text for claim in sorted(claims, key=lambda claim: claim.rank)), 12, "\n  ")
    return kind(
        f"These starts conflict, and none of the weakest is meant to yield:\n  {lines}\n"
        "Make them agree, remove one, or put the variable that should yield alone on the left of an initial equation."
    )
