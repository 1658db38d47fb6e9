"""Reading the parameter tables that stand beside a body."""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...equations import Parameter

#: A row of a table, by the names in its header.
Row = dict[str, Any]
_BOUNDS = {"positive": (0, None), "not negative": (0, None), "fraction": (0, 1), "switch": (0, 1)}


def read_rows(path: Path) -> list[Row]:
    """A cell that is a number becomes a float; any other stays text."""
    with path.open(newline="", encoding="utf-8") as file:
        return [{column: _cell(text) for column, text in row.items()} for row in csv.DictReader(file)]


def rows_by_name(path: Path) -> dict[str, Row]:
    """By their first column."""
    return {next(iter(row.values())): row for row in read_rows(path)}


def parameter_of(row: Row) -> Parameter:
    """From the columns `value`, `unit` and `meaning`, and `range` if there is one."""
    return Parameter(row["value"], unit_of(row), row["meaning"], bounds=_BOUNDS.get(row.get("range", "")))


def parameter_maker(path: Path) -> Callable[..., list[Parameter]]:
    """Makes the Parameters of some rows, given their names."""
    rows = rows_by_name(path)
    return lambda *names: [parameter_of(rows[name]) for name in names]


def unit_of(row: Row) -> str:
    return "1" if row["unit"] == 1 else str(row["unit"])


def _cell(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
