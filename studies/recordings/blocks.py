"""Recordings in several blocks: a table whose header is repeated, or an instrument that was stopped and started."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...equations.errors import InputError, listing
from ...equations.support.arrays import Array
from .layout import Layout, Rows, is_data, texts
from .limits import check_values
from .meanings import factor_between
from .recording import Channel, Contents

#: In place of the number of its block, a row that holds no data has one of these.
HEADER, COMMENT = -1, -2


def repeated_headers(
    row: Callable[[int], Sequence[object]],
    suspects: Iterable[int],
    opening: Rows,
    layout: Layout,
    place: Callable[[int], str],
) -> list[range]:
    """The rows of the data that repeat the header, each with its title above and its units below.

    `row` gives the cells of any row of the data, and none past its end. `opening` has the file's first rows.
    """
    if layout.header is None:
        return []
    title = [cells for each in opening[: layout.header] if (cells := texts(each))]
    header, *below = filter(None, map(texts, opening[layout.header : layout.first_row]))
    found, end = [], 0
    for at in suspects:
        if at < end or texts(row(at)) != header:
            continue
        start, allowed = at, len(title)
        while start > end:
            cells = texts(row(start - 1))
            is_caption = len(cells) == 1 < len(header) and cells[0][0].isalpha() and start == at
            if (
                cells
                and not is_caption
                and (allowed < 1 or (is_data(cells) and not _is_detail(cells, title)))
            ):
                break
            start, allowed = start - 1, allowed - bool(cells)
        end = at + 1
        for expected in below:
            end += not texts(row(end))
            if (cells := texts(row(end))) == expected:
                end += 1
            elif cells and not is_data(cells):
                raise InputError(
                    f"{place(end)}: the header is repeated with other units. Save each table apart."
                )
        found.append(range(start, end))
    return found


def _is_detail(cells: list[str], title: list[list[str]]) -> bool:
    """Whether it is like a row of the title, as "Weight, 71" is."""
    return any(cells == each or (cells[0] == each[0] and cells[0][:1].isalpha()) for each in title)


def block_numbers(count: int, headers: list[range]) -> NDArray[np.intp]:
    """For each of so many rows, the number of repeated headers above it."""
    numbers = np.searchsorted([each.start for each in headers], np.arange(count), "right")
    for each in headers:
        numbers[each.start : each.stop] = HEADER
    return numbers


def continued(t: Array, blocks: NDArray[np.intp], notes: list[str]) -> Array:
    """Where the clock starts again under a repeated header, lets that block follow on from the one before."""
    parts = np.split(t, np.flatnonzero(np.diff(blocks)) + 1)
    placed, shift = [parts[0]], 0.0
    for before, part in pairwise(parts):
        if part[0] <= before[-1] and abs(part[0] - before[0]) <= 0.1 * (before[-1] - before[0]) + _step(
            before
        ):
            shift = _next_time(placed[-1]) - part[0] if len(before) > 1 else shift
        placed.append(part + shift)
    if shift:
        notes.append(_end_to_end([part[0] for part in placed]))
    return np.concatenate(placed)


def joined(parts: list[Contents], starts: Sequence[float | None]) -> Contents:
    """Blocks as one recording. `starts` has the time of each one's first sample, where the file tells."""
    if len(parts) == 1:
        return parts[0]
    placed, timed = [parts[0]], True
    for part, start in zip(parts[1:], starts[1:], strict=True):
        if start is None or start <= placed[-1].t[-1]:
            start, timed = _next_time(placed[-1].t), False
        placed.append(_shifted(part, start - part.t[0]))
    firsts = [part.t[0] for part in placed]
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    notes.append(f"Its {len(parts)} blocks start at {_seconds(firsts)}." if timed else _end_to_end(firsts))
    labels = {
        name: np.concatenate(
            [part.labels.get(name, np.full(len(part.t), "", dtype=object)) for part in parts]
        )
        for name in dict.fromkeys(name for part in parts for name in part.labels)
    }
    numbers = np.array([str(at + 1) for at in range(len(parts))], dtype=object)
    labels["block"] = np.repeat(numbers, [len(part.t) for part in parts])
    return Contents(
        np.concatenate([part.t for part in placed]), _joined_channels(placed, notes), labels, notes
    )


def _joined_channels(parts: list[Contents], notes: list[str]) -> list[Channel]:
    """A channel is known by its name. If its unit changes to one that cannot be converted, it is another channel."""
    pieces: dict[tuple[str, int, str], dict[int, Channel]] = {}
    for at, part in enumerate(parts):
        seen: Counter[str] = Counter()
        for channel in part.channels:
            seen[channel.name] += 1
            same = (channel.name, seen[channel.name])
            fitting = (each for each in pieces if each[:2] == same and factor_between(channel.unit, each[2]))
            pieces.setdefault(next(fitting, (*same, channel.unit)), {})[at] = channel
    check_values(len(pieces) * sum(len(part.t) for part in parts))
    channels = []
    for (name, _, unit), found in pieces.items():
        present = {at: channel for at, channel in found.items() if not channel.absent}
        if not present:
            channels.append(next(iter(found.values())))
            continue
        if len(present) < len(parts):
            heading = f"{name} ({unit})" if unit else name
            notes.append(f"{heading} is in only {len(present)} of the {len(parts)} blocks.")
        channels.append(_joined_channel(present, parts, unit))
    return channels


def _joined_channel(pieces: dict[int, Channel], parts: list[Contents], unit: str) -> Channel:
    times, values = [], []
    for at, part in enumerate(parts):
        piece = pieces.get(at) or Channel("", unit, np.full(len(part.t), np.nan))
        times.append(part.t if piece.t is None else piece.t)
        values.append(piece.values * (factor_between(piece.unit, unit) or 1.0))
    own = np.concatenate(times) if any(piece.t is not None for piece in pieces.values()) else None
    return replace(next(iter(pieces.values())), unit=unit, values=np.concatenate(values), t=own)


def _shifted(part: Contents, by: float) -> Contents:
    channels = [each if each.t is None else replace(each, t=each.t + by) for each in part.channels]
    return replace(part, t=part.t + by, channels=channels)


def _step(t: Array) -> float:
    return float(np.median(np.diff(t))) if len(t) > 1 else 0.0


def _next_time(t: Array) -> float:
    return round(float(t[-1]) + _step(t), 9)


def _seconds(times: Iterable[float]) -> str:
    return listing(f"{time:.9g}" for time in times) + " s"


def _end_to_end(firsts: list[float]) -> str:
    return (
        f"The clock starts again between its {len(firsts)} blocks, and the pauses are unknown. "
        f"They were laid end to end, and start at {_seconds(firsts)}."
    )
