"""A file joined to parts that have units."""

import pytest
from sketch import component
from svzerod_files import boundary, network, saved, vessel
from third_party import third_party

from heartlung.compiler import build
from heartlung.components import FlowSource, read_svzerod
from heartlung.equations import Eq, InputError, Variable, connect

DYNES_PER_MMHG = 1333.22387415
CGS = {"pressure_unit": "dyn/cm^2", "flow_unit": "mL/s"}


@pytest.fixture
def file(tmp_path):
    entries = [
        boundary("IN", "FLOW", t=[0, 1], Q=[80, 80]),
        vessel(0, "IN", "OUT", R_poiseuille=100),
        boundary("OUT", "RCR", Rp=0, C=1e-6, Rd=1000),
    ]
    return saved(network(*entries), tmp_path)


def infused(patient):
    """20 mL/s join the file's own flow at its inlet."""

    def laws(s):
        yield connect(s.pump.outlet, s.patient.vessels["v0"].inlet)
        yield Eq(s.gauge, s.patient.boundary_conditions["OUT"].pressure_c)

    return build(component(laws, patient=patient, pump=FlowSource(Q=20), gauge=Variable("mmHg")))


def test_joining_a_file_with_no_units_warns_and_names_the_cure(file):
    with pytest.warns(UserWarning, match=r"v0.inlet.p as mmHg.*read_svzerod\(path, pressure_unit=") as said:
        infused(read_svzerod(file))
    assert len(said) == 1


@pytest.mark.parametrize(
    ("units", "flow", "per_mmHg"),
    [
        (CGS, 100, DYNES_PER_MMHG),
        ({"pressure_unit": "Pa", "flow_unit": "mm^3/s"}, 20080, DYNES_PER_MMHG / 10),
    ],
)
def test_stated_units_are_converted_at_ports_and_in_equations(file, units, flow, per_mmHg):
    result = infused(read_svzerod(file, **units)).simulate(0.1)
    assert result["patient.vessels.v0.pressure_in"][-1] == pytest.approx(1100 * flow)
    assert result["pump.outlet.p"][-1] == pytest.approx(1100 * flow / per_mmHg)
    assert result["gauge"][-1] == pytest.approx(1000 * flow / per_mmHg)


def test_a_parameter_of_a_file_with_stated_units_takes_any_unit(file):
    model = build(read_svzerod(file, **CGS))
    result = model.simulate(0.1, parameters={"boundary_conditions.OUT.Rd": "1 mmHg*s/mL"})
    assert result["vessels.v0.pressure_out"][-1] == pytest.approx(80 * DYNES_PER_MMHG)


@pytest.mark.parametrize("units", [{"pressure_unit": "Pa"}, CGS | {"flow_unit": "mL"}])
def test_a_missing_or_unfit_unit_is_refused(file, units):
    with pytest.raises(InputError, match="flow_unit must be a unit such as 'mL/s'"):
        read_svzerod(file, **units)


@pytest.mark.filterwarnings("ignore:.*ignored as unknown")
@pytest.mark.parametrize(
    "name",
    [
        "chamber_elastance_inductor",
        "chamber_sphere",
        "closedLoopHeart_singleVessel_decomposed",
        "closedLoopHeart_withCoronaries",
        "closed_loop_two_hill",
        "piecewise_Chamber_and_Valve",
        "pulsatileFlow_R_coronary_varres",
        "steadyFlow_blood_vessel_junction",
    ],
)
def test_every_kind_of_block_passes_the_check_of_units_with_no_number_changed(name):
    path = third_party(f"benchmarks/svzerod/cases/{name}.json")
    bare, stated = (build(read_svzerod(path, **units)) for units in ({}, CGS))
    assert stated.system.digest == bare.system.digest
