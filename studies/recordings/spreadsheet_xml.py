"""Excel 2003's XML spreadsheets, which Cortex's MetaSoft exports."""

import datetime as dt
import io
import math
from xml.etree.ElementTree import Element, ParseError

from ...equations import InputError
from .limits import MOST_COLUMNS, MOST_WORKBOOK_CELLS, check_unpacked, check_values
from .sheets import EXCELS_ROWS, Percentage, Sheets, is_percentage, time_text

_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = f"{{{_NAMESPACE}}}"
# A time with no date is written as one on this day.
_FIRST_DAY = dt.datetime(1899, 12, 31)


def is_spreadsheet_xml(data: bytes) -> bool:
    return _NAMESPACE.encode() in data[:20_000] and b"Workbook" in data[:20_000]


def xml_sheets(data: bytes) -> Sheets:
    from defusedxml.ElementTree import iterparse

    check_unpacked(len(data))
    sheets: Sheets = {}
    rows: list[list[object]] = []
    percentages, cells = set(), 0
    try:
        # As text, since a program that saves it again may change the encoding and leave the declaration.
        for _, element in iterparse(io.StringIO(data.decode().lstrip())):
            if element.tag == f"{_SS}Style":
                if any(is_percentage(each.get(f"{_SS}Format", "")) for each in element):
                    percentages.add(element.get(f"{_SS}ID"))
            elif element.tag == f"{_SS}Row":
                skipped = _skipped(element, len(rows), EXCELS_ROWS)
                rows += [[] for _ in range(skipped)] + [_row(element, percentages)]
                check_values(cells := cells + skipped + len(rows[-1]) + 1, MOST_WORKBOOK_CELLS)
                element.clear()
            elif element.tag == f"{_SS}Worksheet":
                sheets[element.get(f"{_SS}Name", f"Sheet{len(sheets) + 1}")], rows = rows, []
    except InputError:
        raise
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"the XML spreadsheet is damaged ({error}).") from None
    return sheets


def _skipped(element: Element, before: int, most: int) -> int:
    """Empty rows and cells are not written, and the next one gives its index."""
    index = int(element.get(f"{_SS}Index", before + 1))
    if not before < index <= most:
        raise ValueError(f"a row or a cell has the index {index}")
    return index - before - 1


def _row(row: Element, percentages: set[str | None]) -> list[object]:
    cells: list[object] = []
    for cell in row.iterfind(f"{_SS}Cell"):
        cells += [math.nan] * _skipped(cell, len(cells), MOST_COLUMNS)
        value = _value(cell)
        is_shown_so = cell.get(f"{_SS}StyleID") in percentages
        cells.append(Percentage(value) if isinstance(value, float) and is_shown_so else value)
        cells += [math.nan] * min(int(cell.get(f"{_SS}MergeAcross", 0)), MOST_COLUMNS)
    return cells


def _value(cell: Element) -> object:
    data = cell.find(f"{_SS}Data")
    if data is None or not (text := "".join(data.itertext()).strip()):
        return cell.get(f"{_SS}Formula", math.nan) if data is None else math.nan
    kind = data.get(f"{_SS}Type")
    try:
        if kind in ("Number", "Boolean"):
            return float(text)
        if kind == "DateTime":
            moment = dt.datetime.fromisoformat(text).replace(tzinfo=None)
            return time_text(moment - _FIRST_DAY if moment < dt.datetime(1900, 3, 1) else moment)
    except ValueError:
        pass
    return text
