"""Names and units, as people write them above a column."""

import re
import unicodedata
from dataclasses import dataclass

from ...equations.support.delimited import plain_cell

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "day": 86400.0}

# Pint's spelling of a unit, then the others that are met in files. Letter case is free.
_SPELLINGS = {
    "s": "sec secs second seconds sek sekunden seg",
    "ms": "msec msecs millis millisecond milliseconds",
    "us": "μs usec microsecond microseconds",
    "ns": "nanosecond nanoseconds",
    "min": "mins minute minutes minuten",
    "h": "hr hrs hour hours",
    "day": "d days",
    "L": "liter liters litre litres",
    "L/min": "lpm slpm",
    "mL": "cc",
    "bpm": "",
    "1": "b br beat beats breath breaths steps",
    "1/min": "rpm brpm",
    "W": "watt watts",
    "V": "volt volts",
    "mV": "millivolt millivolts",
    "uV": "μv microvolt microvolts",
    "%": "percent pct vol%",
    "degC": "°c celsius",
    "degree": "deg degrees °",
    "mmHg": "torr",
    "km/h": "kph kmh",
}
_PLAIN = "cmH2O mmH2O Pa hPa kPa mbar bar psi dyn dL uL m cm mm um km mph Hz kHz g mg kg mol mmol J kJ kcal N rad ohm"
_ATOMS = {unit.lower(): unit for unit in _PLAIN.split()} | {
    word: unit for unit, words in _SPELLINGS.items() for word in [unit.lower(), *words.split()]
}
_NO_UNIT = re.compile(r"[-–—#]*|a\.?u\.?|nu|none|n/?a|ratio|unitless")  # noqa: RUF001
_CLOCK_UNIT = re.compile(r"(h+:m+(:s+)?|m+:s+|min:sec)([.,][a-z0]+)?")
_DATE_UNIT = re.compile(r"utc|gmt|local|iso ?(8601)?|[dmy]+([-./][dmy]+){2}( .*)?")
_BRACKETED = re.compile(r"(.*?\S)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
# Endings such as _s, _m, _L or _min are as often a subscript as a unit, so they count only after a word for time.
_ENDINGS = "m_s2 m_s_2 cm_s2 ml_s l_s ml_min l_min ml_kg_min ml_min_kg mmhg cmh2o kpa mbar ml bpm mv hz"
_ENDING = re.compile(rf"(.+?)[_ .]({'|'.join(_ENDINGS.split()).replace('_', '[_ .]')})", re.IGNORECASE)
# Headings of a time column, the surest first.
_TIME_WORDS = (
    "time times elapsedtime timeelapsed elapsed testtime reltime relativetime zeit temps tiempo tempo tijd tid",
    "t",
    "timestamp timestamps datetime dateandtime timeanddate clock clocktime timeofday uhrzeit unixtime",
    "s sec secs second seconds ms msec millis milliseconds minutes",
    "date datum",
)
_TIME_RANKS = {word: rank for rank, words in enumerate(_TIME_WORDS) for word in words.split()}
_UNIT_RANK, DATE_RANK = 3, 4
_LONGEST = 200


@dataclass(frozen=True)
class Heading:
    """`aliases` are other ways to ask for the column; `unit` is None where the heading gives none."""

    name: str
    unit: str | None = None
    aliases: tuple[str, ...] = ()


def tidy(cell: object) -> str:
    """A cell as plain text, without the wide letters, odd spaces and single quotes that some programs add."""
    if isinstance(cell, float):
        return f"{cell:.15g}" if cell == cell else ""
    text = plain_cell(str(cell), "NFKC").replace("\u2212", "-")
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == "'" else text


def key(name: str) -> str:
    """A name without letter case, spaces or punctuation, for loose matching."""
    return re.sub(r"[^\w/%]|_", "", unicodedata.normalize("NFKC", name).casefold()) or name


def spelt_unit(text: str) -> str | None:
    """A unit as Pint reads it, or a clock's format; empty for a mark that means no unit; None for other text."""
    lowered = tidy(text).lower()
    if lowered[:1] + lowered[-1:] in ("()", "[]"):
        lowered = lowered[1:-1].strip()
    if len(lowered) > _LONGEST:
        return None
    if _NO_UNIT.fullmatch(lowered):
        return ""
    if _CLOCK_UNIT.fullmatch(lowered) or _DATE_UNIT.fullmatch(lowered):
        return lowered
    lowered = re.sub(r"[ ,]*\b(btps|stpd)\b", "", lowered).replace(" per ", "/").replace("**", "^")
    lowered = re.sub(r"(mm|cm|vol) (hg|h2o|%)", r"\1\2", lowered).replace("cmh20", "cmh2o").strip()
    lowered = re.sub(r"\s*([/*·])\s*", r"\1", lowered)
    spelt = ""
    for at, piece in enumerate(re.split(r"([/*·. ()])", lowered)):
        factor = re.fullmatch(r"(.+?)(?:\^?(-?[1-5]))?", piece)
        if at % 2 or not factor:
            spelt += "*" if piece in ("·", ".", " ") else piece
        elif factor[1] not in _ATOMS:
            return None
        elif factor[2] == "-1":
            spelt = f"{spelt.removesuffix('*')}/{_ATOMS[factor[1]]}"
        else:
            spelt += _ATOMS[factor[1]] + (f"^{factor[2]}" if factor[2] else "")
    return ("1" + spelt if spelt.startswith("/") else spelt.rstrip("*")) or None


def stated_unit(text: str) -> str:
    """The unit in a WFDB or EDF header: as Pint spells it, or as it stands if it is unknown."""
    return text if (unit := spelt_unit(text)) is None else unit


def heading(cell: object) -> Heading:
    # A leading apostrophe marks text that a spreadsheet would take for a formula.
    text = re.sub(r"^'(?=[=+@-])", "", tidy(cell))
    if len(text) > _LONGEST:
        return Heading(text)
    if match := _BRACKETED.fullmatch(text):
        name, round_, square = match.groups()
        unit = spelt_unit(round_ or square or "")
        if unit is None and square and text[len(name)] == " " and not square.isdigit():
            unit = square
        # In P(1) and x[1] the 1 is an index; in "ratio (1)" it is a unit.
        if unit is not None and (unit != "1" or text[len(name)] == " "):
            return Heading(name, unit, (text,))
        return Heading(text, None, (name,))
    for mark in (",", " in ", " / ", " "):
        name, _, rest = text.partition(mark)
        if (unit := spelt_unit(rest)) and (mark != " " or "/" in rest):
            return Heading(name.strip(), unit, (text,))
    if match := _ENDING.fullmatch(text):
        return Heading(text, spelt_unit(re.sub("[_ .](?!2)", "/", match[2]).replace("_2", "2")), (match[1],))
    if (match := re.fullmatch(r"(.+?)(?:[_ ./]+|(?<=[a-z])(?=[A-Z]))([^\W_]+)", text)) and (
        key(match[1]) in _TIME_RANKS and (unit := spelt_unit(match[2])) in TIME_UNITS
    ):
        return Heading(text, unit, (match[1],))
    if _TIME_RANKS.get(key(text)) == _UNIT_RANK:
        return Heading(text, spelt_unit(text))
    return Heading(text)


def is_time_unit(unit: str) -> bool:
    return unit in TIME_UNITS or bool(_CLOCK_UNIT.fullmatch(unit) or _DATE_UNIT.fullmatch(unit))


def time_rank(found: Heading) -> int | None:
    """How surely a heading is that of the time, 0 being surest; None if it is not."""
    if found.unit and not is_time_unit(found.unit):
        return None
    ranks = [_TIME_RANKS.get(key(name).replace("/", "")) for name in (found.name, *found.aliases)]
    return min((rank for rank in ranks if rank is not None), default=None)
