"""A sweep's table, from a measure that takes many cases at once, as `Model.batch` does."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd

from ...compiler import Model
from ...equations.errors import InputError, counted, warning_once
from ...equations.support.arrays import Array
from ...equations.support.termination import heeding_sigterm
from ..progress import reporter
from .cases import NOT_RUN, Measure, entries_of

#: A measure is handed no more cases than this, so that their samples fit in memory.
_MOST_CASES = 1024


@heeding_sigterm()
def batched_sweep(
    model: Model,
    shared: Mapping[str, Any],
    varied: Mapping[str, Array],
    measure: Measure,
    progress: bool | Callable[[float], object] = True,
) -> pd.DataFrame:
    """`varied` has each case's values, and `shared` those of all. It runs in this process, a part at a time."""
    if not callable(measure):
        raise InputError("measure must be a function (model, parameters) that returns a dict of arrays.")
    count, parts, said = len(next(iter(varied.values()))), list[pd.DataFrame](), set[str]()

    def table() -> pd.DataFrame:
        cases = pd.DataFrame({**{name: [value] * count for name, value in shared.items()}, **varied})
        measured = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame({"error": []})
        errors = [*measured.pop("error"), *[NOT_RUN] * (count - len(measured))]
        return cases.join(measured).assign(error=pd.Series(errors, dtype=object))

    try:
        with ExitStack() as stack:
            report = reporter(progress, stack, f"batches of {counted(count, 'case')}")
            for first in range(0, count, _MOST_CASES):
                report(first / count)
                cases = {
                    **shared,
                    **{path: each[first : first + _MOST_CASES].copy() for path, each in varied.items()},
                }
                with warning_once(said):
                    parts.append(
                        _columns(measure(model, dict(cases)), cases, min(_MOST_CASES, count - first))
                    )
            report(1.0)
    except KeyboardInterrupt as interruption:
        interruption.result = table()  # type: ignore[attr-defined]
        raise
    return table()


def _columns(measured: object, cases: Mapping[str, Any], count: int) -> pd.DataFrame:
    columns: dict[str, Any] = {"error": pd.Series([None] * count, dtype=object)}
    for name, given in entries_of(measured):
        if (values := np.asarray(given)).shape != (count,):
            found = f"has the shape {values.shape}" if values.ndim else "is a single value"
            raise InputError(
                f"With batched=True, measure must return a value for each of the {count} cases that it is handed, "
                f"but {name!r} {found}. Sum up each row of a batch, as in batch['lv.V'].max(axis=1)."
            )
        if name == "error":
            columns[name] = pd.Series(values, dtype=object)
            if not all(each is None or isinstance(each, str) for each in values):
                raise InputError(
                    "measure returns 'error', which is for a batch's errors. Give it another name."
                )
        elif values.dtype.kind not in "fiub":
            raise InputError(
                f"measure must return real numbers, but {name!r} has those of type {values.dtype}."
            )
        elif name not in cases:
            columns[str(name)] = values.astype(float)
        elif not np.all(values == cases[name]):
            raise InputError(f"measure returns {name!r}, which is already a column. Give it another name.")
    return pd.DataFrame(columns)
