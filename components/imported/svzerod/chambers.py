"""Heart chambers with a time-varying elastance."""

from typing import Any

import sympy as sp

from ....equations import Eq, Parameter, Variable, der
from ...common import NOT_NEGATIVE, Statements
from .activation import read_activation
from .blocks import Block, Place
from .document import Fields


def exponential_pressure(level: Any, stressed: Any, Emax: Any, Kxp: Any, Kxv: Any) -> Any:
    """From an exponential filling curve at rest to a straight line at full activation."""
    return level * Emax * stressed + (1 - level) * Kxp * (sp.exp(Kxv * stressed) - 1)


class _Chamber(Block):
    Emax = Parameter(0.0, "", "elastance of full activation", bounds=NOT_NEGATIVE)
    Vc = Variable("", "volume")
    inner = ("Vc",)
    states = {"Vc": ""}
    loops = (("Vc", "pressure_in"),)
    beats = True

    def __init__(self, values: Fields, place: Place) -> None:
        super().__init__(values, place)
        self.activation_function = read_activation(values, place)

    def pressure(self, level: Variable) -> Any:
        raise NotImplementedError

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(der(self.Vc), self.flow_in - self.flow_out)
        yield Eq(self.pressure_in, self.pressure(self.activation_function.level))


class LinearElastanceChamber(_Chamber):
    """An elastance that rises from Epass to Epass + Emax."""

    Epass = Parameter(0.0, "", "passive elastance", bounds=NOT_NEGATIVE)
    Vrest = Parameter(0.0, "", "volume at no pressure")
    tabulated = True

    def pressure(self, level: Variable) -> Any:
        return (self.Epass + self.Emax * level) * (self.Vc - self.Vrest)

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.pressure_out, self.pressure_in)


class _WithInertance(_Chamber):
    Impedance = Parameter(0.0, "", "inertance of the outflow", bounds=NOT_NEGATIVE)
    vanishing = ("Impedance",)
    states = {"Vc": "", "flow_out": "Impedance"}

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.Impedance * der(self.flow_out), self.pressure_in - self.pressure_out)


class ChamberElastanceInductor(_WithInertance):
    """Both the elastance and the volume at no pressure change with activation."""

    Emin = Parameter(0.0, "", "elastance at rest", bounds=NOT_NEGATIVE)
    Vrd = Parameter(0.0, "", "volume at no pressure, at rest")
    Vrs = Parameter(0.0, "", "volume at no pressure, at full activation")

    def pressure(self, level: Variable) -> Any:
        unstressed = self.Vrd + (self.Vrs - self.Vrd) * level
        return (self.Emin + (self.Emax - self.Emin) * level) * (self.Vc - unstressed)


class ChamberElastanceInductorExponential(_WithInertance):
    """A chamber whose passive pressure grows exponentially with its volume."""

    Kxp = Parameter(0.0, "", "scale of the filling curve")
    Kxv = Parameter(0.0, "", "stiffening of the filling curve")
    Vaso = Parameter(0.0, "", "volume at no pressure")

    def pressure(self, level: Variable) -> Any:
        return exponential_pressure(level, self.Vc - self.Vaso, self.Emax, self.Kxp, self.Kxv)
