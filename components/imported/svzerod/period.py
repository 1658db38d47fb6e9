"""The cardiac period, which a file can state in three ways."""

import math
from collections.abc import Iterable, Iterator

from .document import Fields
from .entries import Entry
from .heart import ClosedLoopHeart
from .signals import read_points


def read_period(document: Fields, entries: Iterable[Entry]) -> float:
    stated = list(_stated(document, entries))
    for where, period in stated[1:]:
        if not math.isclose(period, stated[0][1], rel_tol=1e-9):
            raise document.refusal(
                f"the cardiac period is {stated[0][1]:.12g} by {stated[0][0]}, but {period:.12g} by {where}. "
                "They must agree."
            )
    return stated[0][1] if stated else 1.0


def _stated(document: Fields, entries: Iterable[Entry]) -> Iterator[tuple[str, float]]:
    # The setting cardiac_period overrides the file's two stated periods, but must still agree with its tables.
    setting = document.source.value("cardiac_period", None)
    if setting is not None:
        where = "the setting cardiac_period"
        yield where, Fields({"it": setting}, document.source, where).positive("it")
    simulation = document.part("simulation_parameters", "simulation_parameters")
    if setting is None and "cardiac_period" in simulation:
        yield "cardiac_period in simulation_parameters", simulation.positive("cardiac_period")
    for entry in entries:
        if entry.kind is ClosedLoopHeart and setting is None:
            yield "the heart block's cardiac_cycle_period", entry.fields.positive("cardiac_cycle_period")
        if entry.kind.table_key and entry.fields.flag("periodic", True):
            times, _ = read_points(entry.values, entry.kind.table_key)
            if len(times) > 1:
                yield f"the span of t in {entry.fields.where}", times[-1] - times[0]
