"""svZeroDSolver's built-in ventricular elastance curve.

The coefficients are those of SimVascular's svZeroDSolver (copyright Stanford University, The Regents of the
University of California, and others; BSD 3-clause licence), which credits J. Tran's tuning framework.
"""

from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from ....equations import cycles_of

#: (a, b) of each harmonic k, from 0, in a*cos(k*x) - b*sin(k*x).
_HARMONICS = (
    (0.283748803, 0.000000000),
    (0.031830626, -0.374299825),
    (-0.209472400, -0.018127770),
    (0.020520047, 0.073971113),
    (0.008316883, -0.047249597),
    (-0.041677660, 0.003212163),
    (0.000867323, 0.019441411),
    (-0.001675379, -0.005565534),
    (-0.011252277, 0.003401432),
    (-0.000414677, 0.008376795),
    (0.000253749, -0.000071880),
    (-0.002584966, 0.001566861),
    (0.000584752, 0.003143555),
    (0.000028502, -0.000024787),
    (0.000022961, -0.000007476),
    (0.000018735, -0.000001281),
    (0.000015573, 0.000001781),
    (0.000013133, 0.000003494),
    (0.000011199, 0.000004507),
    (0.000009634, 0.000005117),
    (0.000008343, 0.000005481),
    (0.000007265, 0.000005687),
    (0.000006354, 0.000005789),
    (0.000005575, 0.000005821),
    (0.000004903, 0.000005805),
)


def elastance_curve(period: Any) -> Any:
    """The curve at the present time."""
    angle = 2 * sp.pi * cycles_of(period)
    terms = [_HARMONICS[0][0]]
    for k, (a, b) in enumerate(_HARMONICS[1:], 1):
        terms += [a * sp.cos(k * angle, evaluate=False), -b * sp.sin(k * angle, evaluate=False)]
    return sp.Add(*terms)


@cache
def elastance_range() -> tuple[float, float]:
    """The curve's least and greatest values."""
    turns = np.exp(2j * np.pi * np.arange(10_000) / 10_000)
    curve = np.polyval([complex(a, b) for a, b in reversed(_HARMONICS)], turns).real
    return float(curve.min()), float(curve.max())
