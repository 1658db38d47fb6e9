"""Where the table is among a file's first rows: its header, its units, its time column and its first data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from ...equations.errors import InputError, listing, suggestion
from .clocks import CLOCK, COMPACT, DATED
from .headings import DATE_RANK, Heading, heading, key, time_rank
from .limits import MOST_COLUMNS
from .numerals import is_missing, numeral
from .options import Options
from .units import CONDITIONS, is_time_unit, spelt_unit
from .words import tidy

Rows = Sequence[Sequence[object]]
# Rows of units, conditions or dashes that may lie between the names and the data.
_MOST_ROWS_BETWEEN = 4
_ROWS_JUDGED = 30
_MOST_CANDIDATES = 100


@dataclass(frozen=True)
class Layout:
    """`headings` has the columns that belong to the table, by index; `width` counts those beside it too.

    `header` is the row of names, if there is one. In a `ragged` table a row may end early.
    """

    first_row: int
    width: int
    headings: dict[int, Heading]
    time: int | None
    date: int | None = None
    header: int | None = None
    ragged: bool = False


def texts(row: Sequence[object]) -> list[str]:
    """Its cells as text, without the empty ones at its end."""
    return [tidy(cell) for cell in row[: _width(row)]]


def is_value(cell: object) -> bool:
    return numeral(cell) is not None or is_clock_or_date(cell) or bool(COMPACT.fullmatch(tidy(cell)))


def is_clock_or_date(cell: object) -> bool:
    return bool(CLOCK.fullmatch(text := tidy(cell)) or DATED.fullmatch(text))


def named_layout(rows: Rows, options: Options) -> Layout | None:
    """Finds the table by its time heading. A title may have the same word, so the candidates are ranked."""
    if options.rate or isinstance(options.time, int):
        return None
    candidates = (
        (at, column, rank)
        for at, row in enumerate(rows)
        for column, cell in enumerate(row[:MOST_COLUMNS])
        if (rank := _rank(cell, options)) is not None
    )
    found = []
    headers = list(islice(candidates, _MOST_CANDIDATES))
    for at, column, rank in headers:
        if (first := _first_data(rows, at, column)) is None or sum(bool(tidy(cell)) for cell in rows[at]) < 2:
            continue
        # A summary's one row ends at the next header.
        below = (other for other, _, _ in headers if other > first and not is_data(rows[other]))
        end = min([first + _ROWS_JUDGED, *below])
        if times := sum(is_value(_cell(row, column)) for row in rows[first:end]):
            # The word "seconds" may be a heading, or the unit under one.
            is_heading = not (at and _is_units_row(rows[at]) and tidy(_cell(rows[at - 1], column)))
            merit = (min(times, 3), is_heading, first, -rank, rows[at][column] != "T", at, -column)
            found.append((merit, is_heading, at, first, column))
    if not found:
        return None
    _, is_heading, at, first, column = max(found)
    # A header that is repeated among the data is not where they begin.
    same = (
        each[2:]
        for each in found
        if each[3] < at and each[4] == column and texts(rows[each[2]]) == texts(rows[at])
    )
    at, first, column = min(same, default=(at, first, column))
    layout = _layout(rows, at, first, column)
    # The units row may show that a "T" is a temperature.
    unit = spelt_unit(layout.headings[column].unit or "")
    return layout if is_heading and (options.time or not unit or is_time_unit(unit)) else None


def unnamed_layout(rows: Rows, options: Options) -> Layout:
    """The table of a file in which no heading is a word for time."""
    filled = [at for at, row in enumerate(rows) if any(map(tidy, row))]
    last_width = _width(rows[filled[-1]]) if filled else 0
    data = [at for at in filled if is_data(rows[at]) and _width(rows[at]) > last_width / 2]
    if not data:
        raise InputError("it has no rows of numbers under a header.")
    first = _with_sparse_rows(rows, data[0])
    above = [at for at in filled if at < first][::-1]
    names = [at for at in above[:_MOST_ROWS_BETWEEN] if not _is_units_row(rows[at])] or above
    width = _width(rows[data[0]])
    if names and _width(rows[names[0]]) >= width - (width > 2):
        layout = _layout(rows, names[0], first, None)
    else:
        layout = Layout(first, width, {at: Heading(f"column {at + 1}") for at in range(width)}, None)
    return layout if options.rate else replace(layout, time=_time_column(layout, rows[data[0]], options))


def _with_sparse_rows(rows: Rows, full: int) -> int:
    """The first row of data. Above the first that is well filled, there may be some with few values or none."""
    first = full
    for at in range(full - 1, -1, -1):
        cells = texts(rows[at])
        if not all(is_value(cell) or is_missing(cell) for cell in cells) or set("".join(cells)) == {"-"}:
            return first if _width(cells) >= _width(rows[full]) else full
        if cells or len(rows[at]) >= len(rows[full]):
            first = at
    return (
        first if all(len(row) == len(rows[full]) for row in rows[first:full]) and texts(rows[first]) else full
    )


def _time_column(layout: Layout, row: Sequence[object], options: Options) -> int:
    names = [each.name for each in layout.headings.values()]
    if isinstance(options.time, int):
        if options.time - 1 not in layout.headings:
            raise InputError(f"it has no column {options.time}. Columns count from 1, up to {layout.width}.")
        return options.time - 1
    if options.time is not None:
        for at, each in layout.headings.items():
            if key(options.time) == key(each.name):
                return at
        raise InputError(f"it has no column {options.time!r} of times.{suggestion(options.time, names)}")
    cells = {at: tidy(_cell(row, at)) for at in layout.headings}
    clocks = [at for at, cell in cells.items() if is_clock_or_date(cell) or COMPACT.fullmatch(cell)]
    named = [at for at, each in layout.headings.items() if time_rank(each) is not None]
    if len(found := named or clocks) == 1:
        return found[0]
    raise InputError(
        f"no column is clearly the time, among {listing(names)}. Head one 'time (s)', or give time= "
        "(its name or number), or rate= (samples a second) if there is none."
    )


def _rank(cell: object, options: Options) -> int | None:
    if not isinstance(cell, str) or cell[:1] in "0123456789+-." or cell.endswith(":"):
        return None
    found = heading(cell)
    if options.time is None:
        return time_rank(found)
    return 0 if key(str(options.time)) in map(key, (found.name, *found.aliases)) else None


def _cell(row: Sequence[object], column: int) -> object:
    return row[column] if column < len(row) else ""


def _width(row: Sequence[object]) -> int:
    return next((at + 1 for at in range(len(row) - 1, -1, -1) if tidy(row[at])), 0)


def is_data(row: Sequence[object]) -> bool:
    cells = [cell for cell in row if not is_missing(cell)]
    values = sum(map(is_value, cells))
    return values > 0 and (2 * values > len(cells) or is_value(cells[0]))


def _is_units_row(row: Sequence[object]) -> bool:
    cells = [text for cell in row if (text := tidy(cell))]
    return 3 * sum(spelt_unit(text) is not None for text in cells) >= 2 * len(cells)


def _first_data(rows: Rows, header: int, time: int) -> int | None:
    """The first row of data. One with numbers counts even if its time is unreadable, so that it is reported."""
    between, inside = 0, [at for at in _table_columns(rows[header], time) if tidy(rows[header][at])]
    for at in range(header + 1, len(rows)):
        cells = [cell for column in inside if tidy(cell := _cell(rows[at], column))]
        own = tidy(_cell(rows[at], time))
        is_units = bool(own) and is_time_unit(spelt_unit(own) or "")
        if is_value(own) or (not is_units and any(is_value(cell) and tidy(cell) != "1" for cell in cells)):
            return at
        between += bool(cells)
        if between > _MOST_ROWS_BETWEEN:
            break
    return None


def _table_columns(header: Sequence[object], time: int | None) -> list[int]:
    """The table's columns, without the subject's details that some carts put beside it as labels and values."""
    texts = [tidy(cell) for cell in header[: _width(header)]]
    labels = [at for at, text in enumerate(texts) if text.endswith(":")]
    beside = {*labels, *(at + 1 for at in labels)} if len(labels) < len(texts) / 3 else set()
    if time and not texts[time - 1] and any(map(is_value, texts[:time])):
        beside |= set(range(time))
    return [at for at in range(len(texts)) if at == time or at not in beside]


def _layout(rows: Rows, header: int, first: int, time: int | None) -> Layout:
    names, below = rows[header], rows[header + 1 : first]
    if _width(names) > MOST_COLUMNS:
        raise InputError(f"it has {_width(names):,} columns, and the limit is {MOST_COLUMNS:,}.")
    headings = {}
    for at in _table_columns(names, time):
        # NumPy writes its header as a comment.
        if text := re.sub(r"^[#%]+ +|^#(?=[A-Za-z])", "", tidy(names[at])) if at == 0 else tidy(names[at]):
            headings[at] = _with_unit(heading(text), [tidy(_cell(row, at)) for row in below])
    # Beside "MCA (R)", the L of "MCA (L)" is the left.
    rights = {each.name[:-3].strip() for each in headings.values() if each.name.endswith("(R)")}
    for at, each in headings.items():
        if each.name in rights and each.aliases[:1] and each.aliases[0].endswith("(L)"):
            headings[at] = Heading(each.aliases[0], None, (each.name,))
    dates = [at for at, each in headings.items() if time_rank(each) == DATE_RANK and at != time]
    return Layout(first, _width(names), headings, time, dates[0] if dates else None, header)


def _with_unit(found: Heading, below: list[str]) -> Heading:
    units = [unit for text in below if (unit := spelt_unit(text))]
    if found.unit and units and units[-1] != found.unit:
        raise InputError(
            f"column {found.name!r} is headed both {found.unit} and {units[-1]}. Remove the wrong one."
        )
    if found.unit or units:
        return replace(found, unit=found.unit or units[-1])
    # An unknown unit is kept as it stands, so that nothing takes the column for one with no unit.
    unknown = [text for text in below if spelt_unit(text) is None and not CONDITIONS.fullmatch(text)]
    return replace(found, unit=unknown[-1].strip("()[]")) if unknown else found
