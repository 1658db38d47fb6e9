"""How each statistic is read from a run: at which times, from which formulas, and with what derivatives."""

import contextlib

import numpy as np

from ...compiler import NoGradient
from ...equations import SimulationError
from ...equations.support.arrays import Array
from .measures import Statistic

PER_CYCLE, MOST_SAMPLES = 2000, 200_000
_PER_SECOND = 1000


def is_metered(statistic: Statistic, is_periodic: bool) -> bool:
    """Whether the model integrates it, which is exact through jumps. A state that only grows would never repeat."""
    return statistic.kind in ("mean", "integral") and not is_periodic


def formulas_for(statistic: Statistic, is_periodic: bool) -> list[str]:
    """Those of a `MeteredModel` that it reads."""
    if statistic.event:
        return [f"at({statistic.of}, {statistic.event})", f"since({statistic.event})"]
    return [f"integral({statistic.of})" if is_metered(statistic, is_periodic) else statistic.of]


def grid_over(first: float, last: float) -> Array:
    return np.linspace(first, last, int(np.clip((last - first) * _PER_SECOND, PER_CYCLE, MOST_SAMPLES)) + 1)


def of_members(statistic: Statistic, is_periodic: bool, t: Array, samples: Array, *since: Array) -> Array:
    """Its value in each member of a batch, or NaN if it has none. Its formulas' samples have a row for each."""
    if is_metered(statistic, is_periodic):
        return from_meter(statistic.kind, t, samples.T)
    values = np.full(len(samples), np.nan)
    for member, own in enumerate(np.ascontiguousarray(samples)[..., None]):
        with contextlib.suppress(SimulationError):
            (values[member],) = (
                from_events(statistic, t, own, since[0][member])
                if statistic.event
                else from_samples(statistic, t, own, np.zeros(1), False)
            )
    return values


def from_meter(kind: str, t: Array, integrals: Array) -> Array:
    """A mean or an integral, from the running integral at the two ends of its window."""
    return (integrals[1] - integrals[0]) / (t[1] - t[0] if kind == "mean" else 1)  # type: ignore[no-any-return]


def from_samples(statistic: Statistic, t: Array, samples: Array, stretch: Array, jumps_move: bool) -> Array:
    """Its value and derivatives, from `samples` with a row of the same form for each time.

    `stretch` is zero, then the derivatives of the logarithm of the window's length.
    """
    kind, values = statistic.kind, samples[:, 0]
    if kind == "at":
        return samples[0]  # type: ignore[no-any-return]
    steps = np.abs(np.diff(values))
    is_jump = (steps > 0.05 * np.ptp(values)) & jumps_move
    refusal = NoGradient(f"{kind}({statistic.of}) is taken over a jump whose time would change")

    def greatest(rows: Array) -> Array:
        near = slice(max((at := int(rows[:, 0].argmax())) - 1, 0), at + 1)
        if (tip := _corner(rows, at)) is not None:
            return tip
        # The level of a step does not depend on its time, but the tip of a sawtooth does.
        if is_jump[near].any() and steps[near].all():
            raise refusal
        return rows[at]  # type: ignore[no-any-return]

    if kind in ("max", "min"):
        return greatest(samples) if kind == "max" else -greatest(-samples)
    if kind == "range":
        return greatest(samples) + greatest(-samples)
    if is_jump.any():
        raise refusal
    mean: Array = np.diff(t) @ (samples[1:] + samples[:-1]) / 2 / (t[-1] - t[0])
    if kind == "mean":
        return mean + (samples[-1, 0] - mean[0]) * stretch  # type: ignore[no-any-return]
    return (mean + samples[-1, 0] * stretch) * (t[-1] - t[0])  # type: ignore[no-any-return]


def _corner(rows: Array, at: int) -> Array | None:
    """Where the lines from either side meet, if the peak near that sample is a corner, as dP/dt's is at a valve.

    The corner moves with the values, so no one sample has its derivatives.
    """
    if not 3 <= at < len(rows) - 4:
        return None
    bends = np.abs(np.diff(rows[at - 3 : at + 4, 0], 2))
    # The corner lies after this sample, and bends the curve there and at the next.
    left = at if bends[3] > bends[1] else at - 1
    before, after = rows[left] - rows[left - 1], rows[left + 2] - rows[left + 1]
    turn = before[0] - after[0]
    if not (before[0] > 0 > after[0] and turn > 10 * min(bends[0], bends[4])):
        return None
    share = (rows[left + 1, 0] - after[0] - rows[left, 0]) / turn
    sides = rows[left] + share * before, rows[left + 1] + (share - 1) * after
    return (before[0] * sides[1] - after[0] * sides[0]) / turn if -0.1 < share < 1.1 else None


def from_events(statistic: Statistic, t: Array, held: Array, since: Array) -> Array:
    """The mean of what was `held` each time that the event came in the window."""
    slack = 1e-6 * (t[-1] - t[0])
    came = np.where(since >= 0, t - since, -np.inf)
    # The last sample before the next event, or the window's last.
    lasts = np.flatnonzero(np.r_[came[1:] > came[:-1] + slack, True] & (came >= t[0] - slack))
    if not lasts.size:
        raise SimulationError(
            f"at({statistic.of}, {statistic.event}) has no value, since that event does not come between "
            f"{t[0]:g} and {t[-1]:g} s. A condition counts as it turns from false to true."
        )
    return held[lasts].mean(axis=0)  # type: ignore[no-any-return]
