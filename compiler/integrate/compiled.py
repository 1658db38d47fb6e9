"""A point as the compiled code sees it."""

from collections.abc import Callable, Sequence
from ctypes import addressof, c_double, c_void_p

import numpy as np

from ...equations.support.arrays import Array
from ..codegen.layout import Layout
from ..codegen.native import Native
from ..codegen.runtime.structs import PointStruct
from .splines import Spline


class CompiledPoint:
    def __init__(self, native: Native, layout: Layout, vector: Array, instant: float) -> None:
        self.native, splines = native, layout.n_inputs + layout.n_delays
        self._vector = (c_void_p * 1)(vector.ctypes.data)
        self._lags = (c_double * layout.n_delays)()
        self._work = (c_double * (3 * layout.row))()
        self._pointers = (c_void_p * splines)()
        self._splines: list[Spline] = []
        memory = self._vector[0], addressof(self._pointers), addressof(self._lags), addressof(self._work)
        self._struct = PointStruct(addressof(native.model), *memory, 0, instant)

    def at(self, inputs: list[Spline], histories: Sequence[Spline]) -> int:
        """The address of the C point, with these as its splines."""
        if (splines := [*inputs, *histories]) != self._splines:
            self._splines, self._struct.n_histories = splines, len(histories)
            self._pointers[: len(splines)] = [addressof(spline.shared) for spline in splines]
        return addressof(self._struct)

    def bound(self, name: str) -> Callable[[], Array]:
        """As `functions.bound`, for one of the compiled functions."""
        function, result = self.native.functions[name], np.empty(self.native.sizes[name])
        arguments, results = self._vector, (c_void_p * 1)(result.ctypes.data)

        def call() -> Array:
            function(arguments, results, None, None, 0)
            return result

        return call
