"""The upstrokes of a pulse, told from its dicrotic waves, and found where its top is cut off."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import find_peaks

from ...equations.support.arrays import Array
from .smoothing import smoothed

_Indices = NDArray[np.intp]
_Flags = NDArray[np.bool_]

# An upstroke is at least this steep beside those around it; or this, if clipping cuts it short.
_STEEP, _STEEP_IF_CLIPPED = 0.4, 0.04
# The `shortest` of a human heart. The delays below shrink with a smaller one.
_HUMAN = 0.25
# The seconds by which a dicrotic wave may follow its beat: always; if no compensatory pause comes next; and if it
# lies halfway to the next beat.
_DELAY, _DELAY_WITH_NO_PAUSE, _DELAY_IF_HALFWAY = 0.35, 0.44, 0.52
# Its size beside its beat's. One that lies halfway must be smaller, as it may be the weak beat of an alternans.
_SIZE, _SIZE_IF_HALFWAY = 0.85, 0.56
_NEIGHBOURS = 4


def clipped_samples(values: Array) -> _Flags:
    """Those on a flat top. A round peak spends longer in the top tenth of its range than at the very top."""
    depth, span = values.max() - values, np.ptp(values)
    top = depth <= 0.005 * span
    is_flat = span > 0 and (top[1:] & top[:-1]).sum() > max(2, 0.5 * (depth <= 0.1 * span).sum())
    return np.asarray(top & is_flat)


def feet(values: Array, clipped: _Flags, step: float, shortest: float) -> _Indices:
    """The last low sample before each upstroke. `step` and `shortest` are in seconds."""
    apart = min(shortest / step, len(values))
    second = min(shortest / _HUMAN, 1) / step
    blur = max(apart / 12, 0.5)
    smooth = smoothed(values, blur)
    slope = np.gradient(smooth)
    usual = np.maximum(_usual_steepest(slope, round(10 * apart)), 1e-11 * np.abs(values).max())
    cut_short = maximum_filter1d(clipped, 2 * round(2 * blur) + 1) if clipped.any() else clipped
    least = np.where(cut_short, _STEEP_IF_CLIPPED, _STEEP) * usual
    rises = find_peaks(slope, height=least, distance=max(apart, 1))[0]
    rises = _without_notches(rises, slope[rises] >= _STEEP * usual[rises], _DELAY_WITH_NO_PAUSE * second)
    rises, lows = _with_feet(rises, values, slope, round(blur))
    if len(rises) < 4:
        return lows
    # A rise is judged by its slope and, unless that is cut off, by the height that it reaches.
    tops = np.where(np.logical_or.reduceat(clipped, lows), np.nan, np.maximum.reduceat(smooth, lows))
    with np.errstate(all="ignore"):
        heights = (tops[1:] - smooth[lows[:-1]]) / (tops[:-1] - smooth[lows[:-1]])
    slopes = slope[rises[1:]] / slope[rises[:-1]]
    sizes = np.where(np.isfinite(heights), np.maximum(slopes, (slopes + heights) / 2), slopes)
    return lows[~_dicrotic(rises, sizes, maximum_filter1d(slope, 2 * round(blur) + 1), second)]


def _usual_steepest(slope: Array, block: int) -> Array:
    """The steepest rise of the beats nearby, unmoved by a brief artefact and never as low as a flat line's noise."""
    starts = np.linspace(0, len(slope), max(len(slope) // block, 1), endpoint=False).astype(int)
    steepest = np.maximum.reduceat(slope, starts)
    usual = np.maximum(median_filter(steepest, 5, mode="mirror"), 0.2 * np.percentile(steepest, 75))
    return np.repeat(usual, np.diff(starts, append=len(slope)))


def _without_notches(rises: _Indices, steep: _Flags, delay: float) -> _Indices:
    """A slight dip in a flat top is a beat's foot, unless it follows another rise as soon as a notch does."""
    if steep.all() or steep.sum() < 2:
        return rises[steep]
    delay = min(delay, 0.7 * float(np.median(np.diff(rises[steep]))))
    kept: list[int] = []
    for rise, is_steep in zip(rises, steep, strict=True):
        if is_steep or rise - (kept[-1] if kept else 0) > delay:
            kept.append(rise)
    return np.array(kept, dtype=np.intp)


def _with_feet(rises: _Indices, values: Array, slope: Array, blur: int) -> tuple[_Indices, _Indices]:
    """The rises that have a foot, and their feet."""
    found, previous = [], 0
    for rise in rises:
        level = np.flatnonzero(slope[previous:rise] <= 0.05 * slope[rise])
        first = max(previous + level[-1] - blur, previous) if level.size else previous
        foot = rise - values[first : rise + 1][::-1].argmin()
        # A signal that rises from its first sample may have begun its upstroke earlier.
        if foot > 0 and (level.size or not previous):
            found.append((rise, foot))
        previous = rise + 1
    pairs = np.array(found, dtype=np.intp).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1]


def _dicrotic(rises: _Indices, sizes: Array, slope: Array, second: float) -> _Flags:
    """Which rises are dicrotic waves: soon after a larger rise, as a like wave is after most beats nearby.

    `sizes` compares each rise with the one before it, and `second` is in samples. A premature beat comes later, or
    only now and then; the beats of a fast rhythm are alike in size.
    """
    delays = np.diff(rises)
    # The last rise is taken to be followed as the last but two was.
    pauses = np.append(delays[1:], delays[-2])
    halfway = np.abs(pauses - delays) < 0.12 * delays
    latest = np.where(
        halfway, _DELAY_IF_HALFWAY, np.where(pauses < 1.75 * delays, _DELAY_WITH_NO_PAUSE, _DELAY)
    )
    largest = np.where(halfway, _SIZE_IF_HALFWAY, _SIZE)
    suspect = np.append(False, (delays < _DELAY_IF_HALFWAY * second) & (sizes < 1))
    fitting = np.append(False, (delays < latest * second) & (sizes < largest))
    beats, found = np.flatnonzero(~suspect), np.zeros(len(rises), dtype=bool)
    for at in np.flatnonzero(suspect):
        place = np.searchsorted(beats, at)
        near = beats[max(place - 1 - _NEIGHBOURS, 0) : place + _NEIGHBOURS]
        near = near[(near + 1 < len(rises)) & (rises[near] + delays[at - 1] < len(slope))]
        if len(near) < 2:
            continue
        echoes = slope[rises[near] + delays[at - 1]] / slope[rises[near]]
        own = slope[rises[at]] / slope[rises[at - 1]]
        # A beat whose wave was too slight to be a rise at all agrees too.
        agree = (echoes > 0.4 * own) & (fitting[near + 1] | (delays[near] > 1.4 * delays[at - 1]))
        found[at] = agree.mean() > 0.7
    # The signal may begin between a beat and its wave.
    found[0] = found[2] and rises[0] < 1.2 * delays[1] + 0.1 * second and sizes[0] * largest[1] > 1
    return found
