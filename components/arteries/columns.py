"""The headings that a tree's table may have, and the units in them."""

import difflib
import re
from dataclasses import dataclass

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
_BRACKETED = re.compile(r"(.*?)[ _]*[(\[](.*)[)\]]")
_CASES = {unit.lower(): unit for unit in ("mmHg", "Pa", "kPa", "MPa", "mL", "L", "m", "cm", "mm", "s", "dyn")}


@dataclass(frozen=True)
class Column:
    heading: str
    #: One of `QUANTITIES` or `LABELS`; None for a column of the user's own.
    key: str | None
    #: Turns a cell into the quantity's unit.
    factor: float = 1.0


def names_a_tree(headings: list[str]) -> bool:
    return {"id", "parent"} <= {_NAMES.get(heading.lower().replace(" ", "_")) for heading in headings}


def read_columns(headings: list[str], where: str) -> list[Column]:
    split = [_split(heading) for heading in headings]
    # Outlets are numbered R0, R1, C1 by some authors and R1, R2, C by others.
    names = _NAMES | ({"r1": "R_parallel"} if any(name == "r0" for name, _ in split) else {})
    columns, seen = [], dict[str, str]()
    for heading, (name, unit) in zip(headings, split, strict=True):
        key = "wave_speed" if name == "c" and _conversion(unit, "cm/s") else names.get(name)
        if key is None:
            _refuse_misspelling(heading, where)
        elif key in seen:
            raise InputError(f"{where}: the columns {seen[key]!r} and {heading!r} give the same thing.")
        else:
            seen[key] = heading
        factor = _factor(heading, unit, key, where) if key in QUANTITIES else 1.0
        columns.append(Column(heading, key, factor))
    return columns


def _split(heading: str) -> tuple[str, str]:
    """The name in lower case, and the unit: `r_prox_cm`, `R prox (cm)` and `r_prox [cm]` are alike."""
    if match := _BRACKETED.fullmatch(heading):
        return match[1].lower().replace(" ", "_"), match[2].strip()
    words = heading.replace(" ", "_").split("_")
    for count in range(len(words), 0, -1):
        name, unit = "_".join(words[:count]).lower(), "_".join(words[count:])
        # A load whose unit cannot be read must be refused, not taken for a column of the user's own.
        key = _NAMES.get(name)
        if key and (not unit or key in LOADS or (key in QUANTITIES and _readings(unit))):
            return name, unit
    return "_".join(words).lower(), ""


def _readings(unit: str) -> list[str]:
    """What the text could mean as a unit. In `Pa_s_m3` only the dimensions tell where "per" belongs."""
    unit = re.sub(r"[A-Za-z]+", lambda word: _CASES.get(word[0].lower(), word[0]), unit)
    unit = re.sub(r"(?<=m)(\d)", r"^\1", unit)
    words = [word for word in unit.split("_") if word.lower() != "per"]
    found = []
    for above in range(len(words), 0, -1):
        text = "/".join(["*".join(words[:above]), *words[above:]])
        try:
            parse_unit(text)
        except InputError:
            continue
        found.append(text)
    return found


def _conversion(unit: str, wanted: str) -> float | None:
    factors = (parse_unit(each).factor_to(parse_unit(wanted)) for each in (_readings(unit) if unit else ()))
    return next(filter(None, factors), None)


def _factor(heading: str, unit: str, key: str, where: str) -> float:
    wanted, example, _ = QUANTITIES[key]
    if wanted == "1" and unit in ("", "-"):
        return 1.0
    if factor := _conversion(unit, wanted):
        return factor
    fault = f"has a unit that cannot be converted to {wanted}" if unit else "has no unit"
    raise InputError(f"{where}: the column {heading!r} {fault}. Head it like {example!r}.")


def _refuse_misspelling(heading: str, where: str) -> None:
    """Unknown columns are kept as text, so a misspelt optional one would otherwise be ignored silently."""
    match = _BRACKETED.fullmatch(heading)
    name = (match[1] if match else heading.rpartition("_")[0]).lower().replace(" ", "_")
    if near := difflib.get_close_matches(name, [each for each in _NAMES if len(each) > 4], 1, 0.8):
        key = _NAMES[near[0]]
        if key in QUANTITIES:
            raise InputError(f"{where}: is the column {heading!r} meant to be like {QUANTITIES[key][1]!r}?")
