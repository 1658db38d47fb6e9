"""What a breath does to the chest and the belly."""

import sympy as sp

from ...equations import Component, Eq, Input, Parameter, Variable, t, u
from ...equations.naming import named
from ..common import NOT_NEGATIVE, Statements, at_least, at_most
from .breath import rising


class Breather(Component):
    """Something that follows the breath under way."""

    elapsed = Input(sp.Mod(t, 4 * u.s, evaluate=False), "s", "time since the breath began")
    t1 = Parameter(2.0, "s", "duration of inspiration", bounds=NOT_NEGATIVE)


class RespiratoryMuscles(Breather):
    """A pressure that rises as a parabola while breathing in, then decays (Sarmiento et al., Am J Physiol,
    2021, equation 22)."""

    a0 = Parameter(0.62, "cmH2O", "pressure at the start")
    a1 = Parameter(13.9, "cmH2O/s", "its slope there")
    a2 = Parameter(-2.8, "cmH2O/s^2", "half its curvature")
    tau = Parameter(0.6, "s", "time constant of the decay", bounds=NOT_NEGATIVE)
    p = Variable("cmH2O", "pressure; positive breathes in")

    def equations(self) -> Statements:
        now, last = (rising(self.a0, self.a1, self.a2, time) for time in (self.elapsed, self.t1))
        decaying = last * sp.exp((self.t1 - self.elapsed) / self.tau)
        yield Eq(self.p, sp.Piecewise((now, self.elapsed < self.t1), (decaying, True)))


class RespiratoryPump(Breather):
    """The pressures around the vessels of chest and belly, which swing further in a deeper breath (Magosso and
    Ursino, Med Biol Eng Comput 40:660, 2002)."""

    t2 = Parameter(2.0, "s", "duration of expiration", bounds=NOT_NEGATIVE)
    VT = Parameter(0.73, "L", "tidal volume", bounds=NOT_NEGATIVE)
    VT_n = Parameter(0.73, "L", "tidal volume at rest", bounds=NOT_NEGATIVE)
    thorax_max = Parameter(-4.0, "mmHg", "thoracic pressure after breathing out, at rest")
    thorax_min = Parameter(-9.0, "mmHg", "thoracic pressure after breathing in, at rest")
    abdomen_max = Parameter(0.0, "mmHg", "abdominal pressure after breathing out, at rest")
    abdomen_min = Parameter(-2.5, "mmHg", "abdominal pressure after breathing in, at rest")
    g_thorax = Parameter(6.8, "mmHg/L", "growth of each thoracic extreme with tidal volume")
    g_abdomen = Parameter(3.39, "mmHg/L", "growth of each abdominal extreme with tidal volume")
    on = Parameter(1.0, "1", "0 holds both pressures at their middles", bounds=(0, 1))
    p_thorax = Variable("mmHg", "pressure in the chest")
    p_swing = Variable("mmHg", "how far that is from the middle of its swing")
    p_abdomen = Variable("mmHg", "pressure in the belly")

    def equations(self) -> Statements:
        # The floor keeps a shallow breath from reversing the swing.
        deeper = named("deeper", at_least(self.VT - self.VT_n, -0.35 * u.L))
        inward, outward = self.elapsed / self.t1, 1 - (self.elapsed - self.t1) / self.t2
        thorax = self.p_thorax, self.thorax_max, self.thorax_min, self.g_thorax, inward
        abdomen = self.p_abdomen, self.abdomen_max, self.abdomen_min, self.g_abdomen, at_most(2 * inward, 1)
        for place, (p, highest, lowest, gain, rise) in {"thorax": thorax, "abdomen": abdomen}.items():
            fullness = sp.Piecewise((rise, self.elapsed < self.t1), (outward, True), evaluate=False)
            swing = named(f"S_{place}", highest - lowest + 2 * gain * deeper)
            middle = (highest + lowest) / 2
            yield Eq(p, middle + self.on * swing * (sp.S.Half - named(f"F_{place}", fullness)))
        yield Eq(self.p_swing, self.p_thorax - (self.thorax_max + self.thorax_min) / 2)
