"""What the compiled code needs in order to fire the events that only assign, and its log of those."""

from collections.abc import Iterator
from ctypes import addressof

import numpy as np

from ...equations.support.arrays import Array, Indices
from ..codegen.changes import Way
from ..codegen.dae import DAE
from ..codegen.runtime.structs import EventsStruct

#: The log holds about this many numbers. When it is full, the next event returns to Python, which empties it.
_LOG = 50_000


def fires_in_c(dae: DAE) -> bool:
    """The states must be brought back onto any invariants at each event, which the runtime does not do."""
    return not dae.system.reduced.invariants


def assignment_tables(dae: DAE) -> tuple[Indices, Indices, Indices]:
    """Whether each trigger only assigns; and the trigger and the slot of each of the DAE's changes."""

    def make() -> tuple[Indices, Indices, Indices]:
        joined = {each.trigger for each in dae.changes if each.way not in (Way.DISCRETE, Way.FREE)}
        only_assigns = [not (each.nlp or at in joined) for at, each in enumerate(dae.flat.triggers)]
        owners = [each.trigger for each in dae.changes]
        slots = [dae.slots.get(each.target, 0) for each in dae.changes]
        return np.array(only_assigns, np.int64), np.array(owners, np.int64), np.array(slots, np.int64)

    return dae.once("assignment tables", make)


class PlainEvents:
    def __init__(self, dae: DAE, fired_at: Array) -> None:
        """`fired_at` has the time at which each trigger last fired, which the compiled code keeps up to date."""
        count, width = len(fired_at), dae.layout.row
        room = count and max(_LOG // (2 * width), 2 * count)
        self._triggers, self._rows = np.empty(room, np.int64), np.empty((room, 2, width))
        arrays = *assignment_tables(dae), fired_at, self._triggers, self._rows
        self._shared = EventsStruct(*(each.ctypes.data for each in arrays), count, room)
        self.address = addressof(self._shared)

    def taken(self) -> Iterator[tuple[int, Array, Array]]:
        """Empties the log. Each entry is a trigger's index, and the vector's row before and after."""
        count, self._shared.logged = self._shared.logged, 0
        rows = self._rows[:count].copy()
        return zip(self._triggers[:count].tolist(), rows[:, 0], rows[:, 1], strict=True)
