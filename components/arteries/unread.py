"""Columns of a tree's table that the model does not use, though their author may think that it does."""

from collections.abc import Sequence

from ...equations.errors import InputError, listing, warn_user
from ...equations.support.delimited import parse_number
from .columns import LOADS, QUANTITIES, Column, conversion, units_ending
from .sheet import Sheet, split_unit

#: What the model takes, and what it might be thought to: an inertance, an area and a wall's viscosity.
_MEASURES = (*(unit for unit, _, _ in QUANTITIES.values() if unit != "1"), "mmHg*s^2/mL", "cm^2", "Pa*s")


def refuse_unread_loads(sheet: Sheet, columns: list[Column], unread: list[int], where: str) -> None:
    """A resistance or a compliance under an unknown heading, in a row that has no whole Windkessel without it."""
    known = [at for at, column in enumerate(columns) if column.key in LOADS]
    loads = [at for at in unread if _is_in(sheet, at, [QUANTITIES[key][0] for key in LOADS])]
    parents = {_value(cell) or cell for cell in sheet.labels("parent")}
    for (number, cells), own in zip(sheet.rows.items(), sheet.labels("id"), strict=True):
        is_whole = sum(bool(_value(cells[at])) for at in known) == len(LOADS)
        if is_whole or (_value(own) or own) in parents:
            continue
        if lost := [sheet.header[at] for at in loads if _value(cells[at])]:
            headings = ", ".join(QUANTITIES[key][1] for key in LOADS)
            raise InputError(
                f"{where}, row {number}: the outlet's load would leave out {listing(map(repr, lost))}. Head its "
                f"resistance in series, its resistance beside the compliance, and its compliance like {headings}. "
                f"For columns that are no part of the load, use read_tree(table, extra={lost!r})."
            )


def warn_of_unread(sheet: Sheet, unread: list[int], is_outlet: Sequence[bool], where: str) -> None:
    if not (measured := [at for at in unread if _holds_measures(sheet, at, is_outlet)]):
        return
    names = [
        repr(sheet.header[at]) if sheet.header[at] else f"column {at + 1} (no heading)" for at in measured
    ]
    headings = list(dict.fromkeys(sheet.header[at] for at in measured))
    known = ", ".join(example for _, example, _ in QUANTITIES.values())
    warn_user(
        f"{where}: the model does not use the numbers in {listing(names)}. The headings that it knows are like "
        f"{known}. For columns of your own, use read_tree(table, extra={headings!r})."
    )


def _is_in(sheet: Sheet, at: int, wanted: Sequence[str]) -> bool:
    """Whether a column's unit, wherever it is written, converts to one of these."""
    stated = [*units_ending(sheet.header[at]), sheet.units[at], sheet.unit_in_cells(at)]
    return any(conversion(unit, *wanted) for unit in stated)


def _value(cell: str) -> float:
    """Zero for a cell that is not a number."""
    found = parse_number(split_unit(cell)[0].replace("\u2212", "-"))
    return found.value if found else 0.0


def _holds_measures(sheet: Sheet, at: int, is_outlet: Sequence[bool]) -> bool:
    """As against text, flags and counts: small whole numbers with no unit, which are not for the outlets alone."""
    heading, values = sheet.header[at], [_value(cell) for cell in sheet.column(at)]
    if heading.lower() == "bed" or not any(values):
        return False
    if sheet.units[at] or _is_in(sheet, at, _MEASURES):
        return True
    if not all(each.is_integer() and abs(each) <= max(len(values), 9) for each in values):
        return True
    only_outlets = all(outlet for value, outlet in zip(values, is_outlet, strict=True) if value)
    return only_outlets and max(values) > 1 and not all(is_outlet)
