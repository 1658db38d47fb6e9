"""What an exercise test does not measure, estimated from what it does."""

import math

import pandas as pd

from ...equations import InputError
from ...equations.conversion import magnitude

_WATER_VAPOUR = 47.0  # mmHg, at body temperature


def alveolar_gases(stages: pd.DataFrame, *, P_atm: float = 760.0, FiO2: float = 0.2093) -> pd.DataFrame:
    """The table of `stage_values` with `PACO2` and `PAO2` added, in mmHg (the paper's Eq 1 and 2).

    `P_atm` is in mmHg and `FiO2` a fraction. Without PETCO2, VT, VO2 and VCO2 it raises an InputError.
    """
    P_atm, FiO2 = magnitude(P_atm, "mmHg", "P_atm"), magnitude(FiO2, "1", "FiO2")
    if not 0 < FiO2 <= 1 or P_atm < 200:
        raise InputError(f"FiO2 must be a fraction, and P_atm in mmHg; they are {FiO2:g} and {P_atm:g}.")
    if lacking := [name for name in ("PETCO2", "VT", "VO2", "VCO2") if name not in stages]:
        raise InputError(f"The alveolar gases need {' and '.join(lacking)}, which this test did not measure.")
    carbon_dioxide = 5.5 + 0.9 * stages["PETCO2"] - 2.1 * stages["VT"]
    oxygen = FiO2 * (P_atm - _WATER_VAPOUR) - carbon_dioxide * stages["VO2"] / stages["VCO2"]
    extended = stages.assign(PAO2=oxygen, PACO2=carbon_dioxide)
    extended.attrs["units"] = stages.attrs.get("units", {}) | {"PAO2": "mmHg", "PACO2": "mmHg"}
    return extended


def blood_volume(weight: float, height: float) -> float:
    """An adult's blood volume in mL, from kg and cm (the paper's Eq 33 and 34); an InputError for other sizes."""
    weight, height = magnitude(weight, "kg", "weight"), magnitude(height, "cm", "height")
    if weight < 10 or height < 50:
        raise InputError(f"The formula is for adults, in kg and cm, not for {weight:g} kg and {height:g} cm.")
    return 1000 * (3.29 * math.sqrt(weight * height / 3600) - 1.29)
