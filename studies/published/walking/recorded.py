"""The protocol that drives the body with a measured acceleration."""

import re

import numpy as np

from ....equations import InputError
from ...frame import Job
from . import figures, runs
from .measured import Measured
from .measures import (
    BINS,
    WAVE,
    analysed_beats,
    binned_waves,
    ks_statistic,
    scaled_samples,
    step_times,
    wave_of_each,
)
from .protocols import contribution, put, save_pressures
from .rhythm import ANALYSED_FROM, END

#: The public recordings that have targets of their own.
RECORDINGS = {f"chest_acceleration_{walker}.csv": [f"{walker}_*"] for walker in ("walker1", "walker2")}


def read(job: Job) -> Measured:
    values = job.values
    return job.shared(Measured, job.recording, values["recording_start"], values["HR"], values["longest_gap"])


def recorded(job: Job) -> None:
    measured, file = read(job), job.recording.name if job.recording else ""
    walker = re.sub(r"chest_acceleration_|\.csv", "", file) if file in RECORDINGS else ""
    name = f"recorded_{walker}" if walker else "recorded"
    runs.settle(job, measured.rhythm)
    standing, walking = job.map(
        lambda motion: runs.paced(job, measured.rhythm, END, motion),
        [None, {"a_recorded": measured.acceleration}],
    )
    beats = analysed_beats(measured.rhythm.activations)
    bins = binned_waves(walking, *beats, step_times(*measured.acceleration))
    if not bins:
        raise InputError(f"{file} has no steps in the part that is analysed.")
    waves = {number: each.mean(axis=0) for number, each in bins.items()}
    pulses = [float(np.ptp(wave)) for wave in waves.values()]
    sizes = {
        "contribution": contribution(walking, standing, ANALYSED_FROM, END),
        "bin_pulse_max": max(pulses),
        "bin_pulse_min": min(pulses),
    }
    inertia = scaled_samples(walking.t, walking["p_descending"], *beats)
    no_inertia = scaled_samples(standing.t, standing["p_descending"], *beats)
    pools = {"with inertia": inertia, "without inertia": no_inertia}
    scores = {"ks": ks_statistic(inertia, no_inertia)}
    if measured.pressure and measured.pulses:
        resampled = np.interp(walking.t, *measured.pressure)
        pools["measured"] = real = scaled_samples(walking.t, resampled, *measured.pulses)
        scores |= {"ks_inertia": ks_statistic(inertia, real), "ks_no_inertia": ks_statistic(no_inertia, real)}
    for prefix in filter(None, ("recorded", walker)):
        put(job, prefix, sizes, "mmHg")
        put(job, prefix, scores, "1")

    job.note(" ".join(measured.notes))
    if not measured.pressure:
        job.note(
            "With no measured pressure, the K-S statistic compares the model with inertia and the model without."
        )
    save_pressures(job, name, standing, {"walk": walking})
    columns = {f"step in tenth {number + 1} of {BINS} (mmHg)": wave for number, wave in waves.items()}
    job.signals(f"{name}_bins", {"beats from activation": WAVE} | columns)
    figures.recorded(job, name, standing, walking)
    figures.binned(job, f"{name}_bins", bins, wave_of_each(standing, *beats).mean(axis=0))
    figures.distributions(job, f"{name}_shapes", pools, scores)
