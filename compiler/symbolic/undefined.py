"""Refuses a model in which values that are known when it is built make an equation 0/0."""

from ...equations.errors import ModelError, listing
from . import operators as ops
from . import terms as tm
from .system import FlatSystem
from .terms import Term, name_of


def refuse_undefined(written: FlatSystem, simplified: FlatSystem) -> None:
    """Puts every known number into the equations at once.

    The passes put them in one after another, and so drop x/y when x is zero, before they learn that y is too.

    Args:
        written: With no parameter fixed.
        simplified: The same model, with its fixed parameters folded in and its aliases removed.
    """
    numbers = {path: term for path, term in simplified.derived.items() if term.op is ops.NUMBER}
    if not numbers:
        return

    def known(leaf: Term) -> Term:
        path, order = leaf.value if isinstance(leaf.value, tuple) else (leaf.value, 0)
        return numbers.get(path, leaf) if not order else leaf

    memo: dict[Term, Term] = {}
    for equation in written.equations:
        sides = equation.lhs, equation.rhs
        if tm.UNDEFINED in _always_needed([tm.substitute(side, known, memo) for side in sides]):
            leaves = [leaf for leaf in tm.subterms(sides) if not leaf.args and known(leaf) is not leaf]
            values = listing(f"{name_of(leaf)} = {known(leaf).value:g}" for leaf in leaves)
            raise ModelError(
                f"{equation.origin} has no value{f' with {values}' * bool(leaves)}: it comes to 0/0, or to zero "
                "times infinity. Give its limit a branch of its own, as in "
                "Piecewise((1, Eq(x, 0)), (x / (1 - exp(-x)), True))."
            )


def _always_needed(terms: list[Term]) -> list[Term]:
    return tm.subterms(terms, (ops.SELECT,))
