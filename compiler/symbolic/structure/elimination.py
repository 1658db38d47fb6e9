"""Gaussian elimination on terms, which turns a linear block into formulas."""

import heapq
import math
from collections.abc import Callable, Mapping

from .. import operators as ops
from .. import terms as tm
from ..calculus import LinearForm
from ..terms import ONE, ZERO, Term

#: A pivot must be at least this share of the largest coefficient in its row, at the default parameters.
_THRESHOLD = 0.01
#: The formulas for pivots chosen at run time grow with the cube of their number.
_MOST_DENSE = 12
#: The parts of a long coefficient, and the rows of an unknown that is in many.
_LONG, _MANY = 12, 32
#: What is left of a coefficient that has cancelled to this share of itself is rounding.
_ROUNDING = 1e-14
#: One that has not cancelled to this share is no rounding, however many steps made it.
_SURE = 1e-8


class Cancelled(Exception):
    """The rows cancel one another, whatever the values."""


def eliminate(
    rows: list[LinearForm],
    unknowns: list[Term],
    parameters: Mapping[str, float],
    in_doubt: Callable[[], object] = bool,
) -> list[tuple[int, Term, Term]] | None:
    """Row, unknown and formula, in the order of evaluation; None if the solver had better iterate.

    It calls `in_doubt` unless sound, constant pivots show that the rows are independent.
    """
    if len(rows) == 1 and rows[0].get(unknowns[0], ZERO) is not ZERO:
        return [(0, unknowns[0], _solved(rows[0], unknowns[0]))]
    open_rows = {index: {key: c for key, c in row.items() if c is not ZERO} for index, row in enumerate(rows)}
    users: dict[Term, dict[int, None]] = {unknown: {} for unknown in unknowns}
    for index, row in open_rows.items():
        for key in row.keys() - {ONE}:
            users[key][index] = None
    values: dict[Term, float] = {}
    # Each coefficient as it was before anything was taken from it.
    whole = {index: dict(row) for index, row in open_rows.items()}

    def sizes(index: int) -> dict[Term, float]:
        """The coefficients that may be pivots: constant, and not small."""
        known = {
            key: abs(tm.evaluate(_unless_cancelled(c, whole[index].setdefault(key, c)), parameters, values))
            for key, c in open_rows[index].items()
            if key is not ONE and c.constant
        }
        largest = max((size for size in known.values() if math.isfinite(size)), default=0.0)
        return {key: size for key, size in known.items() if 0 < size >= _THRESHOLD * largest}

    candidates = {index: sizes(index) for index in open_rows}

    def best(index: int) -> tuple[bool, int, int, int] | None:
        """Dividing by a number first lets a resistance be zero; then least fill-in (Markowitz)."""
        row, keys = open_rows.get(index, {}), enumerate(candidates.get(index, ()))
        costs = (
            (row[key].op is not ops.NUMBER, (len(row) - 1) * (len(users[key]) - 1), index, at)
            for at, key in keys
        )
        return min(costs, default=None)

    # A row is queued again when its neighbours change, and its cost is checked when its turn comes.
    queue = sorted(filter(None, map(best, open_rows)))
    steps: list[tuple[int, Term, LinearForm]] = []
    is_sure = True
    while queue:
        queued = heapq.heappop(queue)
        if not (cost := best(index := queued[2])):
            continue
        if cost > queued:
            heapq.heappush(queue, cost)
            continue
        pivot = list(candidates[index])[cost[3]]
        row = open_rows.pop(index)
        left, before = (abs(tm.evaluate(each[pivot], parameters, values)) for each in (row, whole[index]))
        is_sure &= left > _SURE * before
        row[pivot] = _unless_cancelled(row[pivot], whole[index][pivot])
        del candidates[index]
        steps.append((index, pivot, row))
        for key in row.keys() - {ONE}:
            del users[key][index]
        for other in (changed := users.pop(pivot)):
            open_rows[other] = _reduced(open_rows[other], row, pivot)
            candidates[other] = sizes(other)
            for key in row.keys() - {ONE, pivot}:
                if key in open_rows[other]:
                    users[key][other] = None
                else:
                    users[key].pop(other, None)
        near = (users[key] for key in row.keys() - {ONE, pivot} if len(users[key]) < _MANY)
        affected = set(changed).union(*near)
        for cost in filter(None, map(best, affected)):
            heapq.heappush(queue, cost)

    if open_rows or not is_sure:
        in_doubt()
    if len(open_rows) > _MOST_DENSE:
        return None
    rest = {index: _without_rounding(row, whole[index]) for index, row in open_rows.items()}
    steps += _with_running_pivots(rest, list(users))
    return [(index, pivot, _solved(row, pivot)) for index, pivot, row in reversed(steps)]


def _reduced(row: LinearForm, by: LinearForm, pivot: Term) -> LinearForm:
    factor = row[pivot] / by[pivot]
    result = dict(row)
    for key, coefficient in by.items():
        new = ZERO if key is pivot else row.get(key, ZERO) - tm.mul(factor, coefficient)
        # Along a chain each coefficient holds the last, and to open it out every time would be quadratic.
        result[key] = tm.bracketed(new) if len(new.args) > _LONG else new
    return {key: coefficient for key, coefficient in result.items() if coefficient is not ZERO}


def _unless_cancelled(coefficient: Term, whole: Term) -> Term:
    """Zero where the parameters' values make two equations the same, so that no run divides by the rounding."""
    if coefficient is whole or not (coefficient.constant and whole.constant):
        return coefficient
    return tm.select(tm.apply(ops.LARGER, coefficient, _ROUNDING * whole), coefficient, ZERO)


def _without_rounding(row: LinearForm, whole: LinearForm) -> LinearForm:
    kept = {key: c if key is ONE else _unless_cancelled(c, whole.get(key, c)) for key, c in row.items()}
    return {key: coefficient for key, coefficient in kept.items() if coefficient is not ZERO}


def _with_running_pivots(
    rows: dict[int, LinearForm], unknowns: list[Term]
) -> list[tuple[int, Term, LinearForm]]:
    """Partial pivoting written into the formulas, for coefficients that vary and may pass through zero."""
    steps, rest = [], list(rows.values())
    for index, pivot in zip(rows, unknowns, strict=True):
        holding = [row for row in rest if pivot in row]
        if not holding:
            raise Cancelled
        best, rest = holding[0], [row for row in rest if pivot not in row]
        losers = []
        for row in holding[1:]:
            swap = tm.apply(ops.LARGER, row[pivot], best[pivot])
            pairs = {key: (row.get(key, ZERO), best.get(key, ZERO)) for key in {**best, **row}}
            best = {key: tm.select(swap, new, old) for key, (new, old) in pairs.items()}
            losers.append({key: tm.select(swap, old, new) for key, (new, old) in pairs.items()})
        rest += [_without_rounding(_reduced(row, best, pivot), row) for row in losers]
        steps.append((index, pivot, best))
    return steps


def _solved(row: LinearForm, pivot: Term) -> Term:
    others = (tm.mul(coefficient, key) for key, coefficient in row.items() if key is not pivot)
    total, divisor = tm.add(*others), row[pivot]
    if total is ZERO and divisor.op is ops.SELECT and divisor.constant and divisor.args[2] is ZERO:
        # Where the pivot has cancelled, any value would do, so the division must stay.
        return tm.select(divisor.args[0], ZERO, 1 / divisor)
    return -total / divisor
