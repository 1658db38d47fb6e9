"""A recorded exercise test, and what the model needs to know of it."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ....equations.errors import InputError, listing, warn_user
from ....equations.support.arrays import Array
from ... import cpet
from ...frame import Job
from ...recordings import Recording, read_recording

_SEA_LEVEL, _AIR = 760.0, 0.2093
#: No person's median O2 uptake or CO2 output lies outside this range, in L/min.
_HUMAN = (0.05, 8.0)


@dataclass(frozen=True)
class PublicTest:
    """The protocol of a public test, which its file leaves out, and the targets that the test gives.

    It is known by its number of breaths and its first and last time, so a renamed or converted copy is too.
    """

    name: str
    breaths: tuple[int, float, float]
    settings: dict[str, float]
    #: Each target, and the number of the summary that it is.
    targets: dict[str, str]
    loads: list[float] = field(default_factory=list)


PUBLIC_TESTS = [
    PublicTest(
        "ramp_cosmed.xlsx",
        (390, 0, 920),
        {"threshold_start": 300, "threshold_end": 930},
        {"vslope_ramp_vo2": "threshold_vo2"},
    ),
    PublicTest(
        "37818_vo2max_unavg.csv",
        (354, 21, 895),
        {"threshold_start": 290, "threshold_end": 860},
        {"vslope_treadmill_vo2": "threshold_vo2"},
    ),
    PublicTest(
        "step_cortex.xlsx",
        (792, 4.8, 1756),
        {
            "threshold_start": 180,
            "threshold_end": 1740,
            "first_stage_end": 120,
            "stage_length": 180,
            "P_atm": 715,
        },
        {"pe_overall": "stage_error"},
        [0, *range(50, 250, 25), 250],
    ),
]


@dataclass(frozen=True)
class Subject:
    recording: Recording
    #: The conditioned test, with the alveolar gases where they can be estimated.
    course: pd.DataFrame
    #: A row for each stage, by its end; none for a ramp.
    stages: pd.DataFrame
    thresholds: cpet.Thresholds
    #: AT, P_atm and FiO2.
    parameters: dict[str, float]
    #: Whether AT is this subject's, found or given.
    knows_threshold: bool
    public: PublicTest | None


def read_subject(job: Job, path: Path) -> Subject:
    recording = _read_test(path)
    breaths = (len(recording.t), recording.t[0], recording.t[-1])
    alike = (each for each in PUBLIC_TESTS if np.allclose(each.breaths, breaths, rtol=0, atol=0.01))
    public = next(alike, None)
    given = (public.settings if public else {}) | job.changed
    conditioned = cpet.condition(recording)
    found = cpet.thresholds(conditioned, given.get("threshold_start"), given.get("threshold_end"))
    air = _air(recording, given)
    threshold = _threshold(job, found)
    course = conditioned.to_dataframe()
    stages = cpet.stage_values(conditioned, _stage_ends(recording, given))
    if public and len(public.loads) == len(stages):
        stages["load"] = public.loads
    if "PETCO2" in conditioned and "VT" in conditioned:
        course, stages = (cpet.alveolar_gases(each, **air) for each in (course, stages))
    parameters = air | {"AT": threshold or job.values["AT"]}
    return Subject(recording, course, stages, found, parameters, threshold is not None, public)


def _read_test(path: Path) -> Recording:
    recording = read_recording(path)
    if lacking := [name for name in ("VO2", "VCO2") if name not in recording.names]:
        raise InputError(
            f"{path} has no {' or '.join(lacking)} in a unit that is known, so it cannot drive the model. "
            f"Head the columns 'VO2 (L/min)' and 'VCO2 (L/min)'. It has {listing(recording.names, 12)}."
        )
    for name in ("VO2", "VCO2"):
        if not _HUMAN[0] < (usual := np.median(recording.samples(name, "L/min")[1])) < _HUMAN[1]:
            raise InputError(
                f"{path} has a median {name} of {usual:g} L/min, which no person has. Is its unit right?"
            )
    if (span := np.ptp(recording.t)) < 60:
        raise InputError(f"{path} lasts {span:g} s, and at least a minute is needed.")
    return recording


def _air(recording: Recording, given: dict[str, float]) -> dict[str, float]:
    air = {"P_atm": _SEA_LEVEL, "FiO2": _AIR}
    known = {name: given[name] for name in air if name in given}
    for name, unit in (("P_atm", "mmHg"), ("FiO2", "1")):
        if name in recording.names and recording.unit(name):
            known.setdefault(name, float(np.median(recording.samples(name, unit)[1])))
    if "P_atm" not in known:
        warn_user(
            f"The recording has no barometric pressure, so {_SEA_LEVEL:g} mmHg is used. Set P_atm if it was lower."
        )
    return air | known


def _threshold(job: Job, found: cpet.Thresholds) -> float | None:
    if "AT" in job.changed:
        return job.changed["AT"]
    if found.VCO2 is not None and job.values["MRTCO2_basal"] < found.VCO2:
        return found.VCO2
    warn_user(
        f"No anaerobic threshold was found: {found.reason or 'the bend lies below the resting CO2 output'}. "
        f"The paper's AT = {job.values['AT']:g} L/min is used; set AT if the subject's is known."
    )
    return None


def _stage_ends(recording: Recording, given: dict[str, float]) -> Array:
    first, length = given.get("first_stage_end"), given.get("stage_length")
    if length is None:
        return cpet.find_stages(recording) if first is None else np.array([first])
    first = length if first is None else first
    if first <= recording.t[0]:
        raise InputError(
            f"The first stage ends at {first:g} s, but the recording starts at {recording.t[0]:g} s. "
            "Set first_stage_end to a time within it."
        )
    # The last breath may come a little before the last stage's end.
    return np.arange(first, max(recording.t[-1] + 10, first + 1), length)
