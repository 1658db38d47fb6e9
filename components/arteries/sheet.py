"""The header and rows of a tree's table, as text: from a CSV file, a DataFrame or a list of dicts."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...equations import InputError
from ...equations.support.delimited import LOWER_BLANKS, SEPARATORS, parse_number, plain_cell, split_rows
from ...equations.support.text import decoded, first_bytes, plain_lines
from .columns import names_a_tree

#: A tree of 10,000 arteries takes about a tenth of this.
_MOST_BYTES = 20_000_000
_MOST_LINES_IN_A_ROW = 100


class Sheet:
    """`rows` are keyed by their number as a spreadsheet shows it. A cell that says "n/a" or the like is empty."""

    def __init__(self, header: list[str], rows: dict[int, list[str]]) -> None:
        self.header, self.rows = header, rows
        commas = (parse_number(cell) for cells in rows.values() for cell in cells if "," in cell)
        self._mark = "," if any(each and not (each.ambiguous or each.grouped) for each in commas) else "."

    def number(self, cell: str) -> float | None:
        """None if the cell is not a number, or if a point or a comma in it may separate thousands."""
        found = parse_number(re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", cell).replace("\u2212", "-"))
        if not found or found.grouped or (found.ambiguous and found.mark != self._mark):
            return None
        return found.value


def sheet_of_records(source: Any) -> Sheet:
    listed = source.to_dict("records") if hasattr(source, "columns") else source
    rows = list(listed) if isinstance(listed, Iterable) else [listed]
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"A tree's table is a CSV file, a DataFrame or a list of dicts, not {source!r:.60}.")
    keys = list(dict.fromkeys(key for row in rows for key in row))
    header = [_tidy(str(key)) for key in keys]
    if not names_a_tree(header):
        raise InputError("The table needs the columns id and parent.")
    cells = ([_tidy(str(row.get(key, "")).replace("<NA>", "")) for key in keys] for row in rows)
    return Sheet(header, dict(enumerate(cells, start=1)))


def read_sheet(path: Path) -> Sheet:
    """The table under the first row that has the headings id and parent."""
    content = first_bytes(path, _MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        raise InputError(f"{path} is larger than the limit of {_MOST_BYTES // 10**6} MB for a table.")
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive. Save the table as CSV.")
    lines = plain_lines(decoded(content, str(path))).split("\n")
    for separator in SEPARATORS:
        split = split_rows(lines, separator, _MOST_LINES_IN_A_ROW)
        rows = enumerate(([_tidy(cell) for cell in cells] for _, cells in split), start=1)
        if header := next((cells for _, cells in rows if names_a_tree(cells)), None):
            return Sheet(header, _data_rows(path, header, rows))
    raise InputError(f"{path} has no header row with the columns id and parent.")


def _data_rows(path: Path, header: list[str], below: Iterable[tuple[int, list[str]]]) -> dict[int, list[str]]:
    rows = {}
    for number, cells in below:
        if not any(cells) or cells[0].startswith("#") or cells == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, row {number} has {len(cells)} cells, but the header has {len(header)}. "
                "Put quotes round a name or a number that has a comma in it."
            )
        rows[number] = cells[: len(header)] + [""] * (len(header) - len(cells))
    return rows


def _tidy(cell: str) -> str:
    text = plain_cell(cell, "NFC")
    return "" if text.lower() in LOWER_BLANKS else text
