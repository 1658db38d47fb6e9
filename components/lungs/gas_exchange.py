"""A gas on its way between the air and the tissues (as in Sarmiento et al., Am J Physiol, 2021).

Each part carries one gas, O2 or CO2.
"""

from typing import Any

import sympy as sp

from ...equations import Component, Eq, Input, ModelError, Parameter, Variable, delay, der, u
from ..common import NOT_NEGATIVE, Statements, at_least


class DeadSpace(Component):
    """The airways as a row of equal, well-mixed cells (Cheng et al., Respir Physiol Neurobiol 174:4, 2010)."""

    flow = Input(0.0, "L/s", "flow of air; positive breathes in")
    V = Parameter(0.18, "L", "volume", bounds=NOT_NEGATIVE)
    p_inspired = Parameter(150.0, "mmHg", "the gas's pressure in moist inspired air", bounds=NOT_NEGATIVE)
    p_alveolar = Input(100.0, "mmHg", "its pressure in the alveoli", bounds=NOT_NEGATIVE)

    def __init__(self, cells: int = 5, **values: Any) -> None:
        """`cells` is the number of cells in the row."""
        super().__init__(**values)
        if not isinstance(cells, int) or cells < 1:
            raise ModelError(f"A DeadSpace needs a whole number of cells, at least 1, not {cells!r}.")
        self.p = [Variable("mmHg", "its pressure in one cell", start=self.p_alveolar) for _ in range(cells)]

    def equations(self) -> Statements:
        row = [self.p_inspired, *self.p, self.p_alveolar]
        for outer, p, inner in zip(row, row[1:], row[2:], strict=False):
            carried = at_least(self.flow, 0) * (outer - p) + at_least(-self.flow, 0) * (inner - p)
            yield Eq(self.V / len(self.p) * der(p), carried)


class AlveolarGas(Component):
    """One well-mixed alveolar space, in equilibrium with all the blood that leaves it."""

    flow = Input(0.0, "L/s", "flow of air; positive breathes in")
    V = Parameter(2.5, "L", "volume that holds the gas", bounds=NOT_NEGATIVE)
    p_inflow = Input(150.0, "mmHg", "the gas's pressure in the air that enters")
    q = Input(90.0, "mL/s", "blood flow through the lung")
    C_venous = Input(0.15, "1", "content of the blood that arrives")
    C_arterial = Input(0.2, "1", "content of the blood that leaves")
    p = Variable("mmHg", "alveolar pressure of the gas", start=100, bounds=NOT_NEGATIVE)

    def equations(self) -> Statements:
        # 863 mmHg turns a dry volume at standard temperature and pressure into a pressure at body temperature.
        from_blood = 863 * u.mmHg * self.q * (self.C_venous - self.C_arterial)
        yield Eq(self.V * der(self.p), from_blood + at_least(self.flow, 0) * (self.p_inflow - self.p))


class Dissociation(Component):
    """The blood's content of one gas, which the other displaces: the Bohr effect for O2, and the Haldane
    effect for CO2 (as in Sarmiento et al., Am J Physiol, 2021). The defaults are for O2.

    They give a P50 of 22 mmHg at 40 mmHg of CO2, where `K=15.6` gives the usual 26.7. No gas is dissolved, so the
    content does not rise once the blood is saturated.
    """

    p = Input(100.0, "mmHg", "pressure of this gas", bounds=NOT_NEGATIVE)
    p_other = Input(40.0, "mmHg", "pressure of the other gas", bounds=NOT_NEGATIVE)
    capacity = Parameter(0.2043, "1", "content when saturated", bounds=NOT_NEGATIVE)
    K = Parameter(13.0, "mmHg", "half-saturating pressure with none of the other gas", bounds=NOT_NEGATIVE)
    h = Parameter(0.3836, "1", "inverse of the Hill exponent", bounds=NOT_NEGATIVE)
    alpha = Parameter(0.03198, "1/mmHg", "how the other gas lowers affinity")
    beta = Parameter(0.008275, "1/mmHg", "how that effect levels off")
    saturation = Variable("1", "share of the capacity that is filled")
    C = Variable("1", "content, as volume of gas in a volume of blood")

    def equations(self) -> Statements:
        half = self.K * (1 + self.alpha * self.p_other) / (1 + self.beta * self.p_other)
        yield Eq(self.saturation, 1 - 1 / (1 + (self.p / half) ** (1 / self.h)))
        yield Eq(self.C, self.capacity * self.saturation)


class ArterialTransit(Component):
    """From lung to chemoreceptors: a true delay, then mixing in the heart and the arteries."""

    p_alveolar = Input(100.0, "mmHg", "the gas's pressure as blood leaves the lung")
    D = Parameter(6.0, "s", "transit time", bounds=NOT_NEGATIVE)
    longest = Parameter(25.0, "s", "the most that the transit time can be", bounds=NOT_NEGATIVE)
    tau1 = Parameter(1.0, "s", "time constant of the first mixing", bounds=NOT_NEGATIVE)
    tau2 = Parameter(2.0, "s", "time constant of the second", bounds=NOT_NEGATIVE)
    p_mixed = Variable("mmHg", "pressure after the first mixing", start=p_alveolar)
    p = Variable("mmHg", "arterial pressure of the gas", start=p_alveolar)

    def equations(self) -> Statements:
        arriving = delay(self.p_alveolar, self.D, longest=self.longest)
        yield Eq(self.tau1 * der(self.p_mixed), arriving - self.p_mixed)
        yield Eq(self.tau2 * der(self.p), self.p_mixed - self.p)


class TissueGas(Component):
    """The body's store of a gas, at the content of venous blood."""

    V = Parameter(6.0, "L", "volume of the store", bounds=NOT_NEGATIVE)
    production = Parameter(-0.33, "L/min", "rate at which the tissues make the gas; negative for O2")
    q = Input(80.0, "mL/s", "blood flow")
    C_arterial = Input(0.2, "1", "content of arterial blood")
    C = Variable("1", "content of venous blood", start=0.14, bounds=NOT_NEGATIVE)

    def equations(self) -> Statements:
        yield Eq(self.V * der(self.C), self.production + self.q * (self.C_arterial - self.C))


class BrainCO2(Component):
    """CO2 in the brain's tissue, in cerebrospinal fluid, and at the receptors between them (Sarmiento et al.,
    Am J Physiol, 2021, equation 29)."""

    q = Input(12.5, "mL/s", "the brain's blood flow", bounds=NOT_NEGATIVE)
    PaCO2 = Input(40.0, "mmHg", "arterial CO2 pressure")
    production = Parameter(0.0009, "L/s", "the brain's CO2 output", bounds=NOT_NEGATIVE)
    mass = Parameter(1400.0, "g", "the brain's mass", bounds=NOT_NEGATIVE)
    S_tissue = Parameter(0.0036, "mL/(g*mmHg)", "CO2 capacitance of its tissue", bounds=NOT_NEGATIVE)
    S_blood = Parameter(0.0043, "1/mmHg", "CO2 capacitance of blood", bounds=NOT_NEGATIVE)
    haldane = Parameter(0.000183, "mL/(g*s)", "CO2 that blood takes up as it gives off O2")
    tau_fluid = Parameter(320.0, "s", "time constant of the fluid", bounds=NOT_NEGATIVE)
    depth = Parameter(0.015, "cm", "depth of the receptors below the surface", bounds=NOT_NEGATIVE)
    K = Parameter(346000.0, "s/(cm^2*L)", "how flow shields them from the fluid", bounds=NOT_NEGATIVE)
    p_venous = Variable("mmHg", "CO2 pressure in the tissue and its veins", start=50)
    p_fluid = Variable("mmHg", "CO2 pressure in cerebrospinal fluid", start=50)
    p = Variable("mmHg", "CO2 pressure at the receptors")

    def equations(self) -> Statements:
        gained = self.production + self.q * self.S_blood * (self.PaCO2 - self.p_venous)
        yield Eq(self.S_tissue * der(self.p_venous), gained / self.mass - self.haldane)
        yield Eq(self.tau_fluid * der(self.p_fluid), self.p_venous - self.p_fluid)
        reach = sp.exp(-self.depth * sp.sqrt(self.K * self.q))
        yield Eq(self.p, self.p_venous + (self.p_fluid - self.p_venous) * reach)
