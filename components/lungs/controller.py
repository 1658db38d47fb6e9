"""The brain's choice of each breath."""

from typing import Any

import sympy as sp

from ...equations import Component, Eq, Input, Parameter, Variable, minimize, t, u, when
from ...equations.naming import named
from ..common import NOT_NEGATIVE, Statements, at_least, at_most
from .breath import Breath
from .work import WorkOfBreathing, given_work

#: The durations, in seconds, that inspiration and expiration may have.
T1_RANGE, T2_RANGE = (0.2, 6.0), (0.2, 10.0)
#: The share of P_max that a breath may use. Beyond it the cost has false minima.
USABLE = 0.999


class VentilationDemand(Component):
    """The alveolar ventilation that chemoreceptors and exercise ask for (Sarmiento et al., Am J Physiol,
    2021, equations 17 and 18)."""

    PaO2 = Input(95.0, "mmHg", "arterial O2 pressure")
    PaCO2 = Input(40.0, "mmHg", "arterial CO2 pressure")
    PbCO2 = Input(50.0, "mmHg", "CO2 pressure at the central receptors")
    drive = Input(0.0, "1", "neural drive of exercise")
    VA_rest = Parameter(0.0673, "L/s", "scale of the demand", bounds=NOT_NEGATIVE)
    K_peripheral = Parameter(0.2025, "1/mmHg", "gain of arterial CO2")
    K_central = Parameter(0.2332, "1/mmHg", "gain of the brain's CO2")
    K_O2 = Parameter(4.72e-9, "mmHg^-4.9", "gain of arterial O2")
    K_drive = Parameter(1.0, "1", "gain of the neural drive")
    offset = Parameter(17.4, "1", "offset")
    VA_min = Parameter(0.02, "L/s", "least demand", bounds=NOT_NEGATIVE)
    VA_max = Parameter(1.5, "L/s", "greatest demand", bounds=NOT_NEGATIVE)
    VA = Variable("L/s", "alveolar ventilation asked for")

    def equations(self) -> Statements:
        carbon_dioxide = self.K_peripheral * self.PaCO2 + self.K_central * self.PbCO2
        oxygen = self.K_O2 * at_least(104 * u.mmHg - self.PaO2, 0) ** 4.9
        asked = self.VA_rest * (carbon_dioxide + oxygen + self.K_drive * self.drive - self.offset)
        yield Eq(self.VA, at_most(at_least(named("asked", asked), self.VA_min), self.VA_max))


class BreathController(Component):
    """As each breath ends, picks the timing and shape of the next that meet the demand with least work
    (Poon, Lin and Knudson, J Appl Physiol 72:2005, 1992; Sarmiento et al., Am J Physiol, 2021).

    `plan` is the breath under consideration, and the discrete variables hold the one under way. `work` gives another
    idea of work. With `optimal` at 0 it breathes at Otis's frequency instead (Otis, Fenn and Rahn,
    J Appl Physiol 2:592, 1950).
    """

    demand = Input(8 / 60, "L/s", "alveolar ventilation asked for", bounds=NOT_NEGATIVE)
    R = Parameter(3.02, "cmH2O*s/L", "resistance that it plans for", bounds=NOT_NEGATIVE)
    E = Parameter(21.9, "cmH2O/L", "elastance that it plans for", bounds=NOT_NEGATIVE)
    VD0 = Parameter(0.1587, "L", "dead space with no ventilation", bounds=NOT_NEGATIVE)
    GVD = Parameter(0.1698, "s", "growth of dead space with ventilation", bounds=NOT_NEGATIVE)
    optimal = Parameter(1.0, "1", "1 for the breath of least work, 0 for Otis's", bounds=(0, 1))
    IE_ratio = Parameter(0.8, "1", "inspiration over expiration in Otis's breath", bounds=NOT_NEGATIVE)

    dead_space = Variable("L", "dead space at the demand")
    f_Otis = Variable("1/s", "frequency at which a sinusoidal breath takes least work")
    best_t1 = Variable("s", "t1 as last optimised", start=0.75 * sp.sqrt(u.L * u.s / demand), discrete=True)
    best_t2 = Variable("s", "t2 as last optimised", start=best_t1, discrete=True)
    best_s = Variable("1", "s as last optimised", start=-0.45, discrete=True)
    best_tau = Variable("s", "tau as last optimised", start=0.3 * best_t1, discrete=True)
    least_cost = Variable("cmH2O*L/s", "the cost as last optimised", discrete=True)
    plan = Breath(
        R=R,
        E=E,
        VA=demand,
        VD=dead_space,
        t1=sp.Piecewise((best_t1, optimal > 0), (IE_ratio / (1 + IE_ratio) / f_Otis, True)),
        t2=sp.Piecewise((best_t2, optimal > 0), (1 / (1 + IE_ratio) / f_Otis, True)),
        s=sp.Piecewise((best_s, optimal > 0), (-0.5, True)),
        tau=sp.Piecewise((best_tau, optimal > 0), (1 / (1 + IE_ratio) / f_Otis / 4, True)),
    )

    due = Variable("1", "1 between the end of a breath and the choice of the next", discrete=True)
    began = Variable("s", "time at which this breath began", discrete=True)
    ends = Variable("s", "time at which it ends", discrete=True)
    VA = Variable("L/s", "its alveolar ventilation", start=demand, discrete=True)
    VD = Variable("L", "its dead space", start=dead_space, discrete=True)
    VT = Variable("L", "its tidal volume", start=plan.VT, discrete=True)
    t1 = Variable("s", "its duration of inspiration", start=plan.t1, discrete=True)
    t2 = Variable("s", "its duration of expiration", start=plan.t2, discrete=True)
    tau = Variable("s", "time constant of its pressure's decay", start=plan.tau, discrete=True)
    a0 = Variable("cmH2O", "its pressure at the start", start=plan.a0, discrete=True)
    a1 = Variable("cmH2O/s", "that pressure's slope", start=plan.a1, discrete=True)
    a2 = Variable("cmH2O/s^2", "half its curvature", start=plan.a2, discrete=True)

    def __init__(self, work: WorkOfBreathing | None = None, **values: Any) -> None:
        super().__init__(**values)
        self.work = given_work(work)

    def equations(self) -> Statements:
        plan, work, c = self.plan, self.work, sp.pi**2 * self.R / self.E
        yield Eq(self.dead_space, self.VD0 + self.GVD * self.demand)
        yield Eq(self.f_Otis, (sp.sqrt(1 + 4 * c * self.demand / self.dead_space) - 1) / (2 * c))

        # Two events, so that the demand is updated from the last breath's means before the next is planned.
        yield when(t > self.ends, {self.due: 1}, name="breath ends")
        begin = {self.due: 0, self.began: t, self.ends: t + plan.t1 + plan.t2}
        for name in ("VA", "VD", "VT", "t1", "t2", "tau", "a0", "a1", "a2"):
            begin[getattr(self, name)] = getattr(plan, name)
        cost = work.mean(plan)
        timing = {self.best_t1: T1_RANGE, self.best_t2: T2_RANGE}
        shape = {self.best_s: (-0.8, 1), self.best_tau: (0.03, 3)}
        weak_enough = plan.P_peak <= USABLE * work.P_max
        slow_enough = (plan.a1 <= work.dP_max) & (plan.a1 * (1 + 2 * plan.s) <= work.dP_max)
        limits = {
            "the demand for ventilation with a muscle pressure below P_max": weak_enough,
            "the demand for ventilation with pressure rising slower than dP_max": slow_enough,
        }
        then = begin | {self.least_cost: cost}
        least_work = minimize(cost, over=timing | shape, subject_to=limits, then=then)
        yield when((self.due > 0) & (self.optimal > 0), least_work, name="breath begins")
        yield when((self.due > 0) & (self.optimal <= 0), begin, name="breath begins")
