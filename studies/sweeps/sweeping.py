"""A table of measures, a row for each case."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from typing import Any

import pandas as pd

from ...compiler import Model
from ...equations.errors import InputError, SimulationError, counted, listing, warn_user
from ...equations.support.machine import cores
from ...equations.support.termination import heeding_sigterm
from ..progress import reporter
from .cases import NOT_RUN, Case, Measure, Row, packed
from .cluster import connected
from .dispatch import rows_from
from .journal import Journal


@heeding_sigterm()
def sweep(
    model: Model,
    cases: Iterable[Mapping[str, Any]] | pd.DataFrame,
    measure: Measure,
    *,
    client: Any = None,
    workers: int | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool | Callable[[float], object] = True,
) -> pd.DataFrame:
    """Calls `measure(model, case)` for each case, in parallel, and tabulates the dicts of numbers it returns.

    Args:
        cases: Dicts, or the rows of a DataFrame.
        client: A Dask client, a cluster or a scheduler's address.
        workers: Without a client, how many local processes to start; by default one for each core.
        resume: A file that keeps the finished cases, which are then not run again.
        progress: False for silence, or a function that is told the fraction done.

    Returns:
        A row for each case: its values, its numbers, and in `error` None or why it failed.

    Raises:
        InputError: An argument is at fault, or `resume` belongs to another sweep or cannot be written.
        SimulationError: The cluster failed. Once cases are running, the `result` of either, like a
            KeyboardInterrupt's, is the table so far.
    """
    if not isinstance(model, Model):
        raise InputError(f"sweep takes a Model, not a {type(model).__name__}. Call build first.")
    if not callable(measure):
        raise InputError("measure must be a function (model, parameters) that returns a dict of numbers.")
    if workers is not None and (client is not None or not isinstance(workers, int) or workers < 1):
        raise InputError("workers must be a whole number above zero, and is for use without a client.")
    listed = _read_cases(cases)
    journal = None if resume is None else Journal(resume, model, measure, listed)
    rows = dict(journal.finished) if journal else {}
    if wanted := [at for at in range(len(listed)) if at not in rows]:
        package = packed(model, measure)
        try:
            with ExitStack() as stack:
                report = reporter(progress, stack, f"sweep of {counted(len(listed), 'case')}")
                cluster, check = stack.enter_context(connected(client, min(workers or cores(), len(wanted))))

                def tick() -> None:
                    check()
                    report(len(rows) / len(listed))

                finished = stack.enter_context(closing(rows_from(cluster, package, listed, wanted, tick)))
                for at, row in finished:
                    rows[at] = row
                    if journal:
                        journal.add(at, row)
                report(1.0)
        except (InputError, SimulationError, KeyboardInterrupt) as error:
            error.result = _table(model, listed, rows)  # type: ignore[union-attr]
            raise
    if warned := sorted(at for at, row in rows.items() if row.warnings):
        which = f"case{'s' * (len(warned) > 1)} {listing(warned)}"
        warn_user(f"The sweep had warnings in {which}. The first: {rows[warned[0]].warnings[0]}")
    return _table(model, listed, rows)


def _read_cases(cases: Any) -> list[Case]:
    if isinstance(cases, pd.DataFrame):
        cases = cases.to_dict("records")
    if isinstance(cases, Mapping | str) or not isinstance(cases, Iterable):
        raise InputError('cases must be a list of dicts, as in [{"R": 1}, {"R": 2}], or a DataFrame.')
    listed = list(cases)
    for at, case in enumerate(listed):
        if not isinstance(case, Mapping) or not all(isinstance(name, str) for name in case):
            raise InputError(f"Case {at} must be a dict from names to values, not {case!r}.")
        if "error" in case:
            raise InputError(f"Case {at} has an entry 'error', which is the name of the column for failures.")
    return [dict(case) for case in listed]


def _table(model: Model, cases: list[Case], rows: dict[int, Row]) -> pd.DataFrame:
    names = dict.fromkeys(name for case in cases for name in case)
    defaults = {name: model.parameters.get(name) for name in names}
    found = [rows.get(at, Row(error=NOT_RUN)) for at in range(len(cases))]
    records = [defaults | row.numbers | case for case, row in zip(cases, found, strict=True)]
    table = pd.DataFrame(records, index=range(len(cases)))
    table["error"] = pd.Series([row.error for row in found], dtype=object)
    return table
