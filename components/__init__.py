"""Physiology, written in the language of `heartlung.equations`. Blood is in mmHg and mL; air in cmH2O and L."""

import ast
from pathlib import Path

from ..equations.exports import on_first_use

# __init__.pyi lists the public names. Each is imported on first use, so a model pays only for its own parts.
_HOMES = {
    each.name: statement.module
    for statement in ast.parse(Path(__file__).with_name("__init__.pyi").read_bytes()).body
    if isinstance(statement, ast.ImportFrom)
    for each in statement.names
}
__all__ = sorted(_HOMES)
__getattr__, __dir__ = on_first_use(globals(), _HOMES)
