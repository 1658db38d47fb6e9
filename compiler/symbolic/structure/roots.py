"""Takes guarded roots, such as a valve's sqrt(dp) for dp > 0, out of an algebraic loop.

A root's slope is infinite just where the valve opens, and no Newton iteration gets past that. So the root
becomes an unknown w, with dp = w|w| while the valve is open and dp = w while it is shut.
"""

from collections.abc import Collection
from functools import reduce

from .. import operators as ops
from .. import terms as tm
from ..system import Equation
from ..terms import ONE, ZERO, Term


def without_roots(equations: list[Equation], block: list[Term]) -> tuple[list[Equation], list[Term]]:
    rewritten, added, members = [], list[Equation](), set(block)
    roots: list[Term] = []

    def unknown_root(base: Term, exponent: Term, is_open: Term) -> Term:
        roots.append(root := tm.variable(f"(root {len(roots) + 1} of {base})"))
        undone = root * tm.apply(ops.ABS, root) ** (1 / exponent.value - 1)
        added.append(Equation(base, tm.select(is_open, undone, root), equation.origin))
        return root

    def rewrite(term: Term, guards: tuple[Term, ...]) -> Term:
        if term.op in ops.OPAQUE or not members.intersection(tm.unknowns(term)):
            return term
        if term.op is ops.SELECT:
            condition, then, otherwise = term.args
            taken, denied = (*guards, condition), (*guards, tm.apply(ops.NOT, condition))
            return tm.select(condition, rewrite(then, taken), rewrite(otherwise, denied))
        if term.op is ops.MUL:
            return tm.mul(*(arg if _is_smoothed(arg, term) else rewrite(arg, guards) for arg in term.args))
        if term.op is ops.POW and term.args[1].op is ops.NUMBER and 0 < term.args[1].value < 1:
            base, exponent = term.args
            factors = base.args if base.op is ops.MUL else (base,)
            varying = [factor for factor in factors if members.intersection(tm.unknowns(factor))]
            first, rest = varying[0], tm.mul(*(factor for factor in factors if factor is not varying[0]))
            if first.op is ops.SELECT:
                cases = ((rest * case) ** exponent for case in first.args[1:])
                return rewrite(tm.select(first.args[0], *cases), guards)
            if first.op is ops.ABS and len(varying) == 1:
                root = unknown_root(first.args[0], exponent, ONE)
                size = tm.select(tm.apply(ops.POSITIVE, first.args[0]), root, -root)
                return rest**exponent * size
            if _is_guarded(base, guards):
                return unknown_root(base, exponent, reduce(lambda a, b: tm.apply(ops.AND, a, b), guards))
        return tm.apply(term.op, *(rewrite(arg, guards) for arg in term.args)) if term.args else term

    for equation in equations:
        rewritten.append(Equation(rewrite(equation.residual, ()), ZERO, equation.origin))
    return rewritten + added, block + roots


def _is_smoothed(factor: Term, product: Term) -> bool:
    """Whether it is the root in q |q|^0.75. That has a finite slope as it stands, and none once the root is out."""

    def varying(term: Term) -> set[Term]:
        if term.constant:
            return set()
        return set().union(*map(varying, term.args)) if term.op in (ops.MUL, ops.ABS) else {term}

    return factor.op is ops.POW and not factor.constant and varying(factor.args[0]) <= set(product.args)


def _is_guarded(base: Term, guards: Collection[Term]) -> bool:
    """Without a switch on its own base, a negative base is an error that must still show as one."""
    switches = (each for each in tm.subterms(guards, ops.OPAQUE) if each.op in ops.SWITCHES)
    return any((own := set(tm.unknowns(each.args[0]))) and own <= set(tm.unknowns(base)) for each in switches)
