"""MATLAB's files up to version 7, read with SciPy."""

import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...equations import InputError
from .labchart_matlab import is_labchart_matlab, read_labchart_matlab
from .limits import check_unpacked
from .options import Options
from .recording import Contents
from .variables import read_variables

_HEADER_BYTES = 128
# The types of element, and the classes of array whose elements are all numbers or characters.
_ARRAY, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_PLAIN_CLASSES = range(4, 16)
_SPARSE, _IS_COMPLEX = 5, 0x800
_CHUNK = 2**16


def is_matlab(file: Path, opening: bytes) -> bool:
    """Version 4 has no signature. It begins with a number below 5000."""
    if re.match(rb"MATLAB \d\.\d MAT-file", opening):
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
        _check(file.read_bytes())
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


def _check(data: bytes) -> None:
    """Its version, the size to which it unpacks, and that it is sound enough not to crash SciPy."""
    if data.startswith(b"MATLAB 7.3") or data[512:516] == b"\x89HDF":
        raise InputError("it is a MATLAB file of version 7.3, which is HDF5. Save it with save(name, '-v7').")
    if not data.startswith(b"MATLAB"):
        return
    order, size = "<" if data[126:128] == b"IM" else ">", 0
    for kind, content in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind != _COMPRESSED:
            _check_array(content, order)
            continue
        # Unpacking also verifies a checksum.
        inflater = zlib.decompressobj()
        for at in range(0, len(content), _CHUNK):
            check_unpacked(size := size + len(inflater.decompress(content[at : at + _CHUNK])))


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the content of each. A small one shares its eight bytes with its tag."""
    while len(data) >= 8:
        kind, length = struct.unpack_from(f"{order}II", data)
        if kind >> 16:
            yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
            length = 0
        else:
            yield kind, data[8 : 8 + length]
        data = data[8 + length + (0 if kind == _COMPRESSED else -length % 8) :]


def _check_array(data: memoryview, order: str) -> None:
    """SciPy looks up the type of an array's numbers with no check that there is such a type."""
    if not (elements := list(_elements(data, order))):
        return
    (flags,) = struct.unpack_from(f"{order}I", elements[0][1])
    is_plain = flags & 0xFF in _PLAIN_CLASSES
    # Flags, shape, name and values; then any indices, and imaginary parts.
    needed = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _IS_COMPLEX)
    if is_plain and (len(elements) < needed or len(elements[1][1]) < 8):
        raise ValueError("an array lacks its shape or its values")
    for kind, content in elements:
        if kind == _ARRAY and not is_plain:
            _check_array(content, order)
        elif kind not in _PLAIN_TYPES:
            raise ValueError(f"an array holds an element of type {kind}")
