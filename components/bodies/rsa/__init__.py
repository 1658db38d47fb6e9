"""The kicked Windkessel with respiratory sinus arrhythmia."""

from pathlib import Path

import sympy as sp

from ....equations import Component, Eq, Variable, cycles_of, der
from ...blood.elements import Compliance, Resistance
from ...blood.ports import in_series
from ...blood.valves import CheckValve
from ...common import Statements
from ...heart.kick import KickPump
from ...heart.pacing import SinusNode, SpikeTrain
from ..tables import parameter_maker

PARAMETERS = Path(__file__).with_name("parameters.csv")
_tabled = parameter_maker(PARAMETERS)


class RSABody(Component):
    """Three compliances in a loop, kicked once a beat. Breathing sways the size of each kick, and once in each
    breath a delayed spike disturbs the sinus node (Buchner, Med Biol Eng Comput 57:1069, 2019)."""

    Ca, Cc, Cv = _tabled("Ca", "Cc", "Cv")
    Zca, Zav, Zvc = _tabled("Zca", "Zav", "Zvc")
    heart_rate, kick_duration = _tabled("heart_rate", "kick_duration")
    breath_rate, p0, p1 = _tabled("breath_rate", "p0", "p1")
    r0, tau, tau_n = _tabled("r0", "tau", "tau_n")
    F_exponent, F_zero, F_knee = _tabled("F_exponent", "F_zero", "F_knee")
    pa_init, pc_init, pv_init = _tabled("pa_init", "pc_init", "pv_init")
    pI = Variable("mmHg", "intrathoracic pressure")
    pa_integral = Variable("mmHg*s", "arterial pressure integrated over time, for exact means")
    pa_rises = Variable("mmHg", "sum of what arterial pressure has risen during kicks, for exact peaks")

    nerve = SpikeTrain(cycles=cycles_of(1 / breath_rate, lag=tau), size=r0, tau=tau_n)
    node = SinusNode(
        rate=heart_rate,
        drive=nerve.activity,
        pulse=kick_duration,
        exponent=F_exponent,
        zero=F_zero,
        knee=F_knee,
    )
    chest = Compliance(C=Cc, p=pc_init)
    heart = KickPump(gate=node.gate, Z=Zca, p_outside=pI)
    arteries = Compliance(C=Ca, p=pa_init)
    periphery = Resistance(R=1 / Zav)
    veins = Compliance(C=Cv, p=pv_init)
    venous_valve = CheckValve(R_open=1 / Zvc)

    def equations(self) -> Statements:
        loop = self.chest, self.heart, self.arteries, self.periphery, self.veins, self.venous_valve
        yield from in_series(*loop, self.chest)
        yield Eq(self.pI, self.p0 + self.p1 * (1 + sp.cos(2 * sp.pi * cycles_of(1 / self.breath_rate))))
        yield Eq(der(self.pa_integral), self.arteries.p)
        yield Eq(der(self.pa_rises), self.node.gate * (self.heart.q - self.periphery.q) / self.Ca)


BODY = RSABody
