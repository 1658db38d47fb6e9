"""From the columns of a text table or a worksheet to times and channels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...equations import InputError
from ...equations.support.arrays import Array
from .columns import Column
from .headings import key, spelt_unit, tidy
from .layout import Layout, is_clock_or_date, is_value
from .numerals import TextNumbers, is_missing, numeral
from .options import Options
from .recording import Channel, Contents
from .times import checked_order, read_times
from .vendors import is_exercise_test, standardised, with_evident_unit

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


def footer_rows(cells: Sequence[NDArray[Any]]) -> list[int]:
    """The rows of remarks and totals below the data."""
    rows = []
    for row in range(len(cells[0]) - 1, max(len(cells[0]) - 20, 0), -1):
        filled = [column[row] for column in cells if not is_missing(column[row])]
        if filled and not is_value(filled[0]):
            is_remark = len(filled) == 1 and tidy(filled[0])[0].isalpha() and len(cells) > 1
            if is_remark or key(tidy(filled[0])).startswith(_SUMMARIES):
                rows.append(row)
                continue
        if filled:
            break
    return rows


def read_table(columns: dict[int, Column], layout: Layout, options: Options, marks: set[str]) -> Contents:
    """`marks` are the decimal marks that the file is known to use."""
    options.check_units_fit([name for c in columns.values() for name in (c.heading.name, *c.heading.aliases)])
    notes: list[str] = []
    columns = _data_rows({at: _with_given_unit(c, options) for at, c in columns.items()}, layout, notes)
    time = None if layout.time is None else columns[layout.time]
    cells = {at: each for at, each in columns.items() if each.cells.dtype == object and each is not time}
    words = {at: column for at, column in cells.items() if _is_text(column, options.missing)}
    texts = {at: TextNumbers(column, options.missing) for at, column in cells.items() if at not in words}
    if time and time.cells.dtype == object and not is_clock_or_date(time.cells[0]):
        texts[time.number - 1] = TextNumbers(time, frozenset())
    marks = marks.union(*(each.marks for each in texts.values()))

    def numbers(at: int) -> Column:
        if at not in texts:
            return _checked(columns[at], options.missing)
        values = texts[at].values(options.decimal, marks)
        column = replace(columns[at].with_unit(texts[at].unit()), cells=values)
        return _checked(column, options.missing if at != layout.time else frozenset())

    measured = [numbers(at) for at in columns if at != layout.time and at not in words]
    channels = [Channel(c.heading.name, c.heading.unit or "", c.cells, c.heading.aliases) for c in measured]
    if all(np.isnan(channel.values).all() for channel in channels):
        # The columns taken for text may be faulty numbers, so report the first bad cell.
        for column in words.values():
            TextNumbers(column, options.missing).values(options.decimal, marks)
        raise InputError("it has no column of numbers besides the time.")
    exercise = is_exercise_test(channels)
    if exercise:
        channels = standardised(channels, notes)
    else:
        _check_distinct(measured)
        channels = [with_evident_unit(channel, notes) for channel in channels]

    order = slice(None)
    if layout.time is None:
        t = np.arange(len(measured[0].cells)) / (options.rate or 1.0)
    else:
        time = numbers(layout.time) if layout.time in texts else columns[layout.time]
        t = read_times(time, None if layout.date is None else columns[layout.date], exercise, notes)
        _check_one_clock(time, measured)
        t, order = checked_order(t, columns[layout.time], exercise, notes)
    channels = [replace(channel, values=channel.values[order]) for channel in channels]
    channels += map(_text_channel, words.values())
    labels = {column.heading.name: _labels(column)[order] for column in words.values()}
    return Contents(t, channels, labels, notes)


def _with_given_unit(column: Column, options: Options) -> Column:
    unit = options.unit_of(column.heading.name, *column.heading.aliases)
    return column if unit is None else column.with_unit(unit)


def _data_rows(columns: dict[int, Column], layout: Layout, notes: list[str]) -> dict[int, Column]:
    """Without the footer and the empty rows. With no time column, an empty row is a sample that is missing."""
    cells = [column.cells for column in columns.values()]
    if not cells:
        raise InputError("it has no columns with headings.")
    kept, place = np.ones(len(cells[0]), dtype=bool), next(iter(columns.values())).place
    footer = footer_rows(cells)
    kept[footer] = False
    notes += [f"{place(row).capitalize()} is a remark or a total, and was left out." for row in footer[::-1]]
    if layout.time is None:
        filled = np.flatnonzero(kept & ~np.all([_empty(each) for each in cells], axis=0))
        kept[filled.max(initial=-1) + 1 :] = False
    elif (untimed := np.flatnonzero(_empty(columns[layout.time].cells))).size:
        kept[untimed[np.all([_empty(each[untimed]) for each in cells], axis=0)]] = False
    if kept.all():
        return columns
    if not (rows := np.flatnonzero(kept)).size:
        raise InputError("it has no rows of numbers under a header.")
    return {
        at: replace(c, cells=c.cells[rows], place=lambda row: place(rows[row])) for at, c in columns.items()
    }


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
    filled = column.cells[~pd.isna(column.cells)]
    is_remark = key(column.heading.name).startswith(_REMARKS) and not spelt_unit(column.heading.unit or "")
    sample = pd.unique(filled)[:1000] if is_remark else filled[:: len(filled) // 1000 + 1]
    text = TextNumbers(replace(column, cells=sample), missing)
    if not text.unreadable.size or tidy(sample[text.unreadable[0]]).startswith(("=", "#")):
        return False
    return is_remark or text.unreadable.size > (20 if column.heading.unit else 4) * text.readable.size


def _text_channel(column: Column) -> Channel:
    row = next(row for row, cell in enumerate(column.cells) if not is_missing(cell) and not numeral(cell))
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


def _check_distinct(columns: list[Column]) -> None:
    numbers: dict[tuple[str, str], int] = {}
    for column in columns:
        name = column.heading.name
        first = numbers.setdefault((name, column.heading.unit or ""), column.number)
        if first != column.number:
            raise InputError(f"columns {first} and {column.number} are both headed {name!r}. Rename one.")
