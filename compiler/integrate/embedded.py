"""The C runtime as a stepper: its embedded Runge-Kutta and Rosenbrock methods, or CVODES or IDAS."""

import ctypes

from ...equations.support.arrays import Array
from ..codegen.runtime.structs import RunStruct, Stop
from .events import Events
from .state import Point
from .sundials.bdf import Bdf


def run_struct(
    name: str, point: Point, events: Events, max_step: float, report_stiffness: bool, smooth_rates: int
) -> RunStruct:
    assert point.compiled
    return RunStruct(
        point=point.address(),
        events=None if smooth_rates else events.address(),
        active=events.active.ctypes.data,
        peaks=point.peaks.ctypes.data,
        errors=point.errors.ctypes.data,
        rtol=point.rtol,
        atol=point.atol,
        max_step=max_step,
        stiff=name != "erk",
        report_stiffness=report_stiffness,
        smooth_rates=smooth_rates,
        restart=True,
        # About a tenth of a second's work, after which Python can see Ctrl-C.
        budget=min(max(20_000_000 // point.compiled.native.size, 20), 20_000),
    )


class EmbeddedStepper:
    def __init__(
        self,
        name: str,
        point: Point,
        events: Events,
        max_step: float,
        report_stiffness: bool,
        smooth_rates: int,
        bdf: Bdf | None,
    ) -> None:
        assert point.compiled
        native = point.compiled.native
        self.name, self._point, self._runtime = name, point, native.runtime
        self._events, self._bdf = events, bdf
        if name != "erk":
            native.prepare_stiff_method()
        self._run = run_struct(name, point, events, max_step, report_stiffness, smooth_rates)
        self._run.multistep = bdf and bdf.address
        self._memory = ctypes.create_string_buffer(self._runtime.solver_bytes(ctypes.byref(self._run)))
        self._runtime.solver_open(self._memory, ctypes.byref(self._run))

    @property
    def work(self) -> int:
        return self._run.steps  # type: ignore[no-any-return]

    def restart(self) -> None:
        self._run.restart = True

    def advance(self, until: float, times: Array, rows: Array) -> tuple[Stop, int]:
        run, point = self._run, self._point
        run.until, run.times, run.n_times = until, times.ctypes.data, len(times)
        run.rows, run.room, run.written = rows.ctypes.data, len(rows), 0
        run.point = point.address()
        stop = Stop(self._runtime.solver_advance(self._memory))
        self._events.catch_up()
        if stop is Stop.HISTORY_FULL:
            for spline, span in zip(point.histories, point("spans"), strict=True):
                spline.make_room(512, min(point.t, spline.starts[-1]) - span)
        return stop, run.written
