"""A closed circulation with four chambers."""

from ...equations import Component, Parameter
from ..blood.ports import in_series
from ..blood.windkessels import Compartment
from ..common import NOT_NEGATIVE, Statements
from ..heart.activation import CosineActivation
from ..heart.chambers import Chamber
from ..heart.valves import DiodeValve


class FourChamber(Component):
    """Four elastance chambers, four valves, and the arteries and veins of body and lungs (after Regazzoni et al.,
    J Comput Phys 457:111083, 2022).

    The values make a plausible heartbeat for teaching and for timing solvers; they are not fitted to anyone.
    """

    T = Parameter(0.8, "s", "heart period", bounds=NOT_NEGATIVE)

    la = Chamber(CosineActivation(T=T, onset=0.8 * T, TC=0.17, TR=0.17), EA=0.07, EB=0.09, V0=4, V=65)
    mitral = DiodeValve()
    lv = Chamber(CosineActivation(T=T, TC=0.34, TR=0.17), EA=2.75, EB=0.08, V0=5, V=120)
    aortic = DiodeValve()
    systemic_arteries = Compartment(R=0.8, C=1.2, L=0.005, p=80)
    systemic_veins = Compartment(R=0.26, C=60, L=0.0005, p=30)

    ra = Chamber(CosineActivation(T=T, onset=0.8 * T, TC=0.17, TR=0.17), EA=0.06, EB=0.07, V0=4, V=65)
    tricuspid = DiodeValve()
    rv = Chamber(CosineActivation(T=T, TC=0.34, TR=0.17), EA=0.55, EB=0.05, V0=10, V=145)
    pulmonic = DiodeValve()
    pulmonary_arteries = Compartment(R=0.1625, C=10, L=0.0005, p=35)
    pulmonary_veins = Compartment(R=0.1625, C=16, L=0.0005, p=24)

    def equations(self) -> Statements:
        left = self.la, self.mitral, self.lv, self.aortic
        body = self.systemic_arteries, self.systemic_veins
        right = self.ra, self.tricuspid, self.rv, self.pulmonic
        lungs = self.pulmonary_arteries, self.pulmonary_veins
        yield from in_series(*left, *body, *right, *lungs, self.la)
