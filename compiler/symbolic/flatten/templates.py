"""Translates each shape of equation once. Every other equation of that shape is a substitution."""

import re
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import sympy as sp

from ....equations.operators import Delay
from ....equations.symbols import Declared
from .. import operators as ops
from .. import terms as tm
from ..terms import Term
from .translation import Translation

Differentiate = Callable[[Term], Term]


def shape_of(expression: Any, symbols: dict[Any, int]) -> tuple[Any, ...]:
    """Equal for expressions that differ only in which symbols they hold. Adds those to `symbols`, numbered."""
    if isinstance(expression, Declared):
        return symbols.setdefault(expression, len(symbols)), expression.unit
    if not expression.args:
        return type(expression), expression
    return type(expression), *[shape_of(arg, symbols) for arg in expression.args]


class _Template:
    """Both sides of an equation as a list of steps, which start from the terms of its symbols."""

    def __init__(self, lhs: Any, rhs: Any, symbols: dict[Declared, int]) -> None:
        used: dict[Term, int] = {}

        def placeholder(symbol: Declared) -> Term:
            # A Sum can make symbols vanish, so only those that are asked for count as used.
            used[term := tm.variable(f"(symbol {symbols[symbol]})")] = symbols[symbol]
            return term

        sides = Translation(placeholder, [lhs, rhs], partial(tm.apply, ops.RATE)).sides(lhs, rhs)
        self.symbols = list(used.values())
        everything = tm.subterms(sides)
        self._fixed = [term for term in everything if not term.args and term not in used]
        places = {term: at for at, term in enumerate((*used, *self._fixed))}
        self._steps: list[tuple[ops.Operator, list[int]]] = []

        def placed(term: Term, args: list[int]) -> int:
            self._steps.append((term.op, args))
            return len(used) + len(self._fixed) + len(self._steps) - 1

        self._sides = [tm.fold(side, placed, places) for side in sides]

    def filled(self, leaves: list[Term], differentiate: Differentiate) -> tuple[Term, Term]:
        values = leaves + self._fixed
        for op, places in self._steps:
            args = [values[at] for at in places]
            values.append(differentiate(*args) if op is ops.RATE else tm.apply(op, *args))
        return values[self._sides[0]], values[self._sides[1]]


class Templates:
    def __init__(self, leaf: Callable[[Declared], Term]) -> None:
        self._leaf = leaf
        self._texts: dict[Hashable, str] = {}
        self._by_shape: dict[Hashable, _Template | None] = {}

    def sides(self, lhs: Any, rhs: Any, differentiate: Differentiate) -> tuple[Term, Term]:
        """As `Translation.sides`."""
        symbols: dict[Declared, int] = {}
        if (shape := (shape_of(lhs, symbols), shape_of(rhs, symbols))) not in self._by_shape:
            # What a delay becomes depends on whether its arguments turn out to be constant.
            delayed = lhs.has(Delay) or rhs.has(Delay)
            self._by_shape[shape] = None if delayed else _Template(lhs, rhs, symbols)
        if (template := self._by_shape[shape]) is None:
            return Translation(self._leaf, [lhs, rhs], differentiate).sides(lhs, rhs)
        held = list(symbols)
        return template.filled([self._leaf(held[at]) for at in template.symbols], differentiate)

    def text(self, expression: Any, name: Callable[[Declared], str] = lambda symbol: symbol.name) -> str:
        """The expression as SymPy prints it, which it does too slowly to be asked for every cell."""
        symbols: dict[Declared, int] = {}
        if (shape := shape_of(expression, symbols)) not in self._texts:
            ranked = enumerate(sorted(symbols, key=lambda symbol: symbol.name))
            marks = {symbol: sp.Symbol(f"\0{rank:06}\0{symbols[symbol]}\0") for rank, symbol in ranked}
            self._texts[shape] = str(expression.xreplace(marks))
        names = list(map(name, symbols))
        return re.sub(r"\0\d+\0(\d+)\0", lambda mark: names[int(mark[1])], self._texts[shape])
