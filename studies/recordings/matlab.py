"""MATLAB's files up to version 7, read with SciPy."""

import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

from ...equations import InputError
from .labchart_matlab import is_labchart_matlab, read_labchart_matlab
from .limits import check_unpacked
from .options import Options
from .recording import Contents
from .variables import read_variables

_HEADER_BYTES = 128
_COMPRESSED = 15
_CHUNK = 2**16


def is_matlab(file: Path, opening: bytes) -> bool:
    """Version 4 has no signature. It begins with a number below 5000."""
    if opening.startswith(b"MATLAB ") and opening[126:128] in (b"IM", b"MI"):
        return True
    return file.suffix.lower() == ".mat" and b"\0\0" in (opening[:2], opening[2:4])


def read_matlab(file: Path, options: Options) -> Contents:
    variables = _load(file)
    if is_labchart_matlab(variables):
        return read_labchart_matlab(variables, options)
    return read_variables(variables, options)


def _load(file: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        _check(file)
        # It warns of a variable that it cannot read, and leaves the message in its place.
        with file.open("rb") as stream, warnings.catch_warnings(action="error"):
            variables = loadmat(stream, simplify_cells=True)
    except (InputError, PermissionError):
        raise
    except Exception as error:  # SciPy raises whatever zlib, struct and NumPy do
        raise InputError(
            f"the MATLAB file is damaged or cut short ({type(error).__name__}: {error})."
        ) from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _check(file: Path) -> None:
    """Its version, and the size to which its variables unpack."""
    with file.open("rb") as stream:
        header, size = stream.read(_HEADER_BYTES), 0
        if header.startswith(b"MATLAB 7.3"):
            raise InputError(
                "it is a MATLAB file of version 7.3, which is HDF5. Save it with save(name, '-v7')."
            )
        while header.startswith(b"MATLAB") and len(tag := stream.read(8)) == 8:
            kind, length = struct.unpack("<II" if header.endswith(b"IM") else ">II", tag)
            if kind != _COMPRESSED:
                stream.seek(length, 1)
                continue
            inflater = zlib.decompressobj()
            for at in range(0, length, _CHUNK):
                size += len(inflater.decompress(stream.read(min(_CHUNK, length - at))))
                check_unpacked(size)
