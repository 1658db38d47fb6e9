"""A recording from a file that describes itself: channels with their own times and units, and marked events."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...equations import InputError
from .meanings import noted_unit
from .options import Options
from .recording import Channel, Contents


def on_fastest_clock(channels: Sequence[Channel], notes: Sequence[str] = ()) -> Contents:
    """Every channel comes with its `t`. That of the one with the most samples becomes the recording's."""
    clocks = [each.t for each in channels if each.t is not None and len(each.t)]
    if not clocks:
        raise InputError("it has no samples.")
    t, kept, notes = max(clocks, key=len), [], list(notes)
    for each in channels:
        if not each.absent and not len(each.values):
            each = replace(each, absent="it has no samples")
            notes.append(f"{each.name} has no samples, and was left out.")
        is_own = not each.absent and each.t is not None and not np.array_equal(each.t, t)
        kept.append(each if is_own else replace(each, t=None))
    return Contents(t, kept, notes=notes)


def with_events(found: Contents, name: str, events: Iterable[tuple[float, str]]) -> Contents:
    """Adds a label that has each event's text at the sample nearest to its time, and is empty elsewhere."""
    if not (events := list(events)):
        return found
    texts = np.full(len(found.t), "", dtype=object)
    rows = np.searchsorted((found.t[:-1] + found.t[1:]) / 2, [time for time, _ in events])
    for row, (_, text) in zip(rows, events, strict=True):
        texts[row] = f"{texts[row]}; {text}" if texts[row] else text
    return replace(found, labels={**found.labels, name: texts})


def as_described(found: Contents, options: Options) -> Contents:
    """Of the options, only units apply to a file that is not a table."""
    if options.time or options.rate or options.sheet or options.decimal or options.missing:
        raise InputError("its format fixes its times and numbers, so the only keyword that applies is units.")
    options.check_units_fit([name for each in found.channels for name in (each.name, *each.aliases)])
    notes, channels = list(found.notes), []
    for each in found.channels:
        unit = options.unit_of(each.name, *each.aliases) or noted_unit(each.name, each.unit, notes)
        channels.append(replace(each, unit=unit))
    return replace(found, channels=channels, notes=notes)
