"""Building CasADi functions safely, and calling them cheaply."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from ...equations.support.arrays import Array

#: CasADi evaluates in parallel, but builds expressions and functions in one thread at a time.
BUILDING = threading.RLock()

#: In a Jacobian larger than this each way, the rows with more entries than that are worked out apart.
_LARGE, _CROWDED = 200, 12
_BLOCK, _SMALL = 64, 200


def column(entries: Sequence[Any]) -> Any:
    return ca.densify(ca.vertcat(ca.SX(0, 1), *entries))


def jacobian(outputs: Any, inputs: Any) -> Any:
    """Forward mode only: reverse mode lets the NaN of an unused branch into the result."""
    if not outputs.numel() or not inputs.numel():
        return ca.SX(outputs.numel(), inputs.numel())
    crowded = np.zeros(outputs.numel(), dtype=bool)
    if min(outputs.numel(), inputs.numel()) > _LARGE:
        crowded = np.diff(ca.jacobian_sparsity(outputs, inputs).T.colind()) > _CROWDED
    if not crowded.any() or crowded.all():
        return ca.sparsify(ca.jacobian(outputs, inputs, {"allow_reverse": False}))
    # A row with n entries, such as a total volume, would make every other row go through n sweeps.
    few, many = (np.flatnonzero(each).tolist() for each in (~crowded, crowded))
    parts = [
        ca.jacobian(outputs[few], inputs, {"allow_reverse": False}),
        ca.jacobian(outputs[many], inputs, {"allow_reverse": not _has_branches(outputs[many])}),
    ]
    return ca.sparsify(ca.vertcat(*parts)[np.argsort(few + many).tolist(), :])


def _has_branches(outputs: Any) -> bool:
    function = ca.Function("rows", ca.symvar(outputs), [outputs])
    return any(function.instruction_id(at) == ca.OP_IF_ELSE_ZERO for at in range(function.n_instructions()))


def bound(function: Any, *arguments: Array) -> Callable[[], Array]:
    """A call with no overhead, on whatever the arrays then hold. It returns the same array each time, overwritten."""
    result = np.empty(function.nnz_out(0))
    if not result.size:
        return lambda: result
    with BUILDING:
        buffer, run = function.buffer()
    for index, argument in enumerate(arguments):
        if argument.size:
            buffer.set_arg(index, argument.data)
    buffer.set_res(0, result.data)

    def call(_alive: object = (function, buffer, arguments)) -> Array:
        run()
        return result

    return call


class Mapped:
    """A function of a row and a shared vector, applied to many rows."""

    def __init__(self, function: Any, batch: int) -> None:
        self._batch, self._width = batch, function.nnz_out(0)
        with BUILDING:
            # CasADi takes longer to enter a small function than to run it, so one is written out for several rows.
            if batch > _BLOCK and function.n_instructions() + function.nnz_in(0) < _SMALL:
                function, batch = function.map(_BLOCK, [False, True], [False]).expand(), batch // _BLOCK
            self._function = function.map(batch, [False, True], [False])

    def __call__(self, rows: Array, shared: Array) -> Array:
        results = np.empty((len(rows), self._width))
        if not results.size:
            return results
        if len(rows) < self._batch:
            padding = np.zeros((self._batch - len(rows), rows.shape[1]))
            return self(np.concatenate([rows, padding]), shared)[: len(rows)]
        rows = np.ascontiguousarray(rows)
        with BUILDING:
            buffer, run = self._function.buffer()
        buffer.set_arg(1, shared.data)
        # The last batch ends at the last row, and so overlaps the one before.
        for first in (*range(0, len(rows) - self._batch, self._batch), len(rows) - self._batch):
            buffer.set_arg(0, rows[first : first + self._batch].data)
            buffer.set_res(0, results[first : first + self._batch].data)
            run()
        return results


class SparseJacobian:
    """Exact derivatives of some expressions with respect to some entries of the vector."""

    def __init__(self, vector: Any, outputs: Any, slots: Sequence[int]) -> None:
        with BUILDING:
            matrix = jacobian(outputs, vector[list(slots), 0])
            self.function = ca.Function("derivatives", [vector], [matrix])
            self._rows, self._columns = np.array(matrix.sparsity().get_triplet(), dtype=np.int32)
        self._shape = matrix.shape

    def of(self, entries: Array, sparse: bool | None = None) -> Any:
        """The matrix, from what `function` gave; by default in whichever form is quicker to solve with."""
        if sparse or (sparse is None and min(self._shape) > 100):
            from scipy.sparse import csc_array

            return csc_array((entries, (self._rows, self._columns)), shape=self._shape)
        matrix = np.zeros(entries.shape[:-1] + self._shape)
        matrix[..., self._rows, self._columns] = entries
        return matrix

    def sparse(self, vector: Array) -> Any:
        return self.of(bound(self.function, vector)(), sparse=True)

    def weighted_rows(self, vector: Array, weights: Array) -> list[dict[int, float]]:
        """Each row's nonzero entries by column, times that column's weight."""
        with np.errstate(all="ignore"):
            entries = bound(self.function, vector)() * weights[self._columns]
        # What is not finite still shows a dependence; unequal stand-ins do not cancel.
        entries = np.nan_to_num(entries, nan=0.7, posinf=0.9, neginf=-0.9)
        rows: list[dict[int, float]] = [{} for _ in range(self._shape[0])]
        for row, at, entry in zip(self._rows.tolist(), self._columns.tolist(), entries.tolist(), strict=True):
            if entry:
                rows[row][at] = entry
        return rows

    def reach(self, vector: Array, changes: Array) -> Array:
        """The most that changes of these sizes could move each expression."""
        with np.errstate(all="ignore"):
            moves = np.abs(bound(self.function, vector)() * changes[self._columns])
        return np.bincount(self._rows, moves, self._shape[0]).astype(float)

    def dense(self, vector: Array) -> Array:
        return self.of(bound(self.function, vector)(), sparse=False)  # type: ignore[no-any-return]

    def __call__(self, vector: Array) -> Any:
        return self.of(bound(self.function, vector)())
