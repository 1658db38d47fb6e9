"""Gathers the samples of a run, and makes the Result."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..numeric.layout import Array
from ..numeric.program import Program
from ..symbolic.system import Trigger
from .checkpoint import Checkpoint
from .columns import Columns, OnDemand, Stored
from .result import Catalogue, Event, Result

#: With `outputs`, rows pass through a buffer of about this many numbers, which a processor's cache can hold.
_BUFFER = 100_000
#: A window of the backbone ends where the room does, so there is always room for half this many.
_FEWEST_ROWS = 256


class Recorder:
    def __init__(self, program: Program, times: Array, outputs: tuple[str, ...] | None, frame: Array) -> None:
        self.times, self.count = times, 0
        self._program, self._frame, width = program, frame, program.layout.row
        self._outputs = outputs and tuple(
            dict.fromkeys(program.flat.synonyms.get(path, path) for path in outputs)
        )
        self._rows = np.empty(
            (len(times) if outputs is None else min(len(times), max(_BUFFER // width, _FEWEST_ROWS)), width)
        )
        self._kept = np.empty((len(times), len(self._outputs or ())))
        self._extremes: list[Array] = []
        self._last_row = np.empty(0)
        #: How many samples have left the buffer for `_kept`.
        self._passed = 0

    def space(self) -> Array:
        """Where the next rows go; `commit` says how many did."""
        return self._rows[self.count - self._passed :]

    def commit(self, written: int) -> None:
        self.count += written
        if self._outputs is not None and 2 * (self.count - self._passed) > len(self._rows):
            self._empty_buffer()

    def _empty_buffer(self) -> None:
        if self._outputs is None or not len(rows := self._rows[: self.count - self._passed]):
            return
        self._kept[self._passed : self.count] = OnDemand(self._program, rows, self._frame).read(self._outputs)
        self._extremes, self._last_row = list(self.extremes()), rows[-1].copy()
        self._passed = self.count

    @property
    def last_row(self) -> Array:
        return self._rows[self.count - self._passed - 1] if self.count > self._passed else self._last_row

    def add(self, frame: Array) -> None:
        self.space()[0] = frame[: self._program.layout.row]
        self.commit(1)

    def extremes(self) -> tuple[Array, Array]:
        """The least and the greatest sample of each state."""
        states = self._rows[: self.count - self._passed, self._program.layout.states]
        low, high = self._extremes or (np.inf, -np.inf)
        return (
            np.minimum(low, states.min(axis=0, initial=np.inf)),
            np.maximum(high, states.max(axis=0, initial=-np.inf)),
        )

    def columns(self) -> Columns:
        if self._outputs is None:
            return OnDemand(self._program, self._rows[: self.count], self._frame)
        self._empty_buffer()
        return Stored(self._outputs, self._kept[: self.count])

    def result(
        self,
        parameters: Mapping[str, float],
        solver: str,
        log: Sequence[tuple[Trigger, Array, Array]],
        offset: float,
        checkpoint: Checkpoint | None,
        cycles: int | None,
    ) -> Result:
        program, catalogue = self._program, catalogue_of(self._program)
        sides = OnDemand(program, np.array([row for _, *rows in log for row in rows]), self._frame)
        events = [
            Event(float(before[0]) - offset, trigger.name, trigger.origin.component, catalogue, sides, at)
            for at, (trigger, before, _) in enumerate(log)
        ]
        paths = catalogue.variables if self._outputs is None else self._outputs
        return Result(
            self.times[: self.count],
            paths,
            self.columns(),
            catalogue,
            parameters,
            events,
            solver,
            cycles,
            checkpoint,
        )


def catalogue_of(program: Program) -> Catalogue:
    return program.kept("catalogue", lambda: _catalogue(program))


def _catalogue(program: Program) -> Catalogue:
    flat = program.flat
    constant = {path for path in flat.unsettable if path in flat.derived and flat.derived[path].constant}
    return Catalogue(
        model=flat.name,
        variables=tuple(
            path for path in flat.quantities if path not in flat.parameters and path not in constant
        ),
        units={path: quantity.unit for path, quantity in flat.quantities.items()},
        docs={path: quantity.doc for path, quantity in flat.quantities.items()},
        synonyms=dict(flat.synonyms),
        states=tuple(program.carried)[: len(program.system.reduced.states)],
    )
