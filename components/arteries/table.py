"""The table that describes a tree of arteries, read and checked."""

import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from ...equations.errors import InputError, listing, suggestion
from .columns import LABELS, LOADS, QUANTITIES, Column, conversion, read_columns
from .sheet import Sheet, read_sheet, sheet_of_records, split_unit
from .unread import refuse_unread_loads, warn_of_unread

Id = int | str
#: A CSV file, a DataFrame, or rows as dicts; all with the same headings.
TableSource = str | os.PathLike[str] | Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Load:
    """A resistance in series, then a resistance and a compliance in parallel, in mmHg, mL and s.

    The last two are None for an outlet that is a resistance alone.
    """

    R_series: float
    R_parallel: float | None
    C: float | None


@dataclass(frozen=True)
class Segment:
    """One row. Lengths are in cm, the modulus in mmHg and the wave speed in cm/s."""

    id: Id
    #: None for the root.
    parent: Id | None
    name: str
    length: float
    #: Evenly spaced from inlet to outlet: two of them, or three.
    radii: tuple[float, ...]
    thickness: float | None
    modulus: float | None
    wave_speed: float | None
    zeta: float | None
    #: None unless it is an outlet.
    load: Load | None
    #: The table's other columns, as text.
    extra: Mapping[str, str] = field(repr=False)
    #: The file and row, for messages.
    where: str = field(repr=False, compare=False)


class TreeTable:
    """The segments of a valid tree, in the table's order. `table[id]` and `table[name]` give one."""

    #: What was left out of the table, such as a row of totals.
    notes: tuple[str, ...] = ()

    def __init__(self, segments: Iterable[Segment]) -> None:
        self._segments: dict[Id, Segment] = {}
        for segment in segments:
            if (first := self._segments.setdefault(segment.id, segment)) is not segment:
                raise InputError(f"{segment.where}: its id is a duplicate; see {first.where}.")
        self._children: dict[Id | None, list[Segment]] = {key: [] for key in (None, *self._segments)}
        for segment in self:
            if segment.parent not in self._children:
                raise InputError(
                    f"{segment.where}: its parent, {segment.parent}, is missing from the table. "
                    "Only the root has none, written as 0 or left empty."
                )
            self._children[segment.parent].append(segment)
        self._refuse_cycles()
        self.root, *others = self._children[None]
        if others:
            raise InputError(f"{others[0].where}: it has no parent, but the root is at {self.root.where}.")
        for segment in self:
            if not self._children[segment.id] and not segment.load:
                raise InputError(
                    f"{segment.where}: it is an outlet with no load. Give it a resistance R1, "
                    "with R2 and C for a Windkessel, or make it another row's parent."
                )
            if self._children[segment.id] and segment.load:
                daughters = listing(each.id for each in self._children[segment.id])
                raise InputError(f"{segment.where}: it has a load, but is the parent of {daughters}.")

    def _refuse_cycles(self) -> None:
        children = {key: [each.id for each in self.children(key)] for key in self._segments}
        try:
            TopologicalSorter(children).prepare()
        except CycleError as error:
            cycle = error.args[1]
            where = self._segments[cycle[0]].where
            raise InputError(f"{where}: its parents form a cycle, {listing(cycle, 12, ' -> ')}.") from None

    def __iter__(self) -> Iterator[Segment]:
        return iter(self._segments.values())

    def __len__(self) -> int:
        return len(self._segments)

    def __getitem__(self, key: Id) -> Segment:
        named = [self._segments[key]] if key in self._segments else [s for s in self if s.name == key]
        if len(named) != 1:
            hint = "" if named else suggestion(key, filter(None, (each.name for each in self)))
            raise InputError(f"The tree has {len(named) or 'no'} arteries with the id or name {key!r}.{hint}")
        return named[0]

    def children(self, key: Id) -> list[Segment]:
        """The segments that branch from this one."""
        return list(self._children[self[key].id])

    def route(self, key: Id) -> list[Segment]:
        """From the root to this segment, both included."""
        route = [self[key]]
        while (parent := route[-1].parent) is not None:
            route.append(self._segments[parent])
        return route[::-1]

    def __repr__(self) -> str:
        return f"<TreeTable: {len(self)} arteries, {sum(bool(each.load) for each in self)} outlets>"


def read_tree(source: TableSource | TreeTable, *, extra: Collection[str] = ()) -> TreeTable:
    """Reads and checks the table of an arterial tree, without building anything.

    Args:
        source: A CSV file, a DataFrame or a list of dicts, with a row for each artery. The columns are `id`,
            `parent`, and quantities headed with their units, such as `length_cm`; docs/arteries.md lists them.
        extra: The headings of your own columns of numbers, which would otherwise draw a warning.

    Returns:
        A TreeTable of the rows, converted to cm, mmHg, mL and s.

    Raises:
        InputError: A heading or a cell is at fault, or the rows are not one tree with a load at each outlet.
    """
    if isinstance(source, TreeTable):
        return source
    if isinstance(source, str | os.PathLike):
        where, sheet = str(source), read_sheet(Path(source))
    else:
        where, sheet = "The table", sheet_of_records(source)
    extra = [extra] if isinstance(extra, str) else list(extra)
    for heading in extra:
        if heading not in sheet.header:
            raise InputError(f"{where} has no column {heading!r}.{suggestion(heading, sheet.header)}")
    in_cells = [sheet.unit_in_cells(at) for at in range(len(sheet.header))]
    columns = read_columns(sheet.header, sheet.units, in_cells, set(extra) - set(LABELS), where)
    if not sheet.rows:
        raise InputError(f"{where} has a header but no arteries.")
    unread = [at for at, column in enumerate(columns) if not column.key and column.heading not in extra]
    refuse_unread_loads(sheet, columns, unread, where)
    ids = {_id(sheet, cell) for cell in sheet.labels("id")}
    table = TreeTable(
        _segment(sheet, columns, cells, ids, f"{where}, row {number}") for number, cells in sheet.rows.items()
    )
    table.notes = tuple(sheet.notes)
    warn_of_unread(sheet, unread, [bool(each.load) for each in table], where)
    return table


def _id(sheet: Sheet, cell: str) -> Id:
    number = sheet.number(cell)
    return int(number) if number is not None and number.is_integer() else cell


def _segment(sheet: Sheet, columns: list[Column], cells: list[str], ids: set[Id], row: str) -> Segment:
    given = {column.key: (column, cell) for column, cell in zip(columns, cells, strict=True) if cell}
    label, parent, name = (given[key][1] if key in given else "" for key in ("id", "parent", "name"))
    if not label:
        raise InputError(f"{row} has no id.")
    own, above = _id(sheet, label), _id(sheet, parent)
    where = f"{row} (id {own}{f', {name}' * bool(name)})"
    numbers = {key: _quantity(sheet, *given[key], where) for key in QUANTITIES if key in given}
    if "length" not in numbers:
        raise InputError(f"{where} has no length. Give it in a column such as length_cm.")
    is_root = above == "" or (above in (0, -1) and (above not in ids or above == own))
    return Segment(
        own, None if is_root else above, name, numbers["length"], _radii(numbers, where),
        numbers.get("thickness"), numbers.get("modulus"), numbers.get("wave_speed"), numbers.get("zeta"),
        _load(numbers, where),
        {c.heading: cell for c, cell in zip(columns, cells, strict=True) if c.heading and not c.key}, where,
    )  # fmt: skip


def _quantity(sheet: Sheet, column: Column, cell: str, where: str) -> float:
    numeral, unit = split_unit(cell)
    number, wanted = sheet.number(numeral), QUANTITIES[str(column.key)][0]
    factor = conversion(unit, wanted) if unit else column.factor
    if number is None or not math.isfinite(number * (factor or 1)):
        raise InputError(
            f"{where}: {column.heading} is {cell!r}, which is not a plain number. "
            "Write it with no thousands separator, and with the decimal mark of the other cells."
        )
    if factor is None and (number or unit):
        fault = (
            f"cannot be converted to {wanted}" if unit else "has no unit, though others in its column have"
        )
        raise InputError(f"{where}: {column.heading} is {cell!r}, which {fault}.")
    may_be_zero = column.key in LOADS
    if number < 0 or (number == 0 and not may_be_zero):
        what = "a radius" if str(column.key).startswith("r") else "it"
        need = "cannot be negative" if may_be_zero else "must be positive"
        raise InputError(f"{where}: {column.heading} is {cell}, but {what} {need}.")
    return number * (factor or 1)


def _radii(numbers: Mapping[str, float], where: str) -> tuple[float, ...]:
    tapered = tuple(numbers[key] for key in ("r_prox", "r_mid", "r_dist") if key in numbers)
    if "radius" in numbers and not tapered:
        return numbers["radius"], numbers["radius"]
    if "radius" in numbers or not {"r_prox", "r_dist"} <= numbers.keys():
        raise InputError(f"{where} needs either one radius (radius_cm) or both ends' (r_prox_cm, r_dist_cm).")
    return tapered


def _load(numbers: Mapping[str, float], where: str) -> Load | None:
    series, parallel, compliance = (numbers.get(key) for key in LOADS)
    # Many tables fill the rows that are not outlets with zeros.
    if not (series or parallel or compliance):
        return None
    if (parallel is None) != (compliance is None) or (compliance and not parallel):
        raise InputError(f"{where}: a Windkessel needs both its compliance and the resistance beside it.")
    if not compliance:
        return Load((series or 0) + (parallel or 0), None, None)
    return Load(series or 0.0, parallel, compliance)
