"""Units whose meaning depends on what is measured, and conversion between a file's units."""

import re

from ...equations.conversion import parse_unit
from ...equations.errors import InputError
from .headings import key
from .units import LONGEST, stated_unit

_ACCELERATION = (
    r".*(acc|beschl|gravit|gforce|enmo).*"
    r"|(a|g|lin|raw|axis)?[xyz](axis)?\d?|a|vm|svm|vert(ical)?|lateral|sagittal|up"
)
_DURATION = (
    r".*(time|interval|duration|period|latency|delay).*|rri?|ibi|nn|pp|pr|qrs|qtc?|ptt|pat|pep|lvet|t[ie]?"
)
_CONDUCTANCE = r".*(eda|gsr|conductance).*|sc[lr]?"
_SOLUTE = r".*(lactat|laktat|glucose|conc).*|b?la|lac|hco3"
_LENGTH = r".*(dist|alt|elev|height|length|depth|diam|radius|pos|displ|stride).*|[xyzhlrds]"
# A unit as it is spelt; the names, in lower case and without punctuation, under which it means another; and that other.
_MEANINGS = [
    (r"(m?g)", _ACCELERATION, r"\g<1>0"),
    (r"ms\^-2", _ACCELERATION, "m/s^2"),
    (r"1/ms", r".*(vel|speed|pwv).*|v", "m/s"),
    (r"(m?L(?:/kg)?|1)/m((?:/kg|/m\^2)?)", r"(?!.*(cost|econom|curv)).*", r"\1/min\2"),
    (r"(\w+)/(kg|min|m\^2)\*(kg|min|m\^2)", r".*", r"\1/\2/\3"),
    (r"(cmH2O|mmHg|[hk]?Pa|mbar)/(m?L)/(s|min)", r".*", r"\1*\3/\2"),
    (r"([mun])S", _DURATION, r"\1s"),
    (r"([mun])s", rf"(?!{_DURATION})(?:{_CONDUCTANCE})", r"\1S"),
    (r"([mu])m", _SOLUTE, r"\1M"),
    (r"M", _LENGTH, "m"),
    (r"C", r".*temp.*|b?t", "degC"),
]
_GRAVITY = {"g": "g0", "mg": "mg0"}


def meant_unit(name: str, unit: str) -> str:
    """What a unit means under that name: the mg of an accelerometer is not a mass, nor the m of l/m a length."""
    for spelling, names, meaning in _MEANINGS:
        if (match := re.fullmatch(spelling, unit)) and re.fullmatch(names, key(name[:LONGEST])):
            return match.expand(meaning)
    return unit


def noted_unit(name: str, unit: str, notes: list[str]) -> str:
    """`meant_unit`, with a note if that is not the unit as it stands."""
    if (meant := meant_unit(name, unit)) != unit:
        gloss = ", where g0 is the acceleration of gravity" if meant in _GRAVITY.values() else ""
        notes.append(f"The {unit} of {name} was read as {meant}{gloss}.")
    return meant


def factor_between(unit: str, target: str) -> float | None:
    """What converts from one to the other; None if nothing does, or if either is unknown."""
    if unit == target:
        return 1.0
    try:
        return parse_unit(unit).factor_to(parse_unit(target)) if unit and target else None
    except InputError:
        return None


def asked_factor(name: str, unit: str, asked: str) -> float | None:
    """The factor to a unit that a user asks for, who may spell it as the file does."""
    meant = meant_unit(name, stated_unit(asked))
    return (
        factor_between(unit, asked)
        or (factor_between(unit, meant) if meant.lower() != asked.lower() else None)
        or factor_between(_GRAVITY.get(unit, unit), _GRAVITY.get(asked, asked))
    )
