"""Amplitude spectra."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import get_window

from ...equations import InputError
from ...equations.conversion import magnitude
from ...equations.support.arrays import Array
from .series import Source, series


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The signal as its mean plus `amplitude * cos(2 pi frequency (t - t0) + phase)`; t0 is its first sample."""

    frequency: Array
    amplitude: Array
    phase: Array

    def at(self, frequency: float) -> float:
        """The amplitude of the line nearest to a frequency in Hz; an InputError beyond the spectrum's range."""
        frequency = magnitude(frequency, "Hz", "The frequency")
        if not 0 <= frequency <= self.frequency[-1] + self.frequency[1] / 2:
            raise InputError(
                f"The spectrum runs from 0 to {self.frequency[-1]:g} Hz, not to {frequency:g} Hz."
            )
        return float(self.amplitude[np.abs(self.frequency - frequency).argmin()])

    def peak(self, low: float = 0.0, high: float = np.inf) -> float:
        """The frequency of the largest line strictly between `low` and `high`, in Hz; an InputError if none is."""
        rounding = 1e-6 * self.frequency[1]
        inside = np.flatnonzero((self.frequency > low + rounding) & (self.frequency < high - rounding))
        if not inside.size:
            raise InputError(
                f"No line lies between {low:g} and {high:g} Hz. "
                f"They are {self.frequency[1]:.3g} Hz apart, up to {self.frequency[-1]:.3g} Hz."
            )
        return float(self.frequency[inside[self.amplitude[inside].argmax()]])


def spectrum(
    source: Source,
    name: str | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
    taper: str | None = None,
) -> Spectrum:
    """The Spectrum of the samples with `start <= t < end`, less their mean, in the signal's own unit.

    The signal is given as to `beats`; uneven samples and gaps are interpolated. `taper` names a window of
    SciPy's, such as "hann". An unknown signal or taper raises an InputError.
    """
    whole = series(source, name)
    signal = whole.between(start, end)
    # A run of 10 s has samples at both 0 and 10 s, where a recording of 10 s stops one short.
    if end is not None or hasattr(source, "solver"):
        signal = signal.where(signal.t < whole.window(start, end)[1] - whole.rounding).checked()
    even = signal.even()
    count = len(even.t)
    try:
        weights = get_window(taper or "boxcar", count)
    except ValueError:
        raise InputError(f"{taper!r} is not a taper. Try 'hann', 'hamming' or 'flattop'.") from None
    lines = np.fft.rfft(weights * (even.values - even.values.mean())) / weights.sum()
    # Every line but those at zero and at half the sampling rate has a twin at its negative frequency.
    lines[1 : (count + 1) // 2] *= 2
    step = (even.t[-1] - even.t[0]) / (count - 1)
    return Spectrum(np.arange(len(lines)) / (count * step), np.abs(lines), np.angle(lines))
