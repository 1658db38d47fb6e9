"""A JSON file as checked values. Every refusal names the file, the part and the cause."""

import difflib
import json
import math
import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ....equations.errors import InputError, listing, suggestion, warn_user
from ....equations.support.text import decoded
from ..files import MOST_NESTING, read_model_file, too_deep


def load(path: str | os.PathLike[str], settings: Mapping[str, str] | None = None) -> "Fields":
    """The file's outermost object. `settings` maps paths to text that takes the place of its values."""
    text = decoded(read_model_file(path), str(path))
    try:
        data = json.loads(text, parse_int=float, object_pairs_hook=_Object)
    except json.JSONDecodeError as error:
        line = text.split("\n")[error.lineno - 1]
        near = line[max(error.colno - 30, 0) : error.colno + 30].strip()
        raise InputError(
            f"{path} is not valid JSON: {error.msg.removesuffix(' at')} at line {error.lineno}, "
            f"column {error.colno}" + (f", near {near!r}." if near else ".")
        ) from None
    except RecursionError:
        raise too_deep(path) from None
    if _depth(data) > MOST_NESTING:
        raise too_deep(path)
    if not isinstance(data, dict):
        raise InputError(f"{path} must hold one JSON object, not {_shown(data)}.")
    return Fields(data, Source(str(path), settings or {}), "")


def _depth(data: object) -> int:
    depth, level = 0, [data]
    while holders := [each for each in level if isinstance(each, list | dict)]:
        depth += 1
        level = [item for each in holders for item in (each.values() if isinstance(each, dict) else each)]
    return depth


class _Object(dict[str, Any]):
    """A JSON object that lists the keys given two different values. A plain dict would silently keep the last."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        differing = (key for key, value in pairs if self[key] is not value and self[key] != value)
        self.repeated = [key for key in differing if not is_comment(key)]


def is_comment(key: str) -> bool:
    return key.startswith("_") or key == "description"


def _shown(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    if isinstance(value, str):
        return f"the text {value[:60]!r}"
    return f"{value:.12g}" if isinstance(value, float) and math.isfinite(value) else json.dumps(value)


class Source:
    """What all parts of one file share: its name, the settings that override it, and the keys that were ignored."""

    def __init__(self, name: str, settings: Mapping[str, str]) -> None:
        self.name, self.settings = name, dict(settings)
        self.settable: dict[str, None] = {}
        self.ignored: dict[str, None] = {}

    def value(self, path: str, otherwise: Any) -> Any:
        self.settable[path] = None
        if path not in self.settings:
            return otherwise
        text = str(self.settings[path]).strip()
        if text.lower() in ("true", "false"):
            return text.lower() == "true"
        try:
            return float(text)
        except ValueError:
            raise InputError(
                f"{path} must be set to a plain number, true or false, not {text!r}. "
                "svZeroDSolver files have no units."
            ) from None

    def finish(self) -> None:
        """Refuses unused settings and warns of unknown keys. Call it once everything has been read."""
        for path in self.settings:
            if path not in self.settable:
                hint = suggestion(path, self.settable)
                raise InputError(f"{self.name} has no value {path!r} to set.{hint}")
        if self.ignored:
            warn_user(f"{self.name}: ignored as unknown: {listing(self.ignored)}.")


class Fields:
    """One JSON object. `where` locates it in messages. Settings can replace its numbers and flags, under `path`."""

    def __init__(self, data: dict[str, Any], source: Source, where: str, path: str = "") -> None:
        self.data, self.source, self.where, self.path = data, source, where, path

    def __contains__(self, key: str) -> bool:
        return key in self.data or self.is_set(key)

    def is_set(self, key: str) -> bool:
        return bool(self.path) and f"{self.path}.{key}" in self.source.settings

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.source.name}{self.where and f', {self.where}'}: {cause}")

    def allow(self, known: Collection[str]) -> None:
        """Refuses any other key."""
        for key in self._others(known):
            hint = suggestion(key, known) if known else " It takes no values."
            raise self.refusal(f"{key!r} is not one of its keys.{hint}")

    def expect(self, known: Collection[str]) -> None:
        """Where svZeroDSolver ignores other keys, refuses only what looks like a misspelling."""
        for key in self._others(known):
            absent = [each for each in known if each not in self.data]
            if near := difflib.get_close_matches(key.lower(), absent, 1, cutoff=0.8):
                raise self.refusal(f"{key!r} is not one of its keys. Did you mean {near[0]!r}?")
            self.source.ignored[f"the key {key!r}"] = None

    def _others(self, known: Collection[str]) -> list[str]:
        for key in getattr(self.data, "repeated", ()):
            raise self.refusal(f"{key!r} is given twice, with different values.")
        return [key for key in self.data if key not in known and not is_comment(key)]

    def _given(self, key: str, default: Any = None) -> Any:
        if key not in self.data and default is None:
            raise self.refusal(f"{key!r} is missing.")
        return self.data.get(key, default)

    def _settable(self, key: str, default: Any) -> Any:
        value = None if self.is_set(key) else self._given(key, default)
        return self._or_setting(key, value)

    def _or_setting(self, key: str, value: Any) -> Any:
        return self.source.value(f"{self.path}.{key}", value) if self.path else value

    def wrong(self, key: str, wanted: str, value: object) -> InputError:
        if self.is_set(key):
            return InputError(f"{self.path}.{key} must be set to {wanted}, not {_shown(value)}.")
        return self.refusal(f"{key} must be {wanted}, not {_shown(value)}.")

    def _finite(self, key: str, value: object, least: float = -math.inf) -> float:
        if not isinstance(value, float) or not math.isfinite(value):
            raise self.wrong(key, "a finite number", value)
        if value < least:
            raise self.wrong(key, f"{least:g} or more", value)
        return value

    def number(self, key: str, default: float | None = None, least: float = -math.inf) -> float:
        return self._finite(key, self._settable(key, default), least)

    def positive(self, key: str, default: float | None = None) -> float:
        if (value := self.number(key, default)) <= 0:
            raise self.wrong(key, "above zero", value)
        return value

    def count(self, key: str, least: int, most: int, default: int | None = None) -> int:
        value = self.number(key, None if default is None else float(default))
        if not (value.is_integer() and least <= value <= most):
            raise self.wrong(key, f"a whole number from {least} to {most:,}", value)
        return int(value)

    def flag(self, key: str, default: bool | None = None) -> bool:
        if not isinstance(value := self._settable(key, default), bool):
            raise self.wrong(key, "true or false", value)
        return value

    def _name(self, key: str, value: object) -> str:
        # Half of a surrogate pair is valid JSON, but cannot be written to any file.
        if not isinstance(value, str) or not value or any("\ud800" <= each <= "\udfff" for each in value):
            raise self.wrong(key, "a name in quotes", value)
        return value

    def name(self, key: str) -> str:
        return self._name(key, self._given(key))

    def choice(self, key: str, choices: Collection[str]) -> str:
        if (value := self.name(key)) not in choices:
            raise self.refusal(f"{key} cannot be {value!r}.{suggestion(value, choices)}")
        return value

    def _items(self, key: str, default: list[Any] | None = None) -> Iterable[tuple[str, Any]]:
        if not isinstance(items := self._given(key, default), list):
            raise self.wrong(key, "a list", items)
        return ((f"{key}[{at}]", item) for at, item in enumerate(items))

    def names(self, key: str) -> list[str]:
        return [self._name(label, item) for label, item in self._items(key)]

    def numbers(self, key: str) -> list[float]:
        return [self._finite(label, item) for label, item in self._items(key)]

    def each(self, key: str, default: list[float] | None = None, least: float = -math.inf) -> list[float]:
        """A list of parameters, each of which a setting may replace."""
        items = self._items(key, default)
        return [self._finite(label, self._or_setting(label, item), least) for label, item in items]

    def _part(self, label: str, data: object, path: str = "") -> "Fields":
        if not isinstance(data, dict):
            raise self.wrong(label, "an object in braces", data)
        return Fields(data, self.source, f"{self.where}, {label}" if self.where else label, path)

    def part(self, key: str, path: str = "", optional: bool = False) -> "Fields":
        """An optional part that is null is empty."""
        is_empty = optional and self.data.get(key) is None
        return self._part(key, {} if is_empty else self._given(key), path)

    def parts(self, key: str) -> list["Fields"]:
        items = () if self.data.get(key) is None else self._items(key)
        return [self._part(label, item) for label, item in items]
