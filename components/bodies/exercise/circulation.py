"""The heart and the vessels."""

from typing import Any

import sympy as sp

from ....equations import Component, Eq, Parameter, Variable, connect
from ...blood.beds import VascularBed
from ...blood.elements import Compliance, Resistance
from ...blood.ports import in_series
from ...blood.valves import CheckValve
from ...blood.veins import CollapsibleVein, VenaCava, Waterfall
from ...blood.windkessels import Compartment, Windkessel2
from ...common import Statements
from ...heart.activation import SineSquaredActivation
from ...heart.chambers import EjectingVentricle
from ...heart.pacing import Pacemaker
from .constants import suffixed

#: Each bed's letters in the table, and the volume at which its vein starts. The splanchnic one holds the rest.
BEDS = {
    "extrasplanchnic": ("e", 660),
    "splanchnic": ("s", None),
    "brain": ("b", 330),
    "coronary": ("h", 110),
    "resting_muscle": ("rm", 200),
    "active_muscle": ("am", 310),
}


class Circulation(Component):
    """A closed loop with six systemic beds. `c` holds the table's constants."""

    p_thorax = Parameter(0.0, "mmHg", "pressure around the heart, the lung's vessels and the vena cava")
    T = Parameter(0.8, "s", "heart period")
    volume = Variable("mL", "all the blood")

    def __init__(self, c: Any) -> None:
        super().__init__()
        chest = {"p_outside": self.p_thorax}
        self.blood = Parameter(c.V_tot, "mL", "blood volume at the start")
        self.pacemaker = Pacemaker(rate=1 / self.T)

        self.la = Compliance(C=c.C_la, V0=c.Vu_la, V=180, **chest)
        self.mitral = CheckValve(R_open=c.R_la)
        self.lv = self._ventricle(c, "lv")
        self.arteries = Compartment(C=c.C_sa, L=c.L_sa, R=c.R_sa, p=80)
        self.periphery = Compliance(
            C=sum(getattr(c, f"C_{j}p") for j, _ in BEDS.values()),
            V0=sum(getattr(c, f"Vu_{j}p") for j, _ in BEDS.values()),
            p=79,
        )
        self.beds = {name: self._bed(c, *bed) for name, bed in BEDS.items()}
        self.vena_cava = VenaCava(
            **suffixed(c, "vc", V0="Vu", P_offset="D2", P_scale="K2", V_scale="Vmin", E="K1"),
            **suffixed(c, "vc", R0="R0", R_full="Kr", V_full="Vmax"),
            V=140,
            **chest,
        )
        self.caval_outlet = CheckValve(R_open=self.vena_cava.R)

        self.ra = Compliance(C=c.C_ra, V0=c.Vu_ra, V=160, **chest)
        self.tricuspid = CheckValve(R_open=c.R_ra)
        self.rv = self._ventricle(c, "rv")
        self.pulmonary_arteries = Compartment(C=c.C_pa, L=c.L_pa, R=c.R_pa, V=12, **chest)
        self.pulmonary_periphery = Windkessel2(C=c.C_pp, V0=c.Vu_pp, R=c.R_pp, V=195, **chest)
        self.pulmonary_veins = Windkessel2(C=c.C_pv, V0=c.Vu_pv, R=c.R_pv, V=330, **chest)

    def _ventricle(self, c: Any, side: str) -> EjectingVentricle:
        T = self.T
        systole = c.Tsys0 - c.k_sys / T
        activation = SineSquaredActivation(T=T, clock=self.pacemaker.cycles * T, duration=systole)
        wall = suffixed(c, side, V0="Vu", P0="P0", kE="kE", kR="kR")
        return EjectingVentricle(activation, V=130, p_outside=self.p_thorax, **wall)

    @staticmethod
    def _bed(c: Any, j: str, volume: float | None) -> VascularBed:
        compliance = getattr(c, f"C_{j}v")
        if j == "am":
            return VascularBed(vein=CollapsibleVein(C=compliance, P0=c.P0_am, collapses=c.on_MP, V=volume))
        return VascularBed(
            Resistance(), Compliance(C=compliance, V=volume), Waterfall(R_open=getattr(c, f"R_{j}v"))
        )

    def equations(self) -> Statements:
        beds = self.beds.values()
        lungs = self.pulmonary_arteries, self.pulmonary_periphery, self.pulmonary_veins
        yield from in_series(self.vena_cava, self.caval_outlet, self.ra, self.tricuspid, self.rv, *lungs)
        left = self.la, self.mitral, self.lv
        yield from in_series(self.pulmonary_veins, *left, self.arteries, self.periphery)
        yield connect(self.periphery.outlet, *(bed.inlet for bed in beds))
        yield connect(*(bed.outlet for bed in beds), self.vena_cava.inlet)
        stores = self.la, self.lv, self.arteries, self.periphery, self.vena_cava, self.ra, self.rv, *lungs
        yield Eq(self.volume, sp.Add(*(each.V for each in stores), *(bed.vein.V for bed in beds)))

    def initial_equations(self) -> Statements:
        yield Eq(self.volume, self.blood)
