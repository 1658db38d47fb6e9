"""Tables over time."""

from itertools import pairwise

from ....equations import Input
from .document import Fields


def read_points(values: Fields, key: str) -> tuple[list[float], list[float]]:
    """The times and the values of a table. A constant has one value, and needs no times."""
    listed = isinstance(values.data.get(key), list)
    numbers = values.numbers(key) if listed else [values.number(key)]
    if not numbers:
        raise values.refusal(f"{key} is an empty list.")
    times = values.numbers("t") if len(numbers) > 1 else [0.0]
    if len(times) != len(numbers):
        raise values.refusal(f"{key} has {len(numbers)} values, but t has {len(times)} times.")
    for at, (earlier, later) in enumerate(pairwise(times), 1):
        if later < earlier:
            raise values.refusal(f"t must not decrease, but t[{at}] is {later:g}, after {earlier:g}.")
    if len(times) > 1 and times[0] == times[-1]:
        raise values.refusal(f"t must span some time, but is {times[0]:g} throughout.")
    values.source.settable[f"{values.path}.{key}"] = None
    # A setting holds the signal constant, and leaves the times to set the period.
    return times, [values.number(key)] * len(times) if values.is_set(key) else numbers


def read_signal(values: Fields, key: str, doc: str, periodic: bool = True) -> Input:
    times, numbers = read_points(values, key)
    period = times[-1] - times[0] if periodic and len(times) > 1 else None
    return Input(numbers[0] if len(set(numbers)) == 1 else (times, numbers), "", doc, period=period)


def extrapolation(values: Fields, key: str, periodic: bool) -> tuple[float, str] | None:
    """The time after which svZeroDSolver would extrapolate a table, if it ever would, and a warning of that.

    It reads a periodic table at the time modulo the table's length, so from 0 whatever the first time is.
    """
    times, _ = read_points(values, key)
    slack = 1e-9 * (times[-1] - times[0])
    if periodic and abs(times[0]) <= slack:
        return None
    ours, cure = ("repeats", "Start t at 0") if periodic else ("holds its end values", "Extend the table")
    return 0.0 if times[0] > slack else times[-1] + slack, (
        f"{values.source.name}, {values.where}: the run goes outside the times of {key}, {times[0]:g} to "
        f"{times[-1]:g}. There the table {ours}, whereas svZeroDSolver extrapolates it, so their results "
        f"differ. {cure}."
    )
