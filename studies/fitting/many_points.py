"""One experiment's predictions at many points: through `Model.batch` where that gains, and else one at a time."""

import contextlib

import numpy as np

from ...equations.errors import InputError, SimulationError, warnings_withheld
from ...equations.support.arrays import Array
from .simulator import Simulator

#: Vector lanes spare a run about a millisecond or more, so this many runs repay the compiling of them.
_WORTH_COMPILING = 2000


def predictions(simulator: Simulator, points: Array, among: int) -> Array:
    """A row for each point, which is not finite if the model fails there. Nothing is warned of.

    `among` is the number of runs that share any compiling. No clock is asked, so that results repeat.
    """
    with warnings_withheld():
        if in_lanes(simulator, among) or (len(points) > 1 and _in_threads(simulator)):
            # A batch refuses all of its members for a value that only one of them cannot take.
            with contextlib.suppress(InputError):
                return simulator.predict_in_batches(points)
        predicted = np.full((len(points), sum(len(each.values) for each in simulator.channels)), np.nan)
        for row, x in zip(predicted, points, strict=True):
            with contextlib.suppress(InputError, SimulationError):
                row[:] = simulator.predict(x)[:, 0]
        return predicted


def in_lanes(simulator: Simulator, among: int) -> bool:
    """Whether so many runs go to batches that may have vector lanes, in which a member costs much less than a call."""
    return among >= _WORTH_COMPILING and _suits_a_batch(simulator) and not _in_threads(simulator)


def _in_threads(simulator: Simulator) -> bool:
    """Whether a batch of it has no lanes, and so nothing to compile."""
    system, solver = simulator.model.system, simulator.solving.options.get("solver", "auto")
    stays_in_c = solver not in ("cvodes", "idas") and not (
        system.delays or system.implicit or system.invariants
    )
    has_lanes = stays_in_c and simulator.period is None and not simulator.has_changes
    return _suits_a_batch(simulator) and not has_lanes


def _suits_a_batch(simulator: Simulator) -> bool:
    """Members share their tables. A state that is solved by harmonics is read from those, not from samples."""
    return not simulator.signals and simulator.solving.harmonics is None
