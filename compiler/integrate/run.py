"""One run of a model: its start, the choice of solver, and the loop between solver and events."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...equations.errors import DeclarationError, InputError, SimulationError
from ...equations.support.arrays import Array
from ...equations.tables import Table
from ..codegen.dae import DAE
from ..codegen.native import native_code
from ..codegen.runtime.structs import Stop
from ..results.checkpoint import Checkpoint
from ..results.result import Result
from .attempts import Attempts
from .changeover import change_over
from .diagnosis import stalled
from .edits import stores_of
from .embedded import EmbeddedStepper
from .events import Events
from .going_on import Continuation
from .initialization import plan_for
from .interrupts import heeding_ctrl_c
from .recorder import Passage, Recorder, catalogue_of
from .schedule import Intervention
from .settings import Settings, read_settings
from .sizes import Sizes, suppose_sizes
from .splines import Spline
from .state import Point, instant
from .stepper import Stepper
from .sundials.bdf import bdf_named


class Run:
    """Times here are the model's own. They are `offset` ahead of those shown, after a periodic state."""

    def __init__(self, dae: DAE, settings: Settings, only_to_start: bool = False) -> None:
        if not only_to_start:
            refuse_transfers(dae)
        self.dae, self.settings, resume = dae, settings, settings.resume
        self.point = Point(dae, settings.parameters, settings.rtol, settings.atol)
        self.point.vector[0] = resume.time + resume.offset if resume else 0.0
        self.events = Events(self.point, run_ramp)
        self.events.offset = settings.offset
        self.inputs: Mapping[str, float | Table] = settings.inputs
        self.stepper: Stepper | None = None
        #: A jump in the rate of any of the first so many states must come to `events`.
        self.smooth_rates = 0
        #: The initial equations that settled the start, once it is known.
        self.initial_rows: list[int] = []
        #: The paths that count as changed in the jump from an earlier run, since it is to be differentiated.
        self.varied: list[str] = []
        #: The unknowns that have yet to show their size.
        self.unsized = np.zeros(len(self.point.scales), dtype=bool)
        #: What the steppers have done in the present attempt.
        self.work = 0
        #: No history forgets anything from this time on, since a change to come will lengthen a delay.
        self.keep_from = math.inf
        #: Whether it is one of the stretches between changes.
        self.is_stretch = False

    @property
    def solver(self) -> str:
        return self.stepper.name if self.stepper else self.settings.solver

    def begin(self) -> None:
        """Makes the start consistent; no event has fired yet."""
        point, dae, resume = self.point, self.dae, self.settings.resume
        point.set_inputs(self.inputs, point.t, self.events.offset)
        if not (restored := bool(resume and self._restore(resume))):
            start = self.settings.start
            self.initial_rows = plan_for(dae, list(start)).solve(point, np.array(list(start.values())))
            point.scales[:] = 0
        self.unsized = suppose_sizes(point)
        for at, line in enumerate(dae.delays):
            span, value = float(point("spans")[at]), float(point("sources")[at])
            history = Spline.constant(value)
            if resume and line.name in resume.histories:
                pieces, peak = resume.histories[line.name]
                history = Spline(pieces.copy(), peak)
                if history.starts[0] > point.t - span:
                    raise InputError(
                        f"{line.name} now reaches {span:g} s back, but the earlier run kept only "
                        f"{point.t - history.starts[0]:g} s. Give the delay a longest= that covers both runs."
                    )
            else:
                history.jump_to(point.t, value, point.t - span)
            history.keep_from = self.keep_from
            point.histories.append(history)
        if resume:
            point.look_ahead()
        if isinstance(resume, Continuation):
            change_over(point, self.events, resume.earlier, self.varied, restored)
        held = resume.active if resume else {}
        for at, key in enumerate(self._trigger_keys()):
            self.events.active[at] = held[key] if key in held else point("conditions")[at]

    def followed_by(self, intervention: Intervention) -> "Run":
        """The run that goes on from this one with those values. It has yet to begin."""
        later = Run(self.dae, intervention.settings_after(self.dae, self.settings, self.ending()))
        later.take_over_from(self)
        return later

    def ending(self) -> Result:
        """The present point, to go on from. It has every variable, since phases are handed over by some."""
        recorder = Recorder(self.dae, np.array([self.point.t - self.events.offset]), None, self.point.vector)
        recorder.add(self.point.vector)
        return self.result(recorder)

    def take_over_from(self, earlier: "Run") -> None:
        """What the stretches of one run share, besides a checkpoint."""
        self.point.vector[0], self.point.tables = earlier.point.t, earlier.point.tables
        self.events.take_over_from(earlier.events)

    def _restore(self, resume: Checkpoint) -> bool:
        """Takes the vector straight from a checkpoint, if that has all of it."""
        point, carried = self.point, self.dae.carried
        if not resume.values.keys() >= carried.keys() or len(resume.modes) != len(point.modes):
            return False
        point.vector[list(carried.values())] = [resume.values[name] for name in carried]
        point.scales[:] = [resume.scales.get(name, 1.0) for name in list(carried)[: len(point.scales)]]
        point.modes[:] = resume.modes
        return True

    def _trigger_keys(self) -> list[str]:
        return [f"{at}:{trigger.name}" for at, trigger in enumerate(self.dae.flat.triggers)]

    def checkpoint(self) -> Checkpoint:
        point, dae = self.point, self.dae
        values = dict(zip(dae.carried, point.vector[1 : 1 + len(dae.carried)].tolist(), strict=True))
        # Another model may go on from here, and keep as states the stores that this one works out.
        if joined := dae.once(
            "joined stores", lambda: [path for path in stores_of(dae) if path not in values]
        ):
            values |= zip(joined, point("values")[[dae.names[path] for path in joined]].tolist(), strict=True)
        return Checkpoint(
            time=point.t - self.events.offset,
            offset=self.events.offset,
            values=values,
            scales=dict(zip(dae.carried, point.scales.tolist(), strict=False)),
            modes=point.modes.tolist(),
            active=dict(zip(self._trigger_keys(), self.events.active.tolist(), strict=False)),
            inputs=dict(self.inputs),
            histories={
                line.name: (history.pieces[: history.count].copy(), history.peak)
                for line, history in zip(dae.delays, point.histories, strict=True)
            },
        )

    def _checkpoint_at_last_sample(self, recorder: Recorder) -> Checkpoint | None:
        """For a run cut short, whose point may be anywhere. Its conditions are found afresh from there."""
        if not recorder.count:
            return None
        ahead, (now, *values) = self.checkpoint(), recorder.last_row.tolist()
        return replace(
            ahead,
            time=float(recorder.times[recorder.count - 1]),
            values=dict(zip(self.dae.carried, values, strict=False)),
            modes=recorder.last_row[self.point.layout.modes].tolist(),
            active={},
            histories={
                name: (pieces[: max(int(np.searchsorted(pieces[:, 0], now, "right")), 1)], peak)
                for name, (pieces, peak) in ahead.histories.items()
            },
        )

    def recorder(self, shown_times: Array, end: float | None = None) -> Recorder:
        self.events.log = []
        return Recorder(self.dae, shown_times, self.settings.outputs, self.point.vector, end)

    def result(self, recorder: Recorder, finished: bool = True, cycles: int | None = None) -> Result:
        checkpoint = self.checkpoint() if finished else self._checkpoint_at_last_sample(recorder)
        t, columns, catalogue = recorder.times[: recorder.count], recorder.columns(), catalogue_of(self.dae)
        paths = catalogue.variables if recorder.outputs is None else recorder.outputs
        parameters, events = self.settings.parameters, self.events.logged(catalogue)
        return Result(t, paths, columns, catalogue, parameters, events, self.solver, cycles, checkpoint)

    def snapshot(self) -> Result:
        """The present point, as a result of one sample."""
        recorder = self.recorder(np.array([self.point.t - self.events.offset]))
        recorder.add(self.point.vector)
        return self.result(recorder)

    def record(self, shown_times: Array, begin: bool = False) -> Recorder:
        """Runs through these times, first calling `begin` if asked. What ends it early carries the result so far."""
        recorder = self.recorder(shown_times)
        try:
            with heeding_ctrl_c():
                if begin:
                    self.begin()
                self.advance(recorder)
        except (SimulationError, KeyboardInterrupt) as error:
            error.result = self.result(recorder, finished=False)  # type: ignore[union-attr]
            raise
        return recorder

    def advance(self, recorder: Recorder) -> None:
        """Runs to the recorder's end."""
        Attempts(self, recorder).finish()

    def resize(self, sizes: Sizes) -> None:
        self.point.scales[:] = sizes.scales
        for history, floor in zip(self.point.histories, sizes.floors, strict=True):
            history.shared.floor = floor

    def step_through(self, recorder: Recorder) -> Iterator[Stop]:
        """One attempt. It yields whenever the stepper has handed back."""
        point, events = self.point, self.events
        times = recorder.times + events.offset
        until = recorder.end + events.offset
        if any(isinstance(given, Table) and given.period for given in self.inputs.values()):
            point.set_inputs(self.inputs, until, events.offset)
        for at, trigger in enumerate(self.dae.flat.triggers):
            if trigger.hidden:
                events.active[at] = 0
        events.settle()
        recorder.add(point.vector)
        stepper = self.stepper = self.stepper or self._first_stepper()
        stepper.restart()
        stop, self.work, point.extremes[:] = Stop.PAUSED, 0, 0
        while stop in (Stop.ROWS_FULL, Stop.HISTORY_FULL) or point.t < until - instant(until) / 10:
            self.work -= stepper.work
            stop, written = stepper.advance(until, times[recorder.count :], recorder.space())
            self.work += stepper.work
            recorder.commit(written)
            if stop in (Stop.STIFF, Stop.FAILED):
                stepper = self.stepper = self._next_stepper(stop)
            if stop in (Stop.EVENT, Stop.REACHED, Stop.STIFF, Stop.FAILED):
                self._settle(recorder)
                stepper.restart()
            if self.settings.progress:
                self.settings.progress(point.t - events.offset)
            yield stop
        if stop not in (Stop.EVENT, Stop.REACHED):
            events.settle()
        point.vector[0] = until
        while recorder.count < len(times):
            recorder.add(point.vector)

    def _settle(self, recorder: Recorder) -> None:
        if recorder.passages is None:
            self.events.settle()
            return
        row = self.point.vector[: self.point.layout.row]
        before = row.copy()
        self.events.settle()
        recorder.passages.append(Passage(before, row.copy(), self.events.shift))

    def _first_stepper(self) -> Stepper:
        name = self.settings.solver
        if name == "auto":
            explicit = native_code(self.dae) and not self.dae.system.implicit
            name = "erk" if explicit else self._stiff_solver()
        return self._stepper_named(name)

    def other_solvers(self) -> list[str]:
        """Those that "auto" tries when its choice has failed."""
        names = ("rosenbrock", "cvodes", "idas", "erk") if native_code(self.dae) else ("cvodes", "idas")
        unfit = ("erk", "cvodes") if self.dae.system.implicit else ()
        return [name for name in names if name not in unfit and self.settings.solver == "auto"]

    def use_only(self, solver: str) -> None:
        self.stepper = self._stepper_named(solver, watch_stiffness=False)

    def _stiff_solver(self) -> str:
        """A multistep method starts again at order one after each switch, corner or change; a one-step one does not."""
        splines = *self.point.inputs, *self.point.histories
        switches = self.dae.has_switches or self.is_stretch or any(each.count > 1 for each in splines)
        return "rosenbrock" if switches and native_code(self.dae) else self._sundials_solver()

    def _sundials_solver(self) -> str:
        return "idas" if self.dae.system.implicit else "cvodes"

    def _next_stepper(self, stop: Stop) -> Stepper:
        """An explicit method may fail outright where a model turns stiff at a stroke, as when a valve shuts."""
        if self.settings.solver != "auto" or self.solver in ("idas", "cvodes"):
            hint = ". If the model is stiff, use solver='auto'" * (self.settings.solver == "erk")
            raise self.events.failure(stalled(self.point) + hint)
        return self._stepper_named(self._stiff_solver() if self.solver == "erk" else self._sundials_solver())

    def _stepper_named(self, name: str, watch_stiffness: bool = True) -> Stepper:
        native, max_step = native_code(self.dae), self.settings.max_step
        self.point.use(native)
        bdf = bdf_named(name, self.point) if native and name in ("cvodes", "idas") else None
        if bdf or (native and name in ("erk", "rosenbrock")):
            watch = watch_stiffness and name == "erk" and self.settings.solver == "auto"
            smooth_rates = -1 if self.events.sees_all else self.smooth_rates
            return EmbeddedStepper(name, self.point, self.events, max_step, watch, smooth_rates, bdf)
        from .sundials.stepper import SundialsStepper

        return SundialsStepper(name, self.point, native, max_step)


def refuse_transfers(dae: DAE) -> None:
    if dae.flat.transfers:
        raise DeclarationError(
            f"{dae.flat.name} cannot be run in time: {dae.flat.transfers[0]} uses transfer, which gives "
            "a gain for each frequency and no equation to step through. Use periodic(period, harmonics=n), "
            "steady or frequency_response."
        )


def ramp_settings(dae: DAE, parameters: dict[str, float], rtol: float) -> Settings:
    return replace(
        dae.once("settings", lambda: read_settings(dae)), parameters=parameters, rtol=rtol, atol=rtol
    )


def run_ramp(dae: DAE, parameters: dict[str, float], rtol: float) -> Array:
    """See `RampRunner`."""
    run = Run(dae, ramp_settings(dae, parameters, rtol))
    run.begin()
    run.unsized[:] = False
    run.advance(run.recorder(np.array([0.0, 1.0])))
    return run.point("values")
