"""Buchner's study of how respiratory sinus arrhythmia buffers the swings of arterial pressure."""

from ....components.bodies.rsa import PARAMETERS
from ....equations import InputError
from ...frame import Job, Protocol, Study, settings_from
from . import protocols

_ABOUT = """Breathing sways the stroke volume, so arterial pressure swings at the breathing rate. Once in each breath
a neural spike, delayed by tau, disturbs the heart's phase. Depending on the delay, the spike damps the swings or
amplifies them. Near 2 s it damps those of the mean pressure while it amplifies those of the systolic.

The paper does not give the size of the heart's kick. It was picked from four readings with the paper's ranges in
view, so those rows are marked as calibrated; the main claim holds in all four. This is a model of timing only: its
venous pressure is 45 mmHg, and it has no baroreflex."""


def _check(job: Job) -> None:
    first, last, kick = (job.values[name] for name in ("first_beat", "last_beat", "kick_duration"))
    if last <= first:
        raise InputError(f"last_beat ({last:g}) must be above first_beat ({first:g}).")
    if kick >= (beat := 60 / job.values["heart_rate"]):
        raise InputError(f"kick_duration must be shorter than a beat, {beat:.3g} s, not {kick:g} s.")


STUDY = Study(
    title="Respiratory sinus arrhythmia as a buffer of blood pressure",
    paper="T. Buchner, Med Biol Eng Comput 57:1069-1078 (2019)",
    about=_ABOUT,
    settings=settings_from(
        PARAMETERS,
        {
            "C? Z?? kick_duration tau_n r0_time_step": {"positive": True},
            "heart_rate": {"low": 10, "high": 1000},
            "breath_rate": {"positive": True, "high": 300},
            "tau tau_amplitude_sweep p1 p?_init": {"low": 0},
            "F_exponent": {"low": 1},
            "F_zero": {"low": 0, "high": 1},
            "F_knee": {"low": 0, "high": 0.99},
            "*_beat": {"whole": True, "low": 1, "high": 10_000},
            "tau": {"protocols": ("nominal",)},
            "r0": {"protocols": ("nominal", "delay")},
            "tau_amplitude_sweep r0_time_step": {"protocols": ("amplitude",)},
        },
    ),
    protocols=[
        Protocol("nominal", protocols.nominal, "One run, and its control with no spikes (Fig. 3)."),
        Protocol("delay", protocols.delay, "The spike's delay from 0 to 3 s (Fig. 4)."),
        Protocol("amplitude", protocols.amplitude, "The spike's size from -0.1 to -8 1/s (Fig. 5)."),
        Protocol("map", protocols.buffering_map, "Beyond the paper: delay and size together."),
    ],
    check=_check,
)
