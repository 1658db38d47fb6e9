"""Solves a power law, such as dp = R q + K q|q|, dp = K q^3 or Max(dp, 0) = K q^2, for q by formula.

Such a law is flat at q = 0, which is where a run starts and where a shut valve stays. Newton's method has
nothing to go by there.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import product

from .. import operators as ops
from .. import terms as tm
from ..calculus import linear_form
from ..terms import MINUS_ONE, ONE, ZERO, Term

#: The coefficient of each sign(q)^odd |q|^exponent, by (odd, exponent).
_Powers = dict[tuple[bool, Term], Term]
_TWO = tm.number(2)
_CONSTANT, _LINEAR, _QUADRATIC = (False, ZERO), (True, ONE), (True, _TWO)
#: The cases double with each switch.
_MOST_SWITCHES = 4
#: Enough to reach rounding, for exponents from one to ten.
_NEWTON_STEPS = 6


class _NoFormula(Exception):
    pass


@dataclass(frozen=True)
class _Case:
    """rest + the sum of factor sign(q) |q|^exponent = 0."""

    rest: Term
    #: By exponent.
    factors: dict[Term, Term]
    #: For a law as even as q^2, whose root has been chosen: the sign that q was taken to have.
    assumed: Term | None


class PowerLaw:
    """`expand` writes a term of the block in the unknown alone."""

    def __init__(
        self, unknown: Term, expand: Callable[[Term], Term], parameters: Mapping[str, float]
    ) -> None:
        self._unknown, self._expand, self._parameters = unknown, expand, parameters
        self._cases: list[_Case] = []
        self._steps: list[tuple[Term, Term]] = []

    def formulas(self, residual: Term, earlier: Mapping[Term, Term]) -> list[tuple[Term, Term]]:
        """Variables and their values, ending with the unknown; none if a solver will do as well or better."""
        with suppress(_NoFormula):
            form = _expanded(residual, self._unknown)
            if _QUADRATIC in form and form.keys() <= {_CONSTANT, _LINEAR, _QUADRATIC}:
                root = _quadratic_root(form.get(_LINEAR, ZERO), form[_QUADRATIC], form.get(_CONSTANT, ZERO))
                return [(self._unknown, root)]
        try:
            root = self._solved(residual, None, 0)
        except _NoFormula:
            return []
        cases = self._cases
        curved = [case for case in cases if list(case.factors) != [ONE]]
        if not curved or all(ONE in case.factors and case.rest is not ZERO for case in cases):
            return []
        if any(case.assumed for case in cases) and not any(
            case not in curved or _can_shut(case.rest, earlier) for case in cases
        ):
            # With no valve, x^2 = 4 is left to the solver and the user's guess. But x^1.75 has only one root.
            case, (exponent, *others) = cases[0], cases[0].factors
            is_fraction = exponent.op is ops.NUMBER and not exponent.value.is_integer()
            if others or cases[1:] or not case.assumed or not is_fraction:
                return []
            size = -case.rest / (case.assumed * case.factors[exponent])
            root = case.assumed * size ** (1 / exponent)
        return [*self._steps, (self._unknown, root)]

    def _sign_shown(self, condition: Term) -> Term | None:
        """The unknown's sign while the condition holds, if it tells that."""
        is_plain = condition.op in ops.SWITCHES
        return _sign_of(self._expand(condition.args[0]), self._unknown) if is_plain else None

    def _solved(self, law: Term, side: Term | None, depth: int) -> Term:
        unknown = self._unknown
        selects = (each for each in tm.varying(law, ops.OPAQUE) if each.op is ops.SELECT)
        deciding = (
            each for each in selects if unknown in tm.unknowns(each) or self._sign_shown(each.args[0])
        )
        if (condition := next((each.args[0] for each in deciding), None)) is None:
            self._cases.append(case := _case(law, unknown, side))
            return self._root(case)
        if depth == _MOST_SWITCHES:
            raise _NoFormula
        sign = self._sign_shown(condition)
        # Zero itself needs no case of its own, as it has in sign(q).
        alike = [tm.apply(op, condition.args[0]) for op in (ops.POSITIVE, ops.NONNEGATIVE)] if sign else []
        branches = [
            self._solved(
                tm.substitute(law, lambda leaf: leaf, dict.fromkeys([condition, *alike], truth), ops.OPAQUE),
                direction * sign if sign else side,
                depth + 1,
            )
            for truth, direction in ((ONE, ONE), (ZERO, MINUS_ONE))
        ]
        if ZERO in branches and not sign and condition.op in (ops.POSITIVE, ops.NONNEGATIVE):
            # Just open, a valve's own pressure drop is below rounding. That which it would have if shut is not.
            drop = self._expand(condition.args[0])
            shut = tm.substitute(drop, lambda leaf: ZERO if leaf is unknown else leaf, closed=ops.OPAQUE)
            condition = tm.apply(condition.op, shut)
        return tm.select(condition, *branches)

    def _root(self, case: _Case) -> Term:
        if len(case.factors) > 1:
            return self._of_several(case)
        ((exponent, factor),) = case.factors.items()
        ratio = -case.rest / factor
        if exponent is ONE or ratio is ZERO:
            return ratio
        shrink = tm.apply(ops.ABS, ratio) ** (1 - 1 / exponent)
        return tm.select(tm.apply(ops.LARGER, ratio, ZERO), ratio / shrink, ZERO)

    def _of_several(self, case: _Case) -> Term:
        """Only if the powers are known to pull the same way, for then there is one root."""
        factors = case.factors
        values = [tm.evaluate(k, self._parameters) if k.constant else math.nan for k in factors.values()]
        if not any(values) or not (all(each >= 0 for each in values) or all(each <= 0 for each in values)):
            raise _NoFormula
        if case.rest is ZERO:
            return ZERO
        if factors.keys() == {ONE, _TWO}:
            return _quadratic_root(factors[ONE], factors[_TWO], case.rest)
        return self._iterated(case, tm.number(math.copysign(1, sum(values))))

    def _iterated(self, case: _Case, sign: Term) -> Term:
        """Newton's steps, written out. In logarithms, a sum of powers of one sign is convex and nearly straight."""
        flows = tm.apply(ops.LARGER, case.rest, ZERO)
        drive = tm.select(flows, tm.apply(ops.ABS, case.rest), ONE)
        shares = {exponent: sign * factor / drive for exponent, factor in case.factors.items()}
        size = 1 / tm.add(*(share ** (1 / each) for each, share in shares.items()))
        for _ in range(_NEWTON_STEPS):
            last = tm.variable(f"(estimate {len(self._steps) + 1} of {self._unknown})")
            self._steps.append((last, size))
            parts = {each: share * last**each for each, share in shares.items()}
            total, slope = tm.add(*parts.values()), tm.add(*(tm.mul(*pair) for pair in parts.items()))
            size = last * total ** -(total / slope)
        return tm.select(flows, tm.mul(MINUS_ONE, sign, case.rest, size) / drive, ZERO)


def _quadratic_root(a: Term, b: Term, c: Term) -> Term:
    """Of a q + b q|q| + c = 0, the law of every stenosis and orifice."""
    # The root that goes through zero with c, in the form that stays accurate as b vanishes.
    bend = tm.mul(tm.number(4), b, tm.apply(ops.ABS, c)) / (a * tm.apply(ops.ABS, a))
    viscous = -2 * c / (a * (1 + (1 + bend) ** 0.5))
    ratio = -c / b
    inertial = tm.select(tm.apply(ops.LARGER, c, ZERO), ratio / tm.apply(ops.ABS, ratio) ** 0.5, ZERO)
    return tm.select(tm.apply(ops.LARGER, a, ZERO), viscous, inertial)


def _can_shut(drive: Term, earlier: Mapping[Term, Term]) -> bool:
    parts = tm.subterms([drive, *(earlier.get(leaf, leaf) for leaf in tm.unknowns(drive))], ops.OPAQUE)
    return drive is ZERO or any(each.op is ops.SELECT and ZERO in each.args[1:] for each in parts)


def _sign_of(term: Term, unknown: Term) -> Term | None:
    """That of k, if the term is k q."""
    form = linear_form(term, (unknown,))
    if form is None or unknown not in form or form.get(ONE, ZERO) is not ZERO:
        return None
    return tm.select(tm.apply(ops.NONNEGATIVE, form[unknown]), ONE, MINUS_ONE)


def _case(law: Term, unknown: Term, side: Term | None) -> _Case:
    """`side` is the sign of the unknown, where a switch shows it."""
    form = _expanded(law, unknown)
    rest, assumed = form.pop(_CONSTANT, ZERO), None
    if not form or (False, ONE) in form or any(each.op is ops.NUMBER and each.value < 1 for _, each in form):
        raise _NoFormula
    if side is None and not all(odd for odd, _ in form):
        # Whatever was raised to the power is taken to be positive.
        bases = (each.args[0] for each in tm.varying(law, ops.OPAQUE) if each.op in (ops.POW, ops.ABS))
        side = assumed = next(filter(None, (_sign_of(base, unknown) for base in bases)), ONE)
    factors = {n: form.get((True, n), ZERO) + (side or ONE) * form.get((False, n), ZERO) for _, n in form}
    return _Case(rest, factors, assumed)


def _expanded(law: Term, unknown: Term) -> _Powers:
    """The law as a sum of powers of the unknown, while its switches stay as they are."""
    known = {unknown: {_LINEAR: ONE}}
    return tm.fold(law, _powers, known, closed=lambda term: term.constant or term.op in ops.OPAQUE)


def _powers(term: Term, forms: list[_Powers]) -> _Powers:
    if all(form.get(_CONSTANT) is arg for form, arg in zip(forms, term.args, strict=False)):
        return {_CONSTANT: term}
    if term.op is ops.ADD:
        return _summed([pair for form in forms for pair in form.items()])
    if term.op is ops.SELECT:
        condition, (_, then, otherwise) = term.args[0], forms
        return {k: tm.select(condition, then.get(k, ZERO), otherwise.get(k, ZERO)) for k in then | otherwise}
    if term.op is ops.MUL:
        return reduce(_product, forms)
    exponent_varies = any(list(form) != [_CONSTANT] for form in forms[1:])
    if term.op not in (ops.ABS, ops.POW) or len(forms[0]) != 1 or exponent_varies:
        raise _NoFormula
    ((odd, inner), factor), power = next(iter(forms[0].items())), term.args[1] if term.op is ops.POW else ONE
    if term.op is ops.POW and power.op is ops.NUMBER and power.value.is_integer():
        return {(odd and power.value % 2 == 1, inner * power): factor**power}
    return {(False, inner * power): tm.apply(ops.ABS, factor) ** power}


def _product(first: _Powers, second: _Powers) -> _Powers:
    pairs = product(first.items(), second.items())
    return _summed([((odd != other, m + n), a * b) for ((odd, m), a), ((other, n), b) in pairs])


def _summed(pairs: list[tuple[tuple[bool, Term], Term]]) -> _Powers:
    sums = {key: tm.add(*(value for each, value in pairs if each == key)) for key, _ in pairs}
    return {key: value for key, value in sums.items() if value is not ZERO}
