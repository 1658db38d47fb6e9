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
        raise self.missing(path, "result", is_known=name in self.units)

    def missing(self, path: str, holder: str, is_known: bool) -> UnknownPath:
        """The error for a path that a result or a batch lacks. `is_known` if it could have been kept."""
        if is_known:
            return UnknownPath(f"{path} was not kept in this {holder}. List it in outputs= to keep it.")
        hint = f" The times are {holder}.t." if path in ("t", "time") else suggestion(path, self.units)
        return UnknownPath(f"{self.model} has no variable {path!r}.{hint}")
