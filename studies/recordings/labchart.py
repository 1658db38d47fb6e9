"""LabChart's text export: blocks of rows, each under lines such as `Interval=` and `ChannelTitle=`."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...equations import InputError
from ...equations.support.delimited import SEPARATORS
from .blocks import joined
from .clocks import DATED
from .columns import Column
from .delimited import Body, split_line, text_table
from .headings import Heading
from .layout import Layout, is_clock_or_date, texts
from .numerals import numeral
from .options import Options
from .recording import Contents
from .table import read_table
from .units import TIME_UNITS, stated_unit

_BLOCK = re.compile(rb'\n[ "]*Interval="?', re.IGNORECASE)
_FIELD = re.compile(r'[ "]*([A-Za-z]+)="?(.*)')
_COMMENT = re.compile(rb"#(?:\*|\d+)(?![.,]?\d) ?([^\n]*)")
_Fields = dict[str, list[str]]


def is_labchart(data: bytes) -> bool:
    opening = b"\n" + data[:20_000]
    return bool(
        _BLOCK.search(opening) and re.search(rb'(?i)\n[ "]*(ChannelTitle|Range|TimeFormat)=', opening)
    )


def read_labchart(data: bytes, options: Options) -> Contents:
    blocks = list(_blocks(data))
    options.check_units_fit(["time", *(name for fields, _ in blocks for name in fields["channeltitle"])])
    filled = [(fields, body) for fields, body in blocks if body.text.strip()]
    if not filled:
        raise InputError("it is a LabChart export with no samples.")
    parts = [_block(fields, body, options) for fields, body in filled]
    starts: list[float | None] = []
    for (fields, _), part in zip(filled, parts, strict=True):
        from_block = "".join(fields.get("timeformat", ["StartOfBlock"])).lower() == "startofblock"
        if not from_block and part.t[0] > parts[0].t[-1]:
            starts.append(part.t[0])
        elif (day := _number(fields, "exceldatetime")) and (first := _number(filled[0][0], "exceldatetime")):
            starts.append(round(86400 * (day - first), 5) + (part if from_block else parts[0]).t[0])
        else:
            starts.append(None)
    return joined(parts, starts)


def _blocks(data: bytes) -> Iterator[tuple[_Fields, Body]]:
    starts = [match.start() for match in _BLOCK.finditer(b"\n" + data)]
    above = data.count(b"\n", 0, starts[0])
    for start, end in zip(starts, [*starts[1:], len(data)], strict=True):
        block, lines, size = data[start:end], [], 0
        for line in io.BytesIO(block):
            if not _FIELD.match(text := line.decode()) and text.strip(SEPARATORS + '" \n'):
                break
            lines.append(text)
            size += len(line)
        # A spreadsheet may have saved it again, with its own separator.
        separator = next((each for each in SEPARATORS if re.search(f'="? *[{each}]', lines[0])), " ")
        fields: _Fields = {}
        for match in filter(None, map(_FIELD.match, lines)):
            rest = match[2].strip(" ").removeprefix(separator)
            fields[match[1].lower()] = texts(split_line(rest, separator))
        fields.setdefault("channeltitle", [])
        yield fields, Body(block[size:], separator, above + len(lines))
        above += block.count(b"\n")


def _number(fields: _Fields, name: str) -> float | None:
    found = numeral(fields[name][0]) if fields.get(name) else None
    return found.value if found else None


def _block(fields: _Fields, body: Body, options: Options) -> Contents:
    body, comments = _without_comments(body)
    stated = numeral(" ".join(fields["interval"]))
    if not stated or (stated.unit or "s") not in TIME_UNITS or not stated.value > 1e-12:
        raise InputError(f"line {body.above + 1}: the Interval= above it is not a time, such as '0.001 s'.")
    interval = stated.value * TIME_UNITS[stated.unit or "s"]
    layout = _layout(fields, body, interval)
    if options.rate or layout.time is None:
        layout, options = (
            replace(layout, time=None),
            replace(options, time=None, rate=options.rate or 1 / interval),
        )
    table = text_table(body, layout, options, {stated.mark} - {""})
    if comments:
        cells = np.array([comments.get(line, "") for line in table.lines.tolist()], dtype=object)
        place = next(iter(table.columns.values())).place
        table.columns[layout.width] = Column(Heading("comment"), layout.width + 1, cells, place, is_text=True)
    return read_table(table, layout, options.for_only([each.name for each in layout.headings.values()]))


def _without_comments(body: Body) -> tuple[Body, dict[int, str]]:
    """The comments by line. They follow the numbers of a row: `#* text` for all channels, or `#2 text` for one."""
    comments, pieces, line, end = {}, [], body.above + 1, 0
    for match in _COMMENT.finditer(body.text):
        line += body.text.count(b"\n", end, match.start())
        pieces.append(body.text[end : match.start()].removesuffix(b'"'))
        end = match.end()
        text = match[1].decode().rstrip(body.separator + '" ')
        comments[line] = re.sub(r'[\s",;|]*#(\*|\d+) ', "; ", text)
    return replace(body, text=b"".join([*pieces, body.text[end:]])), comments


def _layout(fields: _Fields, body: Body, interval: float) -> Layout:
    """The time and the date, if they were exported, stand before the channels and have no titles."""
    rows = [cells for row in body.first_rows() if (cells := texts(row))]
    count = len(fields["channeltitle"]) or len(_ranges(fields, body))
    before = max(map(len, rows), default=0) - count
    if not count or before > 2:
        raise InputError(f"line {body.above + 1}: the rows have more cells than ChannelTitle= has channels.")
    # Rows that lack a cell must not have their times taken for the first channel.
    firsts = [row[0] for row in rows]
    before = max(before, int(len(rows) > 2 and _are_times(firsts, interval)))
    headings = {before + at: each for at, each in enumerate(_headings(fields, body, count))}
    if not before:
        return Layout(0, count, headings, None)
    date = next((at for at in range(before) if before == 2 and DATED.fullmatch([*rows[0], ""][at])), None)
    if before == 2 and date is None:
        raise InputError(f"line {body.above + 1}: the rows have more cells than ChannelTitle= has channels.")
    time = int(date == 0)
    own = {time: Heading("time", _time_unit([row[time] for row in rows if len(row) > time], interval))}
    if date is not None:
        own[date] = Heading("date", "".join(fields.get("dateformat", [])).lower() or None)
    return Layout(0, before + count, own | headings, time, date)


def _ranges(fields: _Fields, body: Body) -> list[str]:
    """The unit of each channel's range, as the mV of "100.00 mV"."""
    ranges = fields.get("range", [])
    return ranges[1::2] if body.separator == " " else [each.partition(" ")[2] for each in ranges]


def _headings(fields: _Fields, body: Body, count: int) -> Iterator[Heading]:
    """A channel that was not calibrated has * for its unit, and is in that of its range."""
    titles, units, ranges = (
        [*cells, *[""] * count]
        for cells in (fields["channeltitle"], fields.get("unitname", []), _ranges(fields, body))
    )
    for at in range(count):
        yield Heading(titles[at] or f"channel {at + 1}", stated_unit(units[at].strip("*") or ranges[at]))


def _time_unit(cells: list[str], interval: float) -> str | None:
    """The times are in the unit that was on the screen, which their steps show."""
    if cells and is_clock_or_date(cells[0]):
        return None
    times = [found.value for cell in cells if (found := numeral(cell))]
    step = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else interval
    return next((unit for unit, size in TIME_UNITS.items() if 0.7 < step * size / interval < 1.4), None)


def _are_times(cells: list[str], interval: float) -> bool:
    times = [found.value for cell in cells if (found := numeral(cell))]
    return is_clock_or_date(cells[0]) or (
        len(times) > 2 and np.allclose(np.diff(times), interval, rtol=0.01, atol=0)
    )
