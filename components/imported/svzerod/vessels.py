"""The three kinds of blood vessel."""

from ....equations import Eq, Parameter, Variable, der
from ...common import NOT_NEGATIVE, Statements
from .blocks import Block, Place, loss
from .document import Fields


class _Vessel(Block):
    # Calibration leaves some resistances and stenosis coefficients below zero.
    R_poiseuille = Parameter(0.0, "", "viscous resistance")
    C = Parameter(0.0, "", "compliance", bounds=NOT_NEGATIVE)
    L = Parameter(0.0, "", "inertance", bounds=NOT_NEGATIVE)
    stenosis_coefficient = Parameter(0.0, "", "resistance added for each unit of flow")
    optional = ("C", "L", "stenosis_coefficient")
    vanishing = ("R_poiseuille", *optional)
    tabulated = True
    states = {"flow_out": "L"}

    def drop(self, flow: Variable) -> object:
        return loss(self.R_poiseuille, self.stenosis_coefficient, flow)


class BloodVessel(_Vessel):
    """A resistance, then a compliance, then an inertance."""

    pressure_c = Variable("", "pressure in the compliance")

    def __init__(self, values: Fields, place: Place) -> None:
        super().__init__(values, place)
        inlet = place.inlets[0]
        drop = loss(self.numbers["R_poiseuille"], self.numbers["stenosis_coefficient"], inlet.q)
        self.start("pressure_c", inlet.p - drop, kept_by="C")

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.pressure_in - self.pressure_c, self.drop(self.flow_in))
        yield Eq(self.C * der(self.pressure_c), self.flow_in - self.flow_out)
        yield Eq(self.L * der(self.flow_out), self.pressure_c - self.pressure_out)


class BloodVesselCRL(_Vessel):
    """A compliance, then a resistance, then an inertance."""

    states = {"flow_out": "L", "pressure_in": "C"}

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.C * der(self.pressure_in), self.flow_in - self.flow_out)
        yield Eq(self.L * der(self.flow_out), self.pressure_in - self.pressure_out - self.drop(self.flow_out))


class BloodVesselRC(Block):
    """The pressure of a Windkessel, in a vessel that stores no blood: all that enters leaves at once."""

    Rpd = Parameter(1.0, "", "resistance", bounds=NOT_NEGATIVE)
    Cp = Parameter(0.0, "", "compliance", bounds=NOT_NEGATIVE)
    positive = ("Rpd",)
    vanishing = ("Cp",)
    states = {"pressure_in": "Cp"}

    def equations(self) -> Statements:
        yield from super().equations()
        drained = (self.pressure_in - self.pressure_out) / self.Rpd
        yield Eq(self.Cp * der(self.pressure_in), self.flow_in - drained)
        yield Eq(self.flow_out, self.flow_in)
