"""What the cycles of a search say of the map from each cycle's start to its end.

Anderson's steps leap over the path of a run. They end where that does if the map draws everything straight in, and
is close to linear across the leaps. A search's own cycles can show that, at no further cost.
"""

import numpy as np

from ...equations.support.arrays import Array
from .anderson import Search
from .course import LARGE

#: A secant adds a direction if this share of it lies outside those already known.
_NEW_DIRECTION = 0.05
#: A leap may leave the states this many times as far from the answer as they were; or at this share of their
#: first distance.
_WORST_AIM, _CLOSE = 1.5, 0.1
#: The share of a cycle's change that the linear map may fail to explain.
_WORST_MISFIT = 0.8
#: How far a run may swing outside the states that were tried, as a share of its distance from the answer.
_WORST_OVERSHOOT = 0.15
#: Secants give a multiplier too roughly to say on which side of one it lies, if it is greater than this.
_PLAINLY_STABLE = 0.95


class LinearMap:
    """The map that takes each row of `causes` to that of `effects`, within their span. Later rows come first."""

    def __init__(self, causes: Array, effects: Array, new_direction: float) -> None:
        basis = images = np.zeros((0, causes.shape[1]))
        #: The worst error in a row that added no direction, as a share of the change that it shows.
        self.misfit = 0.0
        for cause, effect in zip(causes[::-1], effects[::-1], strict=True):
            known = basis @ cause
            rest, image = cause - known @ basis, effect - known @ images
            if (size := np.linalg.norm(rest)) > new_direction * np.linalg.norm(cause):
                basis, images = np.vstack([basis, rest / size]), np.vstack([images, image / size])
            elif change := np.linalg.norm(effect - cause):
                self.misfit = max(self.misfit, float(np.linalg.norm(image - rest) / change))
        self._basis, self._matrix = basis, images @ basis.T
        #: Estimates of the Floquet multipliers, and the greatest size among them.
        self.multipliers = np.linalg.eigvals(self._matrix)
        self.radius = float(np.abs(self.multipliers).max(initial=0))

    def path(self, start: Array) -> Array:
        """Where a stable map has taken a point after 1, 2, 3, 4, 6, 8, 12, ... steps."""
        here, power, visited = self._basis @ start, self._matrix, list[Array]()
        while len(visited) < 40 and np.abs(power).max(initial=0) > 1e-2:
            visited += [here @ power, here @ power @ power @ power]
            power = power @ power
        return np.array(visited).reshape(-1, len(here)) @ self._basis if visited else start[None]


class Secants:
    """Of a search that has converged. Its answer is the origin."""

    def __init__(self, search: Search, tolerance: float) -> None:
        self._found, own = search, slice(search.n_own)
        starts, ends, sizes = (
            np.array(search.starts)[:, own],
            np.array(search.ends)[:, own],
            search.sizes[own],
        )
        travel = np.ptp(np.vstack([starts, ends]), axis=0)
        self._moved = travel > 30 * tolerance * sizes
        # By its size alone, a state that keeps near a large value, as a temperature does, would count for nothing.
        scales = travel + 0.02 * sizes
        self._starts, self._ends = (starts - starts[-1]) / scales, (ends - ends[-1]) / scales
        noise = min(1e3 * search.run.point.rtol, 10 * tolerance)
        clear = (np.abs(starts - starts[-1]) > noise * sizes).any(axis=1)
        self.map = LinearMap(self._starts[clear], self._ends[clear], _NEW_DIRECTION)
        #: A delay's past and the discrete variables are state too, of which the secants know nothing.
        self._are_whole = not (search.run.dae.delays or search.discretes.took_part)

    def draw_straight_in(self) -> bool:
        """Whether one stable linear map explains them all, and no leap went astray."""
        if not self._are_whole or self.map.radius >= 1 or self.map.misfit > _WORST_MISFIT:
            return False
        distances = np.linalg.norm(self._ends[:-1], axis=1)
        allowed = np.maximum(_WORST_AIM * distances, _CLOSE * np.linalg.norm(self._starts[0]))
        return bool((np.linalg.norm(self._starts[1:], axis=1) <= allowed).all())

    def overshoot(self) -> bool:
        """Whether by that map a plain run would swing out to states of which they say nothing."""
        tried, leapt_from = np.vstack([self._starts, self._ends]), self._ends[:2][-1]
        path = self.map.path(leapt_from)
        overshoot = np.maximum(path - tried.max(axis=0), tried.min(axis=0) - path).max()
        return bool(overshoot > _WORST_OVERSHOOT * np.abs(leapt_from).max() + 1e-3)

    def show_stability(self) -> bool:
        """Whether all that they saw dies away quickly, and nothing hints at a mode that the start did not excite.

        Such hints are a state that never moved, and two that moved as one. A large model, with a left side and a
        right, always has some.
        """
        if not self._are_whole or self.map.radius > _PLAINLY_STABLE or not self._moved.any():
            return False
        if len(self._moved) > LARGE:
            return True
        search, moves = self._found, np.abs(self._starts[:, self._moved])
        low, high = search.recorder.extremes()
        dae, is_flat = search.run.dae, (high - low < 1e-3 * search.sizes)[: search.n_own]
        idle = (dae.unknowns[at].value[0] for at in np.flatnonzero(is_flat & ~self._moved))
        # Unlike weights, so that only the same history gives the same sum.
        histories = np.sort(np.sqrt(np.arange(2, len(moves) + 2)) @ (moves / (moves.max(axis=0) + 1e-300)))
        twins = np.diff(histories[histories > np.sqrt(2) + 1e-3]) < 1e-9
        return not (any(path in dae.flat.quantities for path in idle) or twins.any())
