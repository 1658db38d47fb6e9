"""The layout of the state and parameter vector, which holds every number that a model's functions read."""

import itertools

#: A signal is the time at which it was looked up, and its value, slope and curvature there.
SIGNAL_SIZE = 4
#: A piece is its start, five coefficients in powers of the time since then, and 1 if it starts with a jump.
PIECE = 7


class Layout:
    """Time is at index 0. The first `row` entries change during a run, and a sample is a copy of them."""

    def __init__(
        self,
        states: int,
        implicit: int,
        discretes: int,
        modes: int,
        inputs: int,
        delays: int,
        parameters: int,
        constants: int,
    ) -> None:
        splines = inputs + delays
        sizes = (states, implicit, discretes, modes, SIGNAL_SIZE * splines, 2 * splines, states + implicit, 2)
        ends = itertools.accumulate((1, *sizes, parameters, constants))
        (
            self.states,
            self.implicit,
            self.discretes,
            self.modes,  # the value at which each switch is being held
            self.signals,  # of the inputs, then of the delays
            self.segments,  # the two jumps between which each signal is being read
            self.scales,  # the typical size of each unknown
            self.tolerances,  # relative, then absolute
            self.parameters,
            self.constants,  # expressions of the parameters, worked out once a run
        ) = itertools.starmap(slice, itertools.pairwise(ends))
        self.unknowns = slice(self.states.start, self.implicit.stop)
        self.row: int = self.signals.stop
        self.size: int = self.constants.stop
        self.n_states, self.n_implicit, self.n_modes = states, implicit, modes
        self.n_inputs, self.n_delays = inputs, delays
        #: Where the value of each delay is.
        self.delayed = [self.signal(inputs + at) for at in range(delays)]

    def signal(self, spline: int, order: int = 0) -> int:
        """Where a spline's value is; or, by `order`, its slope or curvature."""
        return int(self.signals.start) + SIGNAL_SIZE * spline + 1 + order
