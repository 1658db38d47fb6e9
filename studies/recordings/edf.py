"""EDF, EDF+ and BDF files, read with edfio."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...equations import InputError
from .headings import stated_unit
from .limits import check_values
from .recording import Channel, Contents


def is_edf(opening: bytes) -> bool:
    has_date = re.fullmatch(rb"(..[.:/-]..[.:/-]..){2}", opening[168:184])
    return opening.startswith(b"\xffBIOSEMI") or (opening.startswith(b"0       ") and bool(has_date))


def read_edf(file: Path) -> Contents:
    """The times are those of the fastest channel."""
    try:
        with np.errstate(all="ignore"):
            signals = _signals(file.read_bytes())
    except (InputError, PermissionError):
        raise
    except Exception as error:  # a damaged header fails wherever its fields are first used
        raise InputError(f"the EDF file is damaged: {str(error).rstrip('.')}.") from None
    if not signals or not all(len(channel.values) for channel, _ in signals):
        raise InputError("it has no samples.")
    times = {rate: np.arange(len(channel.values)) / rate for channel, rate in signals}
    fastest = max(times)
    channels = [each if rate == fastest else replace(each, t=times[rate]) for each, rate in signals]
    return Contents(times[fastest], channels)


def _signals(data: bytes) -> list[tuple[Channel, float]]:
    """Each channel with its rate. What edfio would only warn of is raised as a ValueError before it can."""
    import edfio

    is_bdf = data.startswith(b"\xff")
    check_values(len(data) // (2 + is_bdf))
    read: Any = edfio.read_bdf if is_bdf else edfio.read_edf
    edf = read(_with_records_counted(data, 2 + is_bdf), header_encoding="latin-1")
    if edf.reserved.endswith("+D") and not edf.is_continuous:
        raise InputError(
            "it is a discontinuous EDF+ file, which is not supported. Export each stretch alone."
        )
    signals = []
    for number, signal in enumerate(edf.signals, 1):
        if _has_empty_range(signal):
            raise ValueError(f"the minimum of {signal.label} equals its maximum")
        values = np.array(signal.data, dtype=float)
        if not 1e-9 < signal.sampling_frequency < 1e12 or not np.isfinite(values).all():
            raise InputError(f"the EDF header gives channel {signal.label!r} no valid rate or range.")
        name, unit = signal.label.strip() or f"channel {number}", signal.physical_dimension.strip()
        signals.append((Channel(name, stated_unit(unit), values), signal.sampling_frequency))
    return signals


def _has_empty_range(signal: Any) -> bool:
    try:
        return any(low == high for low, high in (signal.digital_range, signal.physical_range))
    except ValueError:  # the range is blank, and edfio gives the stored integers
        return False


def _with_records_counted(data: bytes, sample_size: int) -> bytes:
    """Checks the header's number of data records. A recorder that was stopped early leaves it as -1."""
    stated, count = int(data[236:244]), int(data[252:256])
    # After the first 256 bytes, the header has 216 for each signal, then 8 for each one's samples in a record.
    samples = sum(int(data[at : at + 8]) for at in range(256 + 216 * count, 256 + 224 * count, 8))
    records, rest = divmod(len(data) - 256 * (count + 1), samples * sample_size)
    if rest:
        raise ValueError("its last data record is incomplete")
    if stated not in (-1, records):
        raise ValueError(f"its header indicates {stated} data records, but it contains {records}")
    return data if stated == records else b"%s%-8d%s" % (data[:236], records, data[244:])
