"""A sorted system as it is shown to users."""

from dataclasses import replace

from . import terms as tm
from .system import Equation, SortedSystem
from .terms import Term


def unshifted(system: SortedSystem) -> SortedSystem:
    """As in a run from the start: without the parameters by which a run that goes on keeps its phase."""
    flat = system.reduced.flat
    hidden = {tm.parameter(path) for each in flat.rhythms if each.rate.constant for path in each.paths}
    if not hidden:
        return system
    memo: dict[Term, Term] = {}

    def plain(term: Term) -> Term:
        return tm.substitute(term, lambda leaf: tm.ZERO if leaf in hidden else leaf, memo)

    def mapped(equations: tuple[Equation, ...]) -> tuple[Equation, ...]:
        return tuple(Equation(plain(each.lhs), plain(each.rhs), each.origin) for each in equations)

    parameters = {path: value for path, value in flat.parameters.items() if tm.parameter(path) not in hidden}
    reduced = replace(
        system.reduced,
        flat=replace(flat.mapped(plain), parameters=parameters),
        invariants=mapped(system.reduced.invariants),
    )
    return replace(
        system, reduced=reduced, assignments=mapped(system.assignments), residuals=mapped(system.residuals)
    )
