"""Members of a batch in the lanes of runtime/lanes.c, from their starts to their samples."""

import ctypes
import math
from collections.abc import Sequence
from ctypes import addressof

import numpy as np

from ....equations.errors import InputError, ModelError, SimulationError, warnings_withheld
from ....equations.support.arrays import Array, Flags
from ...codegen.dae import DAE
from ...codegen.native import native_code
from ...codegen.native_lanes import NativeLanes, lanes_code
from ...codegen.runtime.structs import BatchStruct, Outcome
from ...integrate.embedded import run_struct
from ...integrate.initialization import plan_for
from ...integrate.plain_events import assignment_tables, fires_in_c
from ...integrate.points import Points
from ...integrate.run import Run
from ...integrate.settings import Settings
from ...integrate.sizes import may_be_smaller, suppose_sizes
from .members import Members


def code_if_suited(dae: DAE, settings: Settings, names: Sequence[str]) -> NativeLanes | None:
    """Lanes suit a model that the runtime can take from start to end with no help from Python."""
    suits = fires_in_c(dae) and assignment_tables(dae)[0].all() and not (dae.delays or dae.system.implicit)
    return (
        lanes_code(dae, names)
        if suits and settings.solver in ("auto", "erk", "rosenbrock") and native_code(dae)
        else None
    )


class Lanes:
    """Any number of threads may run members at once, until `is_stopped` is set."""

    def __init__(
        self, dae: DAE, code: NativeLanes, members: Members, times: Array, is_stopped: ctypes.c_int64
    ) -> None:
        self._dae, self._code, self._members, self._is_stopped = dae, code, members, is_stopped
        settings = members.first
        #: It lends its inputs and its tables of events to every member.
        self._first = first = Run(dae, settings)
        self._times = times + settings.offset
        first.point.use(native_code(dae))
        first.point.set_inputs(settings.inputs, float(self._times[-1]), settings.offset)
        self._has_stiff_method = False
        if settings.solver == "rosenbrock":
            self._prepare_stiff_method()
        name = settings.solver.replace("auto", "erk")
        self._run = run_struct(
            name, first.point, first.events, settings.max_step, settings.solver == "auto", 0
        )
        self._run.times, self._run.until = self._times.ctypes.data, self._times[-1]
        self._run.n_times = self._run.room = len(times)

    def run(self, members: range, kept: Array) -> dict[int, list[str]]:
        """Fills in `kept`, by output, member and sample. Returns the members that it finished, with their warnings."""
        points, said = Points(self._first.point, len(members)), {member: list[str]() for member in members}
        with np.errstate(all="ignore"):
            ready, unsized, active = self._start_together(points, members)
            for at, member in enumerate(members):
                if not ready[at] or self._dae.flat.cautions:
                    with warnings_withheld() as said[member]:
                        settings = self._members.settings(member)
                        ready[at] = ready[at] or self._start_alone(
                            settings, points.vector[at], unsized[at], active[at]
                        )
            active[:, [at for at, each in enumerate(self._dae.flat.triggers) if each.hidden]] = 0
            ready &= np.isfinite(points("values")).all(axis=1)
        outcomes = np.where(ready, Outcome.READY, Outcome.NEEDS_PYTHON).astype(np.int8)
        arrays = {
            "vectors": points.vector, "active": active, "peaks": points.peaks, "errors": points.errors,
            "outcomes": outcomes, "kept": kept[:, members.start :],
        }  # fmt: skip
        batch = BatchStruct(
            run=addressof(self._run), is_stopped=addressof(self._is_stopped), **self._code.functions,
            **{name: array.ctypes.data for name, array in arrays.items()},
            n_members=len(members), size=points.layout.size, n_outputs=len(kept), stride=math.prod(kept.shape[1:]),
        )  # fmt: skip
        self._run_ready(batch)
        if (is_stiff := outcomes == Outcome.NEEDS_STIFF_METHOD).any() and not self._is_stopped:
            self._prepare_stiff_method()
            outcomes[is_stiff] = Outcome.READY
            self._run_ready(batch)
        finished = (outcomes == Outcome.FINISHED) & ~may_be_smaller(points, unsized).any(axis=1)
        return {member: said[member] for member, is_done in zip(members, finished, strict=True) if is_done}

    def _prepare_stiff_method(self) -> None:
        """Only once a member needs it, since it may have to be compiled."""
        assert self._first.point.compiled
        self._first.point.compiled.native.prepare_stiff_method()
        self._has_stiff_method = True

    def _run_ready(self, batch: BatchStruct) -> None:
        batch.has_stiff_method = self._has_stiff_method
        if not self._code.run(ctypes.byref(batch)):
            raise MemoryError

    def _start_together(self, points: Points, members: range) -> tuple[Flags, Flags, Array]:
        """As `Run.begin`. Returns who is ready; and for those, the unknowns with no size yet, and the conditions."""
        dae, layout, settings = self._dae, points.layout, self._members.first
        part, ready = slice(members.start, members.stop), np.zeros(len(members), dtype=bool)
        if not settings.resume:
            slots = dict(zip(settings.parameters, range(layout.parameters.start, layout.size), strict=False))
            slots |= {path: layout.signal(at) for at, path in enumerate(settings.inputs)}
            for path, values in self._members.values("parameters", "inputs").items():
                points.vector[:, slots[path]] = values[part]
            points.vector[:, layout.constants] = points("constants")
            given = np.tile(list(settings.start.values()), (len(members), 1))
            for path, values in self._members.values("start").items():
                given[:, list(settings.start).index(path)] = values[part]
            ready = plan_for(dae, list(settings.start)).solve_if_linear(points, given)
        points.scales[:] = 0
        active = points("conditions")
        active[:, len(dae.flat.triggers) :] = 0
        return ready, suppose_sizes(points), active

    def _start_alone(self, settings: Settings, vector: Array, unsized: Flags, active: Array) -> bool:
        """Returns whether it could. If not, the member's ordinary run will say why."""
        if self._is_stopped:
            return False
        try:
            (run := Run(self._dae, settings)).begin()
        except (InputError, ModelError, SimulationError):
            return False
        vector[:], unsized[:], active[:] = run.point.vector, run.unsized, run.events.active
        return True
