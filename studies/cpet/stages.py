"""The stages of a step test, and the values at the end of each."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...equations import InputError
from ...equations.support.arrays import Array
from ..recordings import Recording

_EFFORTS = ("load", "speed", "grade")
# An ergometer's reported load wavers by less than this share of the test's highest.
_WAVERING = 0.02


def stage_values(conditioned: Recording, ends: ArrayLike, *, last: float = 60.0) -> pd.DataFrame:
    """A row for each stage, indexed by its end: the mean of each channel over `end - last <= t < end`.

    Times are in seconds. A stage that the recording does not cover raises an InputError.
    """
    ends, t, rows = np.atleast_1d(np.asarray(ends, dtype=float)), conditioned.t, []
    table = conditioned.to_dataframe().iloc[:, 1:]
    for end in ends:
        inside = (t >= end - last) & (t < end)
        # The first and last breaths need not fall on the stage's edges.
        if not inside.any() or np.ptp(t[inside]) < 0.75 * last:
            raise InputError(
                f"The recording runs from {t[0]:g} to {t[-1]:g} s, "
                f"which does not cover the last {last:g} s of a stage ending at {end:g} s."
            )
        rows.append(table[inside].mean())
    values = pd.DataFrame(rows, index=pd.Index(ends, name="end"), columns=table.columns)
    values.attrs["units"] = {name: conditioned.unit(name) for name in conditioned.names}
    return values


def find_stages(recording: Recording, *, shortest: float = 90.0) -> Array:
    """The end of each stage of steady load, speed and grade that lasts `shortest` seconds, up to the hardest.

    It is empty if none of those was recorded. Give the recording as it was read: conditioning blurs the steps.
    """
    efforts = [
        pd.Series(recording[name]).ffill().bfill().to_numpy() for name in _EFFORTS if name in recording
    ]
    if not efforts:
        return np.zeros(0)
    t, table = recording.t, np.column_stack(efforts)
    wavering = _WAVERING * np.percentile(np.abs(table), 95, axis=0)
    ends, levels, first = [], [], 0
    for row in range(1, len(t) + 1):
        if row == len(t) or (np.abs(table[row] - table[first]) > wavering).any():
            if t[row - 1] - t[first] >= shortest:
                ends.append(t[row - 1])
                levels.append(tuple(table[first]))
            first = row
    # What follows the hardest stage is recovery.
    return np.array(ends[: levels.index(max(levels)) + 1] if ends else [], dtype=float)
