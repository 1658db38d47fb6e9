"""Sorts the equations into blocks, and solves each block as far as formulas can."""

from collections import Counter
from collections.abc import Mapping
from itertools import chain

from .. import operators as ops
from .. import terms as tm
from ..calculus import linear_form, solve_for
from ..system import Equation, ReducedSystem, SortedSystem
from ..terms import Term
from .dependence import Singular, cancelling
from .elimination import Cancelled, eliminate
from .graphs import matching, sorted_groups, tear
from .powers import PowerLaw
from .roots import without_roots

#: Formulas, the few unknowns that they start from, and the equations left for the solver.
_Torn = tuple[list[Equation], list[Term], list[Equation]]
#: A loop of up to so many unknowns is torn in several ways.
_SMALL = 12


def sort_blocks(system: ReducedSystem) -> SortedSystem:
    states = set(system.states)
    leaves = [
        [leaf for leaf in tm.unknowns(each.residual) if leaf not in states] for each in system.equations
    ]
    unknowns = list(dict.fromkeys(leaf for row in leaves for leaf in row))
    columns = {leaf: column for column, leaf in enumerate(unknowns)}
    column_of = matching([[columns[leaf] for leaf in row] for row in leaves], len(unknowns))
    if -1 in column_of or len(unknowns) != len(leaves):
        stuck = [each for each, column in zip(system.equations, column_of, strict=True) if column < 0]
        raise Singular(stuck, [leaf for leaf, column in columns.items() if column not in column_of])
    row_of = {unknowns[column]: row for row, column in enumerate(column_of)}

    assignments: list[Equation] = []
    earlier: dict[Term, Term] = {}
    implicit: list[Term] = []
    residuals: list[Equation] = []
    for rows in sorted_groups([[row_of[leaf] for leaf in row] for row in leaves]):
        equations = [system.equations[row] for row in rows]
        # In an order of their own, so that the tearing does not depend on which matching was found.
        block = [unknowns[column] for column in sorted(column_of[row] for row in rows)]
        formulas = _linear(system, equations, block)
        if formulas is None:
            equations, block = without_roots(equations, block)
            formulas, torn, left = _nonlinear(equations, block, earlier, system.flat.parameters)
            implicit += torn
            residuals += left
        assignments += formulas
        earlier.update((each.lhs, each.rhs) for each in formulas)
    return SortedSystem(system, tuple(assignments), tuple(implicit), tuple(residuals))


def _linear(system: ReducedSystem, equations: list[Equation], block: list[Term]) -> list[Equation] | None:
    members = set(block)
    forms = [form for each in equations if (form := linear_form(each.residual, members)) is not None]

    def refuse_dependence() -> None:
        if len(block) > 1 and cancelling(
            [each.residual for each in equations], block, system.flat.parameters
        ):
            raise Singular(equations, block)

    if len(forms) < len(equations):
        refuse_dependence()
        return None
    try:
        formulas = eliminate(forms, block, system.flat.parameters, refuse_dependence)
    except Cancelled:
        raise Singular(equations, block) from None
    if formulas is None:
        return None
    return [Equation(unknown, formula, equations[row].origin) for row, unknown, formula in formulas]


def _nonlinear(
    equations: list[Equation], block: list[Term], earlier: dict[Term, Term], parameters: Mapping[str, float]
) -> _Torn:
    """A loop may have a formula only when it is torn at the variable that is raised to a power."""
    usual = _torn(equations, block)
    parts = tm.subterms([each.residual for each in equations], ops.OPAQUE) if len(block) <= _SMALL else []
    raised = {leaf for each in parts if each.op in (ops.POW, ops.ABS) for leaf in tm.unknowns(each)}
    others = (_torn(equations, block, leaf) for leaf in block if leaf in raised and [leaf] != usual[1])
    for formulas, torn, left in chain([usual], others):
        if len(torn) == 1 and (first := _closed_form(formulas, torn[0], left[0], earlier, parameters)):
            return first + formulas, [], []
    return usual


def _torn(equations: list[Equation], block: list[Term], at: Term | None = None) -> _Torn:
    members = set(block)
    residuals = [each.residual for each in equations]
    rows = [[leaf for leaf in tm.unknowns(residual) if leaf in members] for residual in residuals]
    formulas = {
        (row, leaf): solution[0]
        for row, leaves in enumerate(rows)
        for leaf in leaves
        if leaf is not at and (solution := solve_for(residuals[row], leaf)) and solution[1].constant
    }
    uses = Counter(leaf for leaves in rows for leaf in leaves)
    ways = Counter(leaf for _, leaf in formulas)
    candidates = sorted(block, key=lambda leaf: (leaf is not at, ways[leaf] - uses[leaf], -uses[leaf]))
    order = list(tear(rows, lambda row, leaf: (row, leaf) in formulas, candidates))
    solved = {row: leaf for row, leaf in order if row is not None}
    torn, left = [leaf for row, leaf in order if row is None], sorted(set(range(len(rows))) - set(solved))
    # Each equation that is left goes beside an unknown that it depends on, since the LU pivots on the diagonal.
    reach = {leaf: {at} for at, leaf in enumerate(torn)}
    for row, leaf in solved.items():
        reach[leaf] = {at for other in rows[row] for at in reach.get(other, ())}
    places = matching([{at for leaf in rows[row] for at in reach[leaf]} for row in left], len(torn))
    assignments = [Equation(leaf, formulas[row, leaf], equations[row].origin) for row, leaf in solved.items()]
    return assignments, torn, [equations[row] for _, row in sorted(zip(places, left, strict=True))]


def _closed_form(
    formulas: list[Equation],
    unknown: Term,
    last: Equation,
    earlier: dict[Term, Term],
    parameters: Mapping[str, float],
) -> list[Equation]:
    """Formulas that end in that of the one torn unknown; none if the solver must find it."""
    known: dict[Term, Term] = {}

    def expand(term: Term) -> Term:
        return tm.substitute(term, lambda leaf: known.get(leaf, leaf), closed=ops.OPAQUE)

    for formula in formulas:
        known[formula.lhs] = expand(formula.rhs)
    found = PowerLaw(unknown, expand, parameters).formulas(expand(last.residual), earlier)
    return [Equation(variable, value, last.origin) for variable, value in found]
