"""The plan by which the runtime puts the Rosenbrock method's matrix together, and factors it."""

import heapq
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import casadi as ca
import numpy as np

from ...equations.support.arrays import Indices

#: Beyond this many entries for each of the matrix's own, making the plan would cost more than it saves.
_MOST_FILL = 10


def stiff_plan(blocks: Sequence[Any]) -> list[Indices]:
    """From a DAE's `jacobian_blocks`, the arrays of `struct plan` in runtime.h.

    They are the matrix's sparsity; how many entries the Jacobian has, and the targets of `stiff_matrix`; the
    sparsities and orders of its QR; and the plan of its LU.
    """
    matrix, targets = stiff_matrix(blocks)
    v, r, row_order, column_order = matrix.qr_sparse(True)
    counted = np.r_[sum(block.nnz() for block in blocks), targets]
    arrays = matrix.compress(), counted, v.compress(), r.compress(), row_order, column_order, lu_plan(matrix)
    return [np.array(each, dtype=np.int64) for each in arrays]


def stiff_matrix(blocks: Sequence[Any]) -> tuple[Any, Indices]:
    """Its sparsity, and where among its entries those of the Jacobian go, and then the states' diagonal.

    The derivatives by time go after its entries, as one dense column.
    """
    ode_x, alg_x, _, ode_z, alg_z, _, ode_t, alg_t, _ = (block.sparsity() for block in blocks)
    nx, n = ode_x.size1(), ode_x.size1() + alg_z.size1()
    corners = (ode_x, 0, 0), (alg_x, nx, 0), (ode_z, 0, nx), (alg_z, nx, nx), (ode_t, 0, n), (alg_t, nx, n)
    places = [
        (np.array(block.row(), dtype=int) + down, np.array(block.get_col(), dtype=int) + across)
        for block, down, across in corners
    ] + [(np.arange(nx), np.arange(nx))]
    rows, columns = (np.concatenate(each) for each in zip(*places, strict=True))
    matrix = ca.Sparsity.triplet(n, n, rows[columns < n].tolist(), columns[columns < n].tolist())
    keys = columns * n + rows
    return matrix, np.unique(np.r_[keys, n * n + np.arange(n)], return_inverse=True)[1][: len(keys)]


def elimination(matrix: Any) -> dict[int, list[int]] | None:
    """For each row, the columns of its entries in the factors. Rows and columns are in the order of their steps."""
    n, own = matrix.size1(), list(zip(*matrix.get_triplet(), strict=True))
    if not n or sum(row == column for row, column in own) < n:
        return None
    order = (matrix + matrix.T).amd()
    step_of = {row: step for step, row in enumerate(order)}
    rows: list[set[int]] = [set() for _ in range(n)]
    for row, column in own:
        rows[step_of[row]].add(step_of[column])
    size, uppers = 0, list[set[int]]()
    for step, entries in enumerate(rows):
        pending = sorted(each for each in entries if each < step)
        while pending:
            for fill in uppers[heapq.heappop(pending)] - entries:
                entries.add(fill)
                if fill < step:
                    heapq.heappush(pending, fill)
        uppers.append({each for each in entries if each > step})
        size += len(entries)
        if size > _MOST_FILL * len(own):
            return None
    return {row: [order[each] for each in sorted(entries)] for row, entries in zip(order, rows, strict=True)}


def lu_plan(matrix: Any) -> Indices:
    """For a CasADi Sparsity with a full diagonal, which gives the pivots; for any other, just a zero.

    The array holds how many entries the factors have; the row of each step, and the step of each row; where each
    step's entries begin, and where its diagonal one is; each entry's column; where each of the matrix's own goes;
    and the substitutions.
    """
    if not (rows := elimination(matrix)):
        return np.zeros(1, dtype=np.int64)
    entries = [(row, column) for row, columns in rows.items() for column in columns]
    places = {entry: at for at, entry in enumerate(entries)}
    step_of = {row: step for step, row in enumerate(rows)}
    plan = [len(entries), *rows, *np.argsort(list(rows))]
    plan += accumulate(map(len, rows.values()), initial=0)
    plan += [places[row, row] for row in rows]
    plan += [column for _, column in entries]
    plan += [places[entry] for entry in zip(*matrix.get_triplet(), strict=True)]
    return np.array(plan + _substitutions(places, step_of), dtype=np.int64)


def _substitutions(places: dict[tuple[int, int], int], step_of: dict[int, int]) -> list[int]:
    """How many go forwards; then, for those and the ones that go back, a row, a column and that entry's place.

    Row by row, each would wait for the one before. In this order many are free to be under way at once.
    """
    forwards = [entry for entry in places if step_of[entry[1]] < step_of[entry[0]]]
    backwards = [entry for entry in reversed(places) if step_of[entry[1]] > step_of[entry[0]]]
    plan = [len(forwards)]
    for entries in (forwards, backwards):
        depth = dict.fromkeys(step_of, 0)
        for row, column in entries:
            depth[row] = max(depth[row], depth[column] + 1)
        for _, column, row in sorted((depth[column], column, row) for row, column in entries):
            plan += row, column, places[row, column]
    return plan
