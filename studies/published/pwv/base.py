"""The protocols that look closely at one beat."""

import numpy as np

from ....compiler import Result
from ....components.arteries.table import Id
from ....equations.conversion import magnitude
from ...arteries.picture import draw_tree
from ...arteries.velocity import arrival_times
from ...arteries.waves import SeparatedWaves, separate_waves
from ...frame import Job
from .beats import (
    INFLOW,
    ROOT,
    SITES,
    Values,
    artery,
    beat,
    model_of,
    parameters_of,
    pressure_at,
    table,
    velocities,
)

_FREQUENCIES = np.arange(15 * 16 + 1) / 16
_TO_SI = magnitude("1 mmHg*s/mL", "Pa*s/m^3", "An impedance")


def _separated(result: Result, values: Values) -> SeparatedWaves:
    band = int(values["zc_first_harmonic"]), int(values["zc_last_harmonic"])
    return separate_waves(result, ROOT, INFLOW, band=band)


def base(job: Job) -> None:
    values, result = job.values, beat(job, job.values)
    waves = {site: result[pressure_at(values, site)] for site in ("root", *SITES)}
    pressures: dict[str, float] = {}
    for site, p in waves.items():
        pressures |= {f"sbp_{site}": p.max(), f"dbp_{site}": p.min()}
    job.put(velocities(result, values))
    job.put(pressures, units=dict.fromkeys(pressures, "mmHg"))
    job.put({"brachial_over_ankle": pressures["sbp_brachial"] / pressures["sbp_ankle"]})
    signals = {"time (s)": result.t, "inflow (mL/s)": result[INFLOW]}
    job.signals("base", signals | {f"{site} (mmHg)": p for site, p in waves.items()})
    caption = "The inflow, and the pressure at each site (the paper's Fig. 5a)."
    with job.figure("waves", caption, 1, 2, width_ratios=[2, 3]) as axes:
        axes[0].plot(result.t, result[INFLOW], color="0.2")
        axes[0].set(xlabel="time (s)", ylabel="aortic flow (mL/s)")
        for site, p in waves.items():
            axes[1].plot(result.t, p, label=site)
        axes[1].set(xlabel="time (s)", ylabel="pressure (mmHg)")
        axes[1].legend()
    _spectra(job, _TO_SI * _separated(result, values).zc)
    _pictures(job, result)


def _spectra(job: Job, zc: float) -> None:
    outputs = [ROOT, pressure_at(job.values, "brachial")]
    root, brachial = model_of(job).frequency_response(
        "heart.probe", outputs, _FREQUENCIES, parameters=parameters_of(job, job.values)
    )
    z, gain = _TO_SI * root, brachial / root
    peak = 1 + np.abs(gain[1:]).argmax()
    job.put({"z_dc": z[0].real, "z_first_bin": abs(z[1]), "zc": zc})
    job.put({"tf_peak": abs(gain[peak]), "tf_peak_hz": _FREQUENCIES[peak]})
    curves = {
        "input impedance (Pa s/m^3)": np.abs(z),
        "brachial over root pressure (1)": np.abs(gain),
        "impedance phase (degree)": np.degrees(np.unwrap(np.angle(z))),
        "transfer phase (degree)": np.degrees(np.unwrap(np.angle(gain))),
    }
    job.signals("spectra", {"frequency (Hz)": _FREQUENCIES} | curves)
    caption = "Input impedance, and the root-to-brachial transfer function (the paper's Fig. 5c and d)."
    with job.figure("spectra", caption, 2, 2, size=(10, 5.6), sharex=True) as axes:
        for each, (label, curve) in zip(axes.flat, curves.items(), strict=True):
            each.plot(_FREQUENCIES, curve)
            each.set_ylabel(label.removesuffix(" (1)").replace("^3", "³"))
        axes[0, 0].axhline(zc, color="0.4", linestyle="--", linewidth=1, label="characteristic impedance")
        axes[0, 0].set_yscale("log")
        axes[0, 0].legend()
        for each in axes[1]:
            each.set_xlabel("frequency (Hz)")


def _pictures(job: Job, result: Result) -> None:
    def ends(key: Id) -> list[str]:
        return [f"{artery(key)}.{end}.p" for end in ("inlet", "outlet")]

    pulses = {row.id: [np.ptp(result[path]) for path in ends(row.id)] for row in table()}
    root, period = arrival_times(result, ROOT)[0], result.t[-1]
    delays = {
        row.id: (arrival_times(result, ends(row.id)[1])[0] - root + period / 4) % period - period / 4
        for row in table()
    }
    arrivals = {row.id: [1000 * delays.get(row.parent or 0, 0), 1000 * delays[row.id]] for row in table()}
    caption = "Pulse pressure through the tree. Lengths are the table's."
    with job.figure("pulse-pressure", caption, size=(10, 6.5)) as axes:
        draw_tree(table(), pulses, "pulse pressure (mmHg)", axes=axes)
    caption = "When the pulse arrives, by the intersecting tangent. Lengths are the table's."
    with job.figure("arrival", caption, size=(10, 6.5)) as axes:
        draw_tree(table(), arrivals, "time after the root (ms)", axes=axes)


def separation(job: Job) -> None:
    values = job.values | {"heart_rate": 60, "lvet": 0.311}
    result = beat(job, values)
    waves = _separated(result, values)
    metres = waves.transit_time * velocities(result, values)["cf_tan"] / 2
    job.put({"rwtt_ms_hr60": 1000 * waves.transit_time, "reflection_distance_cm_hr60": 100 * metres})
    curves = {"total": waves.forward + waves.backward, "forward": waves.forward, "backward": waves.backward}
    columns = {f"{name} (mmHg)": p[::4] for name, p in curves.items()}
    job.signals("separation", {"time (s)": waves.t[::4]} | columns)
    caption = "Pressure at the root about its mean, as forward and backward waves."
    with job.figure("separation", caption) as axes:
        for name, p in curves.items():
            axes.plot(waves.t, p, label=name)
        axes.set(xlabel="time (s)", ylabel="pressure (mmHg)")
        axes.legend()
