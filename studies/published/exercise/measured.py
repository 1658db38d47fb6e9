"""The model beside a subject: driven by a recorded test (the paper's Fig. 5), and held at its stages (Fig. 4)."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ....equations.errors import InputError, warn_user
from ... import cpet
from ...frame import Job, Protocol, Setting
from . import measured_report as report
from .loads import (
    RECORDED,
    RTOL,
    breath_records,
    constants,
    exercise_model,
    hold_loads,
    recorded,
    steady_values,
)
from .subject import PUBLIC_TESTS, Subject, read_subject

_LEAD_IN, _STAGE_HOLD = 3000.0, 1000.0
_MINUTE = 60.0

_time = partial(Setting, default=None, unit="s", protocols=("measured",))
SETTINGS = [
    _time("threshold_start", meaning="start of the V-slope window, a minute after the load begins to rise"),
    _time("threshold_end", meaning="end of the V-slope window, at the peak"),
    _time("first_stage_end", meaning="end of the first stage, where the recording has no load"),
    _time("stage_length", meaning="length of the later stages, where the recording has no load", low=60),
    _time("drive_until", meaning="end of the driven run; where the CO2 output passes the threshold"),
    Setting("weight", 76.5, "kg", "body weight", low=10, high=400, protocols=("volume",)),
    Setting("height", 173.6, "cm", "body height", low=50, high=260, protocols=("volume",)),
]


def _prepared(job: Job, path: Path) -> tuple[Subject, pd.DataFrame]:
    """The subject, and the conditioned samples that drive the model."""
    subject = read_subject(job, path)
    threshold = subject.parameters["AT"]
    course = subject.course.dropna(subset=["VO2", "VCO2"])
    time, output = course["time"], course["VCO2"].rolling(120, center=True, min_periods=1).median()
    if len(course) < 2:
        raise InputError(f"{path} never has VO2 and VCO2 at the same time.")
    until, earliest = job.values["drive_until"], time.iloc[0] + _MINUTE
    if until is not None and until < earliest:
        raise InputError(
            f"drive_until must be at least a minute into the recording: {earliest:g} s or later."
        )
    if (above := time[output > threshold]).size and (until is None or until > above.iloc[0]):
        stops = until is None and subject.knows_threshold and above.iloc[0] >= earliest
        until = above.iloc[0] if stops else until
        warn_user(
            f"From {above.iloc[0]:g} s the CO2 output is above the anaerobic threshold, AT = {threshold:.4g} L/min. "
            "The model does not hold there: it has no lactate and no acidosis."
            + (" The driven run stops at that time; set drive_until to go on." if stops else "")
        )
    return subject, course if until is None else course[time <= until]


def check(job: Job) -> None:
    job.shared(_prepared, job, job.recording)


def measured(job: Job) -> None:
    subject, samples = job.shared(_prepared, job, job.recording)
    stages = subject.stages[subject.stages["VCO2"] < subject.parameters["AT"]]
    parameters = constants(job) | subject.parameters
    report.describe(job, subject)
    numbers = report.put_thresholds(job, subject)

    def hold() -> pd.DataFrame:
        loads = list(zip(stages["VCO2"], stages["VO2"], strict=True))
        return hold_loads(job, loads, job.values["hold_time"] or _STAGE_HOLD, parameters).steady

    def drive() -> pd.DataFrame:
        return _drive(job, samples, parameters)

    job.shared(exercise_model)
    breaths, *held = job.map(lambda run: run(), [drive, hold] if len(stages) else [drive])
    start = samples["time"].iloc[0]
    report.draw_driven(job, subject, breaths[breaths["time"] > start], steady_values(breaths, start))
    numbers |= report.put_errors(job, "driven", *_by_minute(samples, breaths, subject.parameters["AT"]))
    report.put_stages(job, subject.stages, stages)
    if held:
        report.draw_stages(job, stages, held[0])
        numbers |= report.put_errors(job, "stage", stages, held[0])
    if subject.public:
        job.put({target: numbers.get(key) for target, key in subject.public.targets.items()})


def _drive(job: Job, drive: pd.DataFrame, parameters: dict[str, float]) -> pd.DataFrame:
    """Each breath, on the recording's clock, from a lead-in at the first values to the end."""
    lead_in = job.values["hold_time"] or _LEAD_IN
    shift = lead_in - drive["time"].iloc[0]
    times = np.append(0, drive["time"] + shift)
    padded = {name: np.pad(drive[name].clip(lower=0), (1, 0), "edge") for name in ("VO2", "VCO2")}
    inputs = {f"{name}_in": (times, values) for name, values in padded.items()}
    model = job.shared(exercise_model)
    result = job.simulate(
        model, times[-1], dt=0.25, parameters=parameters, inputs=inputs, outputs=RECORDED, rtol=RTOL
    )
    breaths = breath_records(recorded(result))
    return breaths.assign(time=breaths["time"] - shift)


def _by_minute(
    drive: pd.DataFrame, breaths: pd.DataFrame, threshold: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The subject's means and the model's, over each whole minute below the threshold."""
    time = drive["time"]
    minutes = drive.groupby(time.iloc[0] + _MINUTE * ((time - time.iloc[0]) // _MINUTE + 1)).mean()
    minutes = minutes[(minutes.index <= time.iloc[-1]) & (minutes["VCO2"] < threshold)]
    return minutes, pd.DataFrame([steady_values(breaths, end) for end in minutes.index])


def volume(job: Job) -> None:
    weight, height = job.values["weight"], job.values["height"]
    total = cpet.blood_volume(weight, height)
    job.put({"blood_volume": total})
    job.note(
        f"A person of {weight:g} kg and {height:g} cm has about {total:.0f} mL of blood. To model that person, set "
        f"V_tot to it and multiply each unstressed volume by {total / job.values['V_tot']:.4g}. "
        "A lower V_tot alone is a loss of blood."
    )


PROTOCOLS = [
    Protocol("volume", volume, "Blood volume from weight and height (Eq 33, 34)."),
    Protocol(
        "measured",
        measured,
        "A recorded exercise test: its threshold, and the model beside it (Figs. 4 and 5, Tables 8 and 9).",
        needs_recording=True,
        recordings={test.name: list(test.targets) for test in PUBLIC_TESTS},
        check=check,
    ),
]
