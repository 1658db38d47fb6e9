"""What is read from one periodic beat."""

import math
from functools import cache

import numpy as np

from ....compiler import Result
from ....components.arteries.table import read_tree
from ....components.bodies.bcg import anatomy
from ....equations.support.arrays import Array

#: Hz. Every measure of the BCG is taken through this filter.
CUTOFF = 25.0
#: Seconds: J is sought this long after the R wave, and K this long after J.
_WINDOW = 0.25
#: mL/s: the flow above which the ventricle is taken to eject.
_EJECTING = 1.0


def recoil(beat: Result, group: str = "", cutoff: float | None = CUTOFF) -> tuple[Array, Array]:
    """The body's velocity (mm/s) and acceleration (mm/s^2), a row for each axis, at `beat.t[:-1]`.

    The mean velocity is taken out, since the veins' share is not counted. The filter has the gain of a
    fourth-order Butterworth run forward and back, and treats the beat as periodic.
    """
    raw = np.array([beat[f"bcg_of.{group}.{axis}" if group else f"bcg.{axis}"][:-1] for axis in "xyz"])
    step, count = beat.t[1] - beat.t[0], raw.shape[1]
    gain = 1 / (1 + (np.fft.rfftfreq(count, step) / (cutoff or math.inf)) ** 8)
    gain[0] = 0
    velocity = np.fft.irfft(np.fft.rfft(raw) * gain, count)
    return velocity, (np.roll(velocity, -1, axis=1) - np.roll(velocity, 1, axis=1)) / (2 * step)


def waves(acceleration: Array, step: float) -> dict[str, tuple[int, float]]:
    """The sample and the time of the I, J and K waves of a head-to-foot acceleration."""
    window, twice = math.ceil(_WINDOW / step - 1e-9), np.tile(acceleration, 2)
    j = int(twice[:window].argmax())
    samples = {"i": int(twice[: j + 1].argmin()), "j": j, "k": j + int(twice[j : j + window + 1].argmin())}

    def refined(at: int) -> float:
        before, here, after = twice[[at - 1, at, at + 1]]
        bend = before - 2 * here + after
        return float(at + (np.clip((before - after) / (2 * bend), -1, 1) if bend else 0)) * step

    return {name: (at % len(acceleration), refined(at)) for name, at in samples.items()}


def _lobe(values: Array, at: int, step: float) -> tuple[float, float, float]:
    """When a periodic signal crosses zero either side of a sample, and the area between those times."""
    half = len(values) // 2
    centred = np.roll(values, half - at) * np.sign(values[at])
    outside = np.flatnonzero(centred <= 0)
    if not (outside < half).any() or not (outside > half).any():
        return math.nan, math.nan, math.nan
    first, last = outside[outside < half][-1], outside[outside > half][0]
    start, end = (each + centred[each] / (centred[each] - centred[each + 1]) for each in (first, last - 1))
    area = _integral(np.arange(float(len(values))), centred, start, end)
    return (start + at - half) * step, (end + at - half) * step, area * step


def _integral(t: Array, values: Array, start: float, end: float) -> float:
    times = np.r_[start, t[(t > start) & (t < end)], end]
    heights = np.asarray(np.interp(times, t, values))
    return float(np.diff(times) @ (heights[1:] + heights[:-1]) / 2)


def ejection(beat: Result) -> tuple[float, float]:
    """When the flow through the aortic valve begins and ends."""
    excess = beat["aortic.inlet.q"][:-1] - _EJECTING
    return _lobe(excess, int(excess.argmax()), beat.t[1] - beat.t[0])[:2]


@cache
def _aorta_at_25() -> tuple[float, float]:
    """The aorta's mean area and wave speed at the age of 25."""
    aorta = [each for each in read_tree(anatomy.FOLDER / "systemic_arteries.csv") if anatomy.is_aorta(each)]
    places = (np.arange(200) + 0.5) / 200
    radii = np.array([np.interp(places, np.linspace(0, 1, len(each.radii)), each.radii) for each in aorta])
    lengths = [each.length for each in aorta]
    area, speed = (
        float(np.average(each.mean(axis=1), weights=lengths))
        for each in (math.pi * radii**2, anatomy.systemic_speed(radii))
    )
    return area, speed


def measures(beat: Result) -> dict[str, float]:
    """Of an evenly sampled beat that starts as the ventricles begin to contract."""
    t, step, parameters = beat.t[:-1], float(beat.t[1] - beat.t[0]), beat.parameters
    aorta, lung, volume, mitral = (
        beat[path][:-1] for path in ("systemic.inlet.p", "pulmonary.inlet.p", "lv.V", "mitral.inlet.q")
    )
    early, (opens, shuts) = t < 0.8 * beat.t[-1], ejection(beat)
    velocity, acceleration = recoil(beat)
    found, (area, speed) = waves(acceleration[1], step), _aorta_at_25()
    energy = parameters["body_mass"] / 2 * (velocity**2).sum(axis=0)
    numbers = {
        "ao_sys_mmhg": aorta.max(),
        "ao_dia_mmhg": aorta.min(),
        "ao_mean_mmhg": aorta.mean(),
        "pa_sys_mmhg": lung.max(),
        "pa_dia_mmhg": lung.min(),
        "lv_edv_ml": volume.max(),
        "rv_edv_ml": beat["rv.V"].max(),
        "sv_ml": np.ptp(volume),
        "ef_pct": 100 * np.ptp(volume) / volume.max(),
        "e_ml_s": mitral[early].max(),
        "e_over_a": mitral[early].max() / mitral[~early].max(),
        "ao_peak_ml_s": beat["aortic.inlet.q"].max(),
        "lvet_ms": 1000 * (shuts - opens),
        **{f"r{name}_ms": 1000 * time for name, (_, time) in found.items()},
        **{f"{name}_mm_s2": acceleration[1, at] for name, (at, _) in found.items()},
        **{f"area_{name}_mm_s": _lobe(acceleration[1], found[name][0], step)[2] for name in "ij"},
        "acc_x_pp_mm_s2": np.ptp(acceleration[0]),
        "acc_z_pp_mm_s2": np.ptp(acceleration[2]),
        "vel_y_min_mm_s": velocity[1].min(),
        "vel_y_max_mm_s": velocity[1].max(),
        "ik_sys_uj_s": _integral(t, energy, 0, shuts),
        "a_ao_cm2": area * anatomy.aortic_widening(parameters["age"]) ** 2,
        "c_ao_m_s": (speed + anatomy.aortic_added_speed(parameters["age"])) / 100,
    }
    return {key: float(value) for key, value in numbers.items()}


def aorta_share(beat: Result) -> float:
    """The rise from I to J that the aorta alone makes, over that of all the blood."""

    def rise(group: str) -> float:
        acceleration = recoil(beat, group)[1][1]
        found = waves(acceleration, beat.t[1] - beat.t[0])
        return float(acceleration[found["j"][0]] - acceleration[found["i"][0]])

    return rise("aorta") / rise("")
