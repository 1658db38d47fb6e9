"""Checks that the equations and the unknowns can be paired off, and names the ones that cannot."""

from collections.abc import Sequence

from ....equations import ModelError
from ....equations.errors import counted, listing
from .. import operators as ops
from .. import terms as tm
from ..system import Equation, FlatSystem
from .graphs import matching


def check_balance(system: FlatSystem) -> FlatSystem:
    columns = {path: column for column, path in enumerate(system.unknowns)}
    rows = [
        list(dict.fromkeys(columns[leaf.value[0]] for leaf in tm.unknowns(equation.residual)))
        for equation in system.equations
    ]
    column_of = matching(rows, len(columns))
    row_of = {column: row for row, column in enumerate(column_of) if column >= 0}
    spare = [row for row, column in enumerate(column_of) if column < 0]
    missing = [column for column in columns.values() if column not in row_of]
    if not spare and not missing:
        return system

    users: list[list[int]] = [[] for _ in columns]
    for row, touched in enumerate(rows):
        for column in touched:
            users[column].append(row)
    parts = [f"{system.name} has {counted(len(rows), 'equation')} for {counted(len(columns), 'unknown')}."]
    if spare:
        crowded = _reach(spare, rows, row_of)
        fought_over = dict.fromkeys(system.unknowns[column] for row in crowded for column in rows[row])
        parts.append(
            _too_many(system, len(spare), [system.equations[row] for row in crowded], list(fought_over))
        )
    if missing:
        loose = _reach(missing, users, dict(enumerate(column_of)))
        loose.sort(key=lambda column: len(users[column]))
        equations = [
            system.equations[row] for row in dict.fromkeys(r for column in loose for r in users[column])
        ]
        parts.append(_too_few(len(missing), [system.unknowns[column] for column in loose], equations))
    raise ModelError("\n".join(parts))


def _reach(starts: list[int], neighbours: Sequence[list[int]], partner: dict[int, int]) -> list[int]:
    """Whatever could be the one left over, under some other largest matching (Dulmage and Mendelsohn)."""
    found, seen = list(starts), set(starts)
    for each in found:
        for other in (partner[neighbour] for neighbour in neighbours[each]):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def _too_many(system: FlatSystem, excess: int, equations: list[Equation], paths: list[str]) -> str:
    text = f"Too many equations: {excess} of these must go" + (
        f", as they over-determine {listing(paths)}" * bool(paths)
    )
    cure = (
        "Remove one, or put something between the parts that disagree (a resistance between two pressures)."
    )
    discretes = [leaf for leaf in tm.subterms(each.residual for each in equations) if leaf.op is ops.DISCRETE]
    if not paths:
        cure = (
            "An equation needs a Variable to solve for. To make a Parameter follow an expression, use bind."
        )
    if discretes and not paths:
        cure = f"{discretes[0]} is discrete, so only when(...) can set it."
    return f"{text}:\n{_origins(equations)}\n{cure}"


def _too_few(shortfall: int, paths: list[str], equations: list[Equation]) -> str:
    text = f"Too few equations: {shortfall} more must determine {listing(paths, 16)}"
    where = (
        f", which appear only in:\n{_origins(equations)}"
        if equations
        else ", which no equation can be solved for."
    )
    return (
        f"{text}{where}\nAdd the missing law or connection. "
        "A variable that only events set is declared with discrete=True."
    )


def _origins(equations: list[Equation]) -> str:
    # Connections are many and seldom the culprit, so they come last.
    origins = sorted(
        dict.fromkeys(each.origin for each in equations), key=lambda o: o.text.startswith("connect(")
    )
    return "  " + listing(origins, 16, "\n  ")
