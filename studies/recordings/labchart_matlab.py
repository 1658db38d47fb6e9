"""LabChart's two exports to MATLAB: all samples in one vector, or a matrix for each block."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...equations import InputError
from ...equations.support.arrays import Array
from .assembly import as_described, on_fastest_clock, with_events
from .blocks import joined
from .limits import check_values
from .options import Options
from .recording import Channel, Contents
from .units import stated_unit
from .variables import strings

_Variables = dict[str, Any]


def is_labchart_matlab(variables: _Variables) -> bool:
    return {"data", "datastart", "dataend"} <= variables.keys() or bool(_block_numbers(variables))


def read_labchart_matlab(variables: _Variables, options: Options) -> Contents:
    try:
        with np.errstate(all="ignore"):
            blocks = _from_vector(variables) if "datastart" in variables else _from_matrices(variables)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"LabChart's variables in it are incomplete ({type(error).__name__}: {error})."
        ) from None
    if not blocks:
        raise InputError("it has no samples.")
    found = joined([part for part, _ in blocks], [round(start - blocks[0][1], 4) for _, start in blocks])
    return as_described(found, options)


def _from_vector(variables: _Variables) -> list[tuple[Contents, float]]:
    """Each block, with the second at which it starts. The tables have a row for each channel, and count from 1."""
    titles, units = strings(variables["titles"]), strings(variables.get("unittext", ""))
    data = np.ravel(variables["data"])

    def table(name: str) -> Array:
        return np.reshape(np.asarray(variables[name], dtype=float), (len(titles), -1))

    firsts, lasts, rates, unit_numbers = map(table, ("datastart", "dataend", "samplerate", "unittextmap"))
    check_values(np.abs(lasts - firsts).sum())
    comments, texts = np.reshape(variables.get("com", []), (-1, 5)), strings(variables.get("comtext", ""))
    blocks = []
    for block in np.flatnonzero((firsts > 0).any(axis=0)):
        channels = []
        for row in np.flatnonzero(firsts[:, block] > 0):
            at = (row, block)
            values = data[int(firsts[at]) - 1 : int(lasts[at])].astype(float)
            if len(values) != lasts[at] - firsts[at] + 1 or not 1e-9 < rates[at] < 1e12:
                raise ValueError(f"{titles[row]} has no valid rate, or too few samples")
            if "scaleunits" in variables:
                values = (values + table("scaleoffset")[at]) * table("scaleunits")[at]
            unit = stated_unit(units[int(unit_numbers[at]) - 1]) if unit_numbers[at] > 0 else ""
            channels.append(Channel(titles[row], unit, values, t=np.arange(len(values)) / rates[at]))
        # A comment's row has its channel, block, tick, type and text.
        marks = [
            (tick / np.ravel(variables["tickrate"])[block], texts[int(text) - 1])
            for _, _, tick, _, text in comments[comments[:, 1] == block + 1]
        ]
        start = 86400 * np.ravel(variables["blocktimes"])[block] if "blocktimes" in variables else 0.0
        blocks.append((with_events(on_fastest_clock(channels), "comment", marks), float(start)))
    return blocks


def _block_numbers(variables: _Variables) -> list[int]:
    matches = (re.fullmatch("data_block([0-9]+)", name) for name in variables)
    return sorted(int(match[1]) for match in matches if match and f"ticktimes_block{match[1]}" in variables)


def _from_matrices(variables: _Variables) -> list[tuple[Contents, float]]:
    blocks = []
    for number in _block_numbers(variables):
        suffix = f"_block{number}"
        own = {name.removesuffix(suffix): value for name, value in variables.items() if name.endswith(suffix)}
        t = np.ravel(own["ticktimes"]).astype(float)
        if not np.isfinite(t).all() or (np.diff(t) <= 0).any():
            raise ValueError(f"ticktimes{suffix} does not rise")
        data = np.reshape(own["data"], (-1, len(t))).astype(float)
        if "scale" in own:
            scale = np.reshape(own["scale"], (-1, 2))
            data = scale[:, :1] * (data + scale[:, 1:])
        titles = strings(own.get("titles", [])) or [f"channel {at + 1}" for at in range(len(data))]
        units = strings(own.get("units", [])) or [""] * len(data)
        channels = [
            Channel(title, stated_unit(unit), values)
            for title, unit, values in zip(titles, units, data, strict=True)
        ]
        ticks = np.ravel(own.get("comtick", [])).astype(int).clip(1, len(t))
        marks = zip(t[ticks - 1], strings(own.get("comtext", [])), strict=False)
        found = with_events(Contents(t, channels), "comment", marks)
        blocks.append((replace(found, t=np.round(t - t[0], 6)), float(t[0])))
    return blocks
