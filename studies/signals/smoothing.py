"""Gaussian smoothing, whose cost does not grow with its width."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import oaconvolve

from ...equations.support.arrays import Array

# Up to this width the direct sum is quicker than the FFT.
_NARROW = 25


def smoothed(values: Array, width: float) -> Array:
    """`width` is the standard deviation, in samples. The first and last values hold beyond the ends."""
    if width <= _NARROW:
        return np.asarray(gaussian_filter1d(values, width, mode="nearest"))
    reach = round(4 * width)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    # About the first value, so that a flat line stays exactly flat.
    changes = np.pad(values - values[0], reach, "edge")
    return np.asarray(values[0] + oaconvolve(changes, weights / weights.sum(), "valid"))
