"""Nerves, and the organs' own regulation."""

from typing import Any

from ....equations import Component, Input, u
from ...common import sigmoid
from ...control.autonomic import SympatheticOutflow, VagalOutflow
from ...control.local import CerebralCO2Regulation, CO2Regulation, OxygenRegulation
from ...control.receptors import Baroreceptor, Chemoreceptor, StretchReceptor
from ...control.signals import Effector, Lag
from .constants import suffixed


class Reflexes(Component):
    """Three kinds of receptor, four efferent nerves, and five delayed effectors. `c` holds the table's constants."""

    PaO2 = Input(85.0, "mmHg", "arterial O2 pressure")
    PaCO2 = Input(37.0, "mmHg", "arterial CO2 pressure")
    inspiration = Input(0.0, "L", "respiratory drive")
    intensity = Input(0.0, "1", "exercise intensity")

    def __init__(self, c: Any) -> None:
        super().__init__()
        self.baroreceptor = Baroreceptor(
            tau_p=c.tau_p, tau_z=c.tau_z, p_n=c.P_n, k=c.k_ab, f_min=c.fab_min, f_max=c.fab_max
        )
        self.chemoreceptor = Chemoreceptor(
            PaO2=self.PaO2, PaCO2=self.PaCO2, PO2_n=c.PO2_ac, k=c.k_ac, f_min=c.fac_min, f_max=c.fac_max,
            PaCO2_n=c.PaCO2_n, K_H=c.K_H, f_CO2=c.f_CO2, tau=c.tau_ac,
        )  # fmt: skip
        self.stretch_receptor = StretchReceptor(G=c.G_ap, tau=c.tau_ap)

        self.to_heart = self._sympathetic(c, "sh")
        self.to_arterioles = self._sympathetic(c, "sp")
        self.to_veins = self._sympathetic(c, "sv")
        self.vagus = VagalOutflow(
            f_0=c.fev_0, f_inf=c.fev_inf, f_baro_n=c.fab_0, k=c.k_ev, **self._heard(c, "v")
        )

        def tone(nerve: SympatheticOutflow, gain: Any = 1) -> dict[str, Any]:
            return {"source": gain * nerve.tone, "before": gain * nerve.tone_at(3.5 * u.Hz)}

        self.constriction = Effector(D=c.D_R, tau=c.tau_R, y=0.5, **tone(self.to_arterioles))
        self.venous_tone = Effector(D=c.D_V, tau=c.tau_V, y=0.5, **tone(self.to_veins))
        self.contractility = Effector(D=c.D_E, tau=c.tau_E, y=0.5, **tone(self.to_heart))
        self.sympathetic_period = Effector(
            "s", D=c.D_Ts, tau=c.tau_Ts, y=-0.07, **tone(self.to_heart, c.GT_s)
        )
        self.vagal_period = Effector(
            "s", source=c.GT_v * self.vagus.f, before=c.GT_v * 5 * u.Hz, D=c.D_Tv, tau=c.tau_Tv, y=0.45
        )

    def _heard(self, c: Any, j: str) -> dict[str, Any]:
        return {
            "f_baro": self.baroreceptor.f,
            "f_chemo": self.chemoreceptor.f,
            "f_stretch": self.stretch_receptor.f,
            "inspiration": self.inspiration,
            "intensity": self.intensity,
            "command_low": c.on_I_EP * getattr(c, f"gmin_{j}"),
            "command_high": c.on_I_EP * getattr(c, f"gmax_{j}"),
            **suffixed(c, j, W_chemo="Wc", W_stretch="Wp", W_inspiration="Wt", theta="theta"),
            **suffixed(c, j, command_centre="I0", command_width="kcc"),
        }

    def _sympathetic(self, c: Any, j: str) -> SympatheticOutflow:
        return SympatheticOutflow(
            PaO2=self.PaO2, excess_CO2=self.PaCO2 - c.PaCO2_n, tau_hypoxia=c.tau_isc, tau_CO2=c.tau_cc,
            f_0=c.fes_0, f_inf=c.fes_inf, f_max=c.fes_max, f_min=c.fes_min, k=c.k_es,
            **suffixed(c, j, W_baro="Wb", chi="chi", PO2_n="PO2", k_hypoxia="kisc", g_CO2="gcc"),
            **self._heard(c, j),
        )  # fmt: skip


class Autoregulation(Component):
    """What brain, heart and muscle do about their own supply of blood. `c` holds the table's constants."""

    CaO2 = Input(0.2, "1", "arterial O2 content")
    PaCO2 = Input(37.0, "mmHg", "arterial CO2 pressure")
    intensity = Input(0.0, "1", "exercise intensity")

    def __init__(self, c: Any) -> None:
        super().__init__()
        self.cardiac_power = Lag("mmHg*mL/s", tau=c.tau_w, y=11000)
        self.muscle_demand = Lag(source=c.on_I_Ramp * c.g_M * self.intensity, tau=c.tau_M)

        def dilation(intensity: Any) -> Any:
            return c.on_I_Ramp * sigmoid((intensity - c.I0_met) / c.k_met, c.phi_min, c.phi_max)

        self.metabolites = Effector(
            source=dilation(self.intensity), before=dilation(0), D=c.D_met, tau=c.tau_met
        )

        def oxygen(j: str, effort: Any = 1) -> OxygenRegulation:
            organ = suffixed(c, j, gain="gO2", CvO2_n="CvO2n")
            uptake = effort * getattr(c, f"MO2_{j}")
            return OxygenRegulation(CaO2=self.CaO2, uptake=uptake, tau=c.tau_O2, **organ)

        self.O2 = {
            "brain": oxygen("b"),
            "coronary": oxygen("h", self.cardiac_power.y / c.Wh_n),
            "resting_muscle": oxygen("rm"),
            "active_muscle": oxygen("am", 1 + self.muscle_demand.y),
        }
        excess = self.PaCO2 - c.PaCO2_n
        curve = suffixed(c, "b", A="A", B="B", C="C", D="D")
        self.CO2 = {
            "brain": CerebralCO2Regulation(PaCO2=self.PaCO2, PaCO2_n=c.PaCO2_n, tau=c.tau_CO2, **curve),
            "coronary": CO2Regulation(excess_CO2=excess, k=c.kCO2_h, tau=c.tau_CO2),
            "resting_muscle": CO2Regulation(excess_CO2=excess, k=c.kCO2_rm, tau=c.tau_CO2),
        }
