"""Index reduction: differentiates constraints among states (Pantelides), then drops the states they fix."""

from ....equations import ModelError
from .. import terms as tm
from ..calculus import derivative, solve_for
from ..system import Equation, FlatSystem, ReducedSystem
from ..terms import Term
from .graphs import tear, unbalanced

_MOST_DIFFERENTIATIONS = 8


def reduce_index(system: FlatSystem) -> ReducedSystem:
    versions, highest = differentiate(system)
    lower = [tm.variable(path, order) for path in system.unknowns for order in range(highest[path])]
    constraints = [equation for each in versions for equation in each[:-1]]
    states, solved = _choose_states(system, constraints, lower)
    equations = [each[-1] for each in versions]
    equations += [each for row, each in enumerate(constraints) if row in solved]
    return ReducedSystem(
        flat=system,
        states=tuple(leaf for leaf in lower if leaf in states),
        equations=tuple(equations),
        invariants=tuple(each for row, each in enumerate(constraints) if row not in solved),
        constrained=frozenset(leaf for each in constraints for leaf in tm.unknowns(each.residual)),
    )


def _orders(equation: Equation) -> dict[str, int]:
    orders: dict[str, int] = {}
    for leaf in tm.unknowns(equation.residual):
        path, order = leaf.value
        orders[path] = max(order, orders.get(path, 0))
    return orders


def differentiate(system: FlatSystem) -> tuple[list[list[Equation]], dict[str, int]]:
    """Each equation with its derivatives, until the last ones determine every highest derivative."""
    versions = [[equation] for equation in system.equations]
    orders = [_orders(equation) for equation in system.equations]
    highest = dict.fromkeys(system.unknowns, 0)
    for each in orders:
        for path, order in each.items():
            highest[path] = max(highest[path], order)

    while True:
        leading = [[path for path, order in each.items() if order == highest[path]] for each in orders]
        # Every equation that competes with others for too few highest derivatives is differentiated.
        crowded, _ = unbalanced(leading, system.unknowns)
        if not crowded:
            return versions, highest
        for path in {path for row in crowded for path in leading[row]}:
            highest[path] += 1
        for row in crowded:
            versions[row].append(_differentiated(versions[row]))
            orders[row] = _orders(versions[row][-1])


def _differentiated(versions: list[Equation]) -> Equation:
    origin = versions[0].origin
    if len(versions) > _MOST_DIFFERENTIATIONS:
        raise ModelError(f"{origin} cannot be solved for anything, however often it is differentiated.")
    try:
        return Equation(derivative(versions[-1].residual), tm.ZERO, origin)
    except ModelError as error:
        raise ModelError(f"In {origin}: {error}") from None


def _choose_states(
    system: FlatSystem, constraints: list[Equation], lower: list[Term]
) -> tuple[set[Term], set[int]]:
    """The states, and the constraints that are solved for the rest of `lower`.

    A constraint is solved only by dividing by what does not depend on a state. A pendulum's x^2 + y^2 = 1
    has no such solution that holds all the way round, so x and y both stay states.
    """
    residuals = [constraint.residual for constraint in constraints]
    rows = [tm.unknowns(residual) for residual in residuals]
    pivots = {
        (row, leaf): solution[1]
        for row, residual in enumerate(residuals)
        for leaf in rows[row]
        if (solution := solve_for(residual, leaf))
    }
    nonlinear = {leaf for row, leaves in enumerate(rows) for leaf in leaves if (row, leaf) not in pivots}
    changes = (change for trigger in system.triggers for change in trigger.changes)
    assigned = {leaf for change in changes for leaf in tm.unknowns(change.lhs)}
    dynamic = {leaf for path in system.dynamic for leaf in tm.unknowns(system.term_of(path))}
    used = (leaf for equation in system.equations for leaf in tm.unknowns(equation.residual))
    written = {tm.variable(leaf.value[0]) for leaf in used if leaf.value[1]}
    helpers = {leaf for leaf in written if leaf.value[0] not in system.quantities}
    # An event can set one of these only if it is a state; it reaches the others through their rates.
    held = assigned - written
    prescribed: set[Term] = set()

    def solvable(row: int, leaf: Term) -> bool:
        if prescribed.issuperset(other for other in rows[row] if other is not leaf):
            prescribed.add(leaf)
            return True
        return (row, leaf) in pivots and prescribed.issuperset(tm.unknowns(pivots[row, leaf]))

    def preference(leaf: Term) -> list[bool]:
        return [leaf not in group for group in (held, assigned, helpers, dynamic, written, nonlinear)]

    order = list(tear(rows, solvable, sorted(lower, key=preference)))
    return {leaf for row, leaf in order if row is None}, {row for row, _ in order if row is not None}
