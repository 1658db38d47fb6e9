"""Units as SymPy symbols, for use inside equations."""

from typing import Any

import sympy as sp

from .conversion import OFFERED, PURE, magnitude, number_and_unit, parse_unit
from .errors import DeclarationError, MissingMember


def is_quantity(value: object) -> bool:
    """Whether it is a number times units, as `8 * u.kPa` is."""
    if not isinstance(value, sp.Expr) or not value.free_symbols:
        return False
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(value) if not factor.is_number)
    return all(isinstance(base, UnitSymbol) and power.is_number for base, power in powers)


def converted(quantity: Any, unit: str, what: str) -> float:
    number, units = quantity.as_independent(UnitSymbol, as_Add=False)
    given = PURE
    for base, power in units.as_powers_dict().items():
        given *= parse_unit(base.name) ** float(power)
    if not unit and given.factor_to(PURE) != 1:
        raise DeclarationError(f"{what} has no declared unit, so {quantity} cannot be converted to it.")
    if (factor := given.factor_to(parse_unit(unit or "1"))) is None:
        raise DeclarationError(f"{what} is in {unit}, which {quantity} cannot be converted to.")
    return magnitude(number, "", what) * factor


def quantity_of(text: str, what: str) -> Any:
    """From "8 kPa" to `8 * u.kPa`."""
    number, unit = number_and_unit(text, what)
    return sp.Float(number) * (UnitSymbol(parse_unit(unit).text, positive=True) if unit else 1)


class UnitSymbol(sp.Symbol):
    """One of a unit, inside an equation. Its name is all that it holds, so SymPy may share it."""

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
