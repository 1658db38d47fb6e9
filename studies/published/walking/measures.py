"""What the walking study measures in a run."""

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from ....equations import SimulationError
from ....equations.support.arrays import Array
from ...recordings import Recording
from ...signals import per_cycle
from .rhythm import ANALYSED_FROM, END

SUMMARY_UNITS = dict.fromkeys(("map", "sap", "dap", "cvp"), "mmHg") | {
    "hr": "1/min",
    "co": "L/min",
    "sv": "mL",
    "tpr": "mmHg*s/mL",
    "emax": "1",
}
#: A binned wave, in beats from activation. It runs on into the next beat, to show the whole of a late step's effect.
WAVE = np.arange(136) / 100
BINS = 10


def beat_table(signals: Recording) -> pd.DataFrame:
    """A row for each whole beat, with the columns of `SUMMARY_UNITS` and the time of its middle."""
    root = per_cycle(signals, "p_root", "phase")
    if len(root) < 10:
        raise SimulationError(
            f"The heart beat {len(root)} times in {signals.t[-1]:g} s, and 10 beats are needed."
        )
    cvp, flow, emax = (per_cycle(signals, name, root)["mean"] for name in ("p_ra", "q_aortic", "Emax"))
    table = root[["period"]].assign(
        middle=(root.start + root.end) / 2, map=root["mean"], sap=root["max"], dap=root["min"], cvp=cvp
    )
    return table.assign(hr=60 / root.period, co=0.06 * flow, sv=flow * root.period, emax=emax)


def summary(beats: pd.DataFrame) -> dict[str, float]:
    """Over the last ten beats."""
    last = beats.iloc[-10:]
    averaged = "map", "cvp", "hr", "co", "emax"
    means = {name: float(np.average(last[name], weights=last.period)) for name in averaged}
    return means | {
        "sap": last.sap.mean(),
        "dap": last.dap.mean(),
        "sv": 1000 * means["co"] / means["hr"],
        "tpr": (means["map"] - means["cvp"]) / (means["co"] / 0.06),
    }


def analysed_beats(activations: Array) -> tuple[Array, Array]:
    """The start and the length of each beat whose binned wave lies in the analysed window."""
    starts, lengths = activations[:-1], np.diff(activations)
    inside = (starts >= ANALYSED_FROM) & (starts + WAVE[-1] * lengths < END)
    return starts[inside], lengths[inside]


def step_times(times: Array, acceleration: Array) -> Array:
    """The samples, at 100 Hz, that are the largest within 0.3 s either side; of equals, the first."""
    grid = np.arange(round(100 * END) + 31) / 100
    # Rounding keeps equal samples equal through the interpolation.
    values = np.round(np.interp(grid, times, acceleration), 6)
    peaks = np.flatnonzero(values == maximum_filter1d(values, 61, mode="nearest"))
    return grid[[at for at in peaks if not (values[max(at - 30, 0) : at] == values[at]).any()]]


def wave_of_each(signals: Recording, starts: Array, lengths: Array) -> Array:
    times = starts[:, None] + np.outer(lengths, WAVE)
    return np.asarray(np.interp(times, signals.t, signals["p_descending"]))


def binned_waves(signals: Recording, starts: Array, lengths: Array, steps: Array) -> dict[int, Array]:
    """The waves of the beats, a row each, by the tenth of the beat in which a step falls. No bin is empty."""
    waves, beat = wave_of_each(signals, starts, lengths), np.searchsorted(starts, steps, "right") - 1
    phases = (steps - starts[beat]) / lengths[beat]
    bins = np.where((beat >= 0) & (phases < 1), np.floor(BINS * phases), -1)
    return {number: waves[beat[bins == number]] for number in range(BINS) if (bins == number).any()}


def scaled_samples(t: Array, p: Array, starts: Array, lengths: Array) -> Array:
    """The samples of each pulse, from its onset to the next, scaled to run from 0 to 1.

    An onset is where the tangent at the steepest rise in a beat's first half meets the least pressure before it.
    """
    slope, onsets = np.gradient(p, t), []
    for first, last in np.searchsorted(t, np.column_stack([starts, starts + lengths / 2])):
        steepest = first + slope[first:last].argmax()
        if slope[steepest] > 0:
            onsets.append(t[steepest] - (p[steepest] - p[first : steepest + 1].min()) / slope[steepest])
    whole = np.split(p, np.searchsorted(t, onsets))[1:-1]
    pulses = [pulse for pulse in whole if len(pulse) and np.ptp(pulse)]
    if not pulses:
        raise SimulationError("The pressure has no pulses whose shapes could be compared.")
    return np.concatenate([(pulse - pulse.min()) / np.ptp(pulse) for pulse in pulses])


def ks_statistic(first: Array, second: Array) -> float:
    from scipy.stats import ks_2samp

    return float(ks_2samp(first, second, method="asymp").statistic)


def mixed_lines(heart: float, step: float) -> dict[str, float]:
    """The frequency of each line that the two rhythms make together, in the unit of their rates."""
    return {
        "beat": abs(step - heart),
        "mirror": abs(2 * heart - step),
        "heart": heart,
        "step": step,
        "sum": heart + step,
    }
