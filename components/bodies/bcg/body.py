"""The circulation of Rabineau et al., wired from the parts."""

from itertools import pairwise
from typing import Any

import sympy as sp

from ....equations import Component, Eq, Parameter, Variable, bind, connect, u
from ...arteries.wall import Amount
from ...blood.ports import BloodPort, in_series
from ...common import NOT_NEGATIVE, Statements
from ...heart.activation import CosineActivation
from . import anatomy
from .anatomy import VALUES, chamber, compartment, heart_value, is_aorta, valve
from .recoil import Recoil, Velocity, arms


class Bed(Component):
    """From the arterioles of half the body to the right atrium."""

    inlet = BloodPort()
    outlet = BloodPort()

    def __init__(self, name: str, rho: Any) -> None:
        super().__init__()
        self.capillaries = compartment(name, "capillaries", p=28)
        self.venules = compartment(name, "venules", p=9)
        self.veins = compartment(name, "veins")
        self.valve = valve("venous", rho=rho, opening=1, dp_close=VALUES["venous_valve_dP_close"])
        self.vena_cava = compartment(name, "vena_cava")

    def equations(self) -> Statements:
        yield connect(self.inlet, self.capillaries.inlet)
        yield from in_series(self.capillaries, self.venules, self.veins, self.valve, self.vena_cava)
        yield connect(self.vena_cava.outlet, self.outlet)


def _ventricular(T: Any, age: Any) -> CosineActivation:
    contraction = 0.3 * sp.sqrt(T * u.s)
    return CosineActivation(T=T, TC=contraction, TR=contraction * (0.75 + 0.01 * age / u.year) / 2)


def _atrial(T: Any) -> CosineActivation:
    return CosineActivation(T=T, onset=0.8 * T, TC=0.17 * T, TR=0.17 * T)


def _aged(name: str, yearly: float, age: Any) -> Any:
    return (heart_value("LV", name) + yearly * (age / u.year - 25)) * u.mmHg / u.mL


class BCGBody(Component):
    """Four chambers, 55 systemic and 57 pulmonary arteries and their beds in a closed loop, with the
    ballistocardiogram that their flows make (Rabineau et al., Front Physiol 12:734311, 2021).

    The arteries have cells of at most `dx` cm, and are linear as in the paper unless `nonlinear`. To swap a
    chamber or a valve, declare it anew in a subclass.
    """

    age = Parameter(25, "year", "age", bounds=(20, 80))
    T = Parameter(VALUES["T_RR"], "s", "heart period", bounds=NOT_NEGATIVE)
    stressed_fraction = Parameter(
        VALUES["stressed_fraction"], "1", "stressed share of the blood", bounds=(0, 1)
    )
    blood_volume = Parameter(VALUES["blood_volume"], "mL", "blood volume", bounds=NOT_NEGATIVE)
    stressed_offset = Parameter(VALUES["stressed_offset"], "mL", "added to the stressed volume; calibrated")
    systemic_R1_factor = Parameter(
        VALUES["systemic_R1_factor"], "1", "on systemic arterioles; calibrated", bounds=NOT_NEGATIVE
    )
    body_mass = Parameter(VALUES["body_mass"], "kg", "body mass", bounds=NOT_NEGATIVE)
    rho = Parameter(VALUES["rho"], "g/mL", "density of blood", bounds=NOT_NEGATIVE)
    mu = Parameter(VALUES["mu"], "g/cm/s", "viscosity of blood", bounds=NOT_NEGATIVE)

    la = chamber("LA", _atrial(T), 8)
    mitral = valve("mitral", rho=rho, opening=1)
    lv = chamber("LV", _ventricular(T, age), 8, EA=_aged("E_A", 7.2e-3, age), EB=_aged("E_B", 8.41e-4, age))
    aortic = valve("aortic", rho=rho)
    ra = chamber("RA", _atrial(T), 4)
    tricuspid = valve("tricuspid", rho=rho, opening=1)
    rv = chamber("RV", _ventricular(T, age), 4)
    pulmonic = valve("pulmonary", rho=rho)
    pulmonary_veins = compartment("pulmonary", "veins", p=9)

    stressed = Variable("mL", "stressed volume of the whole loop")
    carotid = Variable("mmHg", "pressure halfway along the left carotid artery")
    femoral = Variable("mmHg", "pressure at the start of the left femoral artery")
    bcg = Velocity()

    def __init__(self, *, dx: Amount = 4.0, nonlinear: bool = False, **values: Any) -> None:
        super().__init__(**values)
        self.systemic = anatomy.systemic_tree(dx=dx, nonlinear=nonlinear)
        self.pulmonary = anatomy.pulmonary_tree(dx=dx, nonlinear=nonlinear)
        self.beds = {name: Bed(name, self.rho) for name in self.systemic.outlets}
        valves = {name: getattr(self, name).inlet.q for name in ("mitral", "aortic", "tricuspid", "pulmonic")}
        groups = arms(valves, {"systemic": self.systemic, "pulmonary": self.pulmonary})
        self.bcg_of = {
            name: Recoil(group, rho=self.rho, mass=self.body_mass) for name, group in groups.items()
        }

    @property
    def carotid_to_femoral(self) -> float:
        """How many metres further from the heart `femoral` is than `carotid`."""
        *to_carotid, carotid = (each.length for each in self.systemic.table.route("L. carotid"))
        *to_femoral, _ = (each.length for each in self.systemic.table.route("L. femoral"))
        return (sum(to_femoral) - sum(to_carotid) - carotid / 2) / 100

    def equations(self) -> Statements:
        yield from self._loop()
        yield from self._ageing()
        for axis in "xyz":
            yield Eq(getattr(self.bcg, axis), sp.Add(*(getattr(each, axis) for each in self.bcg_of.values())))
        for tree in (self.systemic, self.pulmonary):
            yield bind(tree.rho, self.rho)
            yield bind(tree.mu, self.mu)
        yield Eq(self.carotid, self.systemic.artery("L. carotid").p_mid)
        yield Eq(self.femoral, self.systemic.artery("L. femoral").p[0])
        yield Eq(self.stressed, sp.Add(*self._stressed_volumes()))

    def initial_equations(self) -> Statements:
        # The systemic veins hold the rest of the blood, at one pressure.
        yield Eq(self.stressed, self.stressed_fraction * self.blood_volume + self.stressed_offset)
        stores = [store for bed in self.beds.values() for store in (bed.veins, bed.vena_cava)]
        yield from (Eq(second.p, first.p) for first, second in pairwise(stores))

    def _loop(self) -> Statements:
        yield from in_series(self.ra, self.tricuspid, self.rv, self.pulmonic, self.pulmonary)
        yield from in_series(self.pulmonary_veins, self.la, self.mitral, self.lv, self.aortic, self.systemic)
        yield connect(*self.pulmonary.outlets.values(), self.pulmonary_veins.inlet)
        for name, bed in self.beds.items():
            yield connect(self.systemic.outlets[name], bed.inlet)
            yield connect(bed.outlet, self.ra.inlet)

    def _ageing(self) -> Statements:
        years = self.age / u.year
        widening, faster = anatomy.aortic_widening(years), anatomy.aortic_added_speed(years) * u.cm / u.s
        aged_compliance = (1.284 - 0.01136 * years) * u.mL / u.mmHg
        tuned_resistance = self.systemic_R1_factor * u.mmHg * u.s / u.mL
        for segment in self.systemic.table:
            if is_aorta(segment):
                yield bind(self.systemic.artery(segment.id).widening, widening)
                yield bind(self.systemic.artery(segment.id).added_speed, faster)
            if segment.load:
                yield bind(self.systemic.load(segment.id).C, segment.load.C * aged_compliance)
                yield bind(self.systemic.load(segment.id).R, segment.load.R_parallel * tuned_resistance)
        for name, bed in self.beds.items():
            for part in ("capillaries", "venules"):
                yield bind(getattr(bed, part).C, anatomy.compliance(name, part) * aged_compliance)

    def _stressed_volumes(self) -> list[Any]:
        stores: list[Any] = [self.la, self.lv, self.ra, self.rv, self.pulmonary_veins]
        for bed in self.beds.values():
            stores += [bed.capillaries, bed.venules, bed.veins, bed.vena_cava]
        trees = self.systemic, self.pulmonary
        stores += [load for tree in trees for load in tree.loads.values()]
        arteries = [artery.stressed for tree in trees for artery in tree.arteries.values()]
        return [*arteries, *(store.V for store in stores), -sp.Add(*(store.V0 for store in stores))]
