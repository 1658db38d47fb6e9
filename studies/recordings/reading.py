"""From a path to a Recording. The format is told from what a file holds, as extensions are often odd."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from ...equations.conversion import magnitude
from ...equations.errors import InputError, suggestion
from ...equations.support.text import decoded, plain_lines
from .assembly import as_described
from .biopac import is_acq, read_acq
from .delimited import read_delimited
from .dialects import dialect_of
from .edf import is_edf, read_edf
from .limits import check_bytes
from .matlab import is_matlab, read_matlab
from .options import Options
from .recording import Contents, Recording
from .sheets import read_sheets
from .spreadsheet_xml import is_spreadsheet_xml, xml_sheets
from .ventilator import is_ventilator, read_ventilator
from .vitaldb_files import is_vital, read_vital
from .wfdb_records import header_of, read_wfdb
from .workbook import xlsx_sheets

_UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or .csv",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ": "compressed. Unpack it first",
    rb"CDF[\x01\x02]": "a NetCDF file. If it is a saved result, use Result.load",
    rb"\x89HDF": "an HDF5 file. Load its arrays, and give them to Recording(t, channels)",
    rb"%PDF-": "a PDF document. Export the data as .csv or .xlsx",
}


def read_recording(
    path: str | os.PathLike[str],
    *,
    time: str | int | None = None,
    rate: float | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    missing: Iterable[str | float] = (),
) -> Recording:
    """Reads a table, a workbook, a WFDB, EDF or MATLAB file, or an instrument's own export.

    Args:
        path: The file. Its format is told from its content. The keywords settle what it leaves open.
        time, rate: The name or number (from 1) of the time column; or, if there is none, the samples a second.
        units: Units by column, as in `{"time": "ms"}`, or a date's form, as in `{"date": "dd/mm/yyyy"}`.
        sheet, decimal, missing: The worksheet's name; the decimal mark; further cells that mean no value.

    Returns:
        A Recording. Its `notes` say what was inferred or left out.

    Raises:
        InputError: The file is unreadable, faulty or ambiguous. The message gives the place, and any keyword needed.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_recording takes the path of a file, not a {type(path).__name__}.")
    words = [missing] if isinstance(missing, str | int | float) else missing
    rate = None if rate is None else magnitude(rate, "Hz", "rate")
    options = Options(time, rate, units or {}, sheet, decimal, frozenset(str(word).lower() for word in words))
    file = Path(os.path.expanduser(path))
    try:
        found = _read(file, options)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except InputError as error:
        joint = "," if re.match(r"(line|row|sheet|column) ", str(error)) else ":"
        raise InputError(f"{path}{joint} {error}") from None
    return found.recording(file.name)


def _read(file: Path, options: Options) -> Contents:
    if header := header_of(file):
        return as_described(read_wfdb(header), options)
    if not file.is_file():
        if file.exists():
            raise InputError("it is a folder or a device, not a file.")
        beside = os.listdir(file.parent) if file.parent.is_dir() else []
        raise InputError(f"there is no such file.{suggestion(file.name, beside)}")
    check_bytes(file)
    with file.open("rb") as stream:
        opening = stream.read(256)
    if opening.startswith(b"PK\x03\x04"):
        return read_sheets(xlsx_sheets(file, options.sheet), options)
    for fits, read in [(is_edf, read_edf), (is_vital, read_vital)]:
        if fits(opening):
            return as_described(read(file), options)
    for signature, what in _UNSUPPORTED.items():
        if re.match(signature, opening):
            raise InputError(f"it is {what}.")
    if is_matlab(file, opening):
        _check_no_sheet(options)
        return read_matlab(file, options)
    if is_acq(opening):
        return as_described(read_acq(file), options)
    return _read_text(_utf8(file), options)


def _read_text(data: bytes, options: Options) -> Contents:
    if re.match(rb"(?i)\s*<(\?xml|!doctype|html|(ss:)?workbook)", data):
        if not is_spreadsheet_xml(data):
            raise InputError("it is an XML or HTML document. Save it as .xlsx or .csv.")
        return read_sheets(xml_sheets(data), options)
    _check_no_sheet(options)
    if is_ventilator(data):
        return as_described(read_ventilator(data, options.rate), replace(options, rate=None))
    return (dialect_of(data) or read_delimited)(data, options)


def _check_no_sheet(options: Options) -> None:
    if options.sheet is not None:
        raise InputError("it is not a workbook, so it has no sheets.")


def _utf8(file: Path) -> bytes:
    data = plain_lines(decoded(file.read_bytes())).encode()
    if b"\0" in data:
        # Fixed-width exports pad text with NUL. After a digit it may have replaced another, and pandas would hide it.
        data = re.sub(rb"(?<=[A-Za-z])\0+(?=[,;\t\n\"])", b"", data)
    if (at := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, at) + 1
        raise InputError(
            f"line {line}: there is a NUL byte, so the file is damaged, "
            "or is in a format that cannot be read. Export it as text."
        )
    if not data or data.isspace():
        raise InputError("it is empty.")
    return data
