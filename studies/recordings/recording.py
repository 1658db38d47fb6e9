"""Measured signals on one time axis."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ...equations import InputError
from ...equations.conversion import magnitude, parse_unit
from ...equations.errors import UnknownPath, listing, suggestion
from ...equations.support.arrays import Array
from .headings import key

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Channel:
    """`t` is given where the channel has a rate of its own. One that is `absent` says why it has no values."""

    name: str
    unit: str
    values: Array
    aliases: tuple[str, ...] = ()
    t: Array | None = None
    absent: str = ""


class Recording:
    """Channels sampled at the times `t`, in seconds: `recording["ABP"]` is an array, with NaN where it is missing.

    `names` lists the channels, `labels` holds the columns of text, and `notes` says what reading had to infer.
    """

    def __init__(
        self, t: ArrayLike, channels: Mapping[str, ArrayLike], units: Mapping[str, str] | None = None
    ) -> None:
        units = units or {}
        self.t = _numbers(t, "t")
        if not len(self.t) or not np.isfinite(self.t).all():
            raise InputError("A recording needs at least one time, and all must be finite.")
        for name in units.keys() - channels.keys():
            raise InputError(f"units names {name!r}, which is not a channel.{suggestion(name, channels)}")
        self._channels = [
            Channel(name, units.get(name, ""), _numbers(v, name)) for name, v in channels.items()
        ]
        for channel in self._channels:
            if len(channel.values) != len(self.t):
                raise InputError(f"{channel.name} has {len(channel.values)} values for {len(self.t)} times.")
        self.labels: Mapping[str, NDArray[np.object_]] = {}
        self.notes: tuple[str, ...] = ()
        self._title = "The recording"

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self._channels if not channel.absent]

    def __getitem__(self, name: str) -> Array:
        channel = self._channel(name)
        if channel.t is None:
            return channel.values.copy()
        return (
            np.interp(self.t, channel.t, channel.values) if len(channel.t) else np.full(len(self.t), np.nan)
        )

    def __contains__(self, name: object) -> bool:
        found = self._matches(str(name))
        return len(found) == 1 and not found[0].absent

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def unit(self, name: str) -> str:
        """A channel's unit; empty if the file does not tell."""
        return self._channel(name).unit

    def samples(self, name: str, unit: str | None = None, *, gaps: bool = False) -> tuple[Array, Array]:
        """A channel's times and values at its own rate, in `unit` if given, as `fit` and `inputs=` take them.

        Missing values are left out, unless `gaps` is true.
        """
        channel = self._channel(name)
        t = self.t if channel.t is None else channel.t
        kept = gaps | ~np.isnan(channel.values)
        return t[kept], channel.values[kept] * _factor(channel, unit)

    def between(self, start: float | None = None, end: float | None = None) -> "Recording":
        """The part with `start <= t < end`. Times stay as they are."""
        low = -np.inf if start is None else magnitude(start, "s", "start")
        high = np.inf if end is None else magnitude(end, "s", "end")
        if not (rows := (self.t >= low) & (self.t < high)).any():
            raise InputError(
                f"{self._title} runs from {self.t[0]:.9g} to {self.t[-1]:.9g} s, "
                f"and has no sample from {low:.9g} to {high:.9g} s."
            )

        def cut(channel: Channel) -> Channel:
            if channel.t is None:
                return channel if channel.absent else replace(channel, values=channel.values[rows])
            own = (channel.t >= low) & (channel.t < high)
            return replace(channel, values=channel.values[own], t=channel.t[own])

        labels = {name: cells[rows] for name, cells in self.labels.items()}
        return assembled(self._title, self.t[rows], map(cut, self._channels), labels, self.notes)

    def to_dataframe(self) -> pd.DataFrame:
        """A column `time`, then one for each channel. `attrs["units"]` has their units."""
        columns = np.column_stack([self.t, *(self[name] for name in self.names)])
        table = pd.DataFrame(columns, columns=["time", *self.names])
        table.attrs["units"] = {"time": "s"} | {name: self.unit(name) for name in self.names}
        return table

    def plot(self, *names: str) -> "Figure":
        """Plots channels over time, a panel for each. With no names it plots the first few."""
        from .plotting import plot

        if not self.names:
            raise InputError(f"{self._title} has no channels to plot.")
        return plot(self, names or self.names[:6], self._title)

    def __repr__(self) -> str:
        channels = listing(f"{n} ({self.unit(n)})" if self.unit(n) else n for n in self.names)
        return f"<Recording: {len(self.t)} samples from {self.t[0]:.9g} to {self.t[-1]:.9g} s of {channels}>"

    @cached_property
    def _by_name(self) -> dict[str, Channel]:
        return {channel.name: channel for channel in self._channels}

    def _matches(self, name: str) -> list[Channel]:
        if name in self._by_name:
            return [self._by_name[name]]
        channels, loose = self._channels, key(name)
        return (
            [each for each in channels if name in each.aliases]
            or [each for each in channels if key(each.name) == loose]
            or [each for each in channels if loose in map(key, each.aliases)]
        )

    def _channel(self, name: str) -> Channel:
        found = self._matches(str(name))
        if not found:
            raise UnknownPath(f"{self._title} has no channel {name!r}.{suggestion(name, self.names)}")
        if len(found) > 1:
            choices = listing(repr(each.name) for each in found)
            raise UnknownPath(f"{self._title} has several channels like {name!r}. Choose one of {choices}.")
        if found[0].absent:
            raise UnknownPath(f"{self._title} has no values for {name!r}: {found[0].absent}.")
        return found[0]


@dataclass(frozen=True, eq=False)
class Contents:
    """What a reader found in a file."""

    t: Array
    channels: Sequence[Channel]
    labels: Mapping[str, NDArray[np.object_]] | None = None
    notes: Sequence[str] = ()


def assembled(
    title: str,
    t: Array,
    channels: Iterable[Channel],
    labels: Mapping[str, NDArray[np.object_]] | None,
    notes: Sequence[str],
) -> Recording:
    recording = Recording(t, {})
    recording._title, recording._channels = title, _distinct(list(channels))
    recording.labels, recording.notes = labels or {}, tuple(notes)
    return recording


def _distinct(channels: list[Channel]) -> list[Channel]:
    """Channels of one name are told apart by their units, or else by number."""
    present = {each.name for each in channels if not each.absent}
    channels = [each for each in channels if not each.absent or each.name not in present]
    names, pairs = Counter(c.name for c in channels), Counter((c.name, c.unit) for c in channels)
    for at, each in enumerate(channels):
        if names[each.name] > 1:
            mark = f"({each.unit})" if each.unit and pairs[each.name, each.unit] == 1 else f"#{at + 1}"
            channels[at] = replace(each, name=f"{each.name} {mark}", aliases=(each.name, *each.aliases))
    return channels


def _numbers(values: ArrayLike, name: str) -> Array:
    try:
        if (array := np.array(values, dtype=float)).ndim == 1:
            return array
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a list of numbers.")


def _factor(channel: Channel, unit: str | None) -> float:
    if not unit or unit == channel.unit:
        return 1.0
    if not channel.unit:
        raise InputError(
            f"{channel.name} has no unit, so it cannot be given in {unit}. "
            f"State it: read_recording(path, units={{{channel.name!r}: {unit!r}}})."
        )
    if (factor := parse_unit(channel.unit).factor_to(parse_unit(unit))) is None:
        raise InputError(f"{channel.name} is in {channel.unit}, which cannot be converted to {unit}.")
    return factor
