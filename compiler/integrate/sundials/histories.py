"""What a window reads from the inputs and histories, and what it adds to the histories."""

import numpy as np

from ....equations.support.arrays import Array, Indices
from ...codegen.layout import PIECE
from ..splines import FAR, polynomial
from ..state import Point, instant
from .functions import INTERVALS, PIECES

_STRIDES = (16, 8, 4, 2, 1)
#: From values at five equally spaced nodes to coefficients in powers of the node's number.
_QUARTIC = np.linalg.inv(np.vander(np.arange(5.0), increasing=True))
#: For pieces with nodes so many probes apart: the probes of each piece, and what the quartic misses them by.
_SPANS = {each: np.arange(0, INTERVALS, 4 * each)[:, None] + np.arange(4 * each + 1) for each in _STRIDES}
_MISSES = {
    each: np.vander(np.arange(4 * each + 1) / each, 5, increasing=True) @ _QUARTIC @ unit[::each] - unit
    for each in _STRIDES
    for unit in [np.eye(4 * each + 1)]
}
_FIFTH = np.diff(np.eye(INTERVALS + 1), 5, axis=0)[np.minimum(np.arange(INTERVALS), INTERVALS - 5)] / 30


def load_spline(point: Point, at: int, table: Array, length: float) -> tuple[float, float, float, float]:
    """Copies the pieces that lie ahead. The window must end where they end or get short.

    Returns its length, its longest step, and the times between which the table describes the spline.
    """
    layout, t, now_or_so = point.layout, point.t, instant(point.t)
    is_history = at >= layout.n_inputs
    spline = point.histories[at - layout.n_inputs] if is_history else point.inputs[at]
    (low, high), read = point.segments[at].tolist(), float(point.vector[layout.signal(at) - 1])
    earliest, now, latest = (spline.index_at(each, low, high) for each in (low, read + now_or_so, FAR))
    varies = is_history and not point.dae.delays[at - layout.n_inputs].by.constant
    first = max(earliest, now - PIECES // 4 * varies)
    last = min(latest, first + PIECES - 1)
    table[: last + 1 - first], table[last + 1 - first :] = spline.pieces[first : last + 1, :-1], FAR

    edges = [*spline.starts[now : last + 2].tolist(), t if is_history else FAR][: last + 2 - now]
    since, until = table[0, 0] if varies and first > earliest else -np.inf, np.inf
    if last < latest:
        until = edges[-1]
    elif is_history and high == FAR:
        # A very short delay is bridged by extending the last piece, as in runtime/histories.c.
        until = max(t, read + min(1e-4, max(2 * (t - spline.starts[-1]), 1e3 * now_or_so)))
    length, step = min(length, until - read), np.inf
    for index in range(len(edges) - 1):
        if index and edges[index] - read >= length - now_or_so:
            break
        size = edges[index + 1] - edges[index]
        finer = min(step, 4 * max(size, 1e3 * now_or_so) if is_history else size)
        if index and edges[index + 1] - read > PIECES * finer:
            length = edges[index] - read
            break
        step, spanned = finer, index
    return length, step if spanned else np.inf, since, until


def _tolerances(point: Point, sources: Array) -> Array:
    peaks = np.maximum([history.peak for history in point.histories], np.abs(sources).max(axis=0))
    return point.rtol * peaks + [history.shared.floor for history in point.histories]  # type: ignore[no-any-return]


def badly_recorded(point: Point, sources: Array) -> Indices:
    """The intervals over which quartics through the probes would not keep a history accurate."""
    return np.abs(_FIFTH @ (sources - sources[0])) > 3 * _tolerances(point, sources)  # type: ignore[no-any-return]


def record(point: Point, sources: Array, length: float, fraction: float) -> None:
    """Adds to each history the fewest equal pieces that pass close enough to every probe."""
    t, spacing, tolerances = point.t, length / INTERVALS, _tolerances(point, sources)
    reach = max(fraction * INTERVALS - 1e-6, 1)
    passed = sources[: int(reach) + 2]
    peaks = np.abs(sources[: int(fraction * INTERVALS) + 1]).max(axis=0).tolist()
    for history, peak in zip(point.histories, peaks, strict=True):
        history.raise_peak(peak)

    # A short window must not leave a short piece in every history, each to force another short window later.
    began, *coefficients, _ = np.array([each.pieces[each.count - 1] for each in point.histories]).T
    extended = polynomial(coefficients, t - began + spacing * np.arange(len(passed))[:, None])[0]
    waiting = (began >= t) | ~(np.abs(extended - passed) <= tolerances).all(axis=0)
    spans = point("spans")
    for stride in _STRIDES:
        if not waiting.any():
            return
        probes = _SPANS[stride][: -int(-reach // (4 * stride))]
        firsts = sources[probes[:, 0]]
        rises = sources[probes] - firsts[:, None]
        fits = waiting & ((np.abs(_MISSES[stride] @ rises) <= tolerances).all(axis=(0, 1)) | (stride == 1))
        if fits.any():
            pieces = np.zeros((len(probes), PIECE, len(fits)))
            if spacing * stride > 25 * instant(t):
                pieces[:, 1:-1] = _QUARTIC @ rises[:, ::stride] / (spacing * stride) ** np.arange(5)[:, None]
            pieces[:, 0], pieces[:, 1] = t + probes[:, :1] * spacing, firsts
            for at in fits.nonzero()[0].tolist():
                point.histories[at].append(pieces[..., at], t - spans[at])
            waiting &= ~fits
