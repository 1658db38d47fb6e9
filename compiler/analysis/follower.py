"""A run from the start, followed from cycle to cycle to see where it goes."""

from collections.abc import Iterator

import numpy as np

from ...equations.support.arrays import Array
from .course import Course
from .cycles import Cycles

_FIRST_STRETCH = 8
#: In cycles, with those that are skipped.
_MOST_ELAPSED = 2**26
#: No more cycles are skipped than would alter the change in each by this share.
_SKIPPED_SHARE = 0.15
_LONGEST_REPEAT = 8


class Follower:
    """Where all that is left is a slow drift, it skips cycles by extrapolating that
    (projective integration: Gear and Kevrekidis, SIAM J Sci Comput 24:1091-1106, 2003).

    `least` is the smallest move that counts, in each of the model's own states.
    If it `is_exacting` it skips fewer, since its errors will not die away.
    """

    def __init__(self, cycles: Cycles, least: Array, is_exacting: bool) -> None:
        self.cycles, self._own = cycles, slice(len(least))
        self._share = _SKIPPED_SHARE / (4 if is_exacting else 1)
        self.course = Course(cycles.point.states[self._own], least)
        #: The states after each cycle since the last skip, and the longest skip that they last allowed.
        self._ends, self._allowed = [cycles.point.states.copy()], 0.0
        self._elapsed, self.last_change = 0, np.zeros(len(least))

    @property
    def is_endless(self) -> bool:
        """Whether it has drifted for longer than anything takes to settle, or grown without limit."""
        return self._elapsed >= _MOST_ELAPSED or self.course.has_run_away()

    @property
    def has_skipped(self) -> bool:
        return self._elapsed > self.cycles.count

    def stretches(self, most_cycles: int) -> Iterator[None]:
        """Adds each to the course. A run that goes one way is bound to get somewhere, and may take more cycles."""
        cycles, times, cost = self.cycles, np.array([0, self.cycles.period]), 0
        while not self.is_endless and cycles.count + cost <= most_cycles * (1 if self.course.swinging else 3):
            until, began = max(2 * self._elapsed, _FIRST_STRETCH, 2 * cycles.stride), cycles.count
            samples = [self._ends[-1][self._own]]
            while self._elapsed < until:
                if cycles.count > 4 * most_cycles:
                    # A stretch that is cut short would mislead.
                    return
                cycles.turn(times)
                self._elapsed += 1
                self._ends = [*self._ends[-2 * _LONGEST_REPEAT - cycles.stride :], cycles.point.states.copy()]
                self.last_change = (self._ends[-1] - self._ends[-2])[self._own]
                samples.append(self._ends[-1][self._own])
                self._skip(min(self._elapsed // 4, until - self._elapsed - cycles.stride))
            cost = cycles.count - began
            self.course.add(np.array(samples), cycles.point)
            yield

    def _skip(self, most: int) -> None:
        if len(self._ends) < 3 + self.cycles.stride:
            return
        point, now = self.cycles.point, self._ends[-1]
        change, bend, jerk = (np.diff(self._ends[-4:], order, axis=0)[-1] for order in (1, 2, 3))
        sizes = np.abs(now) + point.scales[: len(now)]
        speed, turning, jerking = (np.abs(each / sizes)[self._own].max() for each in (change, bend, jerk))
        # The rate at which the drift itself changes. The third difference shows that where the second passes zero.
        rate = max(turning / speed, np.sqrt(max(jerking - point.rtol, 0) / speed)) if speed else 0
        allowed = self._share / rate if rate else most
        # While quick modes are dying away, each cycle allows more than the last.
        is_ready, self._allowed = allowed >= most or allowed < 1.03 * self._allowed, allowed
        count = int(min(allowed, most))
        if is_ready and count >= _FIRST_STRETCH:
            self.cycles.move_towards(now + count * change + count * (count + 1) / 2 * bend)
            self._ends, self._allowed = [self.cycles.point.states.copy()], 0.0
            self._elapsed += count

    def repetition(self) -> str:
        """A sentence, to follow another, if the run repeats after several cycles and not after one."""
        ends = np.array(self._ends)[:, self._own]
        sizes = np.abs(ends).max(axis=0) + 1e-300
        for count in range(2, min(_LONGEST_REPEAT, len(ends) // 2) + 1):
            misses = [np.abs((ends[lag:] - ends[:-lag]) / sizes).max() for lag in (1, count)]
            if misses[0] > 1e-4 and misses[1] < 1e-4 * misses[0]:
                seconds = count * self.cycles.period
                return f". A run repeats every {count} cycles, which a period of {seconds:g} s would give"
        return ""
