"""One name and one unit for each quantity of an exercise test, whoever made the cart."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...equations.errors import listing
from ...equations.support.arrays import Array
from .headings import key
from .meanings import factor_between
from .recording import Channel
from .units import CONDITIONS


@dataclass(frozen=True)
class _Quantity:
    """`words` are vendors' names, the surest first. `sizes` tells the unit from the median, where a file has none."""

    unit: str
    words: str
    sizes: Mapping[str, tuple[float, float]]


_GAS = {"L/min": (0.05, 7), "mL/min": (90, 7000)}
_BLOOD_PRESSURE = {"mmHg": (30, 300)}
_QUANTITIES = {
    "VO2": _Quantity("L/min", "vo2 vo2abs absvo2 oxygenuptake", _GAS),
    "VCO2": _Quantity("L/min", "vco2 vco2abs absvco2", _GAS),
    "VE": _Quantity("L/min", "ve ventilation minuteventilation amv", {"L/min": (2, 250)}),
    "VT": _Quantity("L", "vt tv tidalvolume vtex vte vex azv", {"L": (0.1, 6), "mL": (100, 6000)}),
    "BF": _Quantity("1/min", "bf rf af fr fb breathingfrequency respiratoryrate rr", {"1/min": (3, 100)}),
    "HR": _Quantity("1/min", "hr heartrate hf fc pulse puls", {"1/min": (25, 250)}),
    "TI": _Quantity("s", "ti tin tinsp", {"s": (0.1, 10)}),
    "TE": _Quantity("s", "te tex texp", {"s": (0.1, 15)}),
    "PETO2": _Quantity("mmHg", "peto2", {"mmHg": (40, 760)}),
    "PETCO2": _Quantity("mmHg", "petco2 etco2", {"mmHg": (15, 90)}),
    "FiO2": _Quantity("%", "fio2", {"%": (8, 100), "1": (0.08, 1)}),
    "RER": _Quantity("1", "rer r rq", {"1": (0.4, 2)}),
    "PS": _Quantity("mmHg", "ps sbp psyst rrsys bpsys sysbp", _BLOOD_PRESSURE),
    "PD": _Quantity("mmHg", "pd dbp pdiast rrdia bpdia diabp", _BLOOD_PRESSURE),
    "PM": _Quantity("mmHg", "pm map", _BLOOD_PRESSURE),
    "P_atm": _Quantity("mmHg", "patm pb pbar envpress ambientpressure", {"mmHg": (300, 800)}),
    "load": _Quantity("W", "load power workrate wr work watt watts load1 last leistung", {"W": (0, 2000)}),
    "speed": _Quantity("km/h", "speed geschw geschwindigkeit", {}),
    "grade": _Quantity("%", "grade steig steigung incline slope", {}),
}
# The number that R, pandas or a spreadsheet gives to a repeated heading.
_TWIN = re.compile(r"(.+?)(?:\.+|_+| ?#| \()\d{1,3}\)?")
# How many times a gas's flow these are. Per kilogram, the gas's seems some 14 times as large.
_RATIOS = {"VE": (6, 200), "VCO2": (0.4, 2)}
_PER_KILOGRAM = (2.5, 90)
_ARTERIAL = ("abp", "art", "ibp", "arterialpressure", "arterialbloodpressure")


def _words(channel: Channel) -> list[str]:
    """Its names, without the gas conditions or the number that R gives to a repeated heading."""
    names = (channel.name, *channel.aliases)
    return [key(CONDITIONS.sub("", re.sub(r"\.\.\.\d+$", "", name))) for name in names]


def is_exercise_test(channels: list[Channel]) -> bool:
    words = {word for channel in channels for word in _words(channel)}
    has = {name for name, quantity in _QUANTITIES.items() if words & set(quantity.words.split())}
    return "VO2" in has and bool(has & {"VCO2", "VE"})


def _with_twins(channels: list[Channel]) -> list[Channel]:
    """Lets `vo2.1` answer to `vo2`, if that heads a column too."""
    names = {channel.name for channel in channels}
    return [
        replace(each, aliases=(*each.aliases, match[1]))
        if (match := _TWIN.fullmatch(each.name)) and match[1] in names
        else each
        for each in channels
    ]


def standardised(channels: list[Channel], notes: list[str]) -> list[Channel]:
    """Renames and converts the known quantities, and puts them first. The vendor's names become aliases."""
    # A cart writes every column that it knows, and zero in those that it did not measure.
    unmeasured = "it is zero or empty, so was not measured"
    rest = [
        c if np.nan_to_num(c.values).any() else replace(c, absent=unmeasured) for c in _with_twins(channels)
    ]
    if empty := [each.name for each in rest if each.absent]:
        notes.append(f"Left out, as zero or empty throughout: {listing(empty)}.")
    found: dict[str, Channel] = {}
    for name in sorted(_QUANTITIES, key=lambda name: (name != "VE", name != "VCO2")):
        if chosen := _choose(name, rest, found, notes):
            channel, unit = chosen
            rest.remove(channel)
            found[name] = _converted(channel, name, unit)
            if not channel.unit and not channel.absent and unit != "1":
                notes.append(f"{channel.name} has no unit; by its size it was read as {name} in {unit}.")
    _derive(found, notes)
    # A leftover column with a standard name, such as VO2 per kilogram, is renamed so as not to clash.
    taken = {key(name) for name in found}
    for at, each in enumerate(rest):
        if not each.unit and "vo2" in _words(each) and _is_per_kilogram(each, found.get("VO2")):
            notes.append(f"{each.name} has no unit; by its size it was read as mL/min/kg.")
            each = replace(each, unit="mL/min/kg")
        name = f"{each.name} ({each.unit or 'other'})" if key(each.name) in taken else each.name
        rest[at] = replace(each, name=name, aliases=tuple(a for a in each.aliases if key(a) not in taken))
    return [found[name] for name in _QUANTITIES if name in found] + rest


def _choose(
    name: str, channels: list[Channel], found: dict[str, Channel], notes: list[str]
) -> tuple[Channel, str] | None:
    quantity, unmeasured = _QUANTITIES[name], []
    for word in quantity.words.split():
        named = [each for each in channels if word in _words(each)]
        unmeasured += [(each, quantity.unit) for each in named if each.absent and word != "rr"]
        fitting = [(each, unit) for each in named if not each.absent and (unit := _unit(each, quantity))]
        if name in ("VO2", "VCO2"):
            fitting = [
                (c, u) for c, u in fitting if c.unit or _suits_the_others(_converted(c, name, u), found)
            ]
        if fitting:
            # A stated unit is surer than one told by size. Of two loads, the smaller may be per kilogram.
            fitting.sort(key=lambda pair: (not pair[0].unit, name == "load" and _size(pair[0]) < 8))
            first, *others = (_converted(each, name, unit) for each, unit in fitting)
            if not all(np.allclose(first.values, each.values, 0.05, 0.01, equal_nan=True) for each in others):
                choices = listing(repr(each.aliases[0]) for each in (first, *others))
                notes.append(f"The columns {choices} differ, and each could be {name}. The first was taken.")
            return fitting[0]
    return unmeasured[0] if unmeasured else None


def _suits_the_others(gas: Channel, found: dict[str, Channel]) -> bool:
    """A flow per kilogram can look like L/min by its size. Its ratio to another flow tells them apart."""
    for name in ("VCO2", "VE"):
        if name in found and not found[name].absent:
            return _RATIOS[name][0] < _size(found[name]) / _size(gas) < _RATIOS[name][1]
    return True


def _is_per_kilogram(channel: Channel, uptake: Channel | None) -> bool:
    if uptake is None or uptake.absent:
        return _PER_KILOGRAM[0] < _size(channel) < _PER_KILOGRAM[1]
    return 15 < 1000 * _size(uptake) / _size(channel) < 250


def _size(channel: Channel) -> float:
    """The median of its non-zero values."""
    sample = channel.values[:: len(channel.values) // 20_000 + 1]
    values = sample[np.nan_to_num(sample) != 0]
    return float(np.sort(values)[len(values) // 2]) if values.size else np.nan


def _unit(channel: Channel, quantity: _Quantity) -> str | None:
    """The unit that a column is in, if it can be that quantity."""
    if not channel.unit:
        size = _size(channel)
        return next((unit for unit, (low, high) in quantity.sizes.items() if low <= size <= high), None)
    return channel.unit if factor_between(channel.unit, quantity.unit) else None


def _converted(channel: Channel, name: str, unit: str) -> Channel:
    target = _QUANTITIES[name].unit
    factor = factor_between(unit, target) or 1.0
    with np.errstate(over="ignore"):
        values = channel.values * factor
    return replace(channel, name=name, unit=target, values=values, aliases=(channel.name, *channel.aliases))


def _derive(found: dict[str, Channel], notes: list[str]) -> None:
    laws: dict[str, tuple[tuple[str, str], str, Callable[..., Array]]] = {
        "BF": (("TI", "TE"), "60 / (TI + TE)", lambda inward, outward: 60 / (inward + outward)),
        "VE": (("VT", "BF"), "VT * BF", np.multiply),
    }
    for name, (needs, text, law) in laws.items():
        present = {each for each, channel in found.items() if not channel.absent}
        if name not in present and present.issuperset(needs):
            with np.errstate(all="ignore"):
                values = law(*(found[each].values for each in needs))
            found[name] = Channel(name, _QUANTITIES[name].unit, np.where(np.isfinite(values), values, np.nan))
            notes.append(f"{name} is not in the file, and was worked out as {text}.")


def with_evident_unit(channel: Channel, notes: list[str]) -> Channel:
    """Takes an arterial pressure with no unit as mmHg, if it is too large for kPa and too small for Pa."""
    if channel.unit or key(channel.name) not in _ARTERIAL or not 30 < _size(channel) < 250:
        return channel
    notes.append(f"{channel.name} has no unit; by its size it was read as mmHg.")
    return replace(channel, unit="mmHg")
