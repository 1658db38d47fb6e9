"""Summaries of stage values: how they follow the load, and how well a model predicts them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...equations import InputError

GROUPS = {
    "mechanics": ("VE", "VT", "BF", "TI"),
    "cardiovascular": ("HR", "PS", "PM", "PD"),
    "gas exchange": ("PAO2", "PACO2"),
}
VARIABLES = tuple(name for names in GROUPS.values() for name in names)


def load_response(stages: pd.DataFrame, loads: ArrayLike | None = None) -> pd.DataFrame:
    """Regresses each column of `stage_values`, as a multiple of its first (warm-up) value, on the load in W.

    A row for each variable has `sensitivity`, the absolute slope in 1/W, and `linearity`, R squared. `loads`
    defaults to the column `load`; without two different ones it raises an InputError.
    """
    if loads is None and "load" not in stages:
        raise InputError("This test did not record its load. Give loads=, in W, one for each stage.")
    x = np.asarray(stages["load"] if loads is None else loads, dtype=float)
    if x.shape != (len(stages),) or not np.isfinite(x).all() or len(set(x)) < 2:
        raise InputError(f"The {len(stages)} stages need a load each, and at least two different ones.")
    rows = {}
    for name in stages.columns.drop("load", errors="ignore"):
        values = stages[name].to_numpy(float)
        if np.isfinite(values).all() and values[0]:
            relative = values / values[0]
            linearity = np.corrcoef(x, relative)[0, 1] ** 2 if np.ptp(relative) > 1e-12 else np.nan
            rows[name] = abs(np.polyfit(x, relative, 1)[0]), linearity
    return pd.DataFrame.from_dict(rows, orient="index", columns=["sensitivity", "linearity"])


def prediction_error(measured: pd.DataFrame, simulated: pd.DataFrame) -> pd.Series:
    """The paper's Eq 35, in percent: each variable's median relative error, then the means by group and `overall`.

    The tables have a row for each stage of each subject, in the same order. Of the paper's ten variables, those that
    either table lacks are left out. Tables that do not match raise an InputError.
    """
    measured, simulated = pd.DataFrame(measured), pd.DataFrame(simulated)
    if len(measured) != len(simulated):
        raise InputError(f"There are {len(measured)} measured stages, but {len(simulated)} simulated ones.")
    errors = {}
    for name in VARIABLES:
        if name in measured and name in simulated:
            true, predicted = measured[name].to_numpy(float), simulated[name].to_numpy(float)
            if (known := np.isfinite(true) & (true != 0)).any():
                if not np.isfinite(predicted[known]).all():
                    raise InputError(f"The simulated {name} is missing for a stage that was measured.")
                errors[name] = 100 * np.median(np.abs(1 - predicted[known] / true[known]))
    if not errors:
        raise InputError(f"None of {', '.join(VARIABLES)} is both measured and simulated.")
    medians = pd.Series(errors, dtype=float)
    groups = {
        group: medians.reindex(names).mean() for group, names in GROUPS.items() if errors.keys() & names
    }
    return pd.Series(errors | groups | {"overall": medians.mean()}, dtype=float)
