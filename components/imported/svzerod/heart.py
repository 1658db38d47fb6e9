"""The block that holds a whole heart and the lungs."""

from typing import Any

import sympy as sp

from ....equations import Eq, Parameter, Variable, der
from ...common import NOT_NEGATIVE, Statements
from .activation import atrial_hump
from .blocks import Block, Place
from .chambers import exponential_pressure
from .document import Fields
from .elastance import elastance_curve


def _size(doc: str) -> Parameter:
    return Parameter(1.0, "", doc, bounds=NOT_NEGATIVE)


def _valve(flow: Variable, drop: Any, L: Parameter, R: Parameter) -> Eq:
    """An inertial valve: the flow decelerates to zero, and never reverses."""
    return Eq(L * der(flow), sp.Piecewise((drop - R * flow, (flow > 0) | (drop > 0)), (0, True)))


class ClosedLoopHeart(Block):
    """From the right atrium, at the inlet, to the aortic root, at the outlet."""

    Tsa = _size("duration of atrial contraction, in cycles")
    tpwave = _size("the period over the time at which atrial contraction ends")
    Erv_s = _size("scale of the right ventricle's elastance")
    Elv_s = _size("scale of the left ventricle's elastance")
    iml = _size("share of the left ventricle's pressure that squeezes its coronaries")
    imr = _size("share of the right ventricle's pressure that squeezes its coronaries")
    Lra_v = _size("tricuspid inertance")
    Rra_v = _size("tricuspid resistance")
    Lrv_a = _size("pulmonary valve's inertance")
    Rrv_a = _size("pulmonary valve's resistance")
    Lla_v = _size("mitral inertance")
    Rla_v = _size("mitral resistance")
    Llv_a = _size("aortic valve's inertance")
    Rlv_ao = _size("aortic valve's resistance")
    Vrv_u = Parameter(0.0, "", "right ventricle's volume at no pressure")
    Vlv_u = Parameter(0.0, "", "left ventricle's volume at no pressure")
    Rpd = _size("pulmonary resistance")
    Cp = _size("pulmonary compliance")
    Cpa = _size("compliance of the aortic root")
    Kxp_ra = _size("scale of the right atrium's filling curve")
    Kxv_ra = _size("stiffening of the right atrium's filling curve")
    Emax_ra = _size("right atrium's elastance at full activation")
    Vaso_ra = Parameter(0.0, "", "right atrium's volume at no pressure")
    Kxp_la = _size("scale of the left atrium's filling curve")
    Kxv_la = _size("stiffening of the left atrium's filling curve")
    Emax_la = _size("left atrium's elastance at full activation")
    Vaso_la = Parameter(0.0, "", "left atrium's volume at no pressure")

    V_RA = Variable("", "right atrial volume")
    Q_RA = Variable("", "tricuspid flow")
    P_RV = Variable("", "right ventricular pressure")
    V_RV = Variable("", "right ventricular volume")
    Q_RV = Variable("", "pulmonary valve's flow")
    P_pul = Variable("", "pulmonary arterial pressure")
    P_LA = Variable("", "left atrial pressure")
    V_LA = Variable("", "left atrial volume")
    Q_LA = Variable("", "mitral flow")
    P_LV = Variable("", "left ventricular pressure")
    V_LV = Variable("", "left ventricular volume")
    Q_LV = Variable("", "aortic valve's flow")
    Pim_left = Variable("", "pressure around the left coronaries")
    Pim_right = Variable("", "pressure around the right coronaries")
    atrial_level = Variable("", "activation of the atria")
    ventricular_level = Variable("", "elastance curve of the ventricles")

    positive = ("Tsa", "tpwave", "Lra_v", "Lrv_a", "Lla_v", "Llv_a", "Rpd")
    vanishing = ("Cp", "Cpa")
    inner = ("V_RA", "Q_RA", "P_RV", "V_RV", "Q_RV", "P_pul", "P_LA", "V_LA", "Q_LA", "P_LV", "V_LV", "Q_LV")
    states = {"V_RA": "", "V_RV": "", "V_LA": "", "V_LV": "", "P_pul": "Cp"}
    loops = (("V_RA", "pressure_in"), ("V_RV", "P_RV"), ("V_LA", "P_LA"), ("V_LV", "P_LV"))
    beats = True

    def __init__(self, values: Fields, place: Place) -> None:
        super().__init__(values, place)
        for chamber in ("RA", "RV", "LA", "LV"):
            # A shut valve's flow stays constant, so a negative start would leak for ever.
            self.start(f"Q_{chamber}", max(place.inner[f"Q_{chamber}"], 0.0))
        self.start("pressure_out", place.outlets[0].p, kept_by="Cpa")

    def equations(self) -> Statements:
        yield from super().equations()
        yield from self._walls()
        yield _valve(self.Q_RA, self.pressure_in - self.P_RV, self.Lra_v, self.Rra_v)
        yield _valve(self.Q_RV, self.P_RV - self.P_pul, self.Lrv_a, self.Rrv_a)
        yield _valve(self.Q_LA, self.P_LA - self.P_LV, self.Lla_v, self.Rla_v)
        yield _valve(self.Q_LV, self.P_LV - self.pressure_out, self.Llv_a, self.Rlv_ao)
        yield Eq(der(self.V_RA), self.flow_in - self.Q_RA)
        yield Eq(der(self.V_RV), self.Q_RA - self.Q_RV)
        # The lungs store no blood: the left atrium gets what the right ventricle ejects, at once.
        yield Eq(der(self.V_LA), self.Q_RV - self.Q_LA)
        yield Eq(der(self.V_LV), self.Q_LA - self.Q_LV)
        yield Eq(self.Cp * der(self.P_pul), self.Q_RV - (self.P_pul - self.P_LA) / self.Rpd)
        yield Eq(self.Cpa * der(self.pressure_out), self.Q_LV - self.flow_out)

    def _walls(self) -> Statements:
        level = self.atrial_level
        right = exponential_pressure(level, self.V_RA - self.Vaso_ra, self.Emax_ra, self.Kxp_ra, self.Kxv_ra)
        left = exponential_pressure(level, self.V_LA - self.Vaso_la, self.Emax_la, self.Kxp_la, self.Kxv_la)
        yield Eq(level, atrial_hump(self.cardiac_period, self.Tsa, self.tpwave))
        yield Eq(self.pressure_in, right)
        yield Eq(self.P_LA, left)
        yield Eq(self.ventricular_level, elastance_curve(self.cardiac_period))
        yield Eq(self.P_RV, self.Erv_s * self.ventricular_level * (self.V_RV - self.Vrv_u))
        yield Eq(self.P_LV, self.Elv_s * self.ventricular_level * (self.V_LV - self.Vlv_u))
        yield Eq(self.Pim_left, self.iml * self.P_LV)
        yield Eq(self.Pim_right, self.imr * self.P_RV)
