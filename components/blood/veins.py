"""Veins, which collapse, and which what lies around them can squeeze."""

from typing import Any

import sympy as sp

from ...equations import Component, Eq, Parameter, Variable, time_in_cycle
from ...equations.cycles import AsBegun
from ..common import NOT_NEGATIVE, Statements, at_least, at_most
from .ports import Store
from .valves import CheckValve


class Waterfall(CheckValve):
    """A vein's outlet. Blood passes one way, against the greater of the pressures downstream and around it
    (after Magosso and Ursino, Med Biol Eng Comput 40:660, 2002)."""

    R_open = Parameter(0.04, "mmHg*s/mL", "resistance when open", bounds=NOT_NEGATIVE)
    p_outside = Parameter(0.0, "mmHg", "surrounding pressure")

    def _driving(self) -> Any:
        return self.inlet.p - at_least(self.outlet.p, self.p_outside)


class CollapsibleVein(Store):
    """Linear when distended, and ever stiffer as it empties (Magosso and Ursino, Med Biol Eng Comput 40:660, 2002)."""

    V0 = Parameter(286.4, "mL", "unstressed volume", bounds=NOT_NEGATIVE)
    V = Variable("mL", "volume", start=V0, bounds=NOT_NEGATIVE)
    C = Parameter(9.4, "mL/mmHg", "compliance when distended", bounds=NOT_NEGATIVE)
    P0 = Parameter(3.93, "mmHg", "scale of the pressure when collapsed", bounds=NOT_NEGATIVE)
    collapses = Parameter(1.0, "1", "0 keeps it linear at all volumes", bounds=(0, 1))

    def equations(self) -> Statements:
        yield from super().equations()
        collapsed = self.P0 * (1 - (self.V / self.V0) ** -1.5)
        empty, distended = (self.V < self.V0) & (self.collapses > 0), (self.V - self.V0) / self.C
        yield Eq(self.p - self.p_outside, sp.Piecewise((collapsed, empty), (distended, True)))


class VenaCava(Store):
    """Exponential while it fills out, then linear. `R`, its resistance to outflow, rises as it empties
    (as in Sarmiento et al., Am J Physiol, 2021)."""

    V0 = Parameter(123.0, "mL", "volume at which it has filled out", bounds=NOT_NEGATIVE)
    V = Variable("mL", "volume", start=V0, bounds=NOT_NEGATIVE)
    P_offset = Parameter(-5.0, "mmHg", "offset of the exponential")
    P_scale = Parameter(0.4, "mmHg", "scale of the exponential", bounds=NOT_NEGATIVE)
    V_scale = Parameter(50.0, "mL", "volume over which it grows by e", bounds=NOT_NEGATIVE)
    E = Parameter(0.15, "mmHg/mL", "elastance once filled out", bounds=NOT_NEGATIVE)
    R0 = Parameter(0.025, "mmHg*s/mL", "resistance that does not vary", bounds=NOT_NEGATIVE)
    R_full = Parameter(0.001, "mmHg*s/mL", "further resistance at V_full", bounds=NOT_NEGATIVE)
    V_full = Parameter(350.0, "mL", "volume when full", bounds=NOT_NEGATIVE)
    R = Variable("mmHg*s/mL", "resistance to outflow")

    def equations(self) -> Statements:
        yield from super().equations()
        filling = sp.exp(at_most(self.V, self.V0) / self.V_scale)
        distension = self.E * at_least(self.V - self.V0, 0)
        yield Eq(self.p - self.p_outside, self.P_offset + self.P_scale * filling + distension)
        yield Eq(self.R, self.R0 + self.R_full * (self.V_full / self.V) ** 2)


class MusclePump(Component):
    """The pressure inside a muscle that contracts in rhythm (Magosso and Ursino, Med Biol Eng Comput 40:660, 2002)."""

    peak = Parameter(50.0, "mmHg", "greatest pressure")
    T = Parameter(1.0, "s", "time from one contraction to the next", bounds=NOT_NEGATIVE)
    duration = Parameter(0.75, "s", "duration of a contraction", bounds=NOT_NEGATIVE)
    p = Variable("mmHg", "pressure in the muscle")

    def equations(self) -> Statements:
        elapsed = time_in_cycle(self.T)
        squeeze = self.peak * sp.sin(sp.pi * elapsed / self.duration)
        yield Eq(self.p, AsBegun(sp.Piecewise((squeeze, elapsed < self.duration), (0, True)), elapsed))
