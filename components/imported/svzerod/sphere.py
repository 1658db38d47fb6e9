"""A ventricle as a thin sphere of muscle."""

import sympy as sp

from ....equations import Eq, Parameter, Variable, der, time_in_cycle
from ...common import NOT_NEGATIVE, Statements
from .blocks import Block


class ChamberSphere(Block):
    """A wall with mass, elasticity, viscosity and an active stress."""

    rho = Parameter(0.0, "", "density of the wall", bounds=NOT_NEGATIVE)
    thick0 = Parameter(1.0, "", "thickness of the wall at rest", bounds=NOT_NEGATIVE)
    radius0 = Parameter(1.0, "", "radius at rest", bounds=NOT_NEGATIVE)
    W1 = Parameter(0.0, "", "first elastic constant")
    W2 = Parameter(0.0, "", "second elastic constant")
    eta = Parameter(0.0, "", "viscosity of the wall", bounds=NOT_NEGATIVE)
    sigma_max = Parameter(0.0, "", "greatest active stress")
    alpha_max = Parameter(0.0, "", "rate of activation in systole")
    alpha_min = Parameter(0.0, "", "rate of activation in diastole, below zero")
    tsys = Parameter(0.0, "", "time in the cycle at which systole begins")
    tdias = Parameter(0.0, "", "time in the cycle at which diastole begins")
    steepness = Parameter(1.0, "", "time that each change of phase takes", bounds=NOT_NEGATIVE)
    radius = Variable("", "change of radius from rest")
    velo = Variable("", "outward speed of the wall")
    stress = Variable("", "stress in the wall")
    tau = Variable("", "active stress")
    volume = Variable("", "volume, counted from its start")
    alpha = Variable("", "rate of activation")
    positive = ("thick0", "radius0", "steepness")
    vanishing = ("rho", "eta")
    inner = ("radius", "velo", "stress", "tau", "volume")
    loops = (("volume", "pressure_in"),)
    tabulated = beats = True
    states = {"radius": "", "tau": "", "volume": "", "velo": "rho"}

    def equations(self) -> Statements:
        yield from super().equations()
        stretch, s = 1 + self.radius / self.radius0, time_in_cycle(self.cardiac_period)
        elastic = 4 * (1 - stretch**-6) * (self.W1 + self.W2 * stretch**2)
        viscous = 2 * self.eta * self.velo / self.radius0 * (stretch + 2 * stretch**-11)
        tension = self.thick0 / self.radius0 * stretch * self.stress
        begun, ended = (sp.tanh((s - time) / self.steepness) for time in (self.tsys, self.tdias))
        systole = (1 + begun) * (1 - ended) / 4
        yield Eq(self.alpha, self.alpha_min + (self.alpha_max - self.alpha_min) * systole)
        yield Eq(der(self.tau), self.sigma_max * sp.Max(self.alpha, 0) - sp.Abs(self.alpha) * self.tau)
        yield Eq(self.stress, self.tau + elastic + viscous)
        yield Eq(der(self.radius), self.velo)
        yield Eq(self.rho * self.thick0 * der(self.velo), self.pressure_in * stretch**2 - tension)
        yield Eq(self.flow_in - self.flow_out, 4 * sp.pi * (self.radius0 * stretch) ** 2 * self.velo)
        yield Eq(der(self.volume), self.flow_in - self.flow_out)
        yield Eq(self.pressure_out, self.pressure_in)
