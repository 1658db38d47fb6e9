"""The blocks that a file lists, in svZeroDSolver's order."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from . import boundaries, chambers, coronaries, junctions, valves, vessels
from .blocks import Block
from .document import Fields
from .heart import ClosedLoopHeart
from .sphere import ChamberSphere

HEART_TYPE = "ClosedLoopHeartAndPulmonary"
#: The names that svZeroDSolver gives the heart block and the junctions on either side of it.
HEART, HEART_INLET, HEART_OUTLET = "CLH", "J_heart_inlet", "J_heart_outlet"
COUPLINGS = "external_solver_coupling_blocks"


@dataclass(frozen=True)
class _Section:
    noun: str
    name_key: str
    type_key: str
    values_key: str
    other_keys: tuple[str, ...]
    kinds: Mapping[str, type[Block]]


_PRESCRIBED = {"FLOW": boundaries.PrescribedFlow, "PRESSURE": boundaries.PrescribedPressure}
_JUNCTION_LINKS = ("inlet_vessels", "outlet_vessels", "inlet_blocks", "outlet_blocks")

SECTIONS = {
    "vessels": _Section(
        "vessel", "vessel_name", "zero_d_element_type", "zero_d_element_values",
        ("vessel_id", "boundary_conditions", "vessel_length"),
        {
            "BloodVessel": vessels.BloodVessel,
            "BloodVesselCRL": vessels.BloodVesselCRL,
            "BloodVesselRC": vessels.BloodVesselRC,
            "ChamberSphere": ChamberSphere,
        },
    ),
    COUPLINGS: _Section(
        "coupling block", "name", "type", "values", ("location", "connected_block", "periodic"), _PRESCRIBED
    ),
    "boundary_conditions": _Section(
        "boundary condition", "bc_name", "bc_type", "bc_values", (),
        {
            **_PRESCRIBED,
            "RESISTANCE": boundaries.Resistance,
            "RCR": boundaries.RCR,
            "ClosedLoopRCR": boundaries.ClosedLoopRCR,
            "CORONARY": coronaries.Coronary,
            "CORONARY_VAR_RES": coronaries.VaryingCoronary,
            "ClosedLoopCoronaryLeft": coronaries.LeftCoronary,
            "ClosedLoopCoronaryRight": coronaries.RightCoronary,
        },
    ),
    "junctions": _Section(
        "junction", "junction_name", "junction_type", "junction_values",
        # SimVascular also writes the geometry that it took the values from.
        (*_JUNCTION_LINKS, "areas", "lengths", "tangents"),
        {
            "NORMAL_JUNCTION": junctions.NormalJunction,
            # What older files call a junction between two segments of one branch.
            "internal_junction": junctions.NormalJunction,
            "BloodVesselJunction": junctions.BloodVesselJunction,
            "resistive_junction": junctions.ResistiveJunction,
        },
    ),
    "closed_loop_blocks": _Section(
        "heart block", "", "closed_loop_type", "parameters", ("cardiac_cycle_period", "outlet_blocks", "name"),
        {HEART_TYPE: ClosedLoopHeart},
    ),
    "valves": _Section(
        "valve", "name", "type", "params", (),
        {"ValveTanh": valves.ValveTanh, "PiecewiseValve": valves.PiecewiseValve},
    ),
    "chambers": _Section(
        "chamber", "name", "type", "values", ("activation_function",),
        {
            "LinearElastanceChamber": chambers.LinearElastanceChamber,
            "ChamberElastanceInductor": chambers.ChamberElastanceInductor,
            "ChamberElastanceInductorExponential": chambers.ChamberElastanceInductorExponential,
        },
    ),
}  # fmt: skip

_OTHER_PARTS = ("simulation_parameters", "initial_condition", "initial_condition_d", "calibration_parameters")


@dataclass(frozen=True)
class Entry:
    section: str
    name: str
    kind: type[Block]
    fields: Fields
    values: Fields


def read_entries(document: Fields) -> dict[str, Entry]:
    """By name."""
    document.expect([*SECTIONS, *_OTHER_PARTS])
    for key in ("simulation_parameters", "boundary_conditions"):
        if key not in document:
            raise document.refusal(f"{key!r} is missing, and every svZeroDSolver file has it.")
    entries: dict[str, Entry] = {}
    for section in SECTIONS:
        for entry in _entries_in(document, section):
            if (other := entries.setdefault(entry.name, entry)) is not entry:
                raise entry.fields.refusal(
                    "a file can have only one heart block."
                    if entry.kind is other.kind is ClosedLoopHeart
                    else f"a {SECTIONS[other.section].noun} has that name too. Each block needs its own."
                )
    if not entries:
        raise document.refusal("it has no blocks.")
    return entries


def _entries_in(document: Fields, key: str) -> Iterator[Entry]:
    section = SECTIONS[key]
    known = [section.name_key, section.type_key, section.values_key, *section.other_keys]
    for listed in document.parts(key):
        if section.name_key and section.name_key not in listed:
            listed.expect(known)
        name = listed.name(section.name_key) if section.name_key else HEART
        fields = Fields(listed.data, listed.source, f"{section.noun} {name!r}")
        fields.expect(known)
        kind = section.kinds[fields.choice(section.type_key, section.kinds)]
        values = fields.part(section.values_key, f"{key}.{name}", optional=kind is junctions.NormalJunction)
        kind.check_keys(values)
        yield Entry(key, name, kind, fields, values)
        if kind is ClosedLoopHeart:
            for junction in (HEART_INLET, HEART_OUTLET):
                empty = Fields({}, listed.source, f"the heart block's junction {junction!r}")
                yield Entry("junctions", junction, junctions.NormalJunction, empty, empty)
