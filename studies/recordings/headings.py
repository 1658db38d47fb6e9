"""Names and units, as people write them above a column."""

import re
import unicodedata
from dataclasses import dataclass

from .units import BRACKETS, CONDITIONS, LONGEST, TIME_UNITS, is_time_unit, spelt_unit
from .words import tidy

_BRACKETED = re.compile(rf"(.*?\S)\s*{BRACKETS}")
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
# The mitral valve, a minute volume and a mediolateral axis are not millivolts and millilitres.
_ABBREVIATED = re.compile(r"(?!.*E[CEKM]G).*MV|(?!S?V|TV|E[DS]V).*ML")
# After a stroke these divide the quantity, as in VO2/kg, and are not its unit.
_DIVISOR = re.compile(r"(kg|g|s|min|h|day|m\^2|100\w+)(/.*)?|1|m|W")
_NOT_DIVIDED = re.compile(
    r"(m|mass|weight)/k?g|(a[xyz]?|acc\w*)/g|(p|power|load)/w|([xyzhlrds]|dist\w*|alt\w*|height|length)/m"
)


@dataclass(frozen=True)
class Heading:
    """`aliases` are other ways to ask for the column; `unit` is None where the heading gives none."""

    name: str
    unit: str | None = None
    aliases: tuple[str, ...] = ()


def key(name: str) -> str:
    """A name without letter case, spaces or punctuation, for loose matching."""
    return re.sub(r"[^\w/%]|_", "", unicodedata.normalize("NFKC", name).casefold()) or name


def heading(cell: object) -> Heading:
    # A leading apostrophe marks text that a spreadsheet would take for a formula.
    text = re.sub(r"^'(?=[=+@-])", "", tidy(cell))
    if len(text) > LONGEST:
        return Heading(text)
    # The conditions of a gas may follow its unit, as in "VE (L/min) BTPS".
    if (bare := CONDITIONS.sub("", text)) != text and bare.endswith((")", "]")) and not _has_unit_last(text):
        found = heading(bare)
        return Heading(found.name, found.unit, (text,)) if found.unit else Heading(text, None, (found.name,))
    if match := _BRACKETED.fullmatch(text):
        name, round_, square = match.groups()
        unit = "C" if round_ == "C" and "temp" in name.lower() else spelt_unit(round_ or square or "")
        if unit is None and square and text[len(name)] == " " and not square.isdigit():
            unit = square
        # In P(1) and x[1] the 1 is an index; in "ratio (1)" it is a unit.
        if unit is not None and (unit != "1" or text[len(name)] == " "):
            return Heading(name.rstrip(" /") or name, unit, (text,))
        return Heading(text, None, (name,))
    for mark in (",", " in ", " / ", " "):
        name, _, rest = text.partition(mark)
        if (unit := spelt_unit(rest)) and (mark != " " or "/" in rest):
            return Heading(name.strip(), unit, (text,))
    if (quotient := _over_its_unit(text)) and time_rank(quotient) is None:
        return quotient
    if (match := _ENDING.fullmatch(text)) and not _ABBREVIATED.fullmatch(text):
        return Heading(text, spelt_unit(re.sub("[_ .](?!2)", "/", match[2]).replace("_2", "2")), (match[1],))
    if (match := re.fullmatch(r"(.+?)(?:[_ ./]+|(?<=[a-z])(?=[A-Z]))([^\W_]+)", text)) and (
        key(match[1]) in _TIME_RANKS and (unit := spelt_unit(match[2])) in TIME_UNITS
    ):
        return Heading(text, unit, (match[1],))
    if _TIME_RANKS.get(key(text)) == _UNIT_RANK:
        return Heading(text, spelt_unit(text))
    return Heading(text)


def _has_unit_last(text: str) -> bool:
    return bool((match := _BRACKETED.fullmatch(text)) and spelt_unit(match[2] or match[3] or ""))


def _over_its_unit(text: str) -> Heading | None:
    """A quantity divided by its unit, as in p/kPa. A ratio such as VO2/HR is not one, nor is a unit such as mmol/L."""
    for stroke in re.finditer("/", text):
        name, rest = text[: stroke.start()].strip(), text[stroke.end() :].strip()
        is_unit = len(name) > 1 and (spelt_unit(name) or "").lower() == name.lower()
        if (
            name
            and not is_unit
            and not re.fullmatch("(?!MMHG|KPA)[A-Z]{2,}[0-9]*", rest)
            and (unit := spelt_unit(rest))
        ):
            is_ratio = _DIVISOR.fullmatch(unit) and not _NOT_DIVIDED.fullmatch(text.lower())
            return None if is_ratio else Heading(name, unit, (text,))
    return None


def time_rank(found: Heading) -> int | None:
    """How surely a heading is that of the time, 0 being surest; None if it is not."""
    if found.unit and not is_time_unit(found.unit):
        return None
    ranks = [_TIME_RANKS.get(key(name).replace("/", "")) for name in (found.name, *found.aliases)]
    return min((rank for rank in ranks if rank is not None), default=None)
