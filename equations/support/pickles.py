"""Keeps released pickles opening when an attribute is renamed."""

from typing import Any, ClassVar


class Renamed:
    """A class lists its attributes' former names in `_FORMERLY`, each with the present one."""

    _FORMERLY: ClassVar[dict[str, str]]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({self._FORMERLY.get(name, name): value for name, value in state.items()})
