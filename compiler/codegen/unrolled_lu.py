"""The LU of lu.c written out for one matrix of moderate size, which saves every look-up of an index."""

from typing import Any

import casadi as ca

from .functions import column
from .sparse_lu import elimination

#: In the order of `struct model` in runtime.h.
NAMES = ("factorize", "substitute")
#: With more entries than this in the factors, compiling would take longer than most runs.
_MOST_ENTRIES = 1_000
#: As MOST_GROWTH in lu.c.
_MOST_GROWTH = 1e5


def unrolled_lu(matrix: Any) -> list[Any]:
    """From the matrix's entries to its factors, then whether they are sound; and from those and b to x. Or none."""
    rows = elimination(matrix) if matrix.nnz() <= _MOST_ENTRIES else None
    if not rows or sum(map(len, rows.values())) > _MOST_ENTRIES:
        return []
    places = [(row, each) for row, columns in rows.items() for each in columns]
    before = {row: columns[: columns.index(row)] for row, columns in rows.items()}
    after = {row: columns[columns.index(row) + 1 :] for row, columns in rows.items()}

    given = ca.SX.sym("entry", matrix.nnz())
    own = zip(*matrix.get_triplet(), strict=True)
    e = dict.fromkeys(places, ca.SX(0)) | dict(zip(own, ca.vertsplit(given), strict=True))
    largest, sound = dict[int, Any](), ca.SX(1)
    for row, columns in rows.items():
        size, grown = sum(ca.fabs(e[row, each]) for each in columns), ca.SX(0)
        for pivot in before[row]:
            e[row, pivot] = e[row, pivot] * e[pivot, pivot]
            grown = grown + ca.fabs(e[row, pivot]) * largest[pivot]
            for each in after[pivot]:
                e[row, each] = e[row, each] - e[row, pivot] * e[pivot, each]
        largest[row] = sum(ca.fabs(e[row, each]) for each in (row, *after[row]))
        e[row, row] = 1 / e[row, row]
        sound = sound * (grown <= _MOST_GROWTH * size) * (ca.fabs(e[row, row]) < 1e300)
    factorize = ca.Function(NAMES[0], [given], [column([*e.values(), sound])])

    known = ca.SX.sym("known", len(places) + 1 + len(rows))
    symbols = ca.vertsplit(known)
    e, x = dict(zip(places, symbols, strict=False)), symbols[len(places) + 1 :]
    for row in rows:
        for each in before[row]:
            x[row] = x[row] - e[row, each] * x[each]
    for row in reversed(rows):
        for each in reversed(after[row]):
            x[row] = x[row] - e[row, each] * x[each]
        x[row] = x[row] * e[row, row]
    return [factorize, ca.Function(NAMES[1], [known], [column(x)])]
