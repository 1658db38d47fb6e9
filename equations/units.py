"""Units as SymPy symbols, for use inside equations."""

from typing import Any

import sympy as sp

from .conversion import OFFERED, number_and_unit, parse_unit
from .errors import DeclarationError, MissingMember


def quantity_of(text: str, what: str) -> Any:
    """From "8 kPa" to `8 * u.kPa`."""
    number, unit = number_and_unit(text, what)
    return sp.Float(number) * (UnitSymbol(parse_unit(unit).text, positive=True) if unit else 1)


class UnitSymbol(sp.Symbol):
    """One of a unit, inside an equation. Its name is all that it holds, so SymPy may share it."""

    is_unit = True

    def _latex(self, printer: object) -> str:
        return rf"\mathrm{{{self.name}}}"


class _Units:
    """Units inside equations: `5 * u.mmHg`."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            parse_unit(name)
        except DeclarationError as error:
            raise MissingMember(str(error)) from None
        return UnitSymbol(name, positive=True)

    def __dir__(self) -> list[str]:
        return OFFERED.split()


u = _Units()
