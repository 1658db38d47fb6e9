"""Removes the variables that are a constant, or a multiple of another variable."""

from dataclasses import replace

from ....equations import ModelError
from .. import operators as ops
from .. import terms as tm
from ..calculus import derivative, linear_form, solve_for
from ..system import Equation, FlatSystem
from ..terms import Term


def remove_aliases(system: FlatSystem) -> FlatSystem:
    keep = _preference(system)
    # Each eliminated path leads to a constant, or to a multiple of a variable that may itself go later.
    gone: dict[str, Term] = {}

    def replacement(leaf: Term) -> Term:
        if leaf.op is not ops.VARIABLE or leaf.value[0] not in gone:
            return leaf
        (path, order), factor = leaf.value, 1.0
        last = path
        while last in gone and not gone[last].constant:
            step, other = tm.split(gone[last])
            last, factor = other.value[0], factor * step
        gone[path] = factor * (gone.get(last) or tm.variable(last))
        if not order:
            return gone[path]
        return tm.ZERO if last in gone else factor * tm.variable(last, order)

    # Each equation, and its residual without the aliases found so far.
    equations, before = [(each, each.residual) for each in system.equations], -1
    while len(gone) > before:
        is_first_round, before, kept = before < 0, len(gone), []
        for equation, residual in equations:
            if any(leaf.value[0] in gone for leaf in tm.unknowns(residual)):
                residual = tm.substitute(residual, replacement)
            elif not is_first_round:
                kept.append((equation, residual))
                continue
            if residual is tm.ZERO:
                raise ModelError(
                    f"{equation.origin} says nothing that the other equations do not, so one unknown is left "
                    "undetermined. Look for a repeated equation, a loop of connections, or a circle of bindings."
                )
            if alias := _alias(residual, keep):
                gone[alias[0]] = alias[1]
            else:
                kept.append((equation, residual))
        equations = kept

    # All are replaced at one go, as `unaliased` does it, so that both give the very same terms.
    memo: dict[Term, Term] = {}
    return replace(
        system,
        equations=tuple(Equation(each.residual, tm.ZERO, each.origin) for each, _ in equations),
        unexpanded=(),
        written=system,
        unknowns=tuple(path for path in system.unknowns if path not in gone),
        derived={**system.derived, **{path: tm.variable(path) for path in gone}},
    ).mapped(lambda term: tm.substitute(term, replacement, memo))


def unaliased(system: FlatSystem, term: Term) -> Term:
    """A term of the system as it was written, in the variables that are left."""

    def replacement(leaf: Term) -> Term:
        if leaf.op is not ops.VARIABLE:
            return leaf
        path, order = leaf.value
        other = system.term_of(path)
        for _ in range(order):
            other = derivative(other)
        return other

    return tm.substitute(term, replacement)


def _preference(system: FlatSystem) -> dict[str, tuple[bool, bool, int, int]]:
    """Of two aliases the smaller stays: a state before the rest, and a part's own variable before a port's."""
    dynamic = set(system.dynamic)
    return {
        path: (path not in dynamic, path not in system.quantities, path.count("."), at)
        for at, path in enumerate(system.unknowns)
    }


def _alias(residual: Term, keep: dict[str, tuple[bool, bool, int, int]]) -> tuple[str, Term] | None:
    leaves = tm.unknowns(residual)
    if not 0 < len(leaves) <= 2 or any(leaf.value[1] for leaf in leaves):
        return None
    goes = max(leaves, key=lambda leaf: keep[leaf.value[0]])
    parts = [tm.split(part) for part in (residual.args if residual.op is ops.ADD else (residual,))]
    if [rest for _, rest in parts] == leaves:
        # Most are as plain as this: a connection, or a second name.
        (own, _), *others = sorted(parts, key=lambda part: part[1] is not goes)
        return goes.value[0], tm.add(*(-factor * (1 / own) * leaf for factor, leaf in others))
    if linear_form(residual, leaves) is None or (solution := solve_for(residual, goes)) is None:
        return None
    value, pivot = solution
    if pivot.op is ops.NUMBER and (value.constant or (len(leaves) == 2 and tm.split(value)[1] in leaves)):
        return goes.value[0], value
    return None
