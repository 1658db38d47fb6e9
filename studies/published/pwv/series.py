"""The protocols that step one setting, and follow the velocities."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....equations import InputError
from ...frame import Job
from .beats import PAIRS, beat, velocities

_SCALES = np.linspace(0.5, 1.5, 11)
_HEART_RATES = np.linspace(60, 100, 9)
_EJECTION_TIMES = np.linspace(0.1, 0.45, 8)
_METHODS = {"tan": "intersecting tangent", "max": "maximum slope", "c0": "Moens-Korteweg"}


def _stepped(job: Job, name: str, steps: Mapping[str, ArrayLike], label: str, caption: str) -> pd.DataFrame:
    """Runs, saves and draws the velocities against the first of `steps`."""
    cases, rows = pd.DataFrame(steps), list[dict[str, float]]()
    for case in cases.to_dict("records"):
        job.progress(len(rows) / len(cases))
        rows.append(velocities(beat(job, job.values | case), job.values | case))
    table, along = pd.DataFrame(rows), cases.iloc[:, 0]
    job.signals(name, pd.concat([cases, table.add_suffix(" (m/s)")], axis=1))
    with job.figure(name, caption, 1, 2, size=(10, 3.6)) as axes:
        for each, (pair, sites) in zip(axes, PAIRS.items(), strict=True):
            for (key, method), marker in zip(_METHODS.items(), "os^", strict=True):
                # The Moens-Korteweg speed depends on stiffness alone.
                if key != "c0" or name == "stiffness":
                    each.plot(along, table[f"{pair}_{key}"], marker=marker, markersize=4, label=method)
            low, high = each.get_ylim()
            # The axis spans at least 1 m/s, so that a negligible effect looks flat.
            spare = max(1.0 - (high - low), 0) / 2
            each.set(xlabel=label, ylabel=f"{' to '.join(sites)} PWV (m/s)", ylim=(low - spare, high + spare))
            each.margins(x=0.03)
        axes[0].legend()
    return table


def _put_dependencies(job: Job, key: str, table: pd.DataFrame, step: str) -> None:
    """The mean of the differences between successive runs."""
    found = {f"dep_{key}_{name}": table[name].diff().mean() for name in table if not name.endswith("c0")}
    job.put(found, units=dict.fromkeys(found, f"m/s per {step}"))


def stiffness(job: Job) -> None:
    caption = "PWV against the stiffness of every wall (the paper's Fig. 1)."
    steps = {"modulus_scale": _SCALES}
    table = _stepped(job, "stiffness", steps, "Young's modulus over the table's", caption)
    job.put({f"rise_{name}": table[name].iloc[-1] - table[name].iloc[0] for name in table})
    for pair, key in product(PAIRS, ("c0", "max")):
        job.put({f"gap_{pair}_{key}": (table[f"{pair}_tan"] - table[f"{pair}_{key}"]).mean()})


def _ejection_times(job: Job) -> ArrayLike:
    return job.values["lvet_intercept"] + job.values["lvet_slope"] * _HEART_RATES  # type: ignore[no-any-return]


def check_heart_rate(job: Job) -> None:
    shares = np.multiply(_ejection_times(job), _HEART_RATES / 60)
    if not ((shares > 0) & (shares < 1)).all():
        raise InputError(
            "lvet_intercept and lvet_slope must give an ejection time within the beat from 60 to 100 bpm."
        )


def heart_rate(job: Job) -> None:
    caption = "PWV against heart rate, with the ejection time following it (the paper's Fig. 2a)."
    steps = {"heart_rate": _HEART_RATES, "lvet": _ejection_times(job)}
    _put_dependencies(job, "hr", _stepped(job, "heart-rate", steps, "heart rate (1/min)", caption), "5 bpm")


def check_ejection_time(job: Job) -> None:
    if job.values["heart_rate"] >= (fastest := 60 / _EJECTION_TIMES[-1]):
        raise InputError(
            f"The protocol ejection-time goes up to 0.45 s, so needs a heart_rate below {fastest:.0f}."
        )


def ejection_time(job: Job) -> None:
    caption = "PWV against ejection time (the paper's Fig. 2b)."
    table = _stepped(job, "ejection-time", {"lvet": _EJECTION_TIMES}, "ejection time (s)", caption)
    _put_dependencies(job, "lvet", table, "50 ms")


def _scaled(job: Job, key: str, what: str, source: str) -> None:
    caption = f"PWV against the {what} of every load ({source})."
    steps = {f"{key}_scale": _SCALES}
    table = _stepped(job, key.replace("_", "-"), steps, f"{what} over the table's", caption)
    _put_dependencies(job, key, table, "10%")


def resistance(job: Job) -> None:
    _scaled(job, "resistance", "resistance", "the paper's Fig. 2c")


def terminals(job: Job) -> None:
    _scaled(job, "compliance", "compliance", "the paper's Discussion")
    _scaled(job, "r_parallel", "parallel resistance", "the paper's Discussion")
