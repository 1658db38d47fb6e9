"""The graph algorithms that the passes share. A row lists the columns that it touches.

SciPy has the first two, but importing it takes longer than building most models.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from graphlib import TopologicalSorter

from ..terms import Term


def matching(rows: Sequence[Collection[int]], width: int) -> list[int]:
    """For each row its column in a largest matching, or -1."""
    column_of, row_of = [-1] * len(rows), [-1] * width
    for row, columns in enumerate(rows):
        for column in columns:
            if row_of[column] < 0:
                column_of[row], row_of[column] = column, row
                break
    for start in [row for row, column in enumerate(column_of) if column < 0]:
        column, reached_from = _nearest_free_column(start, rows, row_of)
        while column >= 0:
            row = row_of[column] = reached_from[column]
            column_of[row], column = column, column_of[row]
    return column_of


def _nearest_free_column(
    start: int, rows: Sequence[Collection[int]], row_of: list[int]
) -> tuple[int, dict[int, int]]:
    """By a path whose rows could each move to its next column; -1 if there is none."""
    reached_from, queue = dict[int, int](), [start]
    for row in queue:
        for column in rows[row]:
            if column not in reached_from:
                reached_from[column] = row
                if row_of[column] < 0:
                    return column, reached_from
                queue.append(row_of[column])
    return -1, reached_from


def sorted_groups(needs: Sequence[Collection[int]]) -> list[list[int]]:
    """Strongly connected groups of rows, each after all those that it needs."""
    labels = _strong_labels(needs)
    groups: dict[int, list[int]] = {}
    order: TopologicalSorter[int] = TopologicalSorter()
    for row, label in enumerate(labels):
        groups.setdefault(label, []).append(row)
        order.add(label, *(labels[other] for other in needs[row] if labels[other] != label))
    return [groups[label] for label in order.static_order()]


def _strong_labels(needs: Sequence[Collection[int]]) -> list[int]:
    """Rows that can reach one another get the same label (Gabow's path-based search)."""
    labels, places = [-1] * len(needs), [-1] * len(needs)
    unlabelled: list[int] = []
    group_starts: list[int] = []
    path = [(-1, iter(range(len(needs))))]
    while path:
        row, onward = path[-1]
        for other in onward:
            if places[other] < 0:
                places[other] = len(unlabelled)
                group_starts.append(len(unlabelled))
                unlabelled.append(other)
                path.append((other, iter(needs[other])))
                break
            while labels[other] < 0 and group_starts[-1] > places[other]:
                group_starts.pop()
        else:
            path.pop()
            if path and group_starts[-1] == places[row]:
                for member in unlabelled[group_starts.pop() :]:
                    labels[member] = row
                del unlabelled[places[row] :]
    return labels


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
