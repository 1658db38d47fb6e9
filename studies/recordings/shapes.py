"""Counts the cells in each row of a text table, since pandas silently pads a short one."""

import csv
import io
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...equations import InputError
from .layout import Layout, is_value
from .limits import check_values
from .table import footer_rows
from .words import tidy

_Counts = NDArray[np.intp]
_CHUNK = 2**18


def shape(body: bytes, separator: str, above: int) -> tuple[_Counts, _Counts]:
    """Each row's number of cells, and its line."""
    outline = b"".join(_outline(body, separator)) + b"\n" * (not body.endswith(b"\n"))
    check_values(len(outline))
    # Quotation marks matter only where they hide a separator or a line end.
    if b'"' in outline and (separator == " " or b'"' in (outline := outline.replace(b'""', b""))):
        found = np.fromiter(_quoted_shape(body, separator, above), dtype=(np.intp, 2))
        return found[:, 0], found[:, 1]
    ends = np.flatnonzero(np.frombuffer(outline, dtype=np.uint8) == ord("\n"))
    widths = np.diff(ends, prepend=-1) - (separator == " ")
    return widths, np.arange(above + 1, above + 1 + len(widths))


def _outline(body: bytes, separator: str) -> Iterator[bytes]:
    """The text reduced to its line ends, quotation marks and separators; if spaces separate, to one for each cell."""
    text, was_blank = np.frombuffer(body, dtype=np.uint8), True
    for at in range(0, len(text), _CHUNK):
        chunk = text[at : at + _CHUNK]
        ends = chunk == ord("\n")
        if separator == " ":
            blank = ends | (chunk == ord(" ")) | (chunk == ord("\t"))
            kept, was_blank = ~blank & np.append(was_blank, blank[:-1]), blank[-1]
            chunk = np.where(ends | (chunk == ord('"')), chunk, np.uint8(ord(" ")))
        else:
            kept = chunk == ord(separator)
        yield chunk.compress(kept | ends | (chunk == ord('"'))).tobytes()


def _quoted_shape(body: bytes, separator: str, above: int) -> Iterator[tuple[int, int]]:
    lines = (line.decode() for line in io.BytesIO(body))
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), 1
    try:
        for row in reader:
            yield len(row), above + line
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {above + line}: a quotation mark is not closed at the end of its cell."
        ) from None


def check_widths(
    cells: list[np.ndarray], widths: _Counts, lines: _Counts, layout: Layout, separator: str
) -> None:
    """A row may leave out comments at its end, but not numbers; and may have extra cells only if they are empty."""
    if (widths == layout.width).all():
        return
    filled = [~pd.isna(column) for column in cells]
    needed = () if layout.ragged else layout.headings
    numeric = [at for at in needed if filled[at].any() and is_value(cells[at][filled[at].argmax()])]
    wrong = (widths <= max(numeric, default=0)) & np.any(filled, axis=0)
    for extra, present in zip(cells[layout.width :], filled[layout.width :], strict=True):
        wrong[present] |= np.array([bool(tidy(cell)) for cell in extra[present]], dtype=bool)
    wrong[footer_rows(cells)] = False
    if wrong.any():
        row = wrong.argmax()
        count, place = widths[row], f"line {lines[row]}"
        if count < layout.width:
            at = min(at for at in numeric if at >= count)
            place, cure = f"{place}, column {at + 1} ({layout.headings[at].name})", "Is the line cut short?"
        else:
            place = f"{place}, column {layout.width + 1}"
            cure = "Is a decimal comma splitting a number?" if separator == "," else "Is a heading missing?"
        raise InputError(f"{place}: the header has {layout.width} cells, but this line {count}. {cure}")
