"""Excel workbooks, read with openpyxl."""

import datetime as dt
import math
import warnings
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from ...equations import InputError
from .limits import MOST_WORKBOOK_CELLS, check_unpacked, check_values
from .sheets import EXCELS_ROWS, Percentage, Sheets, check_sheet, is_percentage, time_text

# A time cell below this many days is a length of time. No recording is dated so early in either calendar.
_LONGEST_DAYS = 1000


def xlsx_sheets(file: Path, only: str | None) -> Sheets:
    try:
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
                raise InputError(
                    "it is a zip archive, but not an .xlsx workbook. Unpack it, or save it as .xlsx."
                )
        check_unpacked(size)
        # openpyxl warns of styles and extensions that it skips, and only a filter can silence that.
        with warnings.catch_warnings(action="ignore"):
            return _values(file, only)
    except (InputError, PermissionError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each raise their own
        raise InputError(f"the workbook is damaged ({type(error).__name__}: {error}).") from None


def _values(file: Path, only: str | None) -> Sheets:
    sheets: Sheets = {}
    has_formulas = False
    for name, row in _rows(file, only, stored=False):
        sheets.setdefault(name, []).append([_plain(cell) for cell in row])
        has_formulas = has_formulas or any(cell.data_type == "f" for cell in row)
    if has_formulas:
        # A formula that was never calculated keeps its text, and is reported; it must not pass for an empty cell.
        written = (row for rows in sheets.values() for row in rows)
        for cells, (_, row) in zip(written, _rows(file, only, stored=True), strict=True):
            for at, cell in enumerate(row):
                if cell.value is not None or cell.data_type != "n":
                    cells[at] = _plain(cell)
    return sheets


def _rows(file: Path, only: str | None, stored: bool) -> Iterator[tuple[str, Any]]:
    import openpyxl

    with file.open("rb") as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=stored, keep_links=False)
        check_sheet(only, book.sheetnames)
        # With no styles marked as dates it gives the stored days, which it would otherwise round to 1 ms.
        book._date_formats = set()
        cells = 0
        for sheet in book.worksheets:
            if only not in (None, sheet.title):
                continue
            # The size that a sheet declares is often wrong.
            sheet.reset_dimensions()
            for number, row in enumerate(sheet.iter_rows()):
                cells += len(row) + 1
                check_values(cells, MOST_WORKBOOK_CELLS)
                if number >= EXCELS_ROWS:
                    raise InputError(
                        f"sheet {sheet.title!r} is damaged: it has more rows than a workbook can."
                    )
                yield sheet.title, row


def _plain(cell: Any) -> object:
    """A float, or text; times and dates as they would be written."""
    if (value := cell.value) is None:
        return math.nan
    if not isinstance(value, int | float):
        return time_text(value) if isinstance(value, dt.timedelta) else str(value)
    if not cell.has_style:
        return float(value)
    if _is_time(cell.number_format):
        return _from_days(value, cell.parent.parent.epoch)
    return Percentage(value) if is_percentage(cell.number_format) else float(value)


@cache
def _is_time(number_format: str) -> bool:
    from openpyxl.styles.numbers import is_date_format

    return bool(is_date_format(number_format))


def _from_days(days: float, epoch: dt.datetime) -> str:
    try:
        if abs(days) < _LONGEST_DAYS:
            return time_text(dt.timedelta(days=days))
        # A date is stored to about 1 µs, or to 4 with fifteen digits. So near to a round time, it is that time.
        seconds = days % 1 * 86400
        near = (
            round(seconds, n)
            for n, error in [(3, 5e-6), (5, 1e-6)]
            if abs(round(seconds, n) - seconds) < error
        )
        return time_text(epoch + dt.timedelta(days=days // 1, seconds=next(near, seconds)))
    except (OverflowError, ValueError):
        return "#VALUE!"
