"""Units as laboratories and their instruments write them, respelt for Pint."""

import re

from .words import tidy

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "day": 86400.0}
# Over a column of times these are not siemens.
TIME_UNITS |= {"mS": 1e-3, "uS": 1e-6, "nS": 1e-9}

# Pint's spelling of a unit, then the others that are met in files. Letter case is free.
_SPELLINGS = {
    "s": "sec secs second seconds sek sekunden seg",
    "ms": "msec msecs millis millisec millisecond milliseconds",
    "us": "usec microsec microsecond microseconds",
    "ns": "nanosecond nanoseconds",
    "min": "mins minute minutes minuten",
    "h": "hr hrs hour hours",
    "day": "d days",
    "L": "liter liters litre litres",
    "L/min": "lpm slpm",
    "mL": "cc",
    "bpm": "",
    "1": "b br beat beats breath breaths resp steps",
    "1/min": "rpm brpm",
    "W": "watt watts",
    "V": "volt volts",
    "mV": "millivolt millivolts",
    "uV": "microvolt microvolts",
    "microsiemens": "microsiemen umho micromho",
    "%": "percent pct vol%",
    "degC": "°c oc celsius",
    "degree": "deg degrees °",
    "degree/s": "dps",
    "mmHg": "torr",
    "km/h": "kph kmh",
    "dyn": "dyne dynes",
    "ug": "mcg",
    "ohm": "ohms ω",
    "kohm": "kohms kω",
}
_PLAIN = (
    "cmH2O mmH2O Pa hPa kPa mbar bar psi dL uL m cm mm um km mph Hz kHz g mg kg ng mol mmol umol nmol pmol mEq mOsm "
    "J kJ kcal N rad ppm"
)
_ANY_CASE = {unit.lower(): unit for unit in _PLAIN.split()} | {
    word: unit for unit, words in _SPELLINGS.items() for word in [unit.lower(), *words.split()]
}
# In other letters these are other units, or none.
_CASED = "mM uM nM pM nm mS uS nS mA uA nA pA mPa MPa mHz MHz mW mN mT uT pg g0 mg0"
_OWN_CASE = {unit: unit for unit in _CASED.split()} | {"Nm": "N*m", "MΩ": "Mohm", "mΩ": "mohm"}

_NO_UNIT = re.compile(r"[-–—#]*|a\.?u\.?|nu|none|n/?a|ratio|unitless")  # noqa: RUF001
_CLOCK_UNIT = re.compile(r"(h+:m+(:s+)?|m+:s+|min:sec|hhmmss)([.,][a-z0]+|:ms|:f+)?")
_DATE_UNIT = re.compile(r"utc|gmt|local|iso ?(8601)?|[dmy]+([-./][dmy]+){2}( .*)?|yyyymmdd.*")
#: The conditions at which a volume of gas is given. They are no part of its unit.
CONDITIONS = re.compile(
    r"[ ,_@-]*(?:[(\[] ?(?:BTPS|STPD|ATP[SD]) ?[)\]]|(?:BTPS|STPD|ATP[SD]),?)", re.IGNORECASE
)
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in [
        ("μ", "u"),
        (" per ", "/"),
        (r"\*\*", "^"),
        (r"(mm|cm|vol) (hg|h2[o0]|%)", r"\1\2"),
        ("cmh20", "cmh2o"),
        (r"(deg|degrees|°) ?c\b", "degC"),
        (r"\b(m?l) ?c?o2\b", r"\1"),
        (r"\s*([/*·⋅∙])\s*", r"\1"),
    ]
]
_FACTOR = re.compile(r"(100)?(.+?)(?:\^?(-?[1-5]))?")
#: A pair of round or square brackets, and what each holds.
BRACKETS = r"(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])"
#: Longer text is neither a unit nor a name with one.
LONGEST = 200


def spelt_unit(text: str) -> str | None:
    """A unit as Pint reads it, or a clock's format; empty for a mark that means no unit; None for other text."""
    text = tidy(text)
    if len(text) > LONGEST:
        return None
    if match := re.fullmatch(BRACKETS, text):
        text = (match[1] or match[2] or "").strip()
    # Among other factors, M is a metre in capitals.
    if text in ("M", "nA"):
        return text
    if _NO_UNIT.fullmatch(lowered := text.lower()):
        return ""
    if _CLOCK_UNIT.fullmatch(lowered) or _DATE_UNIT.fullmatch(lowered):
        return lowered
    text = CONDITIONS.sub("", text).strip()
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    return _product(text) if text.count("(") == text.count(")") and "()" not in text else None


def _product(text: str) -> str | None:
    spelt = ""
    for at, piece in enumerate(re.split(r"([/*·⋅∙. ()])", text)):
        if at % 2 or not (factor := _FACTOR.fullmatch(piece)):
            spelt += piece if piece in "/()" else "*"
            continue
        hundred, word, power = factor.groups("")
        if not (unit := _OWN_CASE.get(word) or _ANY_CASE.get(word.lower())):
            return None
        if power == "-1":
            spelt = f"{spelt.removesuffix('*')}/{hundred}{unit}"
        else:
            spelt += hundred + unit + (f"^{power}" if power else "")
    return ("1" + spelt if spelt.startswith("/") else spelt.rstrip("*")) or None


def stated_unit(text: str) -> str:
    """The unit in an instrument's header: as Pint spells it, or as it stands if it is unknown."""
    return text.strip() if (unit := spelt_unit(text)) is None else unit


def is_time_unit(unit: str) -> bool:
    return unit in TIME_UNITS or bool(_CLOCK_UNIT.fullmatch(unit) or _DATE_UNIT.fullmatch(unit))
