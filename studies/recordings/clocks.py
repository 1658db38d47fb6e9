"""Times written as mm:ss, as a time of day, or as dates."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...equations.support.arrays import Array
from .columns import Column
from .words import tidy

_DAY = 86400.0
_UTC = {None: "Z", "UTC": "Z", "GMT": "Z"}
# Some instruments put a third colon before the milliseconds.
_FRACTION = r"(?:[.,]|(?<=:[0-9]{2}:[0-9]{2}):(?=[0-9]{3}(?![0-9])))([0-9]+)"
_CLOCK = rf"(-?)([0-9]{{1,6}}):([0-5]?[0-9])(?::([0-5]?[0-9]))?(?:{_FRACTION})?(?: ?([AaPp])\.?[Mm]\.?)?"
_DATE = r"[0-9]{1,4}[-./ ](?:[0-9]{1,2}|[A-Za-z]{3})[-./ ][0-9]{1,4}"
CLOCK = re.compile(rf"\[?{_CLOCK}\]?")
# PhysioNet's exports put the date after the time, and both in brackets.
DATED = re.compile(
    rf"\[?(?:(?P<before>{_CLOCK}) )?(?P<date>{_DATE})(?:(?:T|,? )(?P<after>{_CLOCK}))?"
    r" ?(?P<zone>Z|UTC|GMT|[-+][0-9]{2}:?[0-9]{2})?\]?"
)
#: A date and a time with no marks, to the minute, the second or the millisecond: 20240301235958.
COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)[T _-]?([0-2]\d)([0-5]\d)(?:([0-5]\d)(?:[.,](\d+)|(\d{3}))?)?Z?"
)
_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?Z?")
_WITH_MONTH_NUMBER = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y")
_WITH_MONTH_NAME = ("%d %b %Y", "%d %b %y", "%Y %b %d")


def clock_seconds(column: Column) -> Array:
    """Seconds on the clock. It may pass midnight, and mm:ss may pass the hour."""
    unit = column.heading.unit or ""
    hours_first = unit == "h" or bool(re.fullmatch("h+:m+", unit))
    seconds, fields = (not hours_first and _uniform_clock(column)) or _any_clock(column, hours_first)
    # A spreadsheet takes a typed 1:30 for an hour and a half, and saves it as 1:30:00.
    if unit.startswith("m") and ":" in unit and (fields == 3).all() and not (seconds % 60).any():
        return seconds / 60
    turn = _DAY if hours_first or (fields == 3).any() else 3600.0
    wraps = (np.diff(seconds) < -0.9 * turn) & (seconds[:-1] < turn)
    return np.asarray(seconds + turn * np.append(0, np.cumsum(wraps)))


def _uniform_clock(column: Column) -> tuple[Array, Array] | None:
    """The fast path: seconds and the number of fields, if all cells are plain mm:ss or all are hh:mm:ss."""
    text, fields = "\n".join(map(str, column.cells)) + "\n", 2 + (str(column.cells[0]).count(":") > 1)
    if not re.fullmatch(rf"(?:[0-9]{{1,6}}+{':[0-5][0-9]' * (fields - 1)}(?:[.,][0-9]{{1,9}}+)?+\n)++", text):
        return None
    table = pd.read_csv(io.StringIO(text.replace(",", ".")), sep=":", header=None, dtype=float).to_numpy()
    seconds = np.round(table @ 60.0 ** np.arange(fields)[::-1], 9)
    return (seconds, np.full(len(seconds), fields)) if len(seconds) == len(column.cells) else None


def _any_clock(column: Column, hours_first: bool) -> tuple[Array, Array]:
    matches = _matches(column, CLOCK, "a time like mm:ss or hh:mm:ss")
    table = np.fromiter(((_seconds(each, hours_first), 3 if each[4] else 2) for each in matches), (float, 2))
    return table[:, 0], table[:, 1]


def _matches(column: Column, pattern: re.Pattern[str], what: str) -> Iterator[re.Match[str]]:
    for row, cell in enumerate(column.cells):
        if not (match := pattern.fullmatch(str(cell)) or pattern.fullmatch(tidy(cell))):
            raise column.bad_cell(row, f"is not {what}, as the first one is.")
        yield match


def _seconds(match: re.Match[str], hours_first: bool) -> float:
    """pandas parses neither mm:ss nor a clock that runs past 24 hours, so the fields are added up here."""
    sign, first, second, third, fraction, half = match.groups()
    if third or half or (hours_first and not fraction):
        hours = int(first) % 12 + 12 * (half in "Pp") if half else int(first)
        whole = 3600 * hours + 60 * int(second) + int(third or 0)
    else:
        whole = 60 * int(first) + int(second)
    return float(f"{sign}{whole}.{fraction or 0}")


def spelt_out(column: Column) -> Column:
    """Compact dates and times, written in full."""
    matches = _matches(column, COMPACT, "a date and time like yyyymmddhhmmss")
    cells = [
        "{}-{}-{} {}:{}:".format(*each.groups()) + f"{each[6] or 0}.{each[7] or each[8] or 0}"
        for each in matches
    ]
    return replace(column, cells=np.array(cells, dtype=object))


def is_iso(cell: object) -> bool:
    """Whether it is a valid ISO date and time, from which pandas can infer the form of a column."""
    return bool(_ISO.fullmatch(str(cell))) and pd.notna(
        pd.to_datetime(cell, format="ISO8601", errors="coerce")
    )


def dated_seconds(column: Column) -> Array:
    """Seconds from the first row, for dates in any form."""
    days, seconds = [], np.zeros(len(column.cells))
    for row, match in enumerate(_matches(column, DATED, "a date and time")):
        days.append((match["date"], match["zone"]))
        if bool(match["zone"]) != bool(days[0][1]):
            raise column.fault(row, "some times have a time zone and some have none.")
        if clock := CLOCK.fullmatch(match["before"] or match["after"] or ""):
            seconds[row] = _seconds(clock, hours_first=True)
    return np.round(_elapsed(column, pd.Series(days), seconds - seconds[0]), 9)


def _elapsed(column: Column, days: pd.Series, seconds: Array) -> Array:
    """Adds the days, each a date and a zone, to the times of day. Ambiguous dates are refused."""
    codes, different = pd.factorize(days)
    spaced = [f"{re.sub('[-./]', ' ', date)} {_UTC.get(zone, zone)}" for date, zone in different]
    # The heading may say whether the day or the month comes first. Between points it is always the day.
    stated = (column.heading.unit or "")[:1]
    barred = {"d": "%m", "m": "%d"}.get(stated, "%m" if "." in different[0][0] else "")
    forms = [f"{form} %z" for form in _WITH_MONTH_NUMBER + _WITH_MONTH_NAME if form[:2] != barred]
    parsed = [pd.to_datetime(spaced, format=form, utc=True, errors="coerce") for form in forms]
    whole = [each for each in parsed if not each.hasnans]
    readings = [seconds + (each - each[0]).total_seconds().to_numpy()[codes] for each in whole]
    if not readings:
        row = max(int(each.isna()[codes].argmax()) for each in parsed)
        raise column.bad_cell(row, "is not a date that exists, in the form of those above it.")
    # Prefer a reading with no gap of a day: passing midnight is far likelier than pausing for a month.
    readings = [each for each in readings if np.abs(np.diff(each)).max(initial=0) < _DAY] or readings
    for other in readings[1:]:
        if (differ := np.flatnonzero(other != readings[0])).size:
            cure = f"Say which: units={{{column.heading.name!r}: 'dd/mm/yyyy'}} or 'mm/dd/yyyy'."
            raise column.bad_cell(differ[0], f"is ambiguous, as the day or the month may come first. {cure}")
    return np.asarray(readings[0])
