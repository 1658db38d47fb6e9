"""Pacemakers, and the nerve that disturbs them."""

import sympy as sp

from ...equations import Component, Eq, Input, Parameter, Variable, der, t, when
from ..common import NOT_NEGATIVE, Statements


class Pacemaker(Component):
    """Integrates a heart rate that may vary. A beat begins each time `cycles` passes a whole number.

    To pace a heart, bind each activation's `clock` to `cycles` times its `T`.
    """

    rate = Input(75.0, "1/min", "heart rate", bounds=NOT_NEGATIVE)
    cycles = Variable("1", "beats so far, with the fraction of the present one")
    # Reset every 100 beats, since the error that a relative tolerance allows would grow with it.
    phase = Variable("1", "cycles since it was last wound back")
    wound = Variable("1", "cycles by which the phase has been wound back", discrete=True)

    def _advance(self) -> Statements:
        yield Eq(der(self.phase), self.rate)
        carry = {self.phase: self.phase - 100, self.wound: self.wound + 100}
        yield when(self.phase >= 100, carry, name="hundredth beat")

    def equations(self) -> Statements:
        yield Eq(self.cycles, self.wound + self.phase)
        yield from self._advance()


class SinusNode(Pacemaker):
    """A pacemaker that integrates and fires, and whose answer to a nerve depends on its phase (Seidel and Herzel,
    Physica D 115:145, 1998, in the form of Buchner, Med Biol Eng Comput 57:1069, 2019).

    A negative `drive` is vagal: late in a beat it holds the next one back, and early in a beat it brings it on.
    It can stand wherever a `Pacemaker` does.
    """

    rate = Input(66.0, "1/min", "rate with no drive", bounds=NOT_NEGATIVE)
    drive = Input(0.0, "1/s", "neural drive")
    exponent = Parameter(1.3, "1", "power of the phase in the response", bounds=(1, None))
    zero = Parameter(0.45, "1", "phase at which the response changes sign", bounds=(0, 1))
    knee = Parameter(0.8, "1", "phase by which the response has half faded", bounds=(0, 1))
    pulse = Parameter(0.01, "s", "how long the gate stays open after a beat", bounds=NOT_NEGATIVE)
    phase = Variable("1", "fraction of the way to the next beat")
    response = Variable("1", "effect of the drive at this phase")
    beats = Variable("1", "beats so far")
    t_beat = Variable("s", "time of the last beat", discrete=True)
    RR = Variable("s", "length of the last whole beat", start=1 / rate, discrete=True)
    gate = Variable("1", "1 during the pulse that follows a beat, else 0")

    def _advance(self) -> Statements:
        x = self.phase
        # A solver's trial step may pass 1, and beyond that the plain formula has a pole.
        rest = sp.Abs(1 - x) ** 3
        fading = rest / ((1 - self.knee) ** 3 + rest)
        yield Eq(self.response, sp.Abs(x) ** self.exponent * (x - self.zero) * fading)
        yield Eq(self.beats, self.wound)
        yield Eq(der(x), self.rate + self.drive * self.response)
        yield Eq(self.gate, sp.Piecewise((1, (self.wound > 0) & (t < self.t_beat + self.pulse)), (0, True)))
        beat = {x: x - 1, self.wound: self.wound + 1, self.t_beat: t, self.RR: t - self.t_beat}
        yield when(x >= 1, beat, name="beat")


class SpikeTrain(Component):
    """A nerve that fires once in each cycle of a rhythm, such as breathing. Its spikes add up, and die away
    (Buchner, Med Biol Eng Comput 57:1069, 2019)."""

    cycles = Input(0.0, "1", "cycles so far; it fires as this reaches 1, 2, 3, ...")
    size = Parameter(-1.7, "1/s", "what a spike adds to the activity")
    tau = Parameter(0.3, "s", "time constant of decay", bounds=NOT_NEGATIVE)
    activity = Variable("1/s", "neural activity")
    spikes = Variable("1", "spikes so far", discrete=True)

    def equations(self) -> Statements:
        yield Eq(der(self.activity), -self.activity / self.tau)
        spike = {self.activity: self.activity + self.size, self.spikes: self.spikes + 1}
        yield when(self.cycles >= self.spikes + 1, spike, name="spike")
