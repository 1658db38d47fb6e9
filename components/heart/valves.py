"""One-way valves, from the simplest law to one with leaflets that take time to move."""

from typing import Any

import sympy as sp

from ...equations import Eq, Parameter, Variable, der
from ..blood.valves import CheckValve as CheckValve  # released pickles look for it here
from ..blood.valves import Valve as Valve
from ..common import NOT_NEGATIVE, Statements


class DiodeValve(Valve):
    """One resistance to forward flow, and a far greater one to backward flow (Regazzoni et al., J Comput Phys
    457:111083, 2022)."""

    R_open = Parameter(0.0075, "mmHg*s/mL", "resistance when open", bounds=NOT_NEGATIVE)
    R_shut = Parameter(75006.2, "mmHg*s/mL", "resistance when shut", bounds=NOT_NEGATIVE)

    def _flow(self) -> Any:
        return sp.Piecewise((self.dp / self.R_open, self.dp > 0), (self.dp / self.R_shut, True))

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.q, self._flow())


class SmoothValve(DiodeValve):
    """A diode whose conductance passes smoothly from shut to open, for when derivatives must be continuous."""

    width = Parameter(0.1, "mmHg", "pressure drop over which it opens", bounds=NOT_NEGATIVE)
    opening = Variable("1", "0 when shut, 1 when open")

    def _flow(self) -> Any:
        return self.dp * (self.opening / self.R_open + (1 - self.opening) / self.R_shut)

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.opening, (1 + sp.tanh(self.dp / self.width)) / 2)


class OrificeValve(Valve):
    """Bernoulli's law through an effective orifice, and no backward flow."""

    A = Parameter(4.0, "cm^2", "effective orifice area", bounds=NOT_NEGATIVE)
    rho = Parameter(1.06, "g/mL", "density of blood", bounds=NOT_NEGATIVE)

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.q, sp.Piecewise((self.A * sp.sqrt(2 * self.dp / self.rho), self.dp > 0), (0, True)))


class DynamicValve(Valve):
    """An orifice with inertia, whose area opens and closes at rates set by the pressure drop
    (Mynard et al., Int J Numer Method Biomed Eng 28:626, 2012)."""

    A_max = Parameter(5.0, "cm^2", "area when open; less in stenosis", bounds=NOT_NEGATIVE)
    A_min = Parameter(0.001, "cm^2", "area when shut; more in regurgitation", bounds=NOT_NEGATIVE)
    length = Parameter(1.0, "cm", "effective length", bounds=NOT_NEGATIVE)
    K_open = Parameter(26.7, "1/mmHg/s", "rate of opening", bounds=NOT_NEGATIVE)
    K_close = Parameter(26.7, "1/mmHg/s", "rate of closing", bounds=NOT_NEGATIVE)
    dp_close = Parameter(0.0, "mmHg", "pressure drop below which it closes", bounds=(None, 0))
    rho = Parameter(1.06, "g/mL", "density of blood", bounds=NOT_NEGATIVE)
    opening = Variable("1", "0 when shut, 1 when open")
    A = Variable("cm^2", "effective area")

    def equations(self) -> Statements:
        yield from super().equations()
        # Abs keeps the area positive where the solver's error in `opening` exceeds a shut valve's area.
        yield Eq(self.A, self.A_min + (self.A_max - self.A_min) * sp.Abs(self.opening))
        bernoulli = self.rho / (2 * self.A**2) * self.q * sp.Abs(self.q)
        yield Eq(self.dp, bernoulli + self.rho * self.length / self.A * der(self.q))
        # Not a Piecewise: a solver follows a branch past its switch, where this one would drive the area through zero.
        excess = self.dp - self.dp_close
        forward, backward = (self.dp + sp.Abs(self.dp)) / 2, (excess - sp.Abs(excess)) / 2
        opens, closes = (1 - self.opening) * self.K_open * forward, self.opening * self.K_close * backward
        yield Eq(der(self.opening), opens + closes)
