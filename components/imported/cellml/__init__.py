"""CellML 1.0, 1.1 and 2.0 files as components."""

import os

from ....equations import Component

__all__ = ["read_cellml"]


def read_cellml(path: str | os.PathLike[str]) -> Component:
    """Reads a CellML 1.0, 1.1 or 2.0 file, with all that it imports, as a Component.

    Paths read `component.variable`. Each number is in the unit that the file gives it, but time is in seconds.

    Raises:
        InputError: The file is faulty, or has something that cannot be represented; or the extra `cellml` is missing.
    """
    from .assembly import Assembly
    from .parts import component_of
    from .roles import find_roles

    assembly = Assembly(os.fspath(path))
    return component_of(assembly, find_roles(assembly))
