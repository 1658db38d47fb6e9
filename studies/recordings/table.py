"""From the columns of a text table or a worksheet to times and channels."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...equations import InputError
from ...equations.support.arrays import Array
from .blocks import COMMENT, HEADER, continued
from .columns import Column
from .headings import heading, key, time_rank
from .layout import Layout, Rows, is_clock_or_date, is_data, is_value
from .meanings import noted_unit
from .numerals import TextNumbers, is_missing, numeral
from .options import Options
from .recording import Channel, Contents
from .times import checked_order, is_compact, read_times
from .units import spelt_unit
from .vendors import is_exercise_test, standardised, with_evident_unit
from .words import numbered, tidy

_SUMMARIES = ("total", "sum", "mean", "average", "avg", "median", "min", "max", "peak", "sd", "end", "mittel")
_REMARKS = (
    "comment",
    "event",
    "label",
    "mark",
    "note",
    "annot",
    "remark",
    "phase",
    "stage",
    "status",
    "subject",
)


@dataclass(frozen=True, eq=False)
class Table:
    """The columns under a header, by index.

    `lines` numbers the rows as the file does, and `noun` is what it calls them. `marks` are the decimal marks that it
    is known to use. `blocks` has the block of each row, if there are repeated headers or comments among them.
    """

    columns: dict[int, Column]
    lines: NDArray[np.intp]
    noun: str = "line"
    marks: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    blocks: NDArray[np.intp] | None = None


def omissions(
    layout: Layout, opening: Rows, lines: Sequence[int], unheaded: Collection[int], noun: str
) -> list[str]:
    """Notes on the rows of numbers above a table, and on the columns beside it that have no heading."""
    notes, top = [], layout.first_row if layout.header is None else layout.header
    above = [
        line
        for line, row in zip(lines[:top], opening, strict=False)
        if is_data(row) and sum(map(is_value, row)) > 1
    ]
    if above:
        notes.append(f"Left out, as numbers above the table: {numbered(noun, above)}.")
    if unheaded:
        notes.append(
            f"Left out, for want of a heading: {numbered('column', sorted(at + 1 for at in unheaded))}."
        )
    return notes


def footer_rows(cells: Sequence[NDArray[Any]], time: NDArray[Any] | None = None) -> list[int]:
    """The rows of remarks and totals below the data."""
    rows = []
    for row in range(len(cells[0]) - 1, max(len(cells[0]) - 20, 0), -1):
        filled = [column[row] for column in cells if not is_missing(column[row])]
        if filled and not is_value(filled[0]) and not _is_last_stage(filled[0], time, row):
            is_remark = len(filled) == 1 and tidy(filled[0])[0].isalpha() and len(cells) > 1
            if is_remark or key(tidy(filled[0])).startswith(_SUMMARIES):
                rows.append(row)
                continue
        if filled:
            break
    return rows


def _is_last_stage(label: object, time: NDArray[Any] | None, row: int) -> bool:
    """Whether a row that begins "peak" or "end" is a sample like the others, since its time follows theirs."""
    if time is None or not key(tidy(label)).startswith(("peak", "max", "end")):
        return False
    if (before := numeral(time[row - 1])) and (own := numeral(time[row])):
        return own.value > before.value
    return is_clock_or_date(time[row]) and str(time[row]) > str(time[row - 1])


def read_table(table: Table, layout: Layout, options: Options) -> Contents:
    options.check_units_fit(
        [name for c in table.columns.values() for name in (c.heading.name, *c.heading.aliases)]
    )
    notes = list(table.notes)
    columns, blocks = _data_rows(table, layout, notes)
    columns = {at: _with_given_unit(column, options) for at, column in columns.items()}
    time = None if layout.time is None else columns[layout.time]
    cells = {at: each for at, each in columns.items() if each.cells.dtype == object and each is not time}
    words = {at: column for at, column in cells.items() if _is_text(column, options.missing)}
    texts = {at: TextNumbers(column, options.missing) for at, column in cells.items() if at not in words}
    if time and time.cells.dtype == object:
        _check_one_table(time)
        if not is_clock_or_date(time.cells[0]) and not is_compact(time.cells[0], time.heading.unit):
            texts[time.number - 1] = TextNumbers(time, frozenset())
    marks = table.marks.union(*(each.marks for each in texts.values()))
    notes += [note for each in texts.values() for note in each.notes()]

    def numbers(at: int) -> Column:
        if at not in texts:
            return _checked(columns[at], options.missing)
        values = texts[at].values(options.decimal, marks)
        column = replace(columns[at].with_unit(texts[at].unit()), cells=values)
        return _checked(column, options.missing if at != layout.time else frozenset())

    measured = [numbers(at) for at in columns if at != layout.time and at not in words]
    channels = [_channel(column, options, notes) for column in measured]
    if all(np.isnan(channel.values).all() for channel in channels):
        # The columns taken for text may be faulty numbers, so report the first bad cell.
        for column in words.values():
            TextNumbers(column, options.missing).values(options.decimal, marks)
        raise InputError("it has no column of numbers besides the time.")
    exercise = is_exercise_test(channels)
    if exercise:
        channels = standardised(channels, notes)
    else:
        channels = [with_evident_unit(channel, notes) for channel in channels]

    order = slice(None)
    if layout.time is None:
        t = np.arange(len(measured[0].cells)) / (options.rate or 1.0)
    else:
        time = numbers(layout.time) if layout.time in texts else columns[layout.time]
        t = read_times(time, None if layout.date is None else columns[layout.date], exercise, notes)
        _check_one_clock(time, measured)
        t = t if blocks is None else continued(t, blocks, notes)
        t, order = checked_order(t, columns[layout.time], exercise, notes)
    channels = [replace(channel, values=channel.values[order]) for channel in channels]
    labels: dict[str, NDArray[np.object_]] = {}
    for column in words.values():
        name = column.heading.name
        labels[f"{name} #{column.number}" if name in labels else name] = _labels(column)[order]
        channels.append(_text_channel(column, notes))
    return Contents(t, channels, labels, notes)


def _with_given_unit(column: Column, options: Options) -> Column:
    unit = options.unit_of(column.heading.name, *column.heading.aliases)
    return column if unit is None else column.with_unit(unit)


def _channel(column: Column, options: Options, notes: list[str]) -> Channel:
    name, unit, aliases = column.heading.name, column.heading.unit or "", column.heading.aliases
    if options.unit_of(name, *aliases) is None:
        unit = noted_unit(name, unit, notes)
    return Channel(name, unit, column.cells, aliases)


def _data_rows(
    table: Table, layout: Layout, notes: list[str]
) -> tuple[dict[int, Column], NDArray[np.intp] | None]:
    """The columns and the blocks, without the rows that hold no data.

    With no time column, an empty row is a sample that is missing.
    """
    columns, blocks = table.columns, table.blocks
    cells = [column.cells for column in columns.values()]
    if not cells:
        raise InputError("it has no columns with headings.")
    kept, place = np.ones(len(cells[0]), dtype=bool), next(iter(columns.values())).place
    footer = footer_rows(cells, None if layout.time is None else columns[layout.time].cells)
    kept[footer] = False
    notes += [f"{place(row).capitalize()} is a remark or a total, and was left out." for row in footer[::-1]]
    for code, what in {HEADER: "repeats of the header", COMMENT: "comments"}.items():
        if blocks is not None and (left := blocks == code).any():
            kept[left] = False
            notes.append(f"Left out, as {what}: {numbered(table.noun, table.lines[left].tolist())}.")
    if layout.time is None:
        filled = np.flatnonzero(kept & ~np.all([_empty(each) for each in cells], axis=0))
        kept[filled.max(initial=-1) + 1 :] = False
    elif (untimed := np.flatnonzero(_empty(columns[layout.time].cells))).size:
        kept[untimed[np.all([_empty(each[untimed]) for each in cells], axis=0)]] = False
    if kept.all():
        return columns, blocks
    if not (rows := np.flatnonzero(kept)).size:
        raise InputError("it has no rows of numbers under a header.")
    columns = {
        at: replace(c, cells=c.cells[rows], place=lambda row: place(rows[row])) for at, c in columns.items()
    }
    return columns, None if blocks is None else blocks[rows]


def _empty(cells: NDArray[Any]) -> NDArray[np.bool_]:
    if cells.dtype != object:
        return np.asarray(np.isnan(cells))
    spaces = np.fromiter(map(str.isspace, map(str, cells)), dtype=bool)
    return np.asarray(pd.isna(cells) | spaces | (cells == ""))


def _checked(column: Column, missing: frozenset[str]) -> Column:
    values: Array = column.cells
    if (infinite := np.flatnonzero(np.isinf(values))).size and "inf" not in missing:
        cure = "Correct it, or give missing=['inf'] to leave it out."
        raise column.fault(infinite[0], f"the value is infinite. {cure}")
    if not missing:
        return column
    codes = [found.value for word in missing if (found := numeral(word))]
    return replace(column, cells=np.where(np.isin(values, codes) | np.isinf(values), np.nan, values))


def _is_text(column: Column, missing: frozenset[str]) -> bool:
    """Whether it is a column of words, and not of numbers with faults. A long one is judged by a sample."""
    if column.is_text:
        return True
    filled = column.cells[~pd.isna(column.cells)]
    is_remark = key(column.heading.name).startswith(_REMARKS) and not spelt_unit(column.heading.unit or "")
    sample = pd.unique(filled)[:1000] if is_remark else filled[:: len(filled) // 1000 + 1]
    text = TextNumbers(replace(column, cells=sample), missing)
    if text.starred.size and not text.readable.size and not column.heading.unit:
        return True
    if not text.unreadable.size or tidy(sample[text.unreadable[0]]).startswith(("=", "#")):
        return False
    return is_remark or text.unreadable.size > (20 if column.heading.unit else 4) * text.readable.size


def _text_channel(column: Column, notes: list[str]) -> Channel:
    row = next(
        (row for row, cell in enumerate(column.cells) if not is_missing(cell) and not numeral(cell)), 0
    )
    name, sample = column.heading.name, column.cells[:: len(column.cells) // 1000 + 1]
    if not key(name).startswith(_REMARKS) and any(map(numeral, pd.unique(sample))):
        notes.append(f"{name} has numbers, but is mostly text like {column.shown(row)}, so it is in .labels.")
    why = f"it is text, such as {column.shown(row)} on {column.place(row)}, and is kept in .labels"
    return Channel(column.heading.name, "", np.zeros(0), column.heading.aliases, absent=why)


def _labels(column: Column) -> NDArray[np.object_]:
    codes, cells = pd.factorize(column.cells, use_na_sentinel=False)
    texts = [cell.strip() if isinstance(cell, str) else tidy(cell) for cell in cells]
    return np.asarray(np.array(texts, dtype=object)[codes])


def _check_one_clock(time: Column, others: list[Column]) -> None:
    """Refuses differing time columns, which some programs write for each channel."""
    for other in others:
        same_name = key(other.heading.name).rstrip("0123456789") == key(time.heading.name) != "t"
        same_unit = other.heading.unit == time.heading.unit
        if same_name and same_unit and not np.array_equal(other.cells, time.cells):
            raise InputError(
                f"columns {time.number} and {other.number} hold different times. Save each with its channels apart."
            )


def _check_one_table(time: Column) -> None:
    """Refuses a second table that has headings of its own."""
    name = time.heading.name
    if name.lower() not in "".join(map(str, time.cells)).lower():
        return
    for row, cell in enumerate(time.cells):
        if isinstance(cell, str) and name.lower() in cell.lower() and time_rank(heading(cell)) is not None:
            raise time.bad_cell(row, "begins another table, with other headings. Save each table apart.")
