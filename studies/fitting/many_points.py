"""One experiment's predictions at many points: through `Model.batch` if it can take them, or one at a time."""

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
        # Members share their tables. A state that is solved by harmonics is read from those, not from samples.
        if not simulator.signals and simulator.solving.harmonics is None:
            # A batch refuses all of its members for a value that only one of them cannot take.
            with contextlib.suppress(InputError):
                return simulator.predict_in_batches(points, lanes=among >= _WORTH_COMPILING)
        predicted = np.full((len(points), sum(len(each.values) for each in simulator.channels)), np.nan)
        for row, x in zip(predicted, points, strict=True):
            with contextlib.suppress(InputError, SimulationError):
                row[:] = simulator.predict(x)[:, 0]
        return predicted
