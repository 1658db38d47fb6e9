"""Equations that can be paired with unknowns and yet do not determine them, since some of them cancel.

What is left when they cancel is either nothing, and the model is at fault, or a constraint among states that the
pairing could not see, as under a singular mass matrix. That constraint then takes the place of one of the equations
(the linear combination method of Tan, Nedialkov and Pryce, BIT Numer Math 57:845-865, 2017).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from random import Random

from ....equations.errors import ModelError, listing
from .. import operators as ops
from .. import terms as tm
from ..calculus import LinearForm, chain_rule, linear_form
from ..system import Equation, FlatSystem
from ..terms import ONE, ZERO, Term, name_of
from .elimination import Cancelled, eliminate
from .graphs import matching, sorted_groups
from .index import differentiate
from .row_span import RowSpan

#: The sizes of the values that are tried. A law may be flat, or not defined, at some.
_SIZES = (1.0, 1e-3, 1e2, -1.0, 1e-6)
_ROUNDING = 1e-13


class Singular(Exception):
    """Some equations do not determine their unknowns. Unless they hide a constraint, the model is at fault."""

    def __init__(self, equations: Sequence[Equation], unknowns: Sequence[Term]) -> None:
        origins = listing(dict.fromkeys(each.origin for each in equations), 12, "\n  ")
        self.refusal = ModelError(
            f"These equations repeat or contradict one another, so they do not determine "
            f"{listing(map(name_of, unknowns)) or 'their unknowns'}:\n  {origins}\n"
            "Put another law in the place of one. "
            "A circuit needs something that sets its pressure, such as a compliance or a source."
        )


class _AnyPoint:
    """Values with nothing special about them. Each switch is part of the way from one branch to the other."""

    def __init__(self, parameters: Mapping[str, float], size: float) -> None:
        self._parameters, self._size, self._random = parameters, size, Random(0)
        self._values: dict[Term, float] = {}
        self._shares: dict[Term, float] = {}

    def __call__(self, term: Term) -> float:
        return tm.fold(term, self._value, self._values, lambda each: each.op in ops.OPAQUE)

    def _value(self, term: Term, args: list[float]) -> float:
        chance = self._random.uniform
        if term.op is ops.SELECT:
            share = self._shares.setdefault(term.args[0], chance(0.3, 0.7))
            return share * args[1] + (1 - share) * args[2]
        if args:
            return tm.evaluate(term, {}, dict(zip(term.args, args, strict=True)))
        if term.op is ops.PARAMETER:
            return (self._parameters[term.value] or 1.0) * chance(0.9, 1.1)
        if term.op in ops.SWITCHES:
            return chance(0.3, 0.7)
        return float(term.value) if term.op is ops.NUMBER else self._size * chance(0.3, 0.9)


def _slope(residual: Term, by: Term) -> Term:
    def combined(term: Term, slopes: list[Term]) -> Term:
        return chain_rule(term, slopes) if slopes else ONE if term is by else ZERO

    return tm.fold(residual, combined, closed=lambda each: each.constant or each.op in ops.OPAQUE)


def _slopes(residual: Term, unknowns: Mapping[Term, int]) -> LinearForm:
    return {leaf: _slope(residual, leaf) for leaf in tm.unknowns(residual) if leaf in unknowns}


def cancelling(
    residuals: Sequence[Term], unknowns: Sequence[Term], parameters: Mapping[str, float]
) -> list[int]:
    """Some rows whose slopes by the unknowns cancel whatever the values are; none, if there are no such rows."""
    columns = {leaf: at for at, leaf in enumerate(unknowns)}
    slopes, found = [_slopes(residual, columns) for residual in residuals], list[int]()
    for size in _SIZES:
        point, span = _AnyPoint(parameters, size), RowSpan(_ROUNDING)
        rows = [
            {columns[leaf]: value for leaf, slope in row.items() if (value := point(slope))} for row in slopes
        ]
        if all(math.isfinite(value) for row in rows for value in row.values()):
            sources = (
                [at, *others] for at, row in enumerate(rows) if (others := span.add(at, row)) is not None
            )
            if not (rows_here := next(sources, None)):
                return []
            found = found or sorted(rows_here)
    return found


def with_hidden_constraints(system: FlatSystem) -> FlatSystem:
    """One equation of each block that cancels gives way to what is left. If that is no constraint, it raises."""
    versions, highest = differentiate(system)
    equations, unexpanded = list(system.equations), dict(system.unexpanded)
    for rows, unknowns in _blocks([each[-1].residual for each in versions], highest):
        if found := cancelling([versions[row][-1].residual for row in rows], unknowns, system.parameters):
            # The least differentiated one gives way, and the others are taken at its level.
            rows = sorted((rows[at] for at in found), key=lambda row: len(versions[row]))
            repeats = len(versions[rows[0]]) - 1
            orders = (leaf.value for leaf in unknowns)
            leading = [tm.variable(path, order - repeats) for path, order in orders if order >= repeats]
            level = [versions[row][-1 - repeats] for row in rows]
            equations[rows[0]] = Equation(
                _remainder(level, leading, system.parameters), ZERO, level[0].origin
            )
            unexpanded.pop(rows[0], None)
    return replace(system, equations=tuple(equations), unexpanded=tuple(unexpanded.items()))


def pins_a_variable(constraint: Term) -> bool:
    """Whether it holds one variable to a bare number, or holds none.

    That is no law of a circuit, but a slip, or mere rounding, in a law that was written twice.
    """
    leaves = tm.unknowns(constraint)
    form = linear_form(constraint, leaves) if len(leaves) == 1 else None
    return not leaves or (form is not None and form.get(ONE, ZERO).op is ops.NUMBER)


def _blocks(residuals: list[Term], highest: Mapping[str, int]) -> Iterator[tuple[list[int], list[Term]]]:
    leading = [tm.variable(*each) for each in highest.items()]
    columns = {leaf: at for at, leaf in enumerate(leading)}
    touched = [[columns[leaf] for leaf in tm.unknowns(residual) if leaf in columns] for residual in residuals]
    column_of = matching(touched, len(leading))
    row_of = {column: row for row, column in enumerate(column_of)}
    for rows in sorted_groups([[row_of[column] for column in row] for row in touched]):
        yield rows, [leading[column_of[row]] for row in rows]


def _remainder(equations: list[Equation], leading: list[Term], parameters: Mapping[str, float]) -> Term:
    """The sum of multiples of the equations in which the `leading` unknowns cancel."""
    residuals = [each.residual for each in equations]
    held = dict.fromkeys(leaf for residual in residuals for leaf in tm.unknowns(residual))
    unknowns = {leaf: at for at, leaf in enumerate(leading) if leaf in held}
    refusal = Singular(equations, list(unknowns)).refusal
    weights = _weights([_slopes(residual, unknowns) for residual in residuals], parameters)
    # Equations that cancel in only some branches hide no constraint that always holds.
    if weights is None or any(each in unknowns or each.op in ops.SWITCHES for each in tm.subterms(weights)):
        raise refusal
    parts = [tm.mul(weight, residual) for weight, residual in zip(weights, residuals, strict=True)]
    point, gone = _AnyPoint(parameters, 1.0), set(unknowns)
    for leaf in held.keys() - gone:
        slopes = [point(_slope(part, leaf)) for part in parts]
        if abs(sum(slopes)) <= 1e3 * _ROUNDING * sum(map(abs, slopes)):
            gone.add(leaf)
    remainder = tm.substitute(tm.add(*parts), lambda leaf: ZERO if leaf in gone else leaf, closed=ops.OPAQUE)
    if not tm.unknowns(remainder) or not math.isfinite(point(remainder)):
        raise refusal
    return remainder


def _weights(slopes: list[LinearForm], parameters: Mapping[str, float]) -> list[Term] | None:
    """Of the rows, such that their slopes sum to zero. The first is one."""
    point, span = _AnyPoint(parameters, 1.0), RowSpan(_ROUNDING)
    unknown = [tm.variable(f"(weight {at})") for at in range(1, len(slopes))]
    forms = []
    for at, leaf in enumerate(dict.fromkeys(leaf for row in slopes for leaf in row)):
        form = {weight: row[leaf] for weight, row in zip([ONE, *unknown], slopes, strict=True) if leaf in row}
        values = {column: point(form[weight]) for column, weight in enumerate(unknown) if weight in form}
        if any(values.values()) and span.add(at, values) is None:
            forms.append(form)
    try:
        formulas = eliminate(forms, unknown, parameters) if len(forms) == len(unknown) else None
    except Cancelled:
        return None
    if formulas is None:
        return None
    known: dict[Term, Term] = {}
    for _, weight, formula in formulas:
        known[weight] = tm.substitute(formula, lambda leaf: known.get(leaf, leaf))
    return [ONE, *(known[weight] for weight in unknown)]
