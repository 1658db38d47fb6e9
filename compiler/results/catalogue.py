"""What a result knows of its model's paths."""

from dataclasses import dataclass

from ...equations.errors import UnknownPath, suggestion
from .columns import Columns


@dataclass(frozen=True)
class Catalogue:
    """What a model says of its paths."""

    model: str
    variables: tuple[str, ...]
    units: dict[str, str]
    docs: dict[str, str]
    synonyms: dict[str, str]
    states: tuple[str, ...]

    def find(self, path: str, columns: Columns) -> str:
        name = self.synonyms.get(path, path)
        if name in columns.names:
            return name
        if name in self.units:
            raise UnknownPath(f"{path} was not kept in this result. List it in outputs= to keep it.")
        hint = " The times are result.t." if path in ("t", "time") else suggestion(path, self.units)
        raise UnknownPath(f"{self.model} has no variable {path!r}.{hint}")
