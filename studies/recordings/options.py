"""The keywords of `read_recording`, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...equations.errors import InputError, suggestion
from .headings import key
from .units import spelt_unit


@dataclass(frozen=True)
class Options:
    time: str | int | None
    rate: float | None
    units: Mapping[str, str]
    sheet: str | None
    decimal: str | None
    missing: frozenset[str]

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.rate is not None and self.rate <= 0:
            raise InputError(f"rate must be a positive number of samples a second, not {self.rate:g}.")
        if self.rate is not None and self.time is not None:
            raise InputError("Give time or rate, not both.")
        if not isinstance(self.units, Mapping) or not all(
            isinstance(text, str) for pair in self.units.items() for text in pair
        ):
            raise InputError("units must map names to units, as in {'ABP': 'mmHg'}.")

    def unit_of(self, *names: str) -> str | None:
        """The unit given for the column that goes by these names."""
        keys = {key(name) for name in names}
        given = (unit for name, unit in self.units.items() if key(name) in keys)
        return next((spelt_unit(unit) or unit for unit in given), None)

    def check_units_fit(self, names: list[str]) -> None:
        keys = {key(name) for name in names}
        for name in self.units:
            if key(name) not in keys:
                raise InputError(f"units names {name!r}, which is not in the file.{suggestion(name, names)}")

    def for_only(self, names: list[str]) -> "Options":
        """With the units of just these columns, for reading one part of a file."""
        keys = {key(name) for name in names}
        return replace(self, units={name: unit for name, unit in self.units.items() if key(name) in keys})
