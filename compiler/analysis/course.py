"""Where a run is heading, judged from stretches of it that are each twice as long as the last."""

from dataclasses import replace

import numpy as np

from ...equations.errors import warn_user
from ...equations.support.arrays import Array
from ..codegen.dae import DAE
from ..integrate.recorder import Recorder
from ..integrate.run import Run
from ..integrate.settings import Settings
from ..integrate.state import Point
from ..results.checkpoint import Checkpoint
from ..symbolic.terms import name_of

#: With more states than this, a run takes seconds, and is made only on firmer grounds.
LARGE = 200
#: A swing is kept up if its edges move by less than this share of its width.
_KEPT_UP = 0.02
_FEWEST_SWINGING = 5
_RUNAWAY = 1e25


def warn_unstable(kind: str, why: str) -> None:
    warn_user(f"The {kind} state is unstable{why}. Use simulate to see what the model does instead.")


def not_reached(fate: str) -> str:
    """Why a state counts as unstable, though small disturbances of it die away."""
    return f" to a disturbance as large as that of the start: a run from there {fate}"


def side_run(dae: DAE, settings: Settings, checkpoint: Checkpoint) -> Run:
    """A run that goes on from another, of this DAE or of one with the same states, and that no user sees."""
    implicit = {name_of(leaf) for leaf in dae.system.implicit}
    values = checkpoint.values
    start = {name: values[name] for name in dae.carried if name in dae.names and name not in implicit}
    run = Run(dae, replace(settings, resume=checkpoint, start=start, outputs=None))
    run.events.overlook_bounds()
    return run


def irregular_times(count: int) -> Array:
    """From 0 to 1, with so many between. No swing can hide between them, as it can between evenly spaced ones."""
    places = np.arange(count)
    return np.r_[0, (places + 0.1 + 0.8 * (0.618034 * places**2 % 1)) / count, 1]  # type: ignore[no-any-return]


def sampled_states(run: Run, recorder: Recorder) -> Array:
    """A row for each time, from a run that keeps everything."""
    return recorder.columns().read(list(run.dae.carried)[: run.dae.layout.n_states])


class Course:
    """A state is still if it moves by less than the solver's error, or than `least`."""

    def __init__(self, start: Array, least: Array | float = 0.0) -> None:
        self._least = least
        #: The least and the greatest value of each state: in each stretch, and in all of them.
        self._bands = [np.array([start, start])]
        self._whole = self._bands[0]
        #: What the solver's error could move each state by.
        self._noise = np.full(len(start), np.finfo(float).tiny)
        #: Which states went to and fro in the last stretch, and for how many stretches on end some have.
        self._swings, self.swinging = np.zeros(len(start), dtype=bool), 0

    def add(self, samples: Array, point: Point) -> None:
        """A stretch, with a row for each time, that ends at this point."""
        low, high = band = np.array([samples.min(axis=0), samples.max(axis=0)])
        self._bands.append(band)
        self._whole = np.array([np.minimum(low, self._whole[0]), np.maximum(high, self._whole[1])])
        self._noise = 100 * (point.rtol * np.abs(band).max(axis=0) + point.atol * point.scales[: len(low)])
        self._noise += self._least
        travelled = np.abs(np.diff(samples, axis=0)).sum(axis=0)
        self._swings = (travelled > 4 * (high - low)) & (high - low > self._noise)
        self.swinging = self.swinging + 1 if self._swings.any() else 0

    def has_run_away(self) -> bool:
        """Whether a state has grown so far that it could soon overflow."""
        return bool((np.abs(self._bands[-1]) > _RUNAWAY * (1 + np.abs(self._bands[0]))).any())

    def middle(self) -> Array:
        """Of the last stretch."""
        return self._bands[-1].mean(axis=0)  # type: ignore[no-any-return]

    def holds(self, some: Array, others: Array, share: float) -> bool:
        """Whether they differ by no more than that share of all that each state has covered."""
        return bool((np.abs(some - others) <= self._within(share)).all())

    def has_slowed(self, share: float) -> bool:
        return self.holds(self._bands[-1][0], self._bands[-1][1], share)

    def has_reached(self, states: Array, share: float) -> bool:
        """Whether it kept that near to them throughout the last stretch, and is closing in or is there."""
        band = self._bands[-1]
        return self.holds(band, states, 0) or (
            self.holds(band, states, share) and self.approach(states) < 0.6
        )

    def approach(self, states: Array, ago: int = 0) -> float:
        """Its greatest distance from them in the last stretch, or so many ago, over that in the one before."""
        bands = self._bands[: max(len(self._bands) - ago, 1)][-2:]
        gaps = [np.linalg.norm(np.abs(band - states).max(axis=0) / self._within(1)) for band in bands]
        return float(gaps[-1] / gaps[0]) if gaps[0] else 1.0

    def nears(self, states: Array) -> bool:
        """A swing that is dying away shrinks more in each stretch; one that shrinks to a limit cycle, less."""
        approach = self.approach(states)
        if not self.swinging:
            return approach < 1
        return approach < max(0.75, min(self.approach(states, ago=1), 1 - _KEPT_UP))

    def is_fading(self) -> bool:
        """Whether it moved less in the last stretch than it would have, at the pace of the one before."""
        widths = [np.linalg.norm((high - low) / self._within(1)) for low, high in self._bands[-2:]]
        return bool(widths[-1] < widths[0] * (0.9 if self.swinging else 1.8))

    def keeps_swinging(self) -> bool:
        """Whether it goes to and fro between the same limits, with no drift.

        Faint damping does little in few swings, so those must agree more closely. One state is enough, since the
        samples miss the peaks of another that has brief spikes.
        """
        if self.swinging < _FEWEST_SWINGING:
            return False
        low, high = self._bands[-1]
        share = _KEPT_UP * min(2.0 ** (self.swinging - 8), 1)
        kept = (
            np.abs(np.diff(self._bands[-3:], axis=0)).max(axis=(0, 1)) <= share * (high - low) + self._noise
        )
        return bool(kept[self._swings].any() and kept[~self._swings].all())

    def mostly_swings(self) -> bool:
        return bool(self._swings[self._most_moved()])

    def told(self, dae: DAE) -> str:
        """What the run does, as the end of a sentence."""
        at = self._most_moved()
        (low, high), how = self._bands[-1][:, at], "swinging" if self._swings[at] else "moving, lately"
        return (
            f"does not settle, and {name_of(dae.unknowns[at])} keeps {how} between {low:.4g} and {high:.4g}"
        )

    def _most_moved(self) -> int:
        low, high = self._bands[-1]
        return int(((high - low) / self._noise).argmax())

    def _within(self, share: float) -> Array:
        return share * (self._whole[1] - self._whole[0]) + self._noise  # type: ignore[no-any-return]
