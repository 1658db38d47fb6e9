"""The units of a network's symbols, once the user has said what the file's pressures and flows are in."""

import re

from ....equations import Component, InputError
from ....equations.conversion import SECOND, Unit, parse_unit
from ....equations.parts import descendants
from ....equations.symbols import Declared

#: The names of the symbols that have each power of pressure, flow and time. Pure numbers keep no unit, and
#: nor do a ChamberSphere's lengths and density.
_NAMES = {
    (
        1,
        0,
        0,
    ): "p P Pd P_v P_c P_offset Pim Pim_left Pim_right P_RV P_pul P_LA P_LV Kxp Kxp_ra Kxp_la pressure_c "
    "pressure_a pressure_im pressure_drop pressure_in pressure_out W1 W2 sigma_max stress tau",
    (0, 1, 0): "q Q Q_RA Q_RV Q_LA Q_LV flow_in flow_out flow_m",
    (
        0,
        0,
        1,
    ): "cardiac_period T_vc T_vr t_active t_twitch t_shift tau_1 tau_2 contract_start contract_duration "
    "relax_start relax_duration tsys tdias steepness",
    (0, 1, 1): "Vc Vrest Vrd Vrs Vaso Vaso_ra Vaso_la Vrv_u Vlv_u V_RA V_RV V_LA V_LV volume volume_im",
    (
        1,
        -1,
        0,
    ): "R R_poiseuille Rp Rd Rpd Ra Ram Rv Ra1 Ra2 Ra2_min Ra2_max Rv1 Rmin Rmax Rra_v Rrv_a Rla_v Rlv_ao",
    (-1, 1, 1): "C Ca Cc Cim Cp Cpa",
    (1, -1, -1): "Emax Emin Epass Emax_ra Emax_la Erv_s Elv_s",
    (1, -1, 1): "L Impedance Lra_v Lrv_a Lla_v Llv_a",
    (1, -2, 0): "stenosis_coefficient",
    (0, -1, -1): "Kxv Kxv_ra Kxv_la",
    (-1, 0, 0): "Steepness",
    (1, 0, 1): "eta",
    (0, 0, -1): "alpha alpha_max alpha_min",
}


def declare_units(network: Component, pressure_unit: str | None, flow_unit: str | None) -> None:
    """Every number stays as the file has it. Time is in seconds."""
    pressure = _checked(pressure_unit, "pressure_unit", "dyn/cm^2")
    flow = _checked(flow_unit, "flow_unit", "mL/s")
    units = {
        name: (pressure**of_pressure * flow**of_flow * SECOND**of_time).text
        for (of_pressure, of_flow, of_time), names in _NAMES.items()
        for name in names.split()
    }
    for path, symbol in descendants(network):
        if isinstance(symbol, Declared) and not symbol.unit:
            symbol.unit = units.get(re.sub(r"\[\d+\]$", "", path.rpartition(".")[2]), "")


def _checked(text: str | None, argument: str, example: str) -> Unit:
    if not isinstance(text, str) or not parse_unit(text).factor_to(parse_unit(example)):
        raise InputError(
            f"{argument} must be a unit such as {example!r}, not {text!r}. Give both, or neither."
        )
    return parse_unit(text)
