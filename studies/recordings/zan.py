"""The export of a ZAN metabolic cart: a line `P=code,divisor,name` for each column, then `B1=1,...` for each breath."""

import re
from collections import Counter

import numpy as np

from ...equations import InputError
from .columns import Column
from .headings import Heading
from .layout import Layout
from .options import Options
from .recording import Contents
from .table import Table, read_table

_TIME = 340
# By code, as names repeat and depend on the cart's language.
_KNOWN = {
    _TIME: ("time", "s"),
    339: ("load", "W"),
    300: ("VT", "L"),
    301: ("TE", "s"),
    311: ("Vin", "L"),
    308: ("TI", "s"),
    305: ("VO2", "L/min"),
    306: ("VCO2", "L/min"),
    310: ("HR", "1/min"),
    354: ("speed", "km/h"),
    355: ("grade", "%"),
}
_INTEGER = re.compile(r"\s*-?[0-9]{1,15}\s*")


def is_zan(data: bytes) -> bool:
    return bool(re.search(rb"(?i)\[parameter\]\s*\n", opening := data[:20_000]) and b"\nP=" in opening)


def read_zan(data: bytes, options: Options) -> Contents:
    declared: list[tuple[int, float, str]] = []
    rows: list[list[int]] = []
    lines = []
    for number, line in enumerate(map(str.strip, data.decode().split("\n")), 1):
        if line.startswith("P="):
            match = re.fullmatch(r"P=([0-9]{1,9}),([0-9]{1,9}(?:\.[0-9]{0,9})?),(.*)", line)
            if rows or not match or not float(match[2]):
                raise InputError(
                    f"line {number}: a column is declared as P=code,divisor,name, above the data."
                )
            declared.append((int(match[1]), float(match[2]), match[3].strip()))
        elif match := re.fullmatch(r"B[0-9]+=[0-9]+,(.*)", line):
            rows.append(_integers(match[1].split(","), declared, number))
            lines.append(number)
        elif rows and line.count(",") > len(declared) / 2:
            raise InputError(f"line {number}: a breath must begin like B1=1, and this begins {line[:12]!r}.")
    codes = [code for code, _, _ in declared]
    if not rows or _TIME not in codes:
        raise InputError("it is a ZAN export with no breaths, or no column of times.")
    table, repeats = np.array(rows, dtype=float), Counter(name for _, _, name in declared)
    columns = {}
    for at, (code, divisor, name) in enumerate(declared):
        own = Heading(f"{name} {code}" if repeats[name] > 1 else name)
        heading = Heading(*_KNOWN[code], (name,)) if code in _KNOWN else own
        columns[at] = Column(heading, at + 1, table[:, at] / divisor, lambda row: f"line {lines[row]}")
    layout = Layout(0, len(columns), {at: each.heading for at, each in columns.items()}, codes.index(_TIME))
    return read_table(Table(columns, np.array(lines)), layout, options)


def _integers(cells: list[str], declared: list[tuple[int, float, str]], line: int) -> list[int]:
    if len(cells) != len(declared):
        raise InputError(
            f"line {line}: the breath has {len(cells)} values, but {len(declared)} columns are declared."
        )
    for at, cell in enumerate(cells):
        if not _INTEGER.fullmatch(cell):
            place = f"line {line}, column {at + 1} ({declared[at][2]})"
            raise InputError(f"{place}: {cell[:40]!r} is not a whole number.")
    return [int(cell) for cell in cells]
