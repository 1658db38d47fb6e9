"""EDF, EDF+ and BDF files, read with edfio."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...equations import InputError
from .assembly import on_fastest_clock, with_events
from .limits import check_values
from .recording import Channel, Contents
from .units import stated_unit


def is_edf(opening: bytes) -> bool:
    has_date = re.fullmatch(rb"(..[.:/-]..[.:/-]..){2}", opening[168:184])
    return opening.startswith(b"\xffBIOSEMI") or (opening.startswith(b"0       ") and bool(has_date))


def read_edf(file: Path) -> Contents:
    """The times are those of the fastest channel."""
    try:
        with np.errstate(all="ignore"):
            return _contents(file.read_bytes())
    except (InputError, PermissionError):
        raise
    except Exception as error:  # a damaged header fails wherever its fields are first used
        raise InputError(f"the EDF file is damaged: {str(error).rstrip('.')}.") from None


def _contents(data: bytes) -> Contents:
    """What edfio would warn of is dealt with before it can."""
    import edfio

    is_bdf = data.startswith(b"\xff")
    check_values(len(data) // (2 + is_bdf))
    read: Any = edfio.read_bdf if is_bdf else edfio.read_edf
    notes: list[str] = []
    edf = read(_whole_records(data, 2 + is_bdf, notes), header_encoding="latin-1")
    if edf.reserved.endswith("+D") and not edf.is_continuous:
        raise InputError(
            "it is a discontinuous EDF+ file, which is not supported. Export each stretch alone."
        )
    channels = [_channel(signal, number, notes) for number, signal in enumerate(edf.signals, 1)]
    try:
        events = [(each.onset, each.text) for each in edf.annotations]
    except ValueError:
        events = []
        notes.append("Its annotations are damaged, and were left out.")
    return with_events(on_fastest_clock(channels, notes), "annotation", events)


def _channel(signal: Any, number: int, notes: list[str]) -> Channel:
    name, unit = signal.label.strip() or f"channel {number}", stated_unit(signal.physical_dimension)
    if not _has_empty_range(signal):
        values = np.array(signal.data, dtype=float)
    elif signal.physical_min == signal.physical_max and np.ptp(signal.digital.astype(float)) == 0:
        values = np.full(len(signal.digital), float(signal.physical_min))
        notes.append(f"{name} is flat: its header gives it the one value {signal.physical_min:g}.")
    else:
        why = "its header gives it a minimum that equals its maximum, so it has no scale"
        notes.append(f"{name} was left out: {why}.")
        return Channel(name, unit, np.zeros(0), absent=why)
    if not 1e-9 < signal.sampling_frequency < 1e12 or not np.isfinite(values).all():
        raise InputError(f"the EDF header gives channel {signal.label!r} no valid rate or range.")
    return Channel(name, unit, values, t=np.arange(len(values)) / signal.sampling_frequency)


def _has_empty_range(signal: Any) -> bool:
    try:
        return any(low == high for low, high in (signal.digital_range, signal.physical_range))
    except ValueError:  # the range is blank, and edfio gives the stored integers
        return False


def _whole_records(data: bytes, sample_size: int, notes: list[str]) -> bytes:
    """With the number of data records put right. A recorder that was stopped early may leave it as -1, or any."""
    stated, count = int(data[236:244]), int(data[252:256])
    # After the first 256 bytes, the header has 216 for each signal, then 8 for each one's samples in a record.
    samples = sum(int(data[at : at + 8]) for at in range(256 + 216 * count, 256 + 224 * count, 8))
    records, rest = divmod(len(data) - 256 * (count + 1), samples * sample_size)
    if records < 1:
        raise ValueError("it has no whole data record")
    if rest:
        notes.append("Its last data record is incomplete, and was left out.")
    if stated not in (-1, records):
        notes.append(f"Its header announces {stated} data records; the {records} that it holds were read.")
    if stated == records and not rest:
        return data
    return b"%s%-8d%s" % (data[:236], records, data[244 : len(data) - rest])
