"""The header and rows of a tree's table, as text: from a CSV file, a DataFrame or a list of dicts."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...equations import InputError
from ...equations.support.delimited import LOWER_BLANKS, SEPARATORS, parse_number, plain_cell, split_rows
from ...equations.support.text import decoded, first_bytes, plain_lines
from .columns import label_of, names_a_tree, readings

#: A tree of 10,000 arteries takes about a tenth of this.
_MOST_BYTES = 20_000_000
_MOST_LINES_IN_A_ROW = 100
_WITH_UNIT = re.compile(r"([-+\u2212]?[.,]?\d[\d.,' ]*+(?:[eE][-+\u2212]?\d+)?+) ?([^\W\d].{0,99})")
_SUMMARY = re.compile(
    r"((sub|grand )?totals?|sum|summe|gesamt|mean|average|avg|median|min(imum)?|max(imum)?|sd)\b",
    re.IGNORECASE,
)
_TOTAL = re.compile(rf"{_SUMMARY.pattern}:?", re.IGNORECASE)
#: Alone in its row, this is more likely an artery that was never filled in than a remark.
_ID = re.compile(r"[\w.,-]*")


class Sheet:
    """`rows` are keyed by their number as a spreadsheet shows it. A cell that says "n/a" or the like is empty.

    `units` is the row of units under the header, or empty cells. `notes` tell of rows that are not arteries.
    """

    def __init__(self, header: list[str], rows: dict[int, list[str]]) -> None:
        self.header, self.notes = header, list[str]()
        self._labels = {label: at for at, heading in enumerate(header) if (label := label_of(heading))}
        first = next(iter(rows.values()), [])
        has_units = self._is_row_of_units(first)
        self.units = [_stated_unit(cell) for cell in first] if has_units else [""] * len(header)
        self.rows = {number: cells for number, cells in rows.items() if not (has_units and cells == first)}
        self._leave_out_summaries()
        numerals = (split_unit(cell)[0] for cells in self.rows.values() for cell in cells if "," in cell)
        commas = map(parse_number, numerals)
        self._mark = "," if any(each and not (each.ambiguous or each.grouped) for each in commas) else "."

    def column(self, at: int) -> list[str]:
        return [cells[at] for cells in self.rows.values()]

    def labels(self, label: str) -> list[str]:
        """The cells of the column id, or of the column parent."""
        return self.column(self._labels[label])

    def unit_in_cells(self, at: int) -> str:
        """The first unit that follows a number in a column."""
        return next(filter(None, (split_unit(cell)[1] for cell in self.column(at))), "")

    def number(self, cell: str) -> float | None:
        """None if the cell is not a number, or if a point or a comma in it may separate thousands."""
        found = parse_number(re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", cell).replace("\u2212", "-"))
        if not found or found.grouped or (found.ambiguous and found.mark != self._mark):
            return None
        return found.value

    def _values(self, cells: list[str]) -> list[str]:
        """The filled cells of a row, without its id, parent and name."""
        return [cell for at, cell in enumerate(cells) if cell and at not in self._labels.values()]

    def _is_row_of_units(self, cells: list[str]) -> bool:
        stated = [unit for cell in self._values(cells) if (unit := _stated_unit(cell))]
        has_numbers = any(parse_number(split_unit(each)[0]) for each in stated)
        return not has_numbers and any(map(readings, stated))

    def _leave_out_summaries(self) -> None:
        """Totals, and remarks below the table."""
        parents, in_footer = set(self.labels("parent")), True
        for number, cells in reversed(list(self.rows.items())[1:]):
            own, parent = cells[self._labels["id"]], cells[self._labels["parent"]]
            first, *others = [cell for cell in cells if cell] or [""]
            # A spreadsheet may have summed the ids and the parents too.
            is_total = in_footer and _TOTAL.fullmatch(first) and (not parent or parse_number(parent))
            is_summary = _SUMMARY.match(first) and not (own and parent)
            is_remark = in_footer and not others and not _ID.fullmatch(first)
            if (is_total or is_summary or is_remark) and not (own and own in parents):
                del self.rows[number]
                self.notes.insert(0, f"Row {number} is a remark or a total, and was left out.")
            else:
                in_footer = False


def split_unit(cell: str) -> tuple[str, str]:
    """From "8.6 cm" to its numeral and its unit. Any other cell is whole, with no unit."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1].strip(), match[2]) if match and readings(match[2]) else (cell, "")


def _stated_unit(cell: str) -> str:
    """A cell of the row of units; empty for a pure number."""
    return "" if cell.strip("[]() ") in ("", "-", "1") else cell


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
        # In a row of units, a lone # stands under the id.
        is_comment = (
            cells[:1] and cells[0].startswith("#") and not (cells[0] == "#" and _has_length_unit(cells))
        )
        if not any(cells) or is_comment or cells == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, row {number} has {len(cells)} cells, but the header has {len(header)}. "
                "Put quotes round a name or a number that has a comma in it."
            )
        rows[number] = cells[: len(header)] + [""] * (len(header) - len(cells))
    return rows


def _has_length_unit(cells: list[str]) -> bool:
    return any(cell.strip("[]()") in ("m", "cm", "mm") for cell in cells)


def _tidy(cell: str) -> str:
    text = plain_cell(cell, "NFC")
    return "" if text.lower() in LOWER_BLANKS else text
