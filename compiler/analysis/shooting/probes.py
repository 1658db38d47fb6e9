"""Plain runs round a point at which no slope leads on, to tell a minimum from a saddle, a maximum or a flat."""

from itertools import combinations

import numpy as np

from ....equations.support.arrays import Array, Flags
from .descent import Descent
from .goals import Outlook

#: A probe's length, as a share of the unknowns' sizes.
_LENGTH = 0.1
_FEWEST, _MOST = 4, 8
_FAR = (-0.5, -0.2, 0.3, 1)


def other_guesses(descent: Descent, tolerance: float) -> tuple[list[Outlook], bool]:
    """Shots that are worth a search of their own; and whether the present one is certainly no minimum."""
    if not descent.is_feasible and (nearer := _scanned(descent)):
        return [nearer], False
    if lower := _way_down(descent, tolerance):
        return [lower], True
    shot, merit = descent.here.shot, descent.merit
    slopes = np.abs(descent.linearised.gradients) @ shot.unknowns.sizes(shot.x) / merit.sizes
    # Where a constraint is missed, any effect on it is a start.
    telling = np.r_[descent.is_feasible, merit.misses(descent.here.values) > 10 * descent.allowed]
    return _pushed(descent, telling)[:3] if (slopes[telling] < 1e-12).any() else [], False


def _scanned(descent: Descent) -> Outlook | None:
    """The shot that comes nearest to the constraints, if any is nearer, with one free parameter far from its value."""
    x, unknowns, fines = descent.here.shot.x, descent.here.shot.unknowns, descent.merit.fines
    changes = np.diag(unknowns.sizes(x))[: min(len(unknowns.problem.free), _MOST)]
    points = {
        (y := np.clip(x + share * each, *unknowns.bounds)).tobytes(): y for each in changes for share in _FAR
    }
    trials = filter(None, (descent.tried(each) for each in points.values() if (each != x).any()))
    best = min(trials, key=lambda each: fines(each.values), default=None)
    return best if best and fines(best.values) < 0.9 * fines(descent.here.values) else None


def _way_down(descent: Descent, tolerance: float) -> Outlook | None:
    """A shot whose Lagrangian is lower, if the curvature falls anywhere within a few directions that are free."""
    here, multipliers, size = descent.here, descent.multipliers, descent.merit.sizes[0]
    x, (low, high) = here.shot.x, here.shot.unknowns.bounds
    level, lowest = multipliers.lagrangian(here), list[tuple[float, Outlook]]()

    def rise(change: Array) -> float:
        if not (trial := descent.tried(x + change)):
            return np.nan
        # The bounds that hold were left out, so the rest of the gradient is zero.
        lowest.append(((multipliers.lagrangian(trial) - level) / size, trial))
        return lowest[-1][0]

    def inwards(change: Array) -> Array:
        return max(change, -change, key=lambda each: np.abs(np.clip(x + each, low, high) - x).sum())

    changes = [inwards(_LENGTH * each) for each in _free_directions(descent)]
    hessian = np.diag([2 * rise(change) for change in changes])
    # A mean over a fixed time is a staircase in a period, and the slope on one stair says nothing of the next.
    for change in (each for each in changes if each[: len(here.shot.unknowns.problem.free)].any()):
        rise(-change)
    if changes and np.nanmin([*np.diag(hessian), 0]) > -2 * tolerance:
        for i, j in combinations(range(len(changes)), 2):
            hessian[i, j] = hessian[j, i] = (
                rise(changes[i] + changes[j]) - (hessian[i, i] + hessian[j, j]) / 2
            )
        values, vectors = np.linalg.eigh(np.nan_to_num(hessian))
        if values[0] < -tolerance:
            rise(vectors[:, 0] @ changes)
            rise(-vectors[:, 0] @ changes)
    fall, best = min(lowest, key=lambda each: each[0], default=(0, None))
    return best if fall < -tolerance else None


def _free_directions(descent: Descent) -> list[Array]:
    """Along all that binds: where the known curvature falls, each parameter, and each control's slowest waves."""
    outlook, multipliers = descent.linearised, descent.multipliers
    unknowns, x = outlook.shot.unknowns, outlook.shot.x
    units, count, controls = unknowns.units(x), len(unknowns.scalars), len(unknowns.problem.controls)
    is_held = np.abs(multipliers.bounds * units) > 1e-7 * descent.merit.sizes[0]
    is_held |= np.equal(*unknowns.bounds)
    normals = np.vstack([multipliers.normals(outlook) * units, np.eye(len(x))[is_held]])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    known = descent.goals.known_curvature(outlook, multipliers.weights) * np.outer(units, units)
    across = np.linalg.pinv(normals, rcond=1e-7) @ normals
    along = np.eye(len(x)) - across
    values, vectors = np.linalg.eigh(along @ known @ along)
    wanted = [vectors[:, 0]] if values[0] < -1e-6 * np.abs(values).max() else []
    wanted += list(np.eye(len(x))[: len(unknowns.problem.free)])
    for wave in range(_MOST):
        for control in np.eye(controls):
            shape = np.outer(control, np.cos(np.pi * wave * unknowns.shares)).ravel()
            wanted.append(np.r_[np.zeros(count), shape] * np.sqrt(unknowns.weights))
    wanted += list(np.eye(len(x))[len(unknowns.problem.free) : count])
    basis: list[Array] = []
    for each in wanted:
        rest = along @ each
        rest -= sum((rest @ other) * other for other in basis)
        if (length := np.linalg.norm(rest)) > 0.05:
            basis.append(rest / length)
    return [each * units for each in basis[: np.clip(len(unknowns.problem.free) + controls, _FEWEST, _MOST)]]


def _pushed(descent: Descent, telling: Flags) -> list[Outlook]:
    """With the controls far from where they have no effect, as behind a shut valve; the lowest in merit first."""
    shot, merit = descent.here.shot, descent.merit
    pushes = (2, -2, 10, -10, 100, -100)
    trials = (descent.tried(shot.x + push * wave) for wave in shot.unknowns.waves() for push in pushes)
    felt = [
        each
        for each in trials
        if each and (np.abs(each.values - descent.here.values) > descent.allowed * merit.sizes)[telling].any()
    ]
    if descent.is_feasible:
        felt = [each for each in felt if merit(each.values) < merit(descent.here.values)]
    return sorted(felt, key=lambda each: merit(each.values))
