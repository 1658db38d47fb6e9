"""The circulation of a person who lies, stands or walks."""

from collections import defaultdict
from typing import Any

import sympy as sp

from ....equations import Component, Eq, Input, Parameter, Variable, bind, connect, t, u
from ...blood.gravity import BloodColumn, Gait, TiltTable
from ...blood.ports import BloodPort, in_series
from ...blood.vessels import CapillaryBed, ElasticVessel, Tubes
from ...common import Statements, at_most
from ...control.set_point import ReflexFactor, SetPointSensor
from ...heart.pacing import Pacemaker
from ...heart.valves import DiodeValve
from ..tables import Row, parameter_maker, read_rows
from .columns import FOLDER, keywords, rows_of
from .heart import EnclosedHeart

#: The phase of the beat at which the ventricles begin to contract.
ACTIVATION: float = rows_of("chambers")["LV"]["delay_fraction_of_cycle"]
_STEP_HARMONICS = read_rows(FOLDER / "step_acceleration.csv")
_tabled = parameter_maker(FOLDER / "constants.csv")


class WalkingBody(Component):
    """A closed circulation of 25 vessels and four chambers, with arterial and cardiopulmonary reflexes, gravity, and
    the inertia of blood in a body that bobs up and down (Rosato et al., Front Netw Physiol 5:1637551, 2025).

    It lies supine until `tilt_angle` is set, and stands still until `stepping` or `a_recorded` is. To make it
    breathe, bind `p_breathing`. Its `pacemaker` is given the rate `HR`, and a subclass may declare another.

    With `venous_valves`, the two veins of the lower body have a valve each, and motion acts on them too.
    """

    rho, eta, g, damping = _tabled("rho", "eta", "g", "lambda")
    E_septum_ventricular, E_septum_atrial = _tabled("E_septum_ventricular", "E_septum_atrial")
    p_pc0, K_pc, V_pc0, phi_pc, V_pe = _tabled("p_pc0", "K_pc", "V_pc0", "phi_pc", "V_pe")
    p_it_supine, p_it_upright = _tabled("p_it_supine", "p_it_upright")
    nu, p_ao_target, p_ra_target = _tabled("nu", "p_ao_target", "p_ra_target")
    p_sensed_floor, tau_average, tau_edv = _tabled("p_sensed_floor", "tau_average", "tau_edv")
    HR0, blood_volume = _tabled("HR0", "blood_volume")
    tilt_duration, step_ramp, step_scale = _tabled("tilt_duration", "step_ramp", "step_scale")
    tilt_angle = Parameter(0.0, "degree", "final tilt: 0 is supine, 90 upright", bounds=(-90, 90))
    t_tilt = Parameter(10.0, "s", "time at which the tilt begins")
    reflexes = Parameter(1.0, "1", "1 lets the reflexes act; 0 holds them", bounds=(0, 1))
    paced = Parameter(0.0, "1", "1 imposes the heart rate HR_paced", bounds=(0, 1))
    stepping = Parameter(0.0, "1", "1 walks in even steps", bounds=(0, 1))
    HR_paced = Input(70.0, "1/min", "imposed heart rate")
    a_recorded = Input(0.0, "cm/s^2", "measured upward acceleration")
    p_breathing = Input(0.0, "mmHg", "what breathing adds to the intrathoracic pressure")

    HR = Variable("1/min", "heart rate")
    p_it = Variable("mmHg", "intrathoracic pressure")
    a_z = Variable("cm/s^2", "upward acceleration of the body")
    p_root = Variable("mmHg", "pressure at the aortic root")
    p_descending = Variable("mmHg", "pressure at the lower end of the descending aorta")
    p_ra = Variable("mmHg", "right atrial pressure")
    V_total = Variable("mL", "blood in all vessels and chambers")

    pacemaker = Pacemaker()
    posture = TiltTable(final=tilt_angle, begins=t_tilt, duration=tilt_duration)
    gait = Gait([(row["cos_coefficient"], row["sin_coefficient"]) for row in _STEP_HARMONICS])
    sensors = {
        "aortic": SetPointSensor(p=p_root, target=p_ao_target, nu=nu, floor=p_sensed_floor, tau=tau_average),
        "atrial": SetPointSensor(p=p_ra, target=p_ra_target, nu=nu, floor=p_sensed_floor, tau=tau_average),
    }

    def __init__(self, *, venous_valves: bool = False, **values: Any) -> None:
        super().__init__(**values)
        self._topology = rows_of("topology")
        self.effectors = {
            name: ReflexFactor(
                tone=self.sensors[row["sensor"]].tone,
                on=self.reflexes * (1 - self.paced if name == "HR" else 1),
                **keywords("reflexes", row),
            )
            for name, row in rows_of("reflexes").items()
        }
        self.heart = EnclosedHeart(
            cycles=self.pacemaker.cycles,
            contractility=self.effectors["Emax"].factor,
            p_outside=self.p_it,
            fluid=self.V_pe,
            tau_edv=self.tau_edv,
            rho=self.rho,
        )
        self.vessels = {
            name: self._vessel(row | self._topology[name]) for name, row in rows_of("vessels").items()
        }
        upright = {name: row for name, row in self._topology.items() if row["gravity_drop_cm"]}
        shared = {"angle": self.posture.angle, "acceleration": self.a_z, "g": self.g, "rho": self.rho}
        motion_drop = "gravity_drop_cm" if venous_valves else "motion_drop_cm"
        self.columns = {
            name: BloodColumn(drop=row["gravity_drop_cm"], motion_drop=row[motion_drop], **shared)
            for name, row in upright.items()
        }
        self.venous_valves = {
            name: DiodeValve(R_open=0.001, R_shut=100)
            for name, row in upright.items()
            if venous_valves and not row["motion_drop_cm"]
        }

    def _vessel(self, row: Row) -> Tubes:
        values = keywords("vessels", row) | {"mu": self.eta}
        if row["thoracic"]:
            values["p_outside"] = self.p_it
        if effector := row["resistance_effector"]:
            values["R_scale"] = self.effectors[effector].factor
        if side := row["venous_effectors"]:
            values |= {f"{kind}_scale": self.effectors[f"{kind}_{side}"].factor for kind in "CV"}
        if row["has_inertance"]:
            return ElasticVessel(rho=self.rho, damping=self.damping, **values)
        return CapillaryBed(**values)

    def equations(self) -> Statements:
        yield from self._connections()
        heart, sac = self.heart, self.heart.pericardium
        yield from map(
            bind, (sac.p0, sac.K, sac.V0, sac.phi), (self.p_pc0, self.K_pc, self.V_pc0, self.phi_pc)
        )
        yield bind(heart.atrial_septum.E, self.E_septum_atrial)
        yield bind(heart.ventricular_septum.E, self.E_septum_ventricular)

        reflex_rate = self.HR0 * self.effectors["HR"].factor
        yield Eq(self.HR, self.paced * self.HR_paced + (1 - self.paced) * reflex_rate)
        yield bind(self.pacemaker.rate, self.HR)
        sag = (self.p_it_upright - self.p_it_supine) * self.posture.angle / (90 * u.degree)
        yield Eq(self.p_it, self.p_it_supine + sag + self.p_breathing)
        motion = self.stepping * self.gait.acceleration + self.a_recorded
        yield Eq(self.a_z, self.step_scale * at_most(t / self.step_ramp, 1) * motion)

        yield Eq(self.p_root, heart.left_outlet.p)
        yield Eq(self.p_descending, self.columns["descending_aorta"].outlet.p)
        yield Eq(self.p_ra, heart.ra.p)
        yield Eq(self.V_total, sp.Add(heart.V, *(vessel.V for vessel in self.vessels.values())))

    def _connections(self) -> Statements:
        heart = self.heart
        nodes: dict[str, list[BloodPort]] = defaultdict(
            list,
            LA=[heart.left_inlet],
            root=[heart.left_outlet],
            RA=[heart.right_inlet],
            pulmonary_root=[heart.right_outlet],
        )
        for name, row in self._topology.items():
            kinds: tuple[dict[str, Any], ...] = self.vessels, self.columns, self.venous_valves
            parts = [kind[name] for kind in kinds if name in kind]
            yield from in_series(*parts)
            nodes[row["inlet_node"]].append(parts[0].inlet)
            nodes[row["outlet_node"]].append(parts[-1].outlet)
        for ports in nodes.values():
            yield connect(*ports)

    def initial_equations(self) -> Statements:
        """The small systemic veins share the rest of the blood, in proportion to their size."""
        small = [name for name, row in self._topology.items() if row["venous_effectors"] == "sys"]
        others = [vessel.V for name, vessel in self.vessels.items() if name not in small]
        rest = self.blood_volume - sp.Add(self.heart.V, *others)
        fullness = rest / sp.Add(*(self.vessels[name].V0 for name in small))
        for name in small:
            yield Eq(self.vessels[name].V, fullness * self.vessels[name].V0)
