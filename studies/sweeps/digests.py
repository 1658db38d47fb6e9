"""A digest of a measure, the same in every process, by which a resume file recognises it."""

import functools
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType
from typing import Any

import pandas as pd

from ...equations.support.digests import digest


def digest_of_function(function: Any) -> str:
    """Covers its bytecode and the values that it holds or names, but not functions and classes of other modules."""
    inner = function
    while isinstance(inner, functools.partial):
        inner = inner.func
    modules, seen = {getattr(inner, "__module__", None)}, dict[int, Any]()

    def essence(value: Any) -> Any:
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, tuple):
            return [essence(each) for each in value]
        if isinstance(value, set | frozenset):
            return sorted(digest(essence(each)) for each in value)
        if isinstance(value, bytes | complex | range | slice | PurePath):
            return repr(value)
        if hasattr(type(value), "tolist"):
            return essence(value.tolist())
        # A value may contain itself. Holding it in `seen` keeps its id from being reused.
        if id(value) in seen:
            return list(seen).index(id(value))
        seen[id(value)] = value
        if isinstance(value, FunctionType):
            modules.add(value.__module__)
        return essence(tuple(_contents(value, modules)))

    return digest(essence(function))


def _contents(value: Any, modules: set[Any]) -> Iterator[Any]:
    if isinstance(value, list):
        yield from value
    elif isinstance(value, dict | pd.DataFrame):
        yield from value.items()
    elif isinstance(value, functools.partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_names, value.co_consts)
    elif isinstance(value, FunctionType):
        yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
        for cell in value.__closure__ or ():
            # A cell is empty until its variable is assigned.
            with suppress(ValueError):
                yield cell.cell_contents
        for named in map(value.__globals__.get, _names(value.__code__)):
            if not callable(named) or getattr(named, "__module__", "") == value.__module__:
                yield named
    elif isinstance(value, type):
        if value.__module__ in modules:
            yield from (pair for pair in vars(value).items() if pair[0] == "__call__" or pair[0][:2] != "__")
    elif type(value).__module__ in modules:
        yield from (type(value), getattr(value, "__dict__", None))


def _names(code: CodeType) -> Iterator[str]:
    """The names that the code uses, in its comprehensions and inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
