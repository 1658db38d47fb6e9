"""The runs of the walking study. Each starts from the final state of an earlier one, with the clock back at 0."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....compiler import Model, build
from ....components.bodies.walking.body import ACTIVATION, WalkingBody
from ....equations.support.arrays import Array
from ...frame import Job
from ...recordings import Recording
from .rhythm import END, Rhythm
from .settings import body_parameters

DT = 0.002
#: Pressures are then within about 0.02 mmHg of converged, and the finest target allows 0.03 mmHg of a spectral line.
RTOL = 3e-4
_SETTLING = 60.0
_SIGNALS = {name: name for name in ("p_root", "p_descending", "p_ra", "HR", "a_z", "V_total")} | {
    "phase": "pacemaker.cycles",
    "q_aortic": "heart.aortic.q",
    "Emax": "effectors.Emax.factor",
    "angle": "posture.angle",
}


@dataclass(frozen=True)
class Run:
    signals: Recording
    final: dict[str, float]


def model(variant: str) -> Model:
    return build(WalkingBody(venous_valves=variant == "valves"))


def _run(job: Job, length: float, start: Mapping[str, float] | None, conditions: Mapping[str, Any]) -> Run:
    body = job.shared(model, job.variant)
    parameters = body_parameters(job.values) | dict(conditions)
    result = job.simulate(
        body, length, dt=DT, parameters=parameters, start=start, outputs=_SIGNALS.values(), rtol=RTOL
    )
    channels = {name: result[path] for name, path in _SIGNALS.items()}
    units = {name: result.unit(path) for name, path in _SIGNALS.items()}
    # The result holds only the signals, to save memory. Going on for an instant gives every final state.
    last = body.simulate(length + 1e-9, dt=1, start=result, rtol=RTOL)
    return Run(Recording(result.t, channels, units), {path: float(last[path][0]) for path in body.states})


def supine(job: Job, reflexes: bool) -> Run:
    return _run(job, 120, None, {"reflexes": float(reflexes)})


def tilt(job: Job, reflexes: bool) -> Run:
    conditions = {name: job.values[name] for name in ("tilt_angle", "t_tilt")} | {"reflexes": float(reflexes)}
    return _run(job, 190, job.shared(supine, job, reflexes).final, conditions)


def _upright_and_paced(job: Job, rate: object) -> dict[str, Any]:
    already = -job.values["tilt_duration"] - 1
    return {"tilt_angle": job.values["tilt_angle"], "t_tilt": already, "paced": 1, "HR_paced": rate}


def _settle(job: Job, rate: float, phase: float) -> Run:
    """Settles at a paced rate and ends at that phase of the beat, so that runs from it line up sample by sample."""
    start = job.shared(tilt, job, True).final | {"pacemaker.phase": (phase - _SETTLING * rate / 60) % 1}
    return _run(job, _SETTLING, start, _upright_and_paced(job, rate))


def settle(job: Job, rhythm: Rhythm) -> Run:
    return job.shared(_settle, job, rhythm.settling_rate, rhythm.phase)


def paced(
    job: Job, rhythm: Rhythm, length: float = END, motion: Mapping[str, Any] | None = None
) -> Recording:
    """Upright, and with no `motion` standing still."""
    conditions = _upright_and_paced(job, rhythm.rate) | dict(motion or {})
    return _run(job, length, settle(job, rhythm).final, conditions).signals


def even_steps(heart_rate: float, step_rate: float, shift: float) -> dict[str, float]:
    """The first step peaks `shift` beats after the ventricles begin to contract."""
    return {"stepping": 1, "gait.rate": step_rate, "gait.t_step": (ACTIVATION + shift) % 1 * 60 / heart_rate}


def window(signals: Recording, start: float, end: float) -> Array:
    """The pressure in the descending aorta, from `start` to just before `end`."""
    return np.asarray(signals["p_descending"][round(start / DT) : round(end / DT)])
