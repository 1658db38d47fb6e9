"""From the sheets of a workbook, in whatever format it was saved, to a recording."""

import csv
import datetime as dt
import io
import math
import re
from dataclasses import replace
from functools import cache

import numpy as np

from ...equations.errors import InputError, listing, suggestion
from .blocks import block_numbers, repeated_headers
from .columns import Column
from .dialects import dialect_of
from .layout import Layout, Rows, is_value, named_layout, unnamed_layout
from .limits import MOST_LINES_ABOVE, MOST_WORKBOOK_CELLS, check_values
from .options import Options
from .recording import Contents
from .table import Table, omissions, read_table
from .words import tidy

EXCELS_ROWS = 1_048_576
#: Each sheet's rows, by its name. A cell is a float or text, and NaN if it is empty.
Sheets = dict[str, list[list[object]]]


class Percentage(float):
    """A cell that holds 0.97 and shows 97%."""


@cache
def is_percentage(number_format: str) -> bool:
    """A % in quotation marks, or after a backslash, is only a label."""
    return number_format == "Percent" or "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def time_text(value: dt.datetime | dt.timedelta) -> str:
    """A date or a length of time, as it would be written."""
    if isinstance(value, dt.datetime):
        return str(value)
    minutes, seconds = divmod(abs(value), dt.timedelta(minutes=1))
    fraction = f".{seconds.microseconds:06}" if seconds.microseconds else ""
    return f"{'-' * (value.days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds.seconds:02}{fraction}"


def check_sheet(name: str | None, names: list[str]) -> None:
    if name is not None and name not in names:
        raise InputError(f"it has no sheet {name!r}.{suggestion(name, names)}")


def read_sheets(sheets: Sheets, options: Options) -> Contents:
    check_sheet(options.sheet, list(sheets))
    sheets = {name: rows for name, rows in sheets.items() if options.sheet in (None, name)}
    name, found = _read(sheets, options)
    others = [
        each for each, rows in sheets.items() if each != name and any(any(map(is_value, r)) for r in rows)
    ]
    if not others:
        return found
    note = f"The sheet {name!r} was read, and not {listing(map(repr, others))}. Choose another with sheet=."
    return replace(found, notes=[*found.notes, note])


def _read(sheets: Sheets, options: Options) -> tuple[str, Contents]:
    openings: dict[str, Rows] = {name: rows[: MOST_LINES_ABOVE + 50] for name, rows in sheets.items()}
    # An instrument's text export may have been opened in a spreadsheet, and saved from there.
    dialects = {name: read for name, rows in openings.items() if (read := dialect_of(_as_text(rows[:200])))}
    layouts = {
        name: layout
        for name, rows in openings.items()
        if name not in dialects and (layout := named_layout(rows, options))
    }
    filled = (name for name, rows in openings.items() if any(tidy(c) for row in rows for c in row))
    names = [*dialects, *layouts] or list(filled)
    if not names:
        raise InputError("it is empty.")
    if len(names) > 1:
        raise InputError(
            f"any of the sheets {listing(map(repr, names))} may be the recording. Choose with sheet=."
        )
    name = names[0]
    if name in dialects:
        return name, dialects[name](_as_text(sheets[name]), options)
    layout = layouts.get(name) or unnamed_layout(openings[name], options)
    table = _table(sheets[name], layout, options, f"sheet {name!r}, " if len(sheets) > 1 else "")
    return name, read_table(table, layout, options)


def _as_text(rows: Rows) -> bytes:
    """With every row as wide as the widest, as a spreadsheet saves it."""
    width, text = max(map(len, rows), default=0), io.StringIO()
    check_values(width * len(rows), MOST_WORKBOOK_CELLS)
    padded = ([*map(tidy, row), *[""] * (width - len(row))] for row in rows)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(padded)
    return text.getvalue().encode(errors="replace")


def _table(sheet: Rows, layout: Layout, options: Options, prefix: str) -> Table:
    rows = sheet[layout.first_row :]
    check_values(len(rows) * len(layout.headings), MOST_WORKBOOK_CELLS)
    lines = layout.first_row + 1 + np.arange(len(rows))

    def place(row: int) -> str:
        return f"{prefix}row {layout.first_row + row + 1}"

    def cells(at: int) -> list[object]:
        return [row[at] if at < len(row) else math.nan for row in rows]

    first = min(layout.headings, default=0)
    title = tidy(sheet[layout.header][first]) if layout.header is not None and layout.headings else None
    suspects = (row for row, cell in enumerate(cells(first)) if isinstance(cell, str) and tidy(cell) == title)
    headers = repeated_headers(lambda at: rows[at] if at < len(rows) else (), suspects, sheet, layout, place)
    unheaded = {
        at
        for row in rows
        for at, cell in enumerate(row)
        if at not in layout.headings and cell == cell and tidy(cell)
    }
    notes = omissions(layout, sheet, range(1, layout.first_row + 1), unheaded, "row")
    columns = {
        at: _as_shown(Column(heading, at + 1, np.array(cells(at), dtype=object), place), options, notes)
        for at, heading in layout.headings.items()
    }
    return Table(
        columns, lines, "row", notes=notes, blocks=block_numbers(len(rows), headers) if headers else None
    )


def _as_shown(column: Column, options: Options, notes: list[str]) -> Column:
    """Cells that are shown as percentages are read as such, unless the column is stated to be in another unit."""
    heading = column.heading
    shown = np.array([type(cell) is Percentage and cell == cell for cell in column.cells], dtype=bool)
    if not shown.any() or (options.unit_of(heading.name, *heading.aliases) or heading.unit or "%") != "%":
        return column
    fractions, cells = column.cells[shown].astype(float), column.cells.copy()
    for row, cell in enumerate(cells):
        if type(cell) is float and 0 < abs(cell) < 10 * np.abs(fractions).max():
            raise column.bad_cell(
                row, "is a plain number among cells shown as percentages. Format them alike."
            )
    cells[shown] = [float(f"{100 * each:.15g}") for each in fractions.tolist()]
    notes.append(f"{heading.name} is formatted as a percentage, and was read as it is shown, in %.")
    return replace(column.with_unit("%"), cells=cells)
