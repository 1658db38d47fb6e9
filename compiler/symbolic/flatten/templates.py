"""Translates each shape of equation once. Every other equation of that shape is a substitution."""

import operator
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

#: Both sides of an equation, and for each placeholder in them the number of its symbol.
_Template = tuple[tuple[Term, Term], dict[Term, int]]


def shape_of(expression: Any, symbols: dict[Any, int]) -> tuple[Any, ...]:
    """Equal for expressions that differ only in which symbols they hold. Adds those to `symbols`, numbered."""
    if isinstance(expression, Declared):
        return symbols.setdefault(expression, len(symbols)), expression.unit
    if not expression.args:
        return type(expression), expression
    return type(expression), *[shape_of(arg, symbols) for arg in expression.args]


def _template(lhs: Any, rhs: Any, symbols: dict[Declared, int]) -> _Template:
    # A Sum can make symbols vanish, so only those that are asked for count as used.
    used: dict[Term, int] = {}

    def placeholder(symbol: Declared) -> Term:
        used[term := tm.variable(f"(symbol {symbols[symbol]})")] = symbols[symbol]
        return term

    return Translation(placeholder, [lhs, rhs], partial(tm.apply, ops.RATE)).sides(lhs, rhs), used


def _marked(expression: Any, marks: dict[Any, Any]) -> Any:
    """As `xreplace`, but no Max or Min compares its arguments again, which is slow. `marks` gains each part."""
    if expression.args and expression not in marks:
        args = [_marked(arg, marks) for arg in expression.args]
        options = {"evaluate": False} if isinstance(expression, sp.Max | sp.Min) else {}
        is_same = all(map(operator.is_, args, expression.args))
        marks[expression] = expression if is_same else expression.func(*args, **options)
    return marks.get(expression, expression)


class Templates:
    def __init__(self, leaf: Callable[[Declared], Term]) -> None:
        self._leaf = leaf
        self._texts: dict[Hashable, str] = {}
        self._by_shape: dict[Hashable, _Template | None] = {}

    def sides(self, lhs: Any, rhs: Any, differentiate: Callable[[Term], Term]) -> tuple[Term, Term]:
        """As `Translation.sides`."""
        symbols: dict[Declared, int] = {}
        if (shape := (shape_of(lhs, symbols), shape_of(rhs, symbols))) not in self._by_shape:
            # What a delay becomes depends on whether its arguments turn out to be constant.
            delayed = lhs.has(Delay) or rhs.has(Delay)
            self._by_shape[shape] = None if delayed else _template(lhs, rhs, symbols)
        if (template := self._by_shape[shape]) is None:
            return Translation(self._leaf, [lhs, rhs], differentiate).sides(lhs, rhs)

        def filled(term: Term, args: list[Term]) -> Term:
            return differentiate(*args) if term.op is ops.RATE else tm.rebuilt(term, args)

        ((left, right), used), held = template, list(symbols)
        known = {placeholder: self._leaf(held[at]) for placeholder, at in used.items()}
        return tm.fold(left, filled, known), tm.fold(right, filled, known)

    def text(self, expression: Any, name: Callable[[Declared], str] = lambda symbol: symbol.name) -> str:
        """The expression as SymPy prints it, which it does too slowly to be asked for every cell."""
        symbols: dict[Declared, int] = {}
        if (shape := shape_of(expression, symbols)) not in self._texts:
            ranked = enumerate(sorted(symbols, key=lambda symbol: symbol.name))
            # Real, as the symbols are: SymPy may take a second over a power of what could be complex.
            marks = {each: sp.Symbol(f"\0{rank:06}\0{symbols[each]}\0", real=True) for rank, each in ranked}
            self._texts[shape] = str(_marked(expression, marks))
        names = list(map(name, symbols))
        return re.sub(r"\0\d+\0(\d+)\0", lambda mark: names[int(mark[1])], self._texts[shape])
