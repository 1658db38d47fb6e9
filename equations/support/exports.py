"""A package's public names, each imported on first use, so that a command starts quickly."""

import time
from typing import Any

import lazy_loader

#: When this process began to import heartlung, in nanoseconds: every layer imports this file first.
FIRST_IMPORT = time.time_ns()


def listed_in_stub(package: str, file: str) -> tuple[Any, Any, list[str]]:
    """`__getattr__`, `__dir__` and `__all__`, for the names that the package's `__init__.pyi` imports."""
    find, listed, names = lazy_loader.attach_stub(package, file)

    def attribute(name: str) -> object:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return find(name)

    return attribute, listed, names
