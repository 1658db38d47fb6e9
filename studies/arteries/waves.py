"""Two pulses harmonic by harmonic: their ratio, and the waves that travel each way."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from ...equations import InputError
from ...equations.support.arrays import Array, Complex
from ..signals.series import Source, series
from .velocity import closed_curve, is_one_cycle, whole_beats

_POINTS = 8192
#: A harmonic this small beside the largest is rounding, and a ratio to it means nothing.
_ABSENT = 1e-6


@dataclass(frozen=True)
class SeparatedWaves:
    """One beat's pressure about its mean, as the sum of a wave from the heart and a wave towards it."""

    t: Array
    forward: Array
    backward: Array
    #: The characteristic impedance, in the pressure's unit over the flow's.
    zc: float
    #: The lag in seconds at which the backward wave is most like the forward one.
    transit_time: float
    #: The backward wave's range over the forward wave's.
    reflection: float


def _harmonics(
    source: Source, timing: str, other: str, cyclic: bool | None
) -> tuple[float, Complex, Complex]:
    """The period, and the Fourier coefficients of both signals' mean beat, as far as the samples hold them."""
    signals = series(source, timing), series(source, other)
    if is_one_cycle(source, cyclic):
        cycles, curves = np.array([signals[0].t[[0, -1]]]), [closed_curve(each) for each in signals]
    else:
        cycles, gaps = whole_beats(signals[0]), signals[1].gaps()
        covered = (cycles[:, 0] >= signals[1].t[0]) & (cycles[:, 1] <= signals[1].t[-1])
        cycles = cycles[covered & (np.diff(np.searchsorted(gaps, cycles))[:, 0] == 0)]
        if not len(cycles):
            raise InputError(f"{other} covers no whole beat of {timing}.")
        curves = [CubicSpline(even.t, even.values) for even in (each.even() for each in signals)]
    shares, period = np.arange(_POINTS) / _POINTS, float(np.diff(cycles).mean())
    count = min(int(period / max(each.usual_step() for each in signals) / 2), _POINTS // 2)
    first, second = (
        np.fft.rfft(sum(curve(a + (b - a) * shares) for a, b in cycles))[:count] / (_POINTS * len(cycles))
        for curve in curves
    )
    return period, first, second


def _ratios(top: Complex, bottom: Complex) -> Complex:
    present = np.abs(bottom) > _ABSENT * np.abs(bottom).max()
    return np.divide(top, bottom, out=np.full(len(top), complex(np.nan)), where=present)  # type: ignore[no-any-return]


def _table(period: float, top: Complex, bottom: Complex, harmonics: int) -> pd.DataFrame:
    if not isinstance(harmonics, int | np.integer) or harmonics < 0:
        raise InputError(f"harmonics must be a whole number, not {harmonics!r}.")
    ratio = _ratios(top, bottom)[: harmonics + 1]
    columns = {
        "frequency": np.arange(len(ratio)) / period,
        "ratio": ratio,
        "modulus": np.abs(ratio),
        "phase": np.angle(ratio),
    }
    return pd.DataFrame(columns).rename_axis("harmonic")


def transfer_function(
    source: Source, input: str, output: str, *, harmonics: int = 15, cyclic: bool | None = None
) -> pd.DataFrame:
    """`output` over `input` for the mean beat: a row for each harmonic, from the mean's up.

    The columns are `frequency` (Hz), the complex `ratio`, its `modulus` and its `phase` (radians; a lag is
    negative). They are NaN at a harmonic that `input` lacks. `source` and `cyclic` are as for `arrival_times`.
    Signals that share no whole beat raise an InputError.
    """
    period, bottom, top = _harmonics(source, input, output, cyclic)
    return _table(period, top, bottom, harmonics)


def impedance(
    source: Source, pressure: str, flow: str, *, harmonics: int = 15, cyclic: bool | None = None
) -> pd.DataFrame:
    """Pressure over flow, in their own units: the `transfer_function` of the signals with these names."""
    period, top, bottom = _harmonics(source, pressure, flow, cyclic)
    return _table(period, top, bottom, harmonics)


def separate_waves(
    source: Source,
    pressure: str,
    flow: str,
    *,
    zc: float | None = None,
    band: tuple[int, int] = (4, 10),
    cyclic: bool | None = None,
) -> SeparatedWaves:
    """The forward and backward waves, (p + zc q) / 2 and (p - zc q) / 2 (Westerhof et al., Cardiovasc Res 6:648, 1972).

    Unless given, `zc` is the mean modulus of the impedance over the harmonics in `band`, both ends included; it
    raises an InputError if the flow has none. The signals are given as to `impedance`. Returns SeparatedWaves.
    """
    period, p, q = _harmonics(source, pressure, flow, cyclic)
    if zc is None:
        first, last = band
        moduli = np.abs(_ratios(p, q))[first : last + 1]
        if not 1 <= first <= last < len(p) or np.isnan(moduli).all():
            raise InputError(
                f"{flow} has no harmonics {first} to {last} to find zc from. Change band, or give zc."
            )
        zc = float(np.nanmean(moduli))
    if not zc > 0:
        raise InputError(f"zc must be above zero, not {zc:g}.")
    p[0] = q[0] = 0
    ahead, back = (p + zc * q) / 2, (p - zc * q) / 2
    forward, backward, likeness = (
        _POINTS * np.fft.irfft(each, _POINTS) for each in (ahead, back, back * ahead.conj())
    )
    t = period * np.arange(_POINTS) / _POINTS
    transit_time, reflection = float(t[likeness.argmax()]), float(np.ptp(backward) / np.ptp(forward))
    return SeparatedWaves(t, forward, backward, zc, transit_time, reflection)
