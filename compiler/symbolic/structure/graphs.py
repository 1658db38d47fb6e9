"""Matching, block sorting and tearing. A row lists the columns that it touches."""

from collections.abc import Callable, Collection, Iterator, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any

import casadi as ca

from ..terms import Term


def _pattern(rows: Sequence[Collection[int]], width: int) -> Any:
    entries = [at for at, row in enumerate(rows) for _ in row], [column for row in rows for column in row]
    return ca.Sparsity.triplet(len(rows), width, *entries)


def matching(rows: Sequence[Collection[int]], width: int) -> list[int]:
    """For each row its column in a maximum matching, or -1."""
    _, row_order, column_order, _, _, coarse, _ = _pattern(rows, width).btf()
    # In Dulmage and Mendelsohn's order the unmatched rows come first, and the unmatched columns last.
    column_of = dict(zip(row_order[coarse[1] :], column_order, strict=False))
    return [column_of.get(row, -1) for row in range(len(rows))]


def unbalanced(rows: Sequence[Collection[str]], columns: Sequence[str]) -> tuple[list[int], list[str]]:
    """The rows, and the columns, that some maximum matching leaves over. Those that `matching` leaves come first."""
    places = {column: at for at, column in enumerate(columns)}
    pattern = _pattern([[places[column] for column in row] for row in rows], len(columns))
    _, row_order, column_order, _, _, row_parts, column_parts = pattern.btf()
    return row_order[: row_parts[2]], [columns[at] for at in reversed(column_order[column_parts[2] :])]


def sorted_groups(needs: Sequence[Collection[int]]) -> list[list[int]]:
    """Strongly connected groups of rows, each after all those that it needs."""
    _, members, offsets = _pattern(needs, len(needs)).scc()
    labels = {row: label for label, ends in enumerate(pairwise(offsets)) for row in members[slice(*ends)]}
    groups: dict[int, list[int]] = {}
    order: TopologicalSorter[int] = TopologicalSorter()
    for row, label in sorted(labels.items()):
        groups.setdefault(label, []).append(row)
        order.add(label, *(labels[other] for other in needs[row] if labels[other] != label))
    return [groups[label] for label in order.static_order()]


def tear(
    rows: Sequence[Collection[Term]],
    solvable: Callable[[int, Term], bool],
    candidates: Sequence[Term],
) -> Iterator[tuple[int | None, Term]]:
    """Orders the unknowns so that each is solved from one row, given the earlier ones.

    Where no row can go next, the first of the `candidates` that is still open is taken as known, and is
    yielded with None for its row.
    """
    remaining = [set(row) for row in rows]
    users: dict[Term, list[int]] = {unknown: [] for unknown in candidates}
    for index, row in enumerate(rows):
        for unknown in row:
            users[unknown].append(index)
    ready = [index for index, row in enumerate(remaining) if len(row) == 1]
    fallback = iter(candidates)
    while users:
        solver: int | None = None
        if ready:
            solver = ready.pop(0)
            if len(remaining[solver]) != 1 or not solvable(solver, unknown := next(iter(remaining[solver]))):
                continue
        else:
            unknown = next(each for each in fallback if each in users)
        yield solver, unknown
        for index in users.pop(unknown):
            remaining[index].discard(unknown)
            if len(remaining[index]) == 1:
                ready.append(index)
