"""The protocols of the walking study that need no recording."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...frame import Job
from ...recordings import Recording
from ...signals import spectrum
from ...signals.spectra import Spectrum
from . import figures, runs
from .measures import SUMMARY_UNITS, beat_table, mixed_lines, summary
from .rhythm import ANALYSED_FROM, END, steady

_HEART_RATE = 70.0
_SHIFTS = 0.0, 0.2, 0.4, 0.65, 0.9
_STEP_RATES = 77.0, 84.0, 91.0
_SHIFT_WINDOW = 36.0, 42.0


def put(job: Job, prefix: str, numbers: Mapping[str, float | None], units: Mapping[str, str] | str) -> None:
    named = dict.fromkeys(numbers, units) if isinstance(units, str) else units
    job.put(*({f"{prefix}_{key}": each[key] for key in numbers} for each in (numbers, named)))  # type: ignore[arg-type]


def _save_at_100_hz(job: Job, name: str, signals: Recording) -> None:
    columns = {f"{each} ({signals.unit(each)})": signals[each][::5] for each in signals.names}
    job.signals(name, {"time (s)": signals.t[::5]} | columns)


def save_pressures(job: Job, name: str, standing: Recording, walks: Mapping[str, Recording]) -> None:
    t = next(iter(walks.values())).t
    columns = {"time (s)": t, "p_stand (mmHg)": standing["p_descending"][: len(t)]}
    for label, signals in walks.items():
        columns |= {f"p_{label} (mmHg)": signals["p_descending"], f"a_{label} (cm/s^2)": signals["a_z"]}
    job.signals(name, columns)


def contribution(walking: Recording, standing: Recording, start: float, end: float) -> float:
    return float(np.ptp(runs.window(walking, start, end) - runs.window(standing, start, end)))


def supine(job: Job) -> None:
    signals = job.shared(runs.supine, job, True).signals
    put(job, "supine", summary(beat_table(signals)), SUMMARY_UNITS)
    _save_at_100_hz(job, "supine", signals)
    figures.supine(job, signals)


def tilt(job: Job) -> None:
    job.shared(runs.model, job.variant)
    on, off = job.map(lambda reflexes: job.shared(runs.tilt, job, reflexes).signals, (True, False))
    beats, beats_off = beat_table(on), beat_table(off)
    lying, upright = summary(beat_table(job.shared(runs.supine, job, True).signals)), summary(beats)
    changes = {name: 100 * (upright[name] / lying[name] - 1) for name in ("hr", "sv", "co", "tpr", "emax")}
    since = beats.middle - job.values["t_tilt"]
    put(job, "tilt", upright, SUMMARY_UNITS)
    put(job, "tilt", {f"{name}_change": change for name, change in changes.items()}, "%")
    put(job, "tilt", {"fall_time": since[(since > 0) & (beats["map"] < lying["map"] - 5)].min()}, "s")
    put(job, "tilt_off", summary(beats_off), SUMMARY_UNITS)
    _save_at_100_hz(job, "tilt", on)
    _save_at_100_hz(job, "tilt_off", off)
    figures.tilt(job, beats, beats_off, lying, upright, changes)


def _stand(job: Job, rate: float) -> Recording:
    return runs.paced(job, steady(rate))


def _stand_and_walk(
    job: Job, rate: float, cases: Mapping[str, tuple[float, float]], length: float
) -> tuple[Recording, dict[str, Recording]]:
    """Standing, and a walk for each step rate and shift."""

    def run(case: tuple[float, float] | None) -> Recording:
        if case is None:
            return job.shared(_stand, job, rate)
        return runs.paced(job, steady(rate), length, runs.even_steps(rate, *case))

    runs.settle(job, steady(rate))
    standing, *walks = job.map(run, [None, *cases.values()])
    still = runs.window(standing, ANALYSED_FROM, END)
    put(job, "stand", {"max": still.max(), "min": still.min(), "mean": still.mean()}, "mmHg")
    return standing, dict(zip(cases, walks, strict=True))


def shift(job: Job) -> None:
    rate = job.values["HR"] or job.values["SR"] or _HEART_RATE
    usual = {f"shift{100 * each:.0f}": each for each in _SHIFTS}
    shifts = {"shift": job.values["shift"]} if job.changed else usual
    cases = {name: (job.values["SR"] or rate, each) for name, each in shifts.items()}
    standing, walks = _stand_and_walk(job, rate, cases, _SHIFT_WINDOW[1])
    for name, signals in walks.items():
        p, added = runs.window(signals, *_SHIFT_WINDOW), contribution(signals, standing, *_SHIFT_WINDOW)
        put(job, name, {"contribution": added, "max": p.max(), "min": p.min()}, "mmHg")
    save_pressures(job, "shift", standing, walks)
    begin = next(each for each in steady(rate).activations if each >= _SHIFT_WINDOW[0])
    by_shift = {shifts[name]: signals for name, signals in walks.items()}
    figures.shifts(job, standing, by_shift, begin, 60 / rate)


def walk(job: Job) -> None:
    rate, one_case = job.values["HR"] or _HEART_RATE, {"walk": job.values["SR"] or _STEP_RATES[0]}
    step_rates = one_case if job.changed else {f"walk{each:.0f}": each for each in _STEP_RATES}
    cases = {name: (each, job.values["shift"]) for name, each in step_rates.items()}
    standing, walks = _stand_and_walk(job, rate, cases, END)
    by_rate, spectra, rows = {}, {}, []
    for name, steps in step_rates.items():
        signals = by_rate[steps] = walks[name]
        spectra[steps] = spectrum(signals, "p_descending", start=ANALYSED_FROM, end=END)
        frequencies, amplitudes = _lines(spectra[steps], rate / 60, steps / 60)
        sizes = {
            "contribution": contribution(signals, standing, ANALYSED_FROM, END),
            "mean": runs.window(signals, ANALYSED_FROM, END).mean(),
        }
        put(job, name, sizes | {f"{line}_amp": value for line, value in amplitudes.items()}, "mmHg")
        put(job, name, {f"{line}_freq": value for line, value in frequencies.items()}, "Hz")
        rows.append({"steps a minute": steps} | sizes | {f"{k} line": v for k, v in amplitudes.items()})
    save_pressures(job, "walk", standing, walks)
    figures.walks(job, standing, by_rate, spectra, rate)
    job.table("Pressures and the amplitudes of the lines, in mmHg.", pd.DataFrame(rows).round(2))


def _lines(lines: Spectrum, heart: float, step: float) -> tuple[dict[str, float], dict[str, float]]:
    """The frequency of the largest line in each band, and the amplitude at each line that mixing makes."""
    bands = {
        "beat": (0.05, 0.6),
        "mirror": (0.75, heart - 0.05),
        "heart": (0.75, 5),
        "step": (heart + 0.05, 2),
        "heart2": (2, 3),
    }
    if (round(60 * heart), round(60 * step)) == (_HEART_RATE, _STEP_RATES[0]):
        bands |= {"beat2": (0.18, 0.29), "beat3": (0.3, 0.4)}
    spacing = lines.frequency[1]
    peaks = {name: lines.peak(low, high) for name, (low, high) in bands.items() if high - low > 2 * spacing}
    return peaks, {name: lines.at(frequency) for name, frequency in mixed_lines(heart, step).items()}
