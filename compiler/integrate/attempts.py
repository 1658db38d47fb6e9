"""Starting a run again: with tighter tolerances if an unknown turns out to be small, or by another solver."""

import math
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from ...equations.errors import SimulationError, warn_user, warnings_withheld
from ..symbolic.terms import name_of
from .events import Events
from .recorder import Recorder
from .sizes import NEXT_TO_NOTHING, Flags, Sizes, true_sizes
from .state import Point
from .stepper import Stepper

_MOST_RESIZINGS = 6
#: The work, in steps, that another solver may take to reach where the first failed; and that tighter tolerances may.
_RETRY, _RESIZED = 3e6, 3e7


class Attemptable(Protocol):
    """A `Run`."""

    point: Point
    events: Events
    stepper: Stepper | None
    unsized: Flags
    work: int

    def step_through(self, recorder: Recorder, allowed: float, horizon: float) -> None: ...
    def resize(self, sizes: Sizes) -> None: ...
    def other_solvers(self) -> list[str]: ...
    def use_only(self, solver: str) -> None: ...


class Attempts:
    """At one stretch of a run. Only the attempt that stands gives its warnings."""

    def __init__(self, run: Attemptable, recorder: Recorder) -> None:
        self._run, self._recorder, self._warnings = run, recorder, list[str]()
        self._began, self._go_back = run.point.t, self._bookmark()

    def finish(self) -> None:
        run, point = self._run, self._run.point
        try:
            try:
                self._attempt()
            except SimulationError:
                if not (self._recorder.count and self._recover()):
                    raise
            for _ in range(_MOST_RESIZINGS):
                if not (sizes := true_sizes(point, run.unsized, point.t - self._began)):
                    break
                if not self._again(partial(run.resize, sizes), _RESIZED + 1000 * run.work):
                    self._warn_of(sizes)
                    break
            run.unsized &= point.peaks <= NEXT_TO_NOTHING * point.scales
        finally:
            for message in self._warnings:
                warn_user(message)

    def _recover(self) -> bool:
        """Each try is from the start, since the solver may have gone astray well before it failed."""
        run, failed_at = self._run, self._run.point.t
        allowed, sizes = _RETRY + 30 * run.work, true_sizes(run.point, run.unsized, failed_at - self._began)
        if sizes and self._again(partial(run.resize, sizes), allowed, failed_at):
            return True
        # An explicit method could crawl for ever through what is stiff.
        return any(
            self._again(partial(run.use_only, name), allowed, math.inf if name == "erk" else failed_at)
            for name in run.other_solvers()
        )

    def _again(self, prepare: Callable[[], None], allowed: float, horizon: float = math.inf) -> bool:
        """Returns whether it finished. If not, all is as the last attempt left it."""
        undo = self._bookmark()
        self._go_back()
        self._run.stepper = None
        prepare()
        try:
            self._attempt(allowed, horizon)
        except SimulationError:
            undo()
            return False
        return True

    def _attempt(self, allowed: float = math.inf, horizon: float = math.inf) -> None:
        with warnings_withheld() as self._warnings:
            self._run.step_through(self._recorder, allowed, horizon)

    def _bookmark(self) -> Callable[[], None]:
        """What brings everything back to where it is now."""
        run, point, stepper, warnings = self._run, self._run.point, self._run.stepper, self._warnings
        vector, peaks, histories = (
            point.vector.copy(),
            point.peaks.copy(),
            [each.copy() for each in point.histories],
        )
        restore_events, restore_recorder = run.events.saved(), self._recorder.saved()

        def restore() -> None:
            point.vector[:], point.peaks[:], point.histories = (
                vector,
                peaks,
                [each.copy() for each in histories],
            )
            run.stepper, self._warnings = stepper, warnings
            restore_events()
            restore_recorder()

        return restore

    def _warn_of(self, sizes: Sizes) -> None:
        point = self._run.point
        unfollowed = (sizes.scales < point.scales) & (point.peaks > NEXT_TO_NOTHING * point.peaks.max())
        for at in np.flatnonzero(unfollowed).tolist():
            self._warnings.append(
                f"{name_of(point.dae.unknowns[at])} stays below {point.peaks[at]:.3g}, and the solver could not "
                f"follow it that closely: each step may err by {point.atol * point.scales[at]:.3g}."
            )
