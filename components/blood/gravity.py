"""Posture and motion, and what they do to blood (after Rosato et al., Front Netw Physiol 5:1637551, 2025)."""

from collections.abc import Sequence

import sympy as sp

from ...equations import Component, Eq, Input, Parameter, Variable, cycles_of, t
from ..common import NOT_NEGATIVE, Statements, at_least, at_most
from .ports import Conduit


class BloodColumn(Conduit):
    """The weight and the inertia of the blood in a vessel, in a body that is tilted and that bobs up and down.

    Put one in series with any vessel. Round a closed loop, the drops should sum to zero.
    """

    drop = Parameter(20.0, "cm", "how far the outlet lies below the inlet, upright")
    motion_drop = Parameter(drop, "cm", "the part of that on which motion acts")
    angle = Input(90.0, "degree", "tilt of the body: 0 is supine, 90 upright")
    acceleration = Input(0.0, "cm/s^2", "upward acceleration of the body")
    g = Parameter(980.0, "cm/s^2", "gravity")
    rho = Parameter(1.06, "g/mL", "density of blood", bounds=NOT_NEGATIVE)

    def equations(self) -> Statements:
        yield from super().equations()
        pull = self.g * self.drop + self.acceleration * self.motion_drop
        yield Eq(-self.dp, self.rho * sp.sin(self.angle) * pull)


class TiltTable(Component):
    """Turns a body from supine to a final angle, along half a cosine."""

    final = Parameter(90.0, "degree", "final angle: 90 is upright")
    begins = Parameter(10.0, "s", "time at which it begins to turn")
    duration = Parameter(30.0, "s", "how long it turns", bounds=NOT_NEGATIVE)
    angle = Variable("degree", "tilt of the body")

    def equations(self) -> Statements:
        done = at_most(at_least((t - self.begins) / self.duration, 0), 1)
        yield Eq(self.angle, self.final * (1 - sp.cos(sp.pi * done)) / 2)


class Gait(Component):
    """The upward acceleration of the trunk in even steps, as a Fourier series.

    `harmonics` has the coefficients of the cosine and the sine of each, in cm/s^2.
    """

    rate = Parameter(107.0, "1/min", "step rate", bounds=NOT_NEGATIVE)
    t_step = Parameter(0.0, "s", "time at which a step's phase is zero")
    acceleration = Variable("cm/s^2", "upward acceleration")

    def __init__(self, harmonics: Sequence[tuple[float, float]] = ((380.0, 0.0),), **values: object) -> None:
        super().__init__(**values)
        self.cos = [Parameter(each, "cm/s^2", "coefficient of a cosine") for each, _ in harmonics]
        self.sin = [Parameter(each, "cm/s^2", "coefficient of a sine") for _, each in harmonics]

    def equations(self) -> Statements:
        theta = 2 * sp.pi * cycles_of(1 / self.rate, since=self.t_step)
        pairs = enumerate(zip(self.cos, self.sin, strict=True), 1)
        terms = (a * sp.cos(k * theta) + b * sp.sin(k * theta) for k, (a, b) in pairs)
        yield Eq(self.acceleration, sp.Add(*terms))
