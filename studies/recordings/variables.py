"""A recording from a workspace: vectors, matrices and structs, with their times, rates, names and units beside them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...equations.errors import InputError, listing, suggestion
from ...equations.support.arrays import Array
from .assembly import on_fastest_clock
from .columns import Column
from .headings import Heading, heading, key, time_rank
from .layout import Layout
from .limits import MOST_COLUMNS, check_values
from .options import Options
from .recording import Contents
from .table import Table, read_table
from .units import TIME_UNITS, stated_unit

# Names, in lower case and without punctuation.
_RATE = "fs|sr|sf|sfreq|srate|rate|hz|fsample|sampl(e|ing)(rate|freq|frequency)"
_INTERVAL = "dt|ts|isi|interval|sampl(e|ing)(interval|period|time)"
_TIME = "t|times?"
_NAMES = "(chan(nel)?|col(umn)?|var(iable)?|sig(nal)?)?(labels?|names?|titles?|headers?)|channels|columns"
_UNITS = "(chan(nel)?|col(umn)?|sig(nal)?)?units?"
_SAMPLES = "data|val(ue)?s?|signals?|samples|y"
# MATLAB's day numbers, from 1900 to 2100.
_DATE_NUMBERS = (693_962, 767_011)
_Scope = dict[str, Any]


@dataclass(frozen=True, eq=False)
class _Signal:
    heading: Heading
    values: Array


# The times of a signal, or its rate.
_Clock = _Signal | float | None


def read_variables(variables: _Scope, options: Options) -> Contents:
    workspace = _Workspace(options)
    workspace.gather(variables, "", None)
    groups, unused = workspace.groups, workspace.unused
    if not groups:
        raise workspace.refusal()
    signals = [
        each for (clock, _), group in groups.items() for each in [*group, clock] if isinstance(each, _Signal)
    ]
    options.check_units_fit([name for each in signals for name in (each.heading.name, *each.heading.aliases)])
    check_values(sum(len(each.values) for each in signals))
    parts = [_read_group(clock, group, options) for (clock, _), group in groups.items()]
    notes = [*workspace.notes, *(note for part in parts for note in part.notes)]
    if unused:
        notes.append(f"These variables are not signals with times, and were left out: {listing(unused, 30)}.")
    channels = [replace(channel, t=part.t) for part in parts for channel in part.channels]
    return on_fastest_clock(channels, list(dict.fromkeys(notes)))


def strings(value: Any) -> list[str]:
    """The rows of a matrix of characters, or the texts of a cell array; none for anything else."""
    items = np.ravel(np.asarray(value, dtype=object)).tolist()
    texts = [each if isinstance(each, str) else "" if not np.size(each) else None for each in items]
    return [] if None in texts else [str(each).strip(" \0") for each in texts]


class _Workspace:
    """Sorts variables into groups of signals that share a clock and a length."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.groups: dict[tuple[_Signal | float, int], list[_Signal]] = {}
        self.unused: list[str] = []
        self.untimed: list[str] = []
        self.notes: list[str] = []

    def gather(self, scope: _Scope, path: str, outer: _Clock) -> None:
        """`path` names the struct, and `outer` is the clock of the one around it."""
        used: set[str] = set()
        arrays = {name: value for name, value in scope.items() if _is_numeric(value) and np.size(value) > 1}
        signals = {name: list(self._signals(scope, name, path, used)) for name in arrays}
        own = {name: self._own_clock(scope, signals, name, used) for name in arrays}
        shared = [each for name in arrays if name not in used and not own[name] for each in signals[name]]
        clock = self.options.rate or self._time(shared) or self._rate(scope, "{}", used) or outer
        longest = max((len(each.values) for each in shared), default=0)
        for name, value in scope.items():
            if name in used:
                continue
            if structs := _structs(value):
                for at, struct in enumerate(structs, 1):
                    self.gather(struct, f"{path}{name}{f'({at})' * (len(structs) > 1)}.", clock)
            elif not signals.get(name):
                self.unused.append("a table or another object" if name == "None" else path + name)
            for signal in signals.get(name, ()):
                timing = self.options.rate or own[name] or clock
                length = len(timing.values) if isinstance(timing, _Signal) else None if own[name] else longest
                if timing and signal is not timing and length in (None, len(signal.values)):
                    self.groups.setdefault((timing, len(signal.values)), []).append(signal)
                elif signal is not timing:
                    self.unused.append(signal.heading.name)
                    self.untimed.append(signal.heading.name)

    def refusal(self) -> InputError:
        if not self.untimed:
            return InputError(
                f"it has no vectors or matrices of numbers, only {listing(self.unused) or 'times, or nothing'}. "
                "Save a table or a timetable with writetable or writetimetable."
            )
        if isinstance(time := self.options.time, str):
            return InputError(f"it has no vector {time!r} of their times.{suggestion(time, self.untimed)}")
        return InputError(
            f"no vector is clearly the time of {listing(self.untimed)}. Give time= (its name or number), "
            "or rate= (samples a second) if there is none."
        )

    def _signals(self, scope: _Scope, name: str, path: str, used: set[str]) -> Iterator[_Signal]:
        """The columns of a matrix are its signals, unless its labels or its shape show that the rows are."""
        if (array := np.asarray(scope[name])).ndim > 2:
            return
        # Plain labels and units are those of a matrix, or of a struct's one vector of samples.
        is_main = array.ndim == 2 or bool(re.fullmatch(_SAMPLES, key(name)))
        array = array.reshape(len(array), -1)
        names = _texts(scope, name, _NAMES, is_main, array.shape, used)
        if (len(names) != array.shape[1]) if names else (len(array) < array.shape[1]):
            array = array.T
        if (count := array.shape[1]) > MOST_COLUMNS:
            raise InputError(f"{path}{name} has {count:,} columns, and the limit is {MOST_COLUMNS:,}.")
        units = _texts(scope, name, _UNITS, is_main, (count, 1), used)
        plain = path[:-1] if path and re.fullmatch(_SAMPLES, key(name)) else name
        for at in range(count):
            found = heading((names[at] if names else "") or (plain if count == 1 else f"{plain} {at + 1}"))
            unit = stated_unit(units[at % len(units)]) if units else None
            aliases = (*found.aliases, path + found.name) if path and plain == name else found.aliases
            yield _Signal(Heading(found.name, unit or found.unit, aliases), array[:, at].astype(float))

    def _own_clock(
        self, scope: _Scope, signals: dict[str, list[_Signal]], name: str, used: set[str]
    ) -> _Clock:
        """That of one variable alone, as `t_abp` or `abp_fs` is."""
        own = re.escape(key(name))
        form = f"{own}({{0}})|({{0}}){own}"
        for other, found in signals.items():
            is_marked = "_" in other or not (other.islower() or other.isupper())
            is_time = is_marked and len(found) == 1 and re.fullmatch(form.format(_TIME), key(other))
            if is_time and (np.diff(found[0].values) > 0).all():
                used.add(other)
                return found[0]
        return self._rate(scope, form, used)

    def _time(self, signals: list[_Signal]) -> _Signal | None:
        time = self.options.time
        if isinstance(time, int):
            return signals[time - 1] if 0 < time <= len(signals) else None
        if time is not None:
            named = (
                each for each in signals if key(time) in map(key, (each.heading.name, *each.heading.aliases))
            )
            return next(named, None)
        # A capital T is as often a temperature.
        ranked = [(rank, each) for each in signals if (rank := time_rank(each.heading)) is not None]
        ranked = [pair for pair in ranked if pair[0] == 0 or (np.diff(pair[1].values) >= 0).all()]
        return min(ranked, key=lambda pair: (pair[0], pair[1].heading.name == "T"))[1] if ranked else None

    def _rate(self, scope: _Scope, form: str, used: set[str]) -> float | None:
        if self.options.time is not None:
            return None
        numbers = {
            name: float(v)
            for name, v in scope.items()
            if _is_numeric(v) and not np.ndim(v) and 1e-9 < v < 1e12
        }
        for name, value in numbers.items():
            if re.fullmatch(form.format(_RATE), key(name)):
                used.add(name)
                self.notes.append(f"{name} was read as a rate of {value:g} Hz.")
                return value
        for name, value in numbers.items():
            if re.fullmatch(form.format(_INTERVAL), key(name)):
                unit = stated_unit("".join(_texts(scope, name, _UNITS, False, (1,), used)) or "s")
                if unit not in TIME_UNITS:
                    raise InputError(f"{name} is in {unit!r}, which is not a unit of time. Give rate=.")
                used.add(name)
                self.notes.append(f"{name} was read as {value:g} {unit} between samples.")
                return 1 / (value * TIME_UNITS[unit])
        return None


def _texts(
    scope: _Scope, owner: str, words: str, or_plain: bool, counts: tuple[int, ...], used: set[str]
) -> list[str]:
    """The texts that describe a variable, as `abp_units` or just `units` does, if they are as many as they may be."""
    for pattern in [f"{re.escape(key(owner))}({words})", *[words] * or_plain]:
        for name, value in scope.items():
            if (
                re.fullmatch(pattern, key(name))
                and not _structs(value)
                and len(texts := strings(value)) in counts
            ):
                used.add(name)
                return texts
    return []


def _is_numeric(value: Any) -> bool:
    return isinstance(value, int | float) or (
        isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "fiub"
    )


def _structs(value: Any) -> list[_Scope]:
    """A struct, or those of an array."""
    if isinstance(value, dict):
        return [value]
    return value if isinstance(value, list) and all(isinstance(each, dict) for each in value) else []


def _read_group(clock: _Signal | float, signals: list[_Signal], options: Options) -> Contents:
    notes: list[str] = []
    if isinstance(clock, _Signal):
        signals = [_undated(clock, options, notes), *signals]
    columns = {
        at: Column(each.heading, at + 1, each.values, lambda row: f"row {row + 1}")
        for at, each in enumerate(signals)
    }
    headings = {at: each.heading for at, each in enumerate(signals)}
    layout = Layout(0, len(signals), headings, 0 if isinstance(clock, _Signal) else None)
    options = options.for_only([name for each in headings.values() for name in (each.name, *each.aliases)])
    if not isinstance(clock, _Signal):
        options = replace(options, rate=clock)
    return read_table(
        Table(columns, np.arange(len(signals[0].values)) + 1, "row", notes=notes), layout, options
    )


def _undated(time: _Signal, options: Options, notes: list[str]) -> _Signal:
    """MATLAB's dates are days since the year 0."""
    days, name = time.values, time.heading.name
    unit = options.unit_of(name, *time.heading.aliases) or time.heading.unit
    if (
        unit
        or not _DATE_NUMBERS[0] < days[0] < _DATE_NUMBERS[1]
        or not np.ptp(days) < min(30, len(days) / 1200)
    ):
        return time
    notes.append(f"{name} was read as MATLAB's date numbers, and counted from the first.")
    return _Signal(replace(time.heading, unit="s"), np.round(86400 * (days - days[0]), 4))
