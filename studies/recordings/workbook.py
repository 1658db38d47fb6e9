"""Excel workbooks, read with openpyxl."""

import datetime as dt
import math
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...equations.errors import InputError, listing, suggestion
from .columns import Column
from .headings import tidy
from .layout import Layout, Rows, named_layout, unnamed_layout
from .limits import MOST_LINES_ABOVE, MOST_UNPACKED_BYTES, MOST_WORKBOOK_CELLS, check_values
from .options import Options
from .recording import Contents
from .table import read_table

_EXCELS_ROWS = 1_048_576
_Sheets = dict[str, list[list[object]]]


def read_workbook(file: Path, options: Options) -> Contents:
    sheets = _load(file, options.sheet)
    name, layout = _choose(sheets, options)
    first = layout.first_row
    rows = sheets[name][first:]
    check_values(len(rows) * len(layout.headings), MOST_WORKBOOK_CELLS)
    prefix = f"sheet {name!r}, " if len(sheets) > 1 else ""

    def column(at: int) -> Column:
        cells = np.array([row[at] if at < len(row) else math.nan for row in rows], dtype=object)
        return Column(layout.headings[at], at + 1, cells, lambda row: f"{prefix}row {first + row + 1}")

    return read_table({at: column(at) for at in layout.headings}, layout, options, set())


def _choose(sheets: _Sheets, options: Options) -> tuple[str, Layout]:
    openings: dict[str, Rows] = {name: rows[: MOST_LINES_ABOVE + 50] for name, rows in sheets.items()}
    found = {name: layout for name, rows in openings.items() if (layout := named_layout(rows, options))}
    if len(found) == 1:
        return found.popitem()
    filled = (name for name, rows in openings.items() if any(tidy(c) for row in rows for c in row))
    names = list(found or filled)
    if not names:
        raise InputError("it is empty.")
    if len(names) > 1:
        raise InputError(
            f"any of the sheets {listing(map(repr, names))} may be the recording. Choose with sheet=."
        )
    return names[0], unnamed_layout(openings[names[0]], options)


def _load(file: Path, only: str | None) -> _Sheets:
    try:
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
                raise InputError(
                    "it is a zip archive, but not an .xlsx workbook. Unpack it, or save it as .xlsx."
                )
        if size > MOST_UNPACKED_BYTES:
            raise InputError(
                f"it unpacks to {size:,} bytes, and the limit is {MOST_UNPACKED_BYTES:,}. Save it as CSV."
            )
        # openpyxl warns of styles and extensions that it skips, and only a filter can silence that.
        with warnings.catch_warnings(action="ignore"):
            return _values(file, only)
    except (InputError, PermissionError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each raise their own
        raise InputError(f"the workbook is damaged ({type(error).__name__}: {error}).") from None


def _values(file: Path, only: str | None) -> _Sheets:
    sheets: _Sheets = {}
    has_formulas = False
    for name, row in _rows(file, only, stored=False):
        sheets.setdefault(name, []).append([_plain(cell.value) for cell in row])
        has_formulas = has_formulas or any(cell.data_type == "f" for cell in row)
    if has_formulas:
        # A formula that was never calculated keeps its text, and is reported; it must not pass for an empty cell.
        written = (row for rows in sheets.values() for row in rows)
        for cells, (_, row) in zip(written, _rows(file, only, stored=True), strict=True):
            for at, cell in enumerate(row):
                if cell.value is not None or cell.data_type != "n":
                    cells[at] = _plain(cell.value)
    return sheets


def _rows(file: Path, only: str | None, stored: bool) -> Iterator[tuple[str, Any]]:
    import openpyxl

    with file.open("rb") as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=stored, keep_links=False)
        if only is not None and only not in book.sheetnames:
            raise InputError(f"it has no sheet {only!r}.{suggestion(only, book.sheetnames)}")
        cells = 0
        for sheet in book.worksheets:
            if only not in (None, sheet.title):
                continue
            # The size that a sheet declares is often wrong.
            sheet.reset_dimensions()
            for number, row in enumerate(sheet.iter_rows()):
                cells += len(row) + 1
                check_values(cells, MOST_WORKBOOK_CELLS)
                if number >= _EXCELS_ROWS:
                    raise InputError(
                        f"sheet {sheet.title!r} is damaged: it has more rows than a workbook can."
                    )
                yield sheet.title, row


def _plain(value: object) -> object:
    """A float, or text; times and dates as they would be written."""
    if value is None:
        return math.nan
    if isinstance(value, int | float):
        return float(value)
    # A time of over 24 hours is stored as one of the first days of Excel's calendar.
    if isinstance(value, dt.datetime) and value < dt.datetime(1900, 3, 1):
        value = value - dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 6), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)
