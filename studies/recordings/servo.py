"""The exports of a Servo-u or Servo-n ventilator: its settings, then a table under `[DATA]`, in any language."""

import re
from dataclasses import replace

from .clocks import DATED
from .delimited import survey, text_table
from .options import Options
from .recording import Contents
from .table import read_table

_DATA = re.compile(rb'(?i)\n[ "]*\[DATA\][^\n]*\n')
_DECIMAL = re.compile(rb"(?i)Decimal separator\W+(POINT|COMMA|DOT)")
_DATE = re.compile(rb"(?i)Date format\W+([dMy./-]+)")


def is_servo(data: bytes) -> bool:
    return bool(_DECIMAL.search(opening := data[:20_000]) and _DATA.search(opening))


def read_servo(data: bytes, options: Options) -> Contents:
    start = next(_DATA.finditer(data)).end()
    settings = data[:start]
    if options.time is None and options.rate is None:
        options = replace(options, time=1)
    body, layout = survey(b"\n" * settings.count(b"\n") + data[start:], options)
    if (form := _DATE.search(settings)) and layout.time is not None:
        time, first = layout.headings[layout.time], "".join(body.first_rows()[0][layout.time :][:1])
        if not time.unit and DATED.fullmatch(first):
            layout.headings[layout.time] = replace(time, unit=form[1].decode().lower())
    mark = "," if (stated := _DECIMAL.search(settings)) and stated[1].upper() == b"COMMA" else "."
    return read_table(text_table(body, layout, options, {mark}), layout, options)
