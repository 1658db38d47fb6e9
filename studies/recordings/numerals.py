"""The numbers in columns of text: missing values, units in cells, and ambiguous decimal marks."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...equations.support.arrays import Array
from ...equations.support.delimited import (
    BLANKS,
    LOWER_BLANKS,
    OTHER_MARK,
    Numeral,
    parse_number,
    proven_marks,
)
from .columns import Column
from .units import spelt_unit
from .words import tidy

#: Cells that mean "no value", in the exact spellings that pandas is given.
MISSING = (*BLANKS, "#NV", "---", ".", "?")
_MISSING = {word.lower() for word in MISSING} | LOWER_BLANKS | {"n.a.", "-nan", "<na>", "nat"}
_WITH_UNIT = re.compile(r"([-+]?[0-9.,]+) ?([^0-9.,].*)")
# An instrument marks a value that it doubts, and writes stars for one that it cannot measure.
_FLAGGED = re.compile(r"[#*]+ ?([-+0-9.,]+)|([-+0-9.,]+) ?[#*]+")


def is_missing(cell: object, extra: frozenset[str] = frozenset()) -> bool:
    return (text := tidy(cell).lower()) in _MISSING or text in extra


def numeral(cell: object) -> Numeral | None:
    if isinstance(cell, float):
        return Numeral(cell) if math.isfinite(cell) else None
    text = str(cell)
    if found := parse_number(text) or parse_number(text := tidy(text)):
        return found
    # "1/min" is a unit, not the number 1 with a unit.
    if (
        (match := _WITH_UNIT.fullmatch(text))
        and not text.startswith("1/")
        and (unit := spelt_unit(match[2]))
        and (found := parse_number(match[1]))
    ):
        return found._replace(unit=unit)
    return {"true": Numeral(1.0), "false": Numeral(0.0)}.get(text.lower())


class TextNumbers:
    """The numbers in a column that was read as text. Each different cell is parsed once."""

    def __init__(self, column: Column, missing: frozenset[str]) -> None:
        self.column = column
        self._codes, cells = pd.factorize(column.cells, use_na_sentinel=False)
        filled = np.array([not is_missing(cell, missing) for cell in cells], dtype=bool)
        self._numerals = [numeral(cell) if filled[at] else None for at, cell in enumerate(cells)]
        flagged, starred = np.zeros((2, len(cells)), dtype=bool)
        for at in np.flatnonzero(filled):
            if self._numerals[at] is None:
                starred[at] = not (text := tidy(cells[at])).strip("*")
                if match := _FLAGGED.fullmatch(text):
                    self._numerals[at] = parse_number(match[1] or match[2])
                    flagged[at] = True
        is_number = np.array([each is not None for each in self._numerals], dtype=bool)
        self.readable, self.unreadable = self._rows(is_number), self._rows(filled & ~is_number & ~starred)
        self.flagged, self.starred = self._rows(flagged & is_number), self._rows(starred)
        self.marks = proven_marks(self._numerals)

    def _rows(self, chosen: Iterable[bool]) -> NDArray[np.intp]:
        return np.flatnonzero(np.fromiter(chosen, dtype=bool)[self._codes])

    def notes(self) -> list[str]:
        column, notes = self.column, []
        for rows, fate in [(self.flagged, "kept without the flag"), (self.starred, "read as missing")]:
            if rows.size:
                notes.append(
                    f"{column.heading.name} has {rows.size} flagged cell{'s' * (rows.size > 1)} like "
                    f"{column.shown(rows[0])} on {column.place(rows[0])}, {fate}."
                )
        return notes

    def unit(self) -> str | None:
        """The unit written in the cells, as in "80 mmHg"."""
        stated = self.column.heading.unit
        unit = stated or next((each.unit for each in self._numerals if each), "")
        allowed = (unit, "") if stated else (unit,)
        if (odd := self._rows(each is not None and each.unit not in allowed for each in self._numerals)).size:
            others = f"the column is in {unit}" if unit else "the cells above it have none"
            raise self.column.bad_cell(odd[0], f"differs in its unit: {others}.")
        return unit or stated

    def values(self, decimal: str | None, elsewhere: set[str]) -> Array:
        """`decimal` is the mark that the caller gave, if any; `elsewhere` has those that the whole file proves."""
        column = self.column
        if self.unreadable.size:
            text = column.shown(row := self.unreadable[0])
            if text.startswith("'="):
                raise column.bad_cell(row, "is a formula with no stored value. Open and save the workbook.")
            cure = f"Correct it, or give missing=[{text}] to leave it out."
            raise column.bad_cell(row, f"is not a number. {cure}")
        values = np.array([each.value if each else np.nan for each in self._numerals])[self._codes]
        for mark in ".,":
            doubtful = (each is not None and each.ambiguous and each.mark == mark for each in self._numerals)
            rows = self._rows(doubtful)
            if rows.size and self._groups_thousands(mark, rows[0], decimal, elsewhere):
                values[rows] = np.round(1000 * values[rows])
        return np.asarray(values)

    def _groups_thousands(self, mark: str, row: int, decimal: str | None, elsewhere: set[str]) -> bool:
        if decimal:
            return mark != decimal
        known = [each for each in self._numerals if each]
        others = [each for each in known if not each.ambiguous]
        # 1.234 beside 987, in a column with no sure fraction, is likely a thousand.
        among_hundreds = (
            not self.marks
            and any(100 <= abs(each.value) < 1000 for each in others)
            and any(each.ambiguous and abs(each.value) < 10 for each in known)
        )
        marks = self.marks or elsewhere
        if marks == {OTHER_MARK[mark]} and (among_hundreds or any(each.grouped for each in others)):
            return True
        if marks == {mark} or (mark == "." and not marks and not among_hundreds):
            return False
        cure = "Say which is the decimal mark: decimal=',' or decimal='.'."
        raise self.column.bad_cell(row, f"is ambiguous, as {mark!r} may mark decimals or thousands. {cure}")
