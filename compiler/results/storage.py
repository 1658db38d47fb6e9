"""Results in CSV and NetCDF files. docs/results.md describes the formats."""

import csv
import json
import os
import re
import zlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...equations import InputError
from ...equations.support.arrays import Array
from ...equations.support.files import replacing, spreadsheet_text
from ...equations.tables import Table
from ..codegen.layout import PIECE
from .catalogue import Catalogue
from .checkpoint import Checkpoint
from .columns import Stored, refuse_too_many
from .result import Event, Result

FORMAT_VERSION = 1
#: What the format calls a checkpoint's modes.
_STORED_MODES = "locks"
_NUMBERS_AT_ONCE = 200_000


def save(result: Result, path: str | os.PathLike[str]) -> None:
    writer = {".csv": _write_csv, ".nc": _write_netcdf}.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(f"A result is saved as .csv or .nc, and {path} is neither.")
    with replacing(path) as partial:
        writer(result, partial)


def _write_csv(result: Result, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerow(map(spreadsheet_text, result._headings()))
        step = _NUMBERS_AT_ONCE // (len(result.paths) + 1) + 1
        line = ",".join(["%.15g"] * (len(result.paths) + 1)) + "\n"
        for rows in (slice(first, first + step) for first in range(0, len(result.t), step)):
            table = np.column_stack([result.t[rows], result.to_numpy(result.paths, rows)])
            file.write(line * len(table) % tuple(table.ravel().tolist()))


def packed(result: Result) -> tuple[dict[str, Any], Array, Array, Array]:
    """A result as plain data: a description fit for JSON, the times, the samples, and both sides of each event."""
    from importlib.metadata import version

    catalogue, checkpoint = result._catalogue, result._checkpoint
    # Constants derived from parameters can be read from a result, so they are kept with it.
    names = list(
        dict.fromkeys(
            [
                *result.paths,
                *(n for n in catalogue.units if n in result._columns.names and n not in result.parameters),
            ]
        )
    )
    refuse_too_many(len(result.t) + 2 * len(result.events), len(names), "Storing this result")
    description = {
        "format_version": FORMAT_VERSION,
        "heartlung_version": version("heartlung"),
        "catalogue": asdict(catalogue),
        "paths": result.paths,
        "columns": names,
        "parameters": dict(result.parameters),
        "solver": result.solver,
        "cycles": result.cycles,
        "events": [[event.time, event.name, event.component] for event in result.events],
        "checkpoint": checkpoint and _checkpoint_as_data(checkpoint),
    }
    sides = (
        result.events[0]._sides.read(names, slice(0, 2 * len(result.events)))
        if result.events
        else np.empty((0, len(names)))
    )
    return description, result.t, result._columns.read(names), sides


def unpacked(description: dict[str, Any], t: Array, table: Array, sides: Array) -> Result:
    fields, names = description["catalogue"], description["columns"]
    catalogue = Catalogue(**fields | {key: tuple(fields[key]) for key in ("variables", "states")})
    at_events = Stored(names, sides)
    events = [
        Event(time, name, part, catalogue, at_events, at)
        for at, (time, name, part) in enumerate(description["events"])
    ]
    saved = description["checkpoint"]
    checkpoint = saved and _checkpoint_from(saved)
    return Result(
        t, description["paths"], Stored(names, table), catalogue, description["parameters"], events,
        description["solver"], description["cycles"], checkpoint,
    )  # fmt: skip


def _checkpoint_as_data(checkpoint: Checkpoint) -> Any:
    fields = {name.replace("modes", _STORED_MODES): value for name, value in asdict(checkpoint).items()}
    return json.loads(json.dumps(fields, default=np.ndarray.tolist))


def _checkpoint_from(saved: dict[str, Any]) -> Checkpoint:
    inputs = {
        path: Table(np.array(each["times"]), np.array(each["values"]), each["period"])
        if isinstance(each, dict)
        else each
        for path, each in saved["inputs"].items()
    }
    # The C trusts the width of a history.
    histories = {
        name: (np.array(pieces, dtype=float).reshape(len(pieces), PIECE), peak)
        for name, (pieces, peak) in saved["histories"].items()
    }
    fields = {name.replace(_STORED_MODES, "modes"): value for name, value in saved.items()}
    return replace(Checkpoint(**fields), inputs=inputs, histories=histories)


def _write_netcdf(result: Result, path: Path) -> None:
    description, t, table, sides = packed(result)
    if not len(t):
        raise InputError("This result has no samples to save.")
    description["netcdf_names"] = labels = _netcdf_names(description["columns"])
    text = np.frombuffer(json.dumps(description).encode(), dtype="S1")
    parameters = {
        name: {"value": value, "units": result.unit(name)} for name, value in result.parameters.items()
    }
    with _netcdf_file(path, "w", version=2) as file:
        file.format_version, file.heartlung_version = FORMAT_VERSION, description["heartlung_version"]
        file.parameters, file.checksum = json.dumps(parameters), _checksum(text, t, table, sides)

        def add(name: str, values: Any, *dimensions: str, **attributes: str) -> None:
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions)
            variable[:] = values
            for key, value in attributes.items():
                setattr(variable, key, value.encode())

        add("time", t, "time", units="s")
        for label, name, values in zip(labels, description["columns"], table.T, strict=True):
            add(
                label,
                values,
                "time",
                units=result.unit(name),
                long_name=result._catalogue.docs.get(name) or name,
            )
        add("heartlung_description", text, "character")
        if sides.size:
            add("heartlung_events", sides, "event_side", "column")


def _checksum(text: Any, t: Array, table: Array, sides: Array) -> str:
    """NetCDF has none of its own, and a damaged number would pass for a result."""
    total = zlib.crc32(text.tobytes())
    for values in (t, *table.T, sides):
        total = zlib.crc32(values.astype(">f8").tobytes(), total)
    return f"{total:08x}"


def _netcdf_names(paths: list[str]) -> list[str]:
    """Each path itself, unless NetCDF forbids that name or the file has another use for it."""
    allowed = re.compile(r"(?!time$|character$|event_side$|column$|heartlung_)[A-Za-z_][ -.0-~]{0,200}(?<! )")
    return [path if allowed.fullmatch(path) else f"heartlung_column_{at}" for at, path in enumerate(paths)]


def _netcdf_file(*arguments: Any, **options: Any) -> Any:
    """Imported late, so that writing a CSV does not wait for SciPy."""
    from scipy.io import netcdf_file

    return netcdf_file(*arguments, **options)


def load(path: str | os.PathLike[str]) -> Result:
    if Path(path).suffix.lower() == ".csv":
        raise InputError(
            f"{path} holds only samples, so it cannot be loaded as a Result. Save as .nc for that."
        )
    try:
        with open(os.path.expanduser(path), "rb") as stream, _netcdf_file(stream, "r", mmap=False) as file:
            if (found := int(file.format_version)) > FORMAT_VERSION:
                raise InputError(f"{path} has format version {found}, which needs a newer heartlung.")
            arrays = {name: variable.data for name, variable in file.variables.items()}
            checksum = file.checksum.decode()
        description = json.loads(arrays["heartlung_description"].tobytes())
        t = arrays["time"].astype(float)
        table = (
            np.array([arrays[label] for label in description["netcdf_names"]], dtype=float)
            .reshape(-1, len(t))
            .T
        )
        sides = np.array(arrays.get("heartlung_events", ()), dtype=float)
        if checksum != _checksum(arrays["heartlung_description"], t, table, sides):
            raise ValueError
        return unpacked(description, t, table, sides)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except InputError:
        raise
    except (AttributeError, LookupError, MemoryError, OverflowError, TypeError, ValueError):
        raise InputError(f"{path} is not a result saved by heartlung, or it is damaged.") from None
