"""The brain stem: from the receptors' firing to that of the sympathetic nerves and the vagus."""

from typing import Any

import sympy as sp

from ...equations import Component, Eq, Input, Parameter, Variable, der, u
from ..common import NOT_NEGATIVE, Statements, at_least, at_most, sigmoid


class Outflow(Component):
    """What every efferent nerve hears: the receptors, the drive to breathe, and the cortex's command to exercise."""

    f_baro = Input(25.0, "1/s", "baroreceptor firing")
    f_chemo = Input(0.0, "1/s", "chemoreceptor firing")
    f_stretch = Input(0.0, "1/s", "lung stretch receptor firing")
    inspiration = Input(0.0, "L", "respiratory drive")
    intensity = Input(0.0, "1", "exercise intensity: 0 at rest, 1 at the anaerobic threshold")
    W_chemo = Parameter(1.0, "1", "weight of the chemoreceptors")
    W_stretch = Parameter(0.0, "1", "weight of the stretch receptors")
    W_inspiration = Parameter(0.4, "1/(s*L)", "weight of the respiratory drive")
    theta = Parameter(0.0, "1/s", "basal offset")
    command_low = Parameter(0.0, "1/s", "central command, lower level")
    command_high = Parameter(0.0, "1/s", "central command, upper level")
    command_centre = Parameter(0.65, "1", "intensity at which central command is half way")
    command_width = Parameter(0.12, "1", "width of central command", bounds=NOT_NEGATIVE)
    command = Variable("1/s", "central command")
    f = Variable("1/s", "firing rate")

    def equations(self) -> Statements:
        effort = (self.intensity - self.command_centre) / self.command_width
        yield Eq(self.command, sigmoid(effort, self.command_low, self.command_high))


class SympatheticOutflow(Outflow):
    """One sympathetic nerve, with the brain's own answer to hypoxia and to CO2 (Magosso and Ursino,
    Am J Physiol 281:H2036, 2001, and Med Biol Eng Comput 40:660, 2002)."""

    PaO2 = Input(95.0, "mmHg", "arterial O2 pressure")
    excess_CO2 = Input(0.0, "mmHg", "arterial CO2 pressure above normal")
    W_baro = Parameter(-1.0, "1", "weight of the baroreceptors")
    chi = Parameter(6.0, "1/s", "greatest answer to hypoxia")
    PO2_n = Parameter(30.0, "mmHg", "O2 pressure at which that answer is half way")
    k_hypoxia = Parameter(2.0, "mmHg", "width of that answer", bounds=NOT_NEGATIVE)
    tau_hypoxia = Parameter(30.0, "s", "its time constant", bounds=NOT_NEGATIVE)
    g_CO2 = Parameter(0.0, "1/(s*mmHg)", "gain of the answer to CO2")
    tau_CO2 = Parameter(20.0, "s", "its time constant", bounds=NOT_NEGATIVE)
    f_0 = Parameter(16.11, "1/s", "firing with no net input", bounds=NOT_NEGATIVE)
    f_inf = Parameter(2.1, "1/s", "firing when fully inhibited", bounds=NOT_NEGATIVE)
    f_max = Parameter(60.0, "1/s", "greatest firing", bounds=NOT_NEGATIVE)
    f_min = Parameter(2.66, "1/s", "firing below which no organ answers", bounds=NOT_NEGATIVE)
    k = Parameter(0.0675, "s", "steepness")
    hypoxia = Variable("1/s", "the brain's answer to hypoxia")
    hypercapnia = Variable("1/s", "the brain's answer to CO2")
    net = Variable("1/s", "net input")
    tone = Variable("1", "what the firing asks of an organ")

    def tone_at(self, firing: Any) -> Any:
        """The `tone` that a firing rate gives."""
        return sp.log(at_least(firing - self.f_min, 0) / u.Hz + 1)

    def equations(self) -> Statements:
        yield from super().equations()
        lack = (self.PO2_n - self.PaO2) / self.k_hypoxia
        yield Eq(self.tau_hypoxia * der(self.hypoxia), sigmoid(lack, 0, self.chi) - self.hypoxia)
        yield Eq(self.tau_CO2 * der(self.hypercapnia), self.g_CO2 * self.excess_CO2 - self.hypercapnia)
        receptors = self.W_baro * self.f_baro + self.W_chemo * self.f_chemo + self.W_stretch * self.f_stretch
        central = self.W_inspiration * self.inspiration + self.hypoxia + self.hypercapnia
        yield Eq(self.net, receptors + central - self.theta)
        reflex = self.f_inf + (self.f_0 - self.f_inf) * sp.exp(self.k * self.net)
        yield Eq(self.f, at_most(reflex + self.command, self.f_max))
        yield Eq(self.tone, self.tone_at(self.f))


class VagalOutflow(Outflow):
    """The vagus, which baroreceptors excite and which breathing in and exercise quieten (Magosso and Ursino,
    Med Biol Eng Comput 40:660, 2002)."""

    f_0 = Parameter(3.2, "1/s", "reflex firing with silent baroreceptors", bounds=NOT_NEGATIVE)
    f_inf = Parameter(6.3, "1/s", "reflex firing with saturated baroreceptors", bounds=NOT_NEGATIVE)
    f_baro_n = Parameter(25.0, "1/s", "baroreceptor firing at which the reflex is half way")
    k = Parameter(7.06, "1/s", "width of the reflex", bounds=NOT_NEGATIVE)

    def equations(self) -> Statements:
        yield from super().equations()
        reflex = sigmoid((self.f_baro - self.f_baro_n) / self.k, self.f_0, self.f_inf)
        receptors = self.W_chemo * self.f_chemo + self.W_stretch * self.f_stretch
        central = self.W_inspiration * self.inspiration + self.command
        yield Eq(self.f, at_least(reflex + receptors - central - self.theta, 0))
