"""Controller, muscles and lung, wired together."""

from typing import Any

import sympy as sp

from ...equations import Component, Eq, Input, Variable, bind, connect, t
from ..common import NOT_NEGATIVE, Statements
from .controller import BreathController
from .mechanics import AirSource, Lung
from .muscles import RespiratoryMuscles, RespiratoryPump
from .work import WorkOfBreathing


class Breathing(Component):
    """A lung that meets the demand `VA` with the breaths of least work, and the pressures that this puts on
    the circulation: `pump.p_thorax` and `pump.p_abdomen` (Sarmiento et al., Am J Physiol, 2021)."""

    VA = Input(8 / 60, "L/s", "alveolar ventilation asked for", bounds=NOT_NEGATIVE)
    drive = Variable("L", "the respiratory centre's drive to the autonomic nerves")
    mouth = AirSource()
    lung = Lung()
    muscles = RespiratoryMuscles()
    pump = RespiratoryPump()

    def __init__(self, work: WorkOfBreathing | None = None, **values: Any) -> None:
        """`work` is the cost that each breath minimises, by default a WorkOfBreathing."""
        super().__init__(**values)
        self.controller = BreathController(work)

    def equations(self) -> Statements:
        breath, elapsed = self.controller, t - self.controller.began
        yield connect(self.mouth.outlet, self.lung.inlet)
        yield bind(breath.demand, self.VA)
        yield bind(breath.R, self.lung.R)
        yield bind(breath.E, self.lung.E)
        yield bind(self.lung.p_muscle, self.muscles.p)
        for part, names in ((self.muscles, "t1 a0 a1 a2 tau"), (self.pump, "t1 t2 VT")):
            yield bind(part.elapsed, elapsed)
            for name in names.split():
                yield bind(getattr(part, name), getattr(breath, name))
        mean_flow = breath.VT / (breath.t1 + breath.t2)
        yield Eq(self.drive, sp.Piecewise((mean_flow * elapsed, elapsed < breath.t1), (0, True)))
