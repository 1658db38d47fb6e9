"""CSV, TSV and other text tables. The layout is found from the first lines, and then pandas reads the cells."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from ...equations import InputError
from ...equations.support.delimited import SEPARATORS, proven_marks, split_rows
from .blocks import COMMENT, block_numbers, repeated_headers
from .clocks import CLOCK, DATED, is_iso
from .columns import Column
from .layout import Layout, Rows, is_value, named_layout, unnamed_layout
from .limits import MOST_LINES_ABOVE, check_values
from .numerals import MISSING, numeral
from .options import Options
from .recording import Contents
from .shapes import check_widths, shape
from .table import Table, omissions, read_table
from .times import is_compact
from .words import tidy

_SEPARATORS = SEPARATORS + " "
_OPENING_BYTES = 2**21
_ROWS_SAMPLED = 50
_MOST_LINES_IN_A_HEADER = 5
_CELLS_PER_CHUNK = 2**20
_WORD = re.compile(r'"[^"]*"|\([^()]{0,40}\)(?!\S)|\[[^\[\]]{0,40}\](?!\S)|\S+')
# Comments and code fences, but not a spreadsheet's #N/A or #REF!.
_COMMENT = re.compile(rb"\n(?:#(?![A-Z/0]+[!?,;\t]|#)|```)[^\n]*")


@dataclass(frozen=True)
class Body:
    """The text of a table's data, with so many lines `above` it.

    `opening` has the rows above the data, and `starts` the number of the line on which each begins.
    """

    text: bytes
    separator: str
    above: int
    opening: Sequence[list[str]] = ()
    starts: Sequence[int] = ()

    def first_rows(self) -> list[list[str]]:
        return [*_split(_first_lines(self.text, _ROWS_SAMPLED), self.separator).values()] or [[]]


def read_delimited(data: bytes, options: Options) -> Contents:
    body, layout = survey(data, options)
    return read_table(text_table(body, layout, options), layout, options)


def survey(data: bytes, options: Options) -> tuple[Body, Layout]:
    """Finds the table in a text."""
    separator, layout, rows = _survey(data, options)
    above, first = list(rows)[layout.first_row], layout.first_row
    text = data[sum(map(len, islice(io.BytesIO(data), above))) :]
    return Body(text, separator, above, list(rows.values())[:first], [at + 1 for at in rows][:first]), layout


def text_table(body: Body, layout: Layout, options: Options, usual: set[str] | None = None) -> Table:
    """`usual` has the decimal mark that the file's header shows, for use if the numbers leave it open."""
    separator, sample = body.separator, body.first_rows()
    text, headers = _without_headers(body, layout)
    text, comments = _without_comments(text, body.above)
    if separator == " ":
        text = _joined_dates(text, sample[0])
    widths, lines = shape(text, separator, body.above)
    width = max(layout.width, int(widths.max(initial=0)))
    check_values(width * len(widths))
    marks = {options.decimal} if options.decimal else _decimal_marks(sample, separator, b'"' in text)
    marks = marks or usual or set()
    times = [(at, cell) for at, cell in enumerate(sample[0]) if at == layout.time]
    # pandas reads ISO dates far faster than it makes text. A compact date has more digits than a float.
    dates = [at for at, cell in times if len(marks) == 1 and is_iso(cell)]
    compact = [at for at, cell in times if is_compact(cell, layout.headings[at].unit)]
    table = _cells(text, separator, width, marks, dates, compact)
    if len(table) != len(lines) or table.empty:
        raise InputError("its rows cannot be told apart. Do its quotation marks pair up?")

    def place(row: int) -> str:
        return f"line {lines[row]}"

    headings = dict(layout.headings)
    for at in dates:
        if (stamps := table[at]).dtype.kind == "M":
            table[at] = (stamps - stamps.min()) / pd.Timedelta(seconds=1)
            headings[at] = replace(headings[at], unit="s")
    cells = [each.to_numpy(dtype=float if each.dtype.kind in "fiub" else object) for _, each in table.items()]
    check_widths(cells, widths, lines, layout, separator)
    unheaded = {at for at in range(width) if at not in headings and any(map(tidy, table[at].dropna()))}
    notes = omissions(layout, body.opening, body.starts, unheaded, "line")
    blocks = None
    if headers or comments:
        blocks = block_numbers(int(lines[-1]) - body.above, headers)[lines - body.above - 1]
        blocks[np.isin(lines, comments)] = COMMENT
    columns = {at: Column(heading, at + 1, cells[at], place) for at, heading in headings.items()}
    return Table(columns, lines, "line", marks, notes, blocks)


def split_line(line: str, separator: str) -> list[str]:
    return _split([line.rstrip("\n")], separator)[0]


def _first_lines(data: bytes, count: int) -> list[str]:
    return [
        line.decode(errors="ignore").rstrip("\n") for line in islice(io.BytesIO(data[:_OPENING_BYTES]), count)
    ]


def _survey(data: bytes, options: Options) -> tuple[str, Layout, dict[int, list[str]]]:
    """The separator, the layout, and the first rows, each under the number of lines above it."""
    lines = _first_lines(data, MOST_LINES_ABOVE + _ROWS_SAMPLED)
    splits = {}
    # Most headers are near the top, so a short search comes first.
    for count in (2 * _ROWS_SAMPLED, MOST_LINES_ABOVE + _ROWS_SAMPLED):
        for separator in _SEPARATORS:
            splits[separator] = _split(lines[:count], separator)
            rows = list(splits[separator].values())
            layout = named_layout(rows, options) if max(map(len, rows)) > 1 else None
            if layout and (layout.first_row + _ROWS_SAMPLED <= count or count > MOST_LINES_ABOVE):
                return separator, layout, splits[separator]
    separator = max(_SEPARATORS, key=lambda each: _share_of_values([*splits[each].values()][-_ROWS_SAMPLED:]))
    return separator, unnamed_layout([*splits[separator].values()], options), splits[separator]


def _decimal_marks(sample: Rows, separator: str, quoted: bool) -> set[str]:
    if separator == "," and not quoted:
        return {"."}
    numerals = [found for row in sample for cell in row if (found := numeral(cell))]
    # Semicolons separate the cells in locales whose decimal mark is the comma.
    if separator == ";" and {each.mark for each in numerals} - {""} == {","}:
        return {","}
    return proven_marks(numerals)


def _share_of_values(rows: Rows) -> tuple[float, bool]:
    cells = [cell for row in rows for cell in row if cell]
    return round(sum(map(is_value, cells)) / max(len(cells), 1), 1), len(cells) > len(rows)


def _split(lines: list[str], separator: str) -> dict[int, list[str]]:
    if separator == " ":
        return dict(enumerate(map(_words, lines)))
    return dict(split_rows(lines, separator, _MOST_LINES_IN_A_HEADER))


def _words(line: str) -> list[str]:
    """Splits at spaces, but keeps a unit in brackets with its name, and a time of day with its date."""
    words: list[str] = []
    for word in _WORD.findall(re.sub(r"^\s*[#%] ", "", line)):
        is_unit = words and word[0] in "([" and words[-1][0] not in "(["
        is_time = words and CLOCK.fullmatch(word) and DATED.fullmatch(words[-1]) and ":" not in words[-1]
        if is_unit or is_time:
            words[-1] += " " + word
        else:
            words.append(word.strip('"') or " ")
    return words


def _joined_dates(body: bytes, first: object) -> bytes:
    """In a space-separated table, joins each date and its time of day into one cell."""
    if not re.search(r"\d \d+:\d", str(first)):
        return body
    return re.sub(rb"([-./]\d{1,4}) +(?=\d+:\d)", rb"\1T", body)


def _without_headers(body: Body, layout: Layout) -> tuple[bytes, list[range]]:
    """Blanks out the lines that repeat the header, and gives them, counted from the first line of the data."""
    if layout.header is None:
        return body.text, []
    names = body.opening[layout.header]
    name = max((word for cell in names for word in re.split('["\n]', cell.strip())), key=len).encode()
    # One byte is far quicker to look for than a word.
    if not all(byte in body.text for byte in name) or name not in body.text:
        return body.text, []
    lines = body.text.split(b"\n")
    headers = repeated_headers(
        lambda at: split_line(lines[at].decode(), body.separator) if at < len(lines) else (),
        (at for at, line in enumerate(lines) if name in line and names[0].strip().encode() in line),
        body.opening,
        layout,
        lambda at: f"line {body.above + at + 1}",
    )
    for header in headers:
        lines[header.start : header.stop] = [b""] * len(header)
    return b"\n".join(lines), headers


def _without_comments(text: bytes, above: int) -> tuple[bytes, list[int]]:
    """Blanks out comments, and gives their lines."""
    if b"#" not in text and b"`" not in text:
        return text, []
    text, lines, end = b"\n" + text, [above], 0
    for match in _COMMENT.finditer(text):
        lines.append(lines[-1] + text.count(b"\n", end, match.end()))
        end = match.end()
    return _COMMENT.sub(b"\n", text)[1:], lines[1:]


def _cells(
    body: bytes, separator: str, width: int, marks: set[str], dates: list[int], verbatim: list[int]
) -> pd.DataFrame:
    """Numbers are left as text unless the decimal mark is sure."""
    try:
        # pandas's own chunking (low_memory) warns of a column that mixes numbers and text; that is checked later.
        chunks = pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            names=range(width),
            index_col=False,
            dtype=dict.fromkeys(verbatim, object) if len(marks) == 1 else object,
            decimal="," if marks == {","} else ".",
            parse_dates=dates,
            na_values=MISSING,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            # Each chunk would infer a form of date for itself.
            chunksize=len(body) if dates else max(_CELLS_PER_CHUNK // width, 1000),
        )
        return pd.concat(chunks, ignore_index=True)
    except (OverflowError, ValueError) as error:
        raise InputError(f"its rows cannot be read: {str(error).strip()}.") from None
