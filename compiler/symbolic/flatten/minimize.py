"""A `minimize` to terms."""

import math
from collections.abc import Callable
from typing import Any

import sympy as sp

from ....equations.statements import When
from ....equations.symbols import Declared
from .. import terms as tm
from ..system import NLP, Constraint, Equation, Origin
from ..terms import Term
from .translation import Translation


def translate_minimize(
    statement: When, leaf: Callable[[Declared], Term], origin: Origin
) -> tuple[NLP, tuple[Equation, ...]]:
    """Its non-linear programme, and the changes that follow from it."""

    def sides(lhs: Any, rhs: Any) -> tuple[Term, Term]:
        return Translation(leaf, [lhs, rhs], integrals=True).sides(lhs, rhs)

    def limit(variable: Declared, given: Any, declared: float, tighter: Any) -> Term | None:
        own = sides(variable, given)[1] if given is not None else None
        if math.isinf(declared):
            return own
        return tighter(own, tm.number(declared)) if own else tm.number(declared)

    def constraint(relation: Any, text: str) -> Constraint:
        value = tm.sub(*sides(relation.lhs, relation.rhs))
        return Constraint(-value if "<" in relation.rel_op else value, isinstance(relation, sp.Eq), text)

    asked = statement.choice
    assert asked
    nlp = NLP(
        cost=Translation(leaf, [asked.cost], integrals=True).value(asked.cost),
        variables=tuple(leaf(variable) for variable, _, _ in asked.over),
        ranges=tuple(
            (limit(each, low, each.bounds[0], tm.greater), limit(each, high, each.bounds[1], tm.lesser))
            for each, low, high in asked.over
        ),
        constraints=tuple(constraint(*each) for each in asked.constraints),
    )
    return nlp, tuple(Equation(*sides(target, new), origin) for target, new in statement.action)
