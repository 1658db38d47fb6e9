"""The lowering for an optimiser, which needs finite second derivatives, and a slope that leads across each switch."""

from collections.abc import Mapping, Sequence

import casadi as ca

from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.terms import Term
from .lowering import SX, Lowering

#: Within this of zero a guarded root is straight, so that a valve's sqrt(dp) has a finite slope as it opens.
_ROOT_WIDTH = 1e-9
#: Keeps the argument of a power or a logarithm off zero.
_TINY = 1e-30


def corner_of(term: Term) -> Term:
    """The switch that says on which side of its corner an `abs` is."""
    return tm.apply(ops.NONNEGATIVE, term.args[0])


class SmoothedLowering(Lowering):
    """Each switch is `known` as a symbol, its mode: 0 or 1 if it is held, and in between if it is smoothed.

    Args:
        used: Every term that is to be lowered.
        corners: Those uses of `abs` whose corner is a switch.
        widths: For each switch that is smoothed, the width over which it is. None if all are held.
    """

    def __init__(
        self,
        known: Mapping[Term, SX],
        used: Sequence[Term],
        corners: set[Term],
        widths: Mapping[Term, SX] | None,
    ) -> None:
        super().__init__(known)
        self._corners, self._smooths, self._widths = corners, widths is not None, widths or {}
        branches = (arg for term in used if term.op is ops.SELECT for arg in term.args[1:])
        self._guarded = set(tm.subterms(branches))

    def fractional_power(self, term: Term, base: SX, exponent: SX) -> SX:
        if not (term.args[1].constant and exponent.is_constant() and float(exponent) % 1):
            return base**exponent
        if term in self._guarded and float(exponent) > 0:
            size = ca.hypot(base, _ROOT_WIDTH)
            # A smoothed valve must leak forwards, so that the optimiser sees which way opens it.
            return size**exponent if self._smooths else base * size ** (exponent - 1)
        # The second derivative of x^1.5 is infinite at zero, which is where a guess often starts.
        return (base + _TINY) ** exponent

    def operation(self, term: Term, args: list[SX]) -> SX:
        if term in self._corners:
            switch = corner_of(term)
            if switch in self._widths:
                return ca.hypot(args[0], self._widths[switch])
            return (2 * self.known[switch] - 1) * args[0]
        if self._smooths and not term.constant:
            if term.op is ops.SELECT:
                return self._blend(term, *args)
            if term.op is ops.LOG and term in self._guarded:
                return ca.log(ca.fmax(args[0], _TINY))
            if term.op in (ops.AND, ops.OR, ops.NOT):
                both = args[0] * args[-1]
                return {ops.AND: both, ops.OR: args[0] + args[-1] - both, ops.NOT: 1 - args[0]}[term.op]
        return super().operation(term, args)

    def _blend(self, term: Term, weight: SX, then: SX, otherwise: SX) -> SX:
        condition, a, b = term.args
        if condition in self._widths and condition.args[0] in (a - b, b - a):
            # Max and Min keep their curvature, and so a convex problem stays convex.
            sign = 1 if condition.args[0] is a - b else -1
            return (then + otherwise + sign * ca.hypot(then - otherwise, self._widths[condition])) / 2
        if otherwise.is_constant() and not otherwise.is_regular():
            # This is the NaN of a Piecewise with no last branch.
            return then
        return ca.if_else(weight > 0, weight * then, 0) + ca.if_else(weight < 1, (1 - weight) * otherwise, 0)
