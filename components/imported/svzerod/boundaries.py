"""Prescribed flows and pressures, and the loads at a network's outlets."""

from typing import Any

from ....equations import Eq, Parameter, Variable, der
from ...common import NOT_NEGATIVE, Statements
from .blocks import Block, Place
from .document import Fields
from .signals import read_signal


class Prescribed(Block):
    """A signal on one link, which may be on either side."""

    takes_in = takes_out = (0, 1)
    quantity = ""

    def __init__(self, values: Fields, place: Place) -> None:
        super().__init__(values, place)
        self.prescribed = f"{self.quantity}_{'in' if place.inlets else 'out'}"
        periodic = place.entry.flag("periodic", True)
        setattr(self, self.table_key, read_signal(values, self.table_key, self.quantity, periodic))

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(getattr(self, self.prescribed), getattr(self, self.table_key))


class PrescribedFlow(Prescribed):
    """The flow `Q`, positive downstream."""

    quantity, table_key, other_keys = "flow", "Q", ("t", "Q")


class PrescribedPressure(Prescribed):
    """The pressure `P`."""

    quantity, table_key, other_keys = "pressure", "P", ("t", "P")


class Resistance(Block):
    """A resistance to a fixed pressure."""

    R = Parameter(0.0, "", "resistance", bounds=NOT_NEGATIVE)
    Pd = Parameter(0.0, "", "distal pressure")
    vanishing = ("R",)
    takes_out = (0, 0)

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.pressure_in - self.Pd, self.R * self.flow_in)


class Windkessel(Block):
    """A resistance, a compliance and a second resistance. Its one inner variable is the middle pressure."""

    Rp = Parameter(0.0, "", "proximal resistance", bounds=NOT_NEGATIVE)
    C = Parameter(0.0, "", "compliance", bounds=NOT_NEGATIVE)
    Rd = Parameter(0.0, "", "distal resistance", bounds=NOT_NEGATIVE)
    vanishing = ("Rp", "C", "Rd")

    def ladder(self, middle: Variable, outflow: Variable, distal: Any) -> Statements:
        yield Eq(self.pressure_in - middle, self.Rp * self.flow_in)
        yield Eq(self.C * der(middle), self.flow_in - outflow)
        yield Eq(middle - distal, self.Rd * outflow)


class RCR(Windkessel):
    """A Windkessel that drains to a fixed pressure."""

    Pd = Parameter(0.0, "", "distal pressure")
    pressure_c = Variable("", "pressure in the compliance")
    flow_out = Variable("", "flow through the distal resistance")
    optional = ("Pd",)
    takes_out = (0, 0)
    inner = ("pressure_c",)
    states = {"pressure_c": "C"}

    def equations(self) -> Statements:
        yield from super().equations()
        yield from self.ladder(self.pressure_c, self.flow_out, self.Pd)


class ClosedLoopRCR(Windkessel):
    """A Windkessel that drains to another block."""

    P_c = Variable("", "pressure in the compliance")
    other_keys = ("closed_loop_outlet",)
    inner = ("P_c",)
    states = {"P_c": "C"}

    def equations(self) -> Statements:
        yield from super().equations()
        yield from self.ladder(self.P_c, self.flow_out, self.pressure_out)
