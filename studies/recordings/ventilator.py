"""The serial output of a Puritan Bennett 840 ventilator: lines of `flow, pressure`, with `BS` where a breath starts."""

import io
import re
from array import array

import numpy as np

from ...equations import InputError
from .numerals import numeral
from .recording import Channel, Contents

_RATE = 50.0
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[ T-]\d\d[:-]\d\d[:-]\d\d(?:[.,]\d+)?")
_BREATH_START = re.compile(r"S: *([0-9]{1,15})", re.IGNORECASE)
_COLUMNS = (("flow", "L/min"), ("pressure", "cmH2O"), ("breath", ""))


def is_ventilator(data: bytes) -> bool:
    return b"S:" in data[:50_000].upper() and bool(re.search(rb'(?i)\bBS[",;\t ]+S: *\d', data[:50_000]))


def read_ventilator(data: bytes, rate: float | None) -> Contents:
    """The time stamps that some recorders add are uneven, so samples are counted instead."""
    values, breath = array("d"), np.nan
    for number, line in enumerate(io.BytesIO(data), 1):
        cells = _cells(line.decode())
        if not cells or (len(cells) == 1 and cells[0].upper() == "BE"):
            continue
        if len(cells) == 2 and cells[0].upper() == "BS" and (match := _BREATH_START.fullmatch(cells[1])):
            breath = float(match[1])
        # Above the first breath there may be a title.
        elif values or not np.isnan(breath) or all(map(numeral, cells)):
            values.extend([*_sample(cells, number), breath])
    if not values:
        raise InputError("it marks the start of a breath, but has no samples.")
    table = np.array(values).reshape(-1, 3)
    channels = [Channel(name, unit, table[:, at]) for at, (name, unit) in enumerate(_COLUMNS)]
    note = f"The file states neither rate nor units; it was read as {rate or _RATE:g} Hz, L/min and cmH2O."
    return Contents(np.arange(len(table)) / (rate or _RATE), channels, notes=[note])


def _cells(line: str) -> list[str]:
    separator = ";" if ";" in line else "\t" if "\t" in line.strip() else ","
    line = _STAMP.sub("", line, count=1).removeprefix(separator) if _STAMP.match(line) else line
    cells = [cell.strip().strip('"').strip() for cell in line.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells[1:] if cells and _STAMP.fullmatch(cells[0]) else cells


def _sample(cells: list[str], line: int) -> list[float]:
    if len(cells) != 2:
        raise InputError(
            f"line {line}: expected a flow and a pressure, or BS or BE, not {', '.join(cells)[:40]!r}."
        )
    sample = []
    for at, cell in enumerate(cells):
        if not (found := numeral(cell)) or found.unit:
            place = f"line {line}, column {at + 1} ({_COLUMNS[at][0]})"
            raise InputError(f"{place}: {cell[:40]!r} is not a number.")
        sample.append(found.value)
    return sample
