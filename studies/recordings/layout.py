"""Where the table is among a file's first rows: its header, its units, its time column and its first data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from ...equations.errors import InputError, listing, suggestion
from .clocks import CLOCK, DATED
from .headings import DATE_RANK, Heading, heading, is_time_unit, key, spelt_unit, tidy, time_rank
from .limits import MOST_COLUMNS
from .numerals import is_missing, numeral
from .options import Options

Rows = Sequence[Sequence[object]]
# Rows of units, conditions or dashes that may lie between the names and the data.
_MOST_ROWS_BETWEEN = 4
_ROWS_JUDGED = 30
_MOST_CANDIDATES = 100


@dataclass(frozen=True)
class Layout:
    """`headings` has the columns that belong to the table, by index; `width` counts those beside it too."""

    first_row: int
    width: int
    headings: dict[int, Heading]
    time: int | None
    date: int | None = None


def is_value(cell: object) -> bool:
    return numeral(cell) is not None or is_clock_or_date(cell)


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
    for at, column, rank in islice(candidates, _MOST_CANDIDATES):
        if (first := _first_data(rows, at, column)) is None or sum(bool(tidy(cell)) for cell in rows[at]) < 2:
            continue
        if times := sum(is_value(_cell(row, column)) for row in rows[first : first + _ROWS_JUDGED]):
            # The word "seconds" may be a heading, or the unit under one.
            is_heading = not (at and _is_units_row(rows[at]) and tidy(_cell(rows[at - 1], column)))
            merit = (min(times, 3), is_heading, first, -rank, rows[at][column] != "T", at, -column)
            found.append((merit, is_heading, at, first, column))
    if not found:
        return None
    _, is_heading, at, first, column = max(found)
    layout = _layout(rows, at, first, column)
    # The units row may show that a "T" is a temperature.
    unit = spelt_unit(layout.headings[column].unit or "")
    return layout if is_heading and (options.time or not unit or is_time_unit(unit)) else None


def unnamed_layout(rows: Rows, options: Options) -> Layout:
    """The table of a file in which no heading is a word for time."""
    filled = [at for at, row in enumerate(rows) if any(map(tidy, row))]
    last_width = _width(rows[filled[-1]]) if filled else 0
    data = [at for at in filled if _is_data(rows[at]) and _width(rows[at]) > last_width / 2]
    if not data:
        raise InputError("it has no rows of numbers under a header.")
    first = data[0]
    above = [at for at in filled if at < first][::-1]
    names = [at for at in above[:_MOST_ROWS_BETWEEN] if not _is_units_row(rows[at])] or above
    if names and _width(rows[names[0]]) >= _width(rows[first]) - (_width(rows[first]) > 2):
        layout = _layout(rows, names[0], first, None)
    else:
        width = _width(rows[first])
        layout = Layout(first, width, {at: Heading(f"column {at + 1}") for at in range(width)}, None)
    return layout if options.rate else replace(layout, time=_time_column(layout, rows[first], options))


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
    clocks = [at for at in layout.headings if is_clock_or_date(_cell(row, at))]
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


def _is_data(row: Sequence[object]) -> bool:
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
            headings[at] = _with_unit(heading(text), [tidy(_cell(row, at)) for row in below], at == time)
    dates = [at for at, each in headings.items() if time_rank(each) == DATE_RANK and at != time]
    return Layout(first, _width(names), headings, time, dates[0] if dates else None)


def _with_unit(found: Heading, below: list[str], is_time: bool) -> Heading:
    units = [unit for text in below if (unit := spelt_unit(text))]
    if found.unit and units and units[-1] != found.unit:
        raise InputError(
            f"column {found.name!r} is headed both {found.unit} and {units[-1]}. Remove the wrong one."
        )
    if found.unit or units:
        return replace(found, unit=found.unit or units[-1])
    # An unknown unit is kept as it stands, so that nothing takes the column for one with no unit.
    conditions = () if is_time else ("BTPS", "STPD")
    unknown = [text for text in below if spelt_unit(text) is None and text.upper() not in conditions]
    return replace(found, unit=unknown[-1].strip("()[]")) if unknown else found
