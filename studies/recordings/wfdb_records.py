"""PhysioNet's WFDB records, read with the wfdb package."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ...equations import InputError
from .extras import extra
from .limits import check_bytes, check_values
from .recording import Channel, Contents
from .units import stated_unit


def header_of(file: Path) -> Path | None:
    """The header of the record that a .hea, a .dat, a .mat or a path with no extension names, if any."""
    if file.suffix == ".hea":
        return file if file.is_file() else None
    if file.suffix in (".dat", ".mat") and file.is_file():
        header = file.with_suffix(".hea")
    elif not file.exists():
        header = Path(f"{file}.hea")
    else:
        return None
    return header if header.is_file() else None


def read_wfdb(header: Path) -> Contents:
    """The times are those of the frames. A channel with several samples to a frame keeps them all."""
    wfdb = extra("wfdb", "wfdb", "WFDB records")
    # An absolute path is never taken for a URL.
    stem = os.path.abspath(header.with_suffix(""))
    try:
        with np.errstate(all="ignore"):
            _check(wfdb, stem)
            record = wfdb.rdrecord(stem, smooth_frames=False)
    except InputError:
        raise
    except FileNotFoundError as error:
        absent = Path(error.filename or "").name
        raise InputError(f"the record needs {absent}, which is not beside it.") from None
    except Exception as error:  # wfdb raises plain Exception, and whatever NumPy does
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the WFDB record is damaged or cut short ({cause}).") from None
    if not record.n_sig or not record.sig_len or not 1e-9 < record.fs < 1e12:
        raise InputError("the WFDB record has no samples, or no valid rate.")
    channels = []
    for at, values in enumerate(record.e_p_signal):
        each = len(values) // record.sig_len
        t = None if each == 1 else np.arange(len(values)) / (each * record.fs)
        name, unit = record.sig_name[at] or f"channel {at + 1}", stated_unit(record.units[at] or "")
        channels.append(Channel(name, unit, values, t=t))
    return Contents(np.arange(record.sig_len) / record.fs, channels)


def _check(wfdb: Any, stem: str) -> None:
    check_bytes(Path(stem + ".hea"))
    header = wfdb.rdheader(stem)
    if not isinstance(header, wfdb.MultiRecord):
        _check_segment(wfdb, stem, header)
        return
    frames = max(header.sig_len or 0, sum(header.seg_len))
    check_values(frames * header.n_sig)
    for name in dict.fromkeys(name for name in header.seg_name if name != "~"):
        segment = wfdb.rdheader(path := os.path.join(os.path.dirname(stem), name))
        if isinstance(segment, wfdb.MultiRecord):
            raise InputError(f"its segment {name} has segments of its own, which WFDB does not allow.")
        check_values(frames * sum(segment.samps_per_frame or ()))
        if segment.sig_len:
            _check_segment(wfdb, path, segment)


def _check_segment(wfdb: Any, stem: str, header: Any) -> None:
    """Checks its size before any samples are read, and then its checksums, which wfdb ignores."""
    if not header.n_sig or not header.file_name:
        raise InputError("the WFDB record has no signals.")
    files = [Path(stem).with_name(name) for name in set(header.file_name)]
    frames = header.sig_len or sum(file.stat().st_size for file in files) // sum(header.samps_per_frame)
    check_values((frames + max(skew or 0 for skew in header.skew)) * sum(header.samps_per_frame))
    for file in files:
        if file.exists() and not file.is_file():
            raise InputError(f"{file.name} is a folder or a device, not a file.")
        check_bytes(file)
    if any(header.checksum):
        # wfdb cannot give the stored integers of a big-endian format, but it can turn the values back into them.
        physical = "61" in header.fmt
        record = wfdb.rdrecord(stem, physical=physical, smooth_frames=False, ignore_skew=True)
        stored = record.adc(expanded=True) if physical else record.e_d_signal
        for name, checksum, values in zip(header.sig_name, header.checksum, stored, strict=True):
            if checksum and (int(values.sum()) - checksum) % 65536:
                raise InputError(
                    f"the samples of {name} do not match the checksum in {Path(stem).name}.hea, so one of the files "
                    "is damaged. To read it all the same, set that checksum to 0."
                )
