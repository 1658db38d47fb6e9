"""The state from which `steady_initial` starts a run."""

import contextlib
from typing import Any

from ...compiler import Model, Result
from ...equations.errors import SimulationError, warn_user, warnings_withheld
from .plan import Landmarks, Start

#: svZeroDSolver takes 31 steps of a tenth of a cycle.
_WARM_UP_CYCLES = 3.1
#: svZeroDSolver warms up with no compliance in the loads. Zero would need another model; this is as good.
_SHRUNK = 1e-6


def steady_start(marks: Landmarks, model: Model, given: Start, solving: dict[str, Any]) -> Start:
    """The equilibrium under the mean of each table; or, where a heart beats, the state after a warm-up."""
    held: dict[str, Any] = {"start": given.start, "inputs": marks.means}
    last = (None if marks.loops else _equilibrium(model, held)) or _warmed_up(marks, model, held | solving)
    start, offsets = {path: float(last[path][-1]) for path in model.states}, {}
    for path in marks.open_beds:
        if f"{path}.volume_im" in start:
            # svZeroDSolver counts the volume of an open coronary bed from this state.
            start[f"{path}.volume_im"] = 0.0
            offsets[f"{path}.P_offset"] = float(last[f"{path}.pressure_im"][-1] - last[f"{path}.Pim"][-1])
    return Start(start, offsets)


def _equilibrium(model: Model, held: dict[str, Any]) -> Result | None:
    """The steady state; None if there is none, as when more flows in than out. The run may still be sound."""
    found = None
    with warnings_withheld() as said, contextlib.suppress(SimulationError):
        # svZeroDSolver, too, starts from the equilibrium that its solver finds, stable or not.
        found = model.steady(**held, check=False)
    # Holding a time-varying resistance fixed is intended here, so that warning is dropped.
    for message in (each for each in said if " depends on time" not in each):
        warn_user(message)
    return found


def _warmed_up(marks: Landmarks, model: Model, solving: dict[str, Any]) -> Result:
    present = [path for path in marks.compliances if path in model.parameters]
    shrunk = {path: model.parameters[path] * _SHRUNK for path in present}
    duration = _WARM_UP_CYCLES * marks.period
    try:
        return model.simulate(duration, dt=duration, parameters=shrunk, **solving)
    except SimulationError as error:
        raise SimulationError(f"The warm-up for steady_initial failed. {error}") from None
    except KeyboardInterrupt as interrupt:
        # The warm-up is no part of the run.
        interrupt.result = None  # type: ignore[attr-defined]
        raise
