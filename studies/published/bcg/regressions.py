"""How well the BCG tells the aorta's wave speed and the stroke volume across a cohort."""

import numpy as np
import pandas as pd
from scipy.stats import linregress

INTERVALS = ("ri", "rj", "rk", "ij", "ik")
ESTIMATES = ("sv1", "sv2", "sv3", "sv4")


def with_estimates(cases: pd.DataFrame, mass: float, rho: float) -> pd.DataFrame:
    """Adds the paper's corrected transit times (Eq. 33) and stroke volumes (Eqs. 34 to 37). kg and g/mL."""
    area, ejection, root = cases.a_ao_cm2, cases.lvet_ms / 1000, np.sqrt(cases["T"])
    ri, rj, rk = (cases[f"r{wave}_ms"] / 1000 for wave in "ijk")
    energy = cases.ik_sys_uj_s * 1e-6
    intervals = zip(INTERVALS, (ri, rj, rk, rj - ri, rk - ri), strict=True)
    return cases.assign(
        **{f"ptt_{name}": np.sqrt(interval * root / (area * ejection)) for name, interval in intervals},
        sv1=33 * np.sqrt((2 * cases.area_i_mm_s + cases.area_j_mm_s) * area * root),
        sv2=35 * np.sqrt(cases.area_j_mm_s * area * root),
        sv3=14_500 * (energy * area**2 * ejection * mass / (1000 * rho) ** 2) ** 0.25,
        sv4=37_300 * np.sqrt(energy * area * ejection),
    )


def regressions(cases: pd.DataFrame) -> dict[str, float]:
    slowness = 1 / cases.c_ao_m_s
    numbers = {f"ptt_{name}_r2": linregress(cases[f"ptt_{name}"], slowness).rvalue ** 2 for name in INTERVALS}
    for name in ESTIMATES:
        by_age = [linregress(same[name], same.sv_ml) for _, same in cases.groupby("age")]
        slopes = [fit.slope for fit in by_age]
        numbers |= {
            f"{name}_r2": linregress(cases[name], cases.sv_ml).rvalue ** 2,
            f"{name}_mean_r2": np.mean([fit.rvalue**2 for fit in by_age]),
            f"{name}_cv_slope": np.std(slopes, ddof=1) / np.mean(slopes),
            f"{name}_ratio": (cases[name] / cases.sv_ml).mean(),
        }
    return numbers
