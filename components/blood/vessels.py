"""Vessels given by their geometry, with walls that stiffen as they fill."""

import sympy as sp

from ...equations import Eq, Parameter, Variable, der
from ..common import NOT_NEGATIVE, Statements
from .ports import Store


class Tubes(Store):
    """Like tubes side by side: an exponential wall at the inlet, then Poiseuille's resistance, which rises as they
    empty. A reflex acts through the three scales."""

    length = Parameter(20.0, "cm", "length", bounds=NOT_NEGATIVE)
    radius = Parameter(1.1, "cm", "radius at the pressure P0", bounds=NOT_NEGATIVE)
    thickness = Parameter(0.1, "cm", "thickness of the wall", bounds=NOT_NEGATIVE)
    modulus = Parameter(2000.0, "mmHg", "Young's modulus of the wall", bounds=NOT_NEGATIVE)
    count = Parameter(1.0, "1", "number of tubes", bounds=NOT_NEGATIVE)
    P0 = Parameter(80.0, "mmHg", "pressure across the wall at the volume V0", bounds=NOT_NEGATIVE)
    mu = Parameter("0.00024 mmHg*s", "g/cm/s", "effective viscosity of blood", bounds=NOT_NEGATIVE)
    R_scale = Parameter(1.0, "1", "factor on resistance")
    C_scale = Parameter(1.0, "1", "factor on compliance")
    V_scale = Parameter(1.0, "1", "factor on the volume held at P0")
    V0 = Parameter(sp.pi * radius**2 * length * count, "mL", "volume at P0")
    R0 = Parameter(8 * mu * length / (sp.pi * radius**4 * count), "mmHg*s/mL", "resistance at V0")
    E0 = Parameter(modulus * thickness / (2 * radius * V0), "mmHg/mL", "elastance at V0")
    V = Variable("mL", "volume", start=V0, bounds=NOT_NEGATIVE)
    q = Variable("mL/s", "outflow")
    R = Variable("mmHg*s/mL", "resistance")

    def equations(self) -> Statements:
        yield from super().equations()
        stretch = (self.V - self.V0 * self.V_scale) * self.E0 / (self.P0 * self.C_scale)
        yield Eq(self.p - self.p_outside, self.P0 * sp.exp(stretch))
        yield Eq(self.R, self.R_scale * self.R0 * (self.V0 / self.V) ** 2)
        yield Eq(self.outlet.q, -self.q)


class CapillaryBed(Tubes):
    """Tubes so many and so short that their blood has no inertia to speak of
    (Broomé et al., Biomed Eng Online 12:69, 2013)."""

    def __init__(self, **values: object) -> None:
        defaults = {"length": 0.02, "radius": 4e-4, "thickness": 1e-4, "count": 1e10, "P0": 6}
        super().__init__(**defaults | values)

    def _passages(self) -> Statements:
        yield Eq(self.inlet.p, self.p)
        yield Eq(self.R * self.q, self.inlet.p - self.outlet.p)


class ElasticVessel(Tubes):
    """An artery or vein, or many side by side: a damped exponential wall, then resistance and inertance, all of
    which follow from its geometry and its volume (Broomé et al., Biomed Eng Online 12:69, 2013)."""

    rho = Parameter(1.06, "g/mL", "density of blood", bounds=NOT_NEGATIVE)
    damping = Parameter(
        0.5, "1", "the wall's resistance over its characteristic impedance", bounds=NOT_NEGATIVE
    )
    narrowing = Variable("1", "radius at P0 over the present radius")
    E = Variable("mmHg/mL", "elastance of a linear wall of the present radius")
    L = Variable("mmHg*s^2/mL", "inertance")
    Omega = Variable("mmHg*s/mL", "resistance of the wall to filling")

    def __init__(self, **values: object) -> None:
        super().__init__(**values)
        self.L0 = Parameter(self.rho * self.length**2 / self.V0, "mmHg*s^2/mL", "inertance at V0")

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.narrowing, sp.sqrt(self.V0 / self.V))
        yield Eq(self.L, self.L0 * self.V0 / self.V)
        yield Eq(self.E, self.E0 * self.narrowing**3)
        yield Eq(self.Omega, self.damping * sp.sqrt(self.E * self.L))

    def _passages(self) -> Statements:
        yield Eq(self.inlet.p, self.p + self.Omega * (self.inlet.q - self.q))
        yield Eq(self.L * der(self.q), self.inlet.p - self.outlet.p - self.R * self.q)
