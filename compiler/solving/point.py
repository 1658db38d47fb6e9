"""A model at one instant: its frame, and what makes that frame consistent."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...equations.tables import Table
from ..numeric.calls import SparseJacobian, bound
from ..numeric.layout import SIGNAL_SIZE, Array
from ..numeric.native import Native, loaded_code
from ..numeric.program import Program
from .compiled import CompiledPoint
from .newton import guesses_near, newton
from .tracks import FAR, Track

#: Times closer than this share of the time itself, or of one second, are one instant.
INSTANT = 1e-12
_MOST_CALLS = 64


def instant(t: float) -> float:
    return INSTANT * max(1.0, abs(t))


class _Spares:
    def __init__(self) -> None:
        self.points: list[Point] = []


class Point:
    def __init__(self, program: Program, parameters: Mapping[str, float], rtol: float, atol: float) -> None:
        self.program, self.layout = program, program.layout
        layout, self.frame = self.layout, np.zeros(program.layout.size)
        self.states, self.implicit = self.frame[layout.states], self.frame[layout.implicit]
        self.locks, self.scales = self.frame[layout.locks], self.frame[layout.scales]
        self._signals = self.frame[layout.signals].reshape(-1, SIGNAL_SIZE)
        self.stretches = self.frame[layout.stretches].reshape(-1, 2)
        self._calls: dict[str | int, Callable[[], Array]] = {}
        self.compiled: CompiledPoint | None = None
        self._begin(parameters, rtol, atol)

    def _begin(self, parameters: Mapping[str, float], rtol: float, atol: float) -> None:
        self.stretches[:] = -FAR, FAR
        self.scales[:] = self.program.unit_scales
        self.frame[self.layout.tolerances] = self.rtol, self.atol = rtol, atol
        self.inputs: list[Track] = []
        #: Empty until the start is known.
        self.histories: list[Track] = []
        self.use(loaded_code(self.program))
        self.set_parameters(parameters)

    @classmethod
    def fresh(cls, program: Program, parameters: Mapping[str, float], rtol: float, atol: float) -> "Point":
        """As new; but one that was handed back has its calls bound already, which a brief run would notice."""
        try:
            point: Point = program.kept("spare points", _Spares).points.pop()
        except IndexError:
            return cls(program, parameters, rtol, atol)
        point.frame[:] = 0
        point._begin(parameters, rtol, atol)
        return point

    def hand_back(self) -> None:
        """By a run that will never look at it again."""
        self.program.kept("spare points", _Spares).points.append(self)

    def evaluate(self, function: Any) -> Array:
        """Any function of the frame, here. Its next evaluation overwrites the array."""
        if id(function) not in self._calls:
            if len(self._calls) > _MOST_CALLS:
                self._calls.clear()
            self._calls[id(function)] = bound(function, self.frame)
        return self._calls[id(function)]()

    def use(self, native: Native | None) -> None:
        """From now on it calls the compiled code, which gives the same numbers sooner."""
        if native and not self.compiled:
            self.compiled, self._calls = CompiledPoint(native, self.layout, self.frame, INSTANT), {}

    def address(self) -> int:
        """Of the compiled code's view of it; 0 if there is none, or the inputs are not yet known."""
        ready = self.compiled and len(self.inputs) == self.layout.n_inputs
        return self.compiled.at(self.inputs, self.histories) if self.compiled and ready else 0

    @property
    def t(self) -> float:
        return float(self.frame[0])

    def __call__(self, name: str) -> Array:
        """One of the program's functions, here. The next call of that function overwrites the array."""
        if name not in self._calls:
            if self.compiled and name in self.compiled.native.sizes:
                self._calls[name] = self.compiled.bound(name)
            else:
                self._calls[name] = bound(self.program.function(name), self.frame)
        return self._calls[name]()

    def set_parameters(self, parameters: Mapping[str, float]) -> None:
        self.parameters = parameters
        self.frame[self.layout.parameters] = list(parameters.values())
        self.frame[self.layout.constants] = self("constants")

    def set_inputs(self, inputs: Mapping[str, float | Table], until: float, offset: float = 0.0) -> None:
        jumpy = self.program.differentiated_inputs
        self.inputs = [
            Track.of_input(given, self.t, until, offset, path in jumpy) for path, given in inputs.items()
        ]
        self.read_signals(free=True)

    def rates(self) -> Array:
        return self("rates")[: self.layout.n_states].copy()

    def read_signals(self, free: bool) -> None:
        """If not `free`, each is read within its present stretch, as though locked."""
        if self.compiled and (address := self.address()):
            self.compiled.native.read_signals(address, free)
            return
        t = self.t
        for index, track in enumerate(self.inputs):
            self._read(index, track, t, free)
        for index, lag in enumerate(self("lags").tolist() if self.histories else ()):
            self._read(len(self.inputs) + index, self.histories[index], t - lag, free)

    def _read(self, index: int, track: Track, t: float, free: bool) -> None:
        if free:
            self.stretches[index] = track.stretch_at(t)
        self._signals[index] = track.read(t, *self.stretches[index].tolist())

    def relock(self) -> None:
        """Moves locks until each agrees with its switch, or it is plain that they never will."""
        if self.compiled and (address := self.address()) and self.compiled.native.relock(address):
            return
        seen: set[bytes] = set()
        one_at_a_time = False
        for _ in range(50 + 4 * len(self.locks)):
            self.read_signals(free=True)
            wanted = self("relock")
            if (key := wanted.tobytes()) == self.locks.tobytes() or not (
                wrong := np.flatnonzero(wanted != self.locks)
            ).size:
                return
            # Valves that decide one another can go round in circles if all move at once (Murty's rule).
            one_at_a_time |= key in seen
            seen.add(key)
            moving = wrong[:1] if one_at_a_time else wrong
            self.locks[moving] = wanted[moving]

    def solve(self, free: bool) -> bool:
        """Finds the implicit unknowns, and if `free` the locks too. Returns whether it could."""

        def residual(values: Array) -> Array:
            self.implicit[:] = values
            if free:
                self.relock()
            else:
                self.read_signals(free=False)
            return self("rates")[n:].copy()

        n, guess = self.layout.n_states, self.implicit.copy()
        if not guess.size:
            residual(guess)
            return True
        program, slots = self.program, range(self.layout.implicit.start, self.layout.implicit.stop)
        jacobian = program.kept(
            "by implicit", lambda: SparseJacobian(program.frame, program.expressions["rates"][n:], slots)
        )
        for each in guesses_near(guess, np.ones_like(guess), self.scales[n:]) if free else [guess]:
            if newton(residual, lambda: jacobian.of(self.evaluate(jacobian.function)), each, self.scales[n:]):
                return True
        residual(guess)
        return False

    def look_ahead(self) -> bool:
        """Sets the locks as they will be an instant from now, so that a switch at this very time is past."""
        address = not self.layout.n_implicit and self.address()
        if self.compiled and address and self.compiled.native.look_ahead(address):
            return True
        t, states = self.t, self.states.copy()
        for _ in range(8):
            before = self.locks.tobytes(), self.stretches.tobytes()
            rates = self.rates()
            self.frame[0] = t + instant(t)
            self.states += instant(t) * np.where(np.isfinite(rates), rates, 0)
            solved = self.solve(free=True)
            self.frame[0], self.states[:] = t, states
            # At a switch the equations may be singular; the values from an instant later then stand.
            self.solve(free=False)
            if not solved or before == (self.locks.tobytes(), self.stretches.tobytes()):
                break
        return solved

    def keep_to_invariants(self) -> None:
        """Moves the states the least way back onto the constraints that they drift from."""
        program = self.program
        if not program.system.reduced.invariants:
            return
        slots = range(self.layout.states.start, self.layout.states.stop)
        jacobian = program.kept(
            "invariants by states",
            lambda: SparseJacobian(program.frame, program.expressions["invariants"], slots),
        )
        for _ in range(30):
            weights = np.abs(self.states) + self.scales[: len(self.states)]
            matrix, errors = jacobian.dense(self.frame) * weights, self("invariants")
            if not (np.isfinite(matrix).all() and np.isfinite(errors).all()):
                return
            sizes = np.abs(matrix).max(axis=1) + 1e-300
            step = np.linalg.lstsq(matrix / sizes[:, None], errors / sizes, rcond=None)[0]
            self.states -= step * weights
            self.solve(free=False)
            if np.abs(step).max() < 1e-13:
                return
