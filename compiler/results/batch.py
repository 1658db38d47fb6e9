"""The outcome of many runs of one model."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...equations.errors import UnknownPath, counted, warn_user
from ...equations.support.arrays import Array
from .catalogue import Catalogue
from .read_only import ReadOnly


class Batch:
    """Samples of many members at the times `t`: `batch["lv.V"]` has a row for each, in that variable's declared unit.
    It is not a copy, and so cannot be written to.

    `errors` has None for each member that finished, and else why it did not; its samples are NaN from there on.
    `paths` lists the variables that were kept.
    """

    def __init__(
        self,
        t: Array,
        paths: Sequence[str],
        places: Mapping[str, int],
        kept: Array,
        errors: list[str | None],
        catalogue: Catalogue,
        parameters: Mapping[str, float | Array],
    ) -> None:
        self.t, self.paths, self.errors = t, tuple(paths), errors
        self._places, self._kept, self._catalogue = places, kept, catalogue
        self._parameters = {path: each for path, each in parameters.items() if path in catalogue.units}

    @property
    def parameters(self) -> Mapping[str, Array]:
        """By path, each member's value of every parameter, as its run began."""
        return ReadOnly((path, np.broadcast_to(each, len(self))) for path, each in self._parameters.items())

    def __len__(self) -> int:
        return len(self.errors)

    def __contains__(self, path: str) -> bool:
        name = self._catalogue.synonyms.get(path, path)
        return name in self._places or name in self._parameters

    def __getitem__(self, path: str) -> Array:
        if not isinstance(path, str):
            raise UnknownPath(
                f"A batch is read by a path and then a member, as in batch['lv.V'][0], not by {path!r}."
            )
        catalogue = self._catalogue
        name = catalogue.synonyms.get(path, path)
        if path not in self:
            raise catalogue.missing(
                path, "batch", is_known=name in catalogue.units or path.startswith("der(")
            )
        if name not in self._places:
            return np.broadcast_to(np.reshape(self._parameters[name], (-1, 1)), self._kept.shape[1:])
        samples: Array = self._kept[self._places[name]]
        samples.flags.writeable = False
        for member in np.flatnonzero(~np.isfinite(samples).all(axis=1)).tolist():
            if self.errors[member] is None:
                warn_user(f"In member {member}, {path} is not finite at every sample.")
                break
        return samples

    def __repr__(self) -> str:
        failed = sum(error is not None for error in self.errors)
        members = counted(len(self), "member") + f" ({failed} failed)" * bool(failed)
        counts = members, counted(self._kept.shape[2], "sample"), counted(len(self.paths), "variable")
        return f"<Batch of {self._catalogue.model}: {', '.join(counts)}>"
