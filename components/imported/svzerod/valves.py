"""Valves, as resistances that depend on the pressure drop."""

from typing import Any

import sympy as sp

from ....equations import Eq, Parameter, Variable
from ...common import NOT_NEGATIVE, Statements
from .blocks import Block


class _Valve(Block):
    Rmin = Parameter(0.0, "", "resistance when open", bounds=NOT_NEGATIVE)
    Rmax = Parameter(1.0, "", "resistance when shut", bounds=NOT_NEGATIVE)
    pressure_drop = Variable("", "pressure drop from inlet to outlet")
    positive = ("Rmax",)
    other_keys = ("upstream_block", "downstream_block")

    def passage(self, resistance: Any) -> Statements:
        yield Eq(self.pressure_drop, self.pressure_in - self.pressure_out)
        yield Eq(self.pressure_drop, resistance * self.flow_in)
        yield Eq(self.flow_out, self.flow_in)


class ValveTanh(_Valve):
    """A valve that passes smoothly from one resistance to the other."""

    Steepness = Parameter(0.0, "", "steepness of the change, per unit of pressure", bounds=NOT_NEGATIVE)
    valve_status = Variable("", "0 when open, 1 when shut")
    inner = ("valve_status",)

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.valve_status, (1 - sp.tanh(self.Steepness * self.pressure_drop)) / 2)
        yield from self.passage(self.Rmin + (self.Rmax - self.Rmin) * self.valve_status)


class PiecewiseValve(_Valve):
    """A valve that switches from one resistance to the other."""

    tabulated = True

    def equations(self) -> Statements:
        yield from super().equations()
        yield from self.passage(sp.Piecewise((self.Rmin, self.pressure_drop > 0), (self.Rmax, True)))
