"""A table's time column, in seconds."""

import re
from dataclasses import replace

import numpy as np

from ...equations.support.arrays import Array
from .clocks import CLOCK, COMPACT, DATED, clock_seconds, dated_seconds, spelt_out
from .columns import Column
from .headings import DATE_RANK, time_rank
from .units import TIME_UNITS, is_time_unit
from .words import tidy

# Unix times from 2001 to 2096. A count in ms, us or ns has three, six or nine digits more.
_UNIX = (1e9, 4e9)
# From 1982 to 2064.
_SPREADSHEET_DAYS = (30_000, 60_000)
_COMPACT_DAY = re.compile(r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)$")


def read_times(time: Column, date: Column | None, exercise: bool, notes: list[str]) -> Array:
    unit = time.heading.unit
    if unit and not is_time_unit(unit):
        raise time.fault(0, f"{unit!r} is not a unit of time. {_say_unit(time)}")
    time = _with_marks(time, notes)
    first = tidy(time.cells[0])
    if time.cells.dtype != object:
        t = _counted(time, notes)
    elif not CLOCK.fullmatch(first):
        t = dated_seconds(time)
    elif date is not None and DATED.fullmatch(day := _day(date.cells[0])) and first.count(":") >= 2:
        days = [day := _day(cell) or day for cell in date.cells]
        joined = [f"{day} {tidy(cell)}" for day, cell in zip(days, time.cells, strict=True)]
        dated = replace(time, cells=np.array(joined, dtype=object))
        t = dated_seconds(dated.with_unit(date.heading.unit or unit))
    else:
        t = clock_seconds(time)
    # Minutes or milliseconds, taken for seconds, make a test absurdly short or long.
    if exercise and not unit and len(t) > 20 and not min(60, 0.3 * len(t)) < np.ptp(t) < 6 * 3600:
        likely = "mm:ss" if time.cells.dtype == object else "min" if np.ptp(t) < 60 else "ms"
        raise time.fault(0, f"as it stands, this test lasts {np.ptp(t):.3g} s. {_say_unit(time, likely)}")
    return t


def is_compact(cell: object, unit: str | None) -> bool:
    """So many seconds would be thousands of years, but so many of a smaller unit need not be."""
    return (unit == "s" or unit not in TIME_UNITS) and bool(COMPACT.fullmatch(tidy(cell)))


def _with_marks(time: Column, notes: list[str]) -> Column:
    """Dates and times of day that are written as digits alone, given their hyphens and colons."""
    name, unit, first = time.heading.name, time.heading.unit or "", tidy(time.cells[0])
    if is_compact(first, unit):
        notes.append(f"{name} was read as a date and time, yyyymmddhhmmss, and counted from the first row.")
        return spelt_out(time)
    if time.cells.dtype == object or unit in TIME_UNITS:
        return time
    if _COMPACT_DAY.match(first) and (unit == "yyyymmdd" or time_rank(time.heading) == DATE_RANK):
        notes.append(f"{name} was read as a date, yyyymmdd, and counted from the first row.")
        return replace(time, cells=np.array([_day(cell) for cell in time.cells], dtype=object))
    if unit.startswith("hhmmss") or (not unit and _jumps_at_each_minute(time.cells)):
        notes.append(f"{name} was read as a time of day, hhmmss.")
        clocks = [re.sub(r"^(\d\d)(\d\d)", r"\1:\2:", f"{cell:013.6f}") for cell in time.cells]
        return replace(time, cells=np.array(clocks, dtype=object))
    return time


def _day(cell: object) -> str:
    return _COMPACT_DAY.sub(r"\1-\2-\3", tidy(cell).split(" 00:00:00")[0])


def _jumps_at_each_minute(values: Array) -> bool:
    """Whether the steps are uneven as they stand, and even if 105959 is a second before 110000."""
    if len(values) < 4 or not 0 <= values.min() <= values.max() < 240_000:
        return False
    if (values[:: len(values) // 1000 + 1] % 100 >= 60).any() or np.ptp(np.diff(values)) < 39:
        return False
    seconds = values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100
    steps = np.diff(seconds) % 86400
    return bool((values % 100 < 60).all() and np.ptp(steps) < 0.5 * steps.min())


def _say_unit(time: Column, likely: str = "ms") -> str:
    name = time.heading.name
    return f"State the unit in the heading, as in 'time ({likely})', or give units={{{name!r}: {likely!r}}}."


def _counted(time: Column, notes: list[str]) -> Array:
    values, unit, name = time.cells, time.heading.unit, time.heading.name
    if not -1e30 < values.min() <= values.max() < 1e30:
        row = int(np.argmin(np.abs(values) < 1e30))
        cause = "the row has values but no time." if np.isnan(values[row]) else "the time is too large."
        raise time.fault(row, cause)
    if unit and unit not in TIME_UNITS:
        raise time.bad_cell(0, f"is a plain number, but the heading says {unit}. {_say_unit(time)}")
    for each in ("s", "ms", "us", "ns"):
        if unit in (None, "", each) and _UNIX[0] < values[0] * TIME_UNITS[each] < _UNIX[1]:
            notes.append(f"{name} was read as Unix time in {each}, and counted from the first row.")
            values, unit = np.round(values - values[0], 6), each
            break
    if unit == "day" and _SPREADSHEET_DAYS[0] < values[0] < _SPREADSHEET_DAYS[1]:
        values = values - values[0]
    if not unit and _may_be_days(values):
        raise time.bad_cell(0, f"may be seconds, or a spreadsheet's days. {_say_unit(time, 'day')}")
    if not unit and values[0] > 1e10:
        raise time.bad_cell(
            0, f"is too large for seconds, and is not a date that is known. {_say_unit(time, 'ns')}"
        )
    if not unit and name.endswith(")"):
        raise time.fault(0, f"the heading has no unit of time that is known. {_say_unit(time)}")
    if not unit:
        notes.append(f"{name} has no unit, and was read as seconds.")

    scale = TIME_UNITS[unit or "s"]
    # Dividing gives the nearest float to 8 ms, where multiplying by 0.001 need not.
    return np.asarray(values * scale if scale >= 1 else values / round(1 / scale))


def _may_be_days(values: Array) -> bool:
    """A spreadsheet that loses a cell's format saves its date or time as days."""
    if len(values) < 2:
        return False
    step = float(np.median(np.diff(values[:100]))) * TIME_UNITS["day"]
    if _SPREADSHEET_DAYS[0] < values[0] < _SPREADSHEET_DAYS[1]:
        return bool(0 < step < 80)
    return bool(values[-1] < 1) and any(abs(step / usual - 1) < 0.002 for usual in (1, 2, 5, 10, 15, 30, 60))


def checked_order(t: Array, time: Column, exercise: bool, notes: list[str]) -> tuple[Array, slice]:
    """The times in rising order, and the rows that go with them. A time may repeat."""
    if not (back := np.flatnonzero(t[1:] < t[:-1])).size:
        return t, slice(None)
    if (t[1:] <= t[:-1]).all() and len(t) > 2:
        notes.append("The rows ran from last to first, and were turned round.")
        origin = t[-1] if t[0] == 0 and DATED.fullmatch(tidy(time.cells[0])) else 0
        return t[::-1] - origin, slice(None, None, -1)
    # Metabolic carts sometimes stamp a breath out of order. Conditioning an exercise test drops those.
    if exercise and (t < np.maximum.accumulate(t)).mean() <= 0.02:
        notes.append(f"The time goes back on {time.place(back[0] + 1)}; the rows are kept as they are.")
        return t, slice(None)
    row = back[0] + 1
    raise time.fault(
        row,
        f"the time goes back, from {time.shown(row - 1)} to {time.shown(row)}. "
        "Correct it, or split the file if it holds several recordings.",
    )
