"""Coronary beds, squeezed by the heart muscle."""

from typing import Any, ClassVar

import numpy as np
import sympy as sp

from ....equations import Eq, Parameter, Variable, der, time_in_cycle
from ....equations.errors import warn_user
from ...common import NOT_NEGATIVE, Statements
from .blocks import Block, Place
from .document import Fields
from .signals import read_points, read_signal


class _Bed(Block):
    """Three resistances in a row, with an arterial and an intramyocardial compliance between them."""

    Ca = Parameter(0.0, "", "arterial compliance", bounds=NOT_NEGATIVE)
    pressure_a = Variable("", "pressure in the arterial compliance")
    pressure_im = Variable("", "pressure in the intramyocardial compliance")
    flow_m = Variable("", "flow through the microcirculation")
    volume_im = Variable("", "volume in the intramyocardial compliance")
    inner = ("volume_im",)
    #: This kind's names for the first and last resistances, and for the second compliance.
    keys: ClassVar[tuple[str, str, str]]

    def __init__(self, values: Fields, place: Place) -> None:
        super().__init__(values, place)
        first, _, compliance = self.keys
        inlet = place.inlets[0]
        self.start("pressure_a", inlet.p - self.numbers[first] * inlet.q, kept_by="Ca")
        self.start("volume_im", place.inner["volume_im"], kept_by=compliance)

    def ladder(self, middle: Any, around: Any, venous: Any) -> Statements:
        first, last, compliance = (getattr(self, key) for key in self.keys)
        yield Eq(self.pressure_in - self.pressure_a, first * self.flow_in)
        yield Eq(self.Ca * der(self.pressure_a), self.flow_in - self.flow_m)
        yield Eq(self.pressure_a - self.pressure_im, middle * self.flow_m)
        yield Eq(self.volume_im, compliance * (self.pressure_im - around))
        yield Eq(der(self.volume_im), self.flow_m - self.flow_out)
        yield Eq(self.pressure_im - venous, last * self.flow_out)


class OpenBed(_Bed):
    """A bed that drains to a fixed pressure, squeezed by a table."""

    Ra1 = Parameter(0.0, "", "arterial resistance", bounds=NOT_NEGATIVE)
    Cc = Parameter(0.0, "", "intramyocardial compliance", bounds=NOT_NEGATIVE)
    Rv1 = Parameter(0.0, "", "venous resistance", bounds=NOT_NEGATIVE)
    P_v = Parameter(0.0, "", "venous pressure")
    flow_out = Variable("", "venous flow")
    keys = ("Ra1", "Rv1", "Cc")
    vanishing: ClassVar[tuple[str, ...]] = ("Ca", *keys)
    table_key, other_keys = "Pim", ("t", "Pim", "closed_loop_outlet")
    takes_out = (0, 0)
    #: The key of the middle resistance as each cycle begins.
    resting: ClassVar[str]

    def __init__(self, values: Fields, place: Place) -> None:
        super().__init__(values, place)
        if values.flag("closed_loop_outlet", False):
            warn_user(
                f"{values.source.name}, {values.where}: closed_loop_outlet has no effect, here or in svZeroDSolver. "
                "The bed drains to P_v; a ClosedLoopCoronaryLeft or ClosedLoopCoronaryRight drains to the heart."
            )
        self.Pim = read_signal(values, "Pim", "intramyocardial pressure")
        # svZeroDSolver counts volume_im from the starting state, which it works out from the inlet.
        inlet, first = place.inlets[0], self.numbers["Ra1"]
        flow = inlet.q - self.numbers["Ca"] * (inlet.p_rate - first * inlet.q_rate)
        pressure = inlet.p - first * inlet.q - self.numbers[self.resting] * flow
        squeeze = float(np.interp(0.0, *read_points(values, "Pim")))
        self.P_offset = Parameter(pressure - squeeze, "", "pressure_im less Pim when volume_im is zero")

    def middle(self) -> Any:
        return getattr(self, self.resting)

    def equations(self) -> Statements:
        yield from super().equations()
        yield from self.ladder(self.middle(), self.Pim + self.P_offset, self.P_v)


class Coronary(OpenBed):
    """An open bed with a fixed microvascular resistance."""

    Ra2 = Parameter(0.0, "", "microvascular resistance", bounds=NOT_NEGATIVE)
    vanishing = (*OpenBed.vanishing, "Ra2")
    resting = "Ra2"


class VaryingCoronary(OpenBed):
    """An open bed whose microvascular resistance rises in systole."""

    Ra2_min = Parameter(1.0, "", "least microvascular resistance", bounds=NOT_NEGATIVE)
    Ra2_max = Parameter(1.0, "", "greatest microvascular resistance", bounds=NOT_NEGATIVE)
    T_vc = Parameter(1.0, "", "duration of contraction", bounds=NOT_NEGATIVE)
    T_vr = Parameter(1.0, "", "duration of relaxation", bounds=NOT_NEGATIVE)
    positive = ("Ra2_min", "Ra2_max", "T_vc", "T_vr")
    resting = "Ra2_min"
    beats = True

    def middle(self) -> Any:
        s = time_in_cycle(self.cardiac_period)
        rising = (1 - sp.cos(sp.pi * s / self.T_vc)) / 2, s < self.T_vc
        falling = (1 + sp.cos(sp.pi * (s - self.T_vc) / self.T_vr)) / 2, s < self.T_vc + self.T_vr
        level = sp.Piecewise(rising, falling, (0, True), evaluate=False)
        return (sp.sqrt(self.Ra2_min) * (1 - level) + sp.sqrt(self.Ra2_max) * level) ** 2


class ClosedBed(_Bed):
    """A bed that drains to the heart block, one of whose ventricles squeezes it."""

    Ra = Parameter(0.0, "", "arterial resistance", bounds=NOT_NEGATIVE)
    Ram = Parameter(0.0, "", "microvascular resistance", bounds=NOT_NEGATIVE)
    Cim = Parameter(0.0, "", "intramyocardial compliance", bounds=NOT_NEGATIVE)
    Rv = Parameter(0.0, "", "venous resistance", bounds=NOT_NEGATIVE)
    Pim = Variable("", "intramyocardial pressure")
    keys = ("Ra", "Rv", "Cim")
    vanishing = ("Ca", "Ram", *keys)
    #: The heart block's variable that `Pim` equals.
    squeezed_by: ClassVar[str]

    def equations(self) -> Statements:
        yield from super().equations()
        yield from self.ladder(self.Ram, self.Pim, self.pressure_out)


class LeftCoronary(ClosedBed):
    """A bed in the wall of the left ventricle."""

    squeezed_by = "Pim_left"


class RightCoronary(ClosedBed):
    """A bed in the wall of the right ventricle."""

    squeezed_by = "Pim_right"
