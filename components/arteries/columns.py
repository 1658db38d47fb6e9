"""The headings that a tree's table may have, and the units in them."""

import difflib
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from ...equations import InputError
from ...equations.conversion import parse_unit

#: Each quantity's unit once read, an example of a heading, and the other names that it goes by.
QUANTITIES = {
    "length": ("cm", "length_cm", ("l",)),
    "radius": ("cm", "radius_cm", ("r",)),
    "r_prox": ("cm", "r_prox_cm", ("r_in", "radius_in", "proximal_radius")),
    "r_mid": ("cm", "r_mid_cm", ()),
    "r_dist": ("cm", "r_dist_cm", ("r_out", "radius_out", "distal_radius")),
    "thickness": ("cm", "h_mm", ("h", "wall_thickness")),
    "modulus": ("mmHg", "E_kPa", ("e", "youngs_modulus", "young's_modulus")),
    "wave_speed": ("cm/s", "wave_speed_m_s", ("c0",)),
    "zeta": ("1", "zeta", ()),
    "R_series": ("mmHg*s/mL", "R1_mmHg_s_per_ml", ("r0", "zc")),
    "R_parallel": ("mmHg*s/mL", "R2_mmHg_s_per_ml", ("r2",)),
    "C": ("mL/mmHg", "C_ml_per_mmHg", ("c1",)),
}
LOADS = ("R_series", "R_parallel", "C")
LABELS = ("id", "parent", "name")

_NAMES = {name.lower(): key for key, (_, _, others) in QUANTITIES.items() for name in (key, *others)}
_NAMES |= {"r1": "R_series", "parent_id": "parent"} | {label: label for label in LABELS}
_BRACKETED = re.compile(r"(.*?)[ _/]*[(\[](.*)[)\]]")
#: As in `length/cm`, `length, cm` and `length in cm`.
_SEPARATED = re.compile(r"(.+?) ?(/|,| in ) ?(.+)")
_LONGEST_UNIT = 100
_CASES = {unit.lower(): unit for unit in ("mmHg", "Pa", "kPa", "MPa", "mL", "L", "m", "cm", "mm", "s", "dyn")}


@dataclass(frozen=True)
class Column:
    heading: str
    #: One of `QUANTITIES` or `LABELS`; None for a column of the user's own.
    key: str | None
    #: Turns a bare number into the quantity's unit; None if each cell has to give its own unit.
    factor: float | None = 1.0


def label_of(heading: str) -> str | None:
    """Which of `LABELS` the heading is, if any."""
    key = _NAMES.get(_plain(heading))
    return key if key in LABELS else None


def names_a_tree(headings: list[str]) -> bool:
    return {"id", "parent"} <= set(map(label_of, headings))


def read_columns(
    headings: list[str], below: list[str], in_cells: list[str], extra: Collection[str], where: str
) -> list[Column]:
    """A column's unit is in its heading, or `below` it, or `in_cells`. The headings `extra` are the user's own."""
    tapered = any(_NAMES.get(_split(heading, True)[0]) == "r_dist" for heading in headings)
    split = [("", "") if heading in extra else _split(heading, tapered) for heading in headings]
    # Outlets are numbered R0, R1, C1 by some authors and R1, R2, C by others.
    names = _NAMES | ({"r1": "R_parallel"} if any(name == "r0" for name, _ in split) else {})
    columns, seen = [], dict[str, str]()
    for heading, (name, unit), under, in_cell in zip(headings, split, below, in_cells, strict=True):
        is_speed = name == "c" and conversion(unit or under or in_cell, "cm/s")
        key = "wave_speed" if is_speed else names.get(name)
        if key in seen:
            raise InputError(f"{where}: the columns {seen[key]!r} and {heading!r} give the same thing.")
        if key:
            seen[key] = heading
        elif heading not in extra:
            _refuse_misspelling(heading, where)
        if key not in QUANTITIES:
            columns.append(Column(heading, key))
        elif in_cell and not (unit or under):
            columns.append(Column(heading, key, None))
        else:
            columns.append(Column(heading, key, _factor(heading, unit, under, key, where)))
    return columns


def _plain(name: str) -> str:
    return name.lower().replace(" ", "_")


def _split(heading: str, tapered: bool) -> tuple[str, str]:
    """The name in lower case, and the unit: `r_prox_cm`, `R prox (cm)` and `r_prox/cm` are alike."""
    if match := _SEPARATED.fullmatch(heading):
        key = _NAMES.get(name := _plain(match[1]))
        # Beside "r out cm", "r in cm" is the radius at the inlet.
        is_inlet = tapered and (key, match[2]) == ("radius", " in ")
        if key in QUANTITIES and not is_inlet and conversion(match[3], *_units_of(name)):
            return name, match[3]
    if match := _BRACKETED.fullmatch(heading):
        return _plain(match[1]), match[2].strip()
    words = heading.replace(" ", "_").split("_")
    for count in range(len(words), 0, -1):
        name, unit = "_".join(words[:count]).lower(), "_".join(words[count:])
        # A load whose unit cannot be read must be refused, not taken for a column of the user's own.
        key = _NAMES.get(name)
        if key and (not unit or key in LOADS or (key in QUANTITIES and readings(unit))):
            return name, unit
    return "_".join(words).lower(), ""


def _units_of(name: str) -> list[str]:
    """A column headed c is a compliance or a wave speed."""
    return [QUANTITIES[_NAMES[name]][0], *["cm/s"] * (name == "c")]


@lru_cache(256)
def readings(unit: str) -> tuple[str, ...]:
    """What the text could mean as a unit. In `Pa_s_m3` only the dimensions tell where "per" belongs."""
    if len(unit) > _LONGEST_UNIT:
        return ()
    unit = re.sub(r"^\[(.*)\]$", r"\1", unit)
    unit = re.sub(r"[A-Za-z]+", lambda word: _CASES.get(word[0].lower(), word[0]), unit)
    unit = re.sub(r"(?<=m)(-?\d)", r"^\1", unit)
    unit = re.sub(r"\.(?=[A-Za-z])", "*", unit).replace(" per ", "/")
    words = [word for word in unit.split("_") if word and word.lower() != "per"]
    found = []
    for above in range(len(words), 0, -1):
        text = "/".join(["*".join(words[:above]), *words[above:]])
        try:
            parse_unit(text)
        except InputError:
            continue
        found.append(text)
    return tuple(found)


@lru_cache(256)
def conversion(unit: str, *wanted: str) -> float | None:
    """The factor from `unit` to the first of `wanted` that it converts to."""
    factors = (parse_unit(each).factor_to(parse_unit(to)) for to in wanted for each in readings(unit))
    return next(filter(None, factors), None)


def units_ending(heading: str) -> list[str]:
    """Each ending of a heading that could be its unit."""
    heading = heading[-_LONGEST_UNIT:]
    return [heading[mark.end() :] for mark in re.finditer(r"[ _/,]+|(?=[(\[])", heading)]


def _factor(heading: str, unit: str, under: str, key: str, where: str) -> float:
    wanted, example, _ = QUANTITIES[key]
    if wanted == "1" and unit in ("", "-") and not under:
        return 1.0
    if not (factor := conversion(unit or under, wanted)):
        fault = f"has a unit that cannot be converted to {wanted}" if unit or under else "has no unit"
        raise InputError(f"{where}: the column {heading!r} {fault}. Head it like {example!r}.")
    if under and not math.isclose(factor, conversion(under, wanted) or 0):
        raise InputError(f"{where}: the column {heading!r} has another unit below it, {under!r}. Keep one.")
    return factor


def _refuse_misspelling(heading: str, where: str) -> None:
    match = _BRACKETED.fullmatch(heading) or _SEPARATED.fullmatch(heading)
    name = _plain(match[1] if match else heading.rpartition("_")[0])
    if near := difflib.get_close_matches(name, [each for each in _NAMES if len(each) > 4], 1, 0.8):
        key = _NAMES[near[0]]
        if key in QUANTITIES:
            raise InputError(
                f"{where}: is the column {heading!r} meant to be like {QUANTITIES[key][1]!r}? "
                f"If not, read the table with read_tree(table, extra=[{heading!r}])."
            )
