"""Heart chambers with a time-varying elastance (Suga et al., Circ Res 32:314, 1973)."""

from typing import Any

import sympy as sp

from ...equations import Eq, ModelError, Parameter, Variable, u
from ...equations.naming import named
from ..blood.ports import Store
from ..common import NOT_NEGATIVE, Statements, at_least
from .activation import Activation, CosineActivation


class Cavity(Store):
    """What chambers share: blood at one pressure, inside a wall that an activation drives."""

    V0 = Parameter(5.0, "mL", "volume at which contraction makes no pressure")
    V = Variable("mL", "volume", start=120, bounds=NOT_NEGATIVE)

    def __init__(self, activation: Activation | None = None, **values: Any) -> None:
        """`activation` is the time course of contraction, by default a CosineActivation."""
        super().__init__(**values)
        if activation is not None and not isinstance(activation, Activation):
            raise ModelError(
                f"A chamber's activation is an Activation, such as CosineActivation(), not {activation!r}."
            )
        self.activation = activation or CosineActivation()

    def _wall(self) -> Any:
        """The pressure across the wall."""
        raise NotImplementedError

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.p - self.p_outside, self._wall())


class Chamber(Cavity):
    """Pressure in proportion to stressed volume, with an elastance that rises from EB to EA + EB."""

    EA = Parameter(2.75, "mmHg/mL", "elastance added at full activation", bounds=NOT_NEGATIVE)
    EB = Parameter(0.08, "mmHg/mL", "passive elastance", bounds=NOT_NEGATIVE)

    def _wall(self) -> Any:
        return (self.EA * self.activation.level + self.EB) * (self.V - self.V0)


class ExponentialChamber(Cavity):
    """Passes from an exponential filling curve to a straight end-systolic line (Ursino, Am J Physiol
    275:H1733, 1998)."""

    Emax = Parameter(2.95, "mmHg/mL", "end-systolic elastance", bounds=NOT_NEGATIVE)
    P0 = Parameter(1.5, "mmHg", "scale of the filling curve", bounds=NOT_NEGATIVE)
    kE = Parameter(0.014, "1/mL", "stiffening of the filling curve", bounds=NOT_NEGATIVE)

    def _wall(self) -> Any:
        level = self.activation.level
        active, passive = self.Emax * (self.V - self.V0), self.P0 * (sp.exp(self.kE * self.V) - 1)
        return level * active + (1 - level) * passive


class EjectingVentricle(ExponentialChamber):
    """A ventricle with its outflow valve. All that resists ejection is the muscle's viscosity, which grows with
    the pressure that it would make if it could not shorten (Ursino, Am J Physiol 275:H1733, 1998)."""

    kR = Parameter(3.75e-4, "s/mL", "viscous resistance for each unit of pressure", bounds=NOT_NEGATIVE)
    p_iso = Variable("mmHg", "pressure across the wall if it could not shorten")
    R = Variable("mmHg*s/mL", "viscous resistance")
    q = Variable("mL/s", "outflow")
    power = Variable("mmHg*mL/s", "rate at which the wall works on the blood")

    def _wall(self) -> Any:
        return self.p_iso - self.R * self.q

    def _passages(self) -> Statements:
        yield Eq(self.inlet.p, self.p)
        yield Eq(self.outlet.q, -self.q)
        yield Eq(self.q, at_least(self.p_iso + self.p_outside - self.outlet.p, 0) / self.R)

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.p_iso, super()._wall())
        yield Eq(self.R, self.kR * at_least(self.p_iso, u.mmHg))
        yield Eq(self.power, (self.p - self.p_outside) * (self.q - self.inlet.q))


class LoadedChamber(Cavity):
    """An elastance that stiffens as the chamber fills, and whose peak falls with overfilling and with the speed of
    ejection (Broomé et al., Biomed Eng Online 12:69, 2013)."""

    Emax = Parameter(2.8, "mmHg/mL", "peak elastance with no load", bounds=NOT_NEGATIVE)
    Emin = Parameter(0.03, "mmHg/mL", "passive elastance at the volume V_ref", bounds=NOT_NEGATIVE)
    V_ref = Parameter(130.0, "mL", "volume at which the passive elastance is Emin")
    sigma = Parameter(0.01, "1/mL", "stiffening with volume")
    Vmax = Parameter(350.0, "mL", "filling at which contraction fails", bounds=NOT_NEGATIVE)
    Qmax = Parameter(2000.0, "mL/s", "outflow at which contraction makes no pressure", bounds=NOT_NEGATIVE)
    contractility = Parameter(1.0, "1", "factor on the peak elastance")
    bulge = Parameter(0.0, "mL", "volume gained by pushing a septum aside")
    E = Variable("mmHg/mL", "elastance")

    def __init__(self, activation: Activation | None = None, **values: object) -> None:
        """`activation` is the time course of contraction, by default a CosineActivation."""
        super().__init__(activation, **values)
        self.V_ed = Parameter(self.V, "mL", "filling that contraction answers to")

    def _wall(self) -> Any:
        return self.E * (self.V - self.V0 - self.bulge)

    def equations(self) -> Statements:
        yield from super().equations()
        passive = named("E_passive", self.Emin * sp.exp(self.sigma * (self.V - self.V_ref)))
        load = named("load", (1 - (self.V_ed / self.Vmax) ** 4) * (1 + self.outlet.q / self.Qmax))
        yield Eq(self.E, passive + (self.contractility * self.Emax * load - passive) * self.activation.level)
