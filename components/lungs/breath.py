"""One breath of a steady rhythm, in closed form."""

from typing import Any

import sympy as sp

from ...equations import Component, Eq, Parameter, Variable
from ...equations.naming import named
from ..common import NOT_NEGATIVE, Statements


def rising(a0: Any, a1: Any, a2: Any, time: Any) -> Any:
    """The muscles' pressure while breathing in."""
    return a0 + a1 * time + a2 * time**2


class Breath(Component):
    """The breath of a given timing and shape that meets a demand, if repeated for ever.

    The muscles' pressure rises as a parabola for `t1`, then decays for `t2` (Sarmiento et al., Am J Physiol,
    2021, equations 22 to 24). The amplitudes follow from three conditions: pressure and volume end
    where they began, and the breath takes in `VT`. `inspiration` and `expiration` give its course.
    """

    R = Parameter(3.02, "cmH2O*s/L", "resistance", bounds=NOT_NEGATIVE)
    E = Parameter(21.9, "cmH2O/L", "elastance", bounds=NOT_NEGATIVE)
    VA = Parameter(8 / 60, "L/s", "alveolar ventilation", bounds=NOT_NEGATIVE)
    VD = Parameter(0.18, "L", "dead space", bounds=NOT_NEGATIVE)
    t1 = Parameter(2.0, "s", "duration of inspiration", bounds=NOT_NEGATIVE)
    t2 = Parameter(2.0, "s", "duration of expiration", bounds=NOT_NEGATIVE)
    s = Parameter(-0.45, "1", "curvature of the rise; at -0.5 it ends level")
    tau = Parameter(0.6, "s", "time constant of the decay", bounds=NOT_NEGATIVE)
    k = Parameter(R / E, "s", "the lung's time constant")
    VT = Variable("L", "tidal volume")
    a0 = Variable("cmH2O", "pressure at the start")
    a1 = Variable("cmH2O/s", "its slope there")
    a2 = Variable("cmH2O/s^2", "half its curvature")
    P1 = Variable("cmH2O", "pressure at the end of inspiration")
    P_peak = Variable("cmH2O", "greatest pressure")
    V0 = Variable("L", "volume at the start")

    def _forced(self, time: Any) -> Any:
        """The particular solution for the volume under the parabolic pressure."""
        late = time - self.k
        return named("V_forced", (self.a0 + self.a1 * late + self.a2 * (late**2 + self.k**2)) / self.E, time)

    def _filled(self, time: Any) -> Any:
        """The volume's response, after `time`, to a unit pressure that decays exponentially."""
        k, gap = self.k, named("gap", 1 / self.k - 1 / self.tau)
        # The exact form is 0 / 0 where the two time constants meet, so there its series stands in.
        near = named("near", sp.Piecewise((1, sp.Abs(gap * k, evaluate=False) < 0.01), (0, True)))
        exact = (sp.exp(-time / self.tau) - sp.exp(-time / k)) / (gap + near / k)
        series = time * sp.exp(-time / k) * sum((gap * time) ** n / sp.factorial(n + 1) for n in range(5))
        either = near * named("series", series, time) + (1 - near) * named("exact", exact, time)
        return named("filled", either / self.R, time)

    def _course(self, way: str, time: Any, pressure: Any, slope: Any, volume: Any) -> dict[str, Any]:
        pressure, slope = named(f"P_{way}", pressure, time), named(f"dP_{way}", slope, time)
        volume = named(f"V_{way}", volume, time)
        flow = named(f"Q_{way}", (pressure - self.E * volume) / self.R, time)
        acceleration = named(f"dQ_{way}", (slope - self.E * flow) / self.R, time)
        return {"P": pressure, "dP": slope, "V": volume, "flow": flow, "acceleration": acceleration}

    def inspiration(self, time: Any) -> dict[str, Any]:
        """Expressions for `P`, its slope `dP`, `V`, `flow` and `acceleration`, at a time since inspiration began."""
        volume = self._forced(time) + (self.V0 - self._forced(0)) * sp.exp(-time / self.k)
        pressure = rising(self.a0, self.a1, self.a2, time)
        return self._course("in", time, pressure, self.a1 + 2 * self.a2 * time, volume)

    def expiration(self, time: Any) -> dict[str, Any]:
        """The same expressions as `inspiration`, at a time since expiration began."""
        pressure = self.P1 * sp.exp(-time / self.tau)
        volume = (self.V0 + self.VT) * sp.exp(-time / self.k) + self.P1 * self._filled(time)
        return self._course("out", time, pressure, -pressure / self.tau, volume)

    def equations(self) -> Statements:
        yield Eq(self.VT, self.VA * (self.t1 + self.t2) + self.VD)
        yield Eq(self.a2 * self.t1, self.s * self.a1)
        yield Eq(self.P1, rising(self.a0, self.a1, self.a2, self.t1))
        yield Eq(self.a0, self.expiration(self.t2)["P"])
        yield Eq(self.V0, self.expiration(self.t2)["V"])
        yield Eq(self.V0 + self.VT, self.inspiration(self.t1)["V"])
        summit = self.a0 - self.a1 * self.t1 / (4 * self.s)
        yield Eq(self.P_peak, sp.Piecewise((summit, self.s < -0.5), (self.P1, True)))
