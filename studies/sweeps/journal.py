"""The file from which an interrupted sweep resumes: a line of JSON for each finished case."""

import json
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...compiler import Model
from ...equations import InputError
from ...equations.support.digests import digest, plain
from .cases import Case, Measure, Row
from .digests import digest_of_function

_FORMAT = "heartlung sweep 1"


class AnotherSweep(InputError):
    """The file was written for another model or measure."""


class Journal:
    """Cases are known by their values, so the list may be reordered or extended. Failed ones are not kept."""

    def __init__(
        self, path: str | os.PathLike[str], model: Model, measure: Measure, cases: Sequence[Case]
    ) -> None:
        self._path, self._cases, seen = Path(path), cases, Counter[str]()
        self._keys, self._missing_newline = list[str](), b""
        for case in cases:
            seen[key := digest(case)] += 1
            self._keys.append(f"{key}-{seen[key]}")
        header = {
            "format": _FORMAT,
            "model": model.system.digest,
            "measure": digest_of_function(measure),
        }
        try:
            content = self._path.read_bytes() if self._path.exists() else b""
        except OSError as error:
            raise InputError(f"{self._path} cannot be read: {error.strerror}.") from None
        lines = [_parsed(line) for line in content.splitlines()]
        if not content.strip():
            self._append(header)
        elif lines[0].get("format") != _FORMAT:
            raise InputError(
                f"{self._path} is not the record of a sweep, and is left as it is. Name another file."
            )
        elif changed := [name for name in header if lines[0].get(name) != header[name]]:
            raise AnotherSweep(
                f"{self._path} was made with another {' and '.join(changed)}, so its rows do not belong to this "
                "sweep. Delete it, or name another file."
            )
        # A last line that was cut short is ignored, and its case run again.
        self._missing_newline = b"\n" * (bool(content.strip()) and not content.endswith(b"\n"))
        kept = {line["key"]: line for line in lines if {"key", "numbers", "warnings"} <= line.keys()}
        self.finished = {
            at: Row(kept[key]["numbers"], None, tuple(kept[key]["warnings"]))
            for at, key in enumerate(self._keys)
            if key in kept
        }

    def add(self, at: int, row: Row) -> None:
        if row.error is None:
            entry = {"key": self._keys[at], "case": self._cases[at]}
            self._append(entry | {"numbers": row.numbers, "warnings": row.warnings})

    def _append(self, entry: dict[str, Any]) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                file.write(self._missing_newline + json.dumps(entry, default=plain).encode() + b"\n")
        except OSError as error:
            raise InputError(f"{self._path} cannot be written: {error.strerror}.") from None
        self._missing_newline = b""


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except ValueError:
        return {}
    return entry if isinstance(entry, dict) else {}
