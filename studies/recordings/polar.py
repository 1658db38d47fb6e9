"""The files of Polar Sensor Logger. Polar Flow's are plain tables."""

import re
from dataclasses import replace

import numpy as np

from .delimited import survey, text_table
from .options import Options
from .recording import Channel, Contents
from .table import read_table

_HEADER = re.compile(rb'(?im)^[ "]*Phone timestamp\W[^\n]*')
_SENSOR = "sensor timestamp"


def is_polar(data: bytes) -> bool:
    return bool(_HEADER.search(data[:2000]))


def read_polar(data: bytes, options: Options) -> Contents:
    """The phone stamps samples as their packets arrive, so the sensor's clock is used where there is one."""
    header = next(_HEADER.finditer(data))[0].decode()
    by_sensor = f"{_SENSOR} [ns]" in header.lower() and options.time is None and options.rate is None
    if by_sensor:
        options = replace(options, time=_SENSOR)
    elif options.time is None and options.rate is None:
        options = replace(options, time="Phone timestamp")
    body, layout = survey(data, options)
    # Its G is the magnetometer's gauss. A row of heart rate ends early if the rest is not yet known.
    headings = {
        at: replace(each, unit="gauss") if each.aliases and each.aliases[0].endswith("[G]") else each
        for at, each in layout.headings.items()
    }
    layout = replace(layout, headings=headings, ragged="HRV" in header)
    found = read_table(text_table(body, layout, options), layout, options)
    if not by_sensor:
        return found
    channels = [Channel(_SENSOR, "ns", found.t * 1e9), *found.channels]
    notes = [*found.notes, "The times are the sensor's, counted from the first row."]
    return replace(found, t=np.round(found.t - found.t[0], 6), channels=channels, notes=notes)
