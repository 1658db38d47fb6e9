"""All that a later run needs to go on from the end of an earlier one."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from ...equations.support.arrays import Array
from ...equations.tables import Table
from ..codegen.layout import PIECE

#: What stored results call the modes.
_STORED_MODES = "locks"


@dataclass(frozen=True)
class Checkpoint:
    time: float
    #: How far the model's own clock is ahead of `time`: whole cycles, after a periodic state.
    offset: float
    #: By name: the states, the implicit unknowns and the discrete variables.
    values: dict[str, float]
    scales: dict[str, float]
    modes: list[float]
    #: Whether each event's condition held.
    active: dict[str, float]
    inputs: dict[str, float | Table]
    #: For each delay, its pieces and the largest value that it has seen.
    histories: dict[str, tuple[Array, float]]
    #: From `Result.with_end`: the values that take the place of the last ones, by path.
    edits: dict[str, float] = field(default_factory=dict)

    def as_json(self) -> Any:
        fields = asdict(self)
        fields[_STORED_MODES] = fields.pop("modes")
        if not self.edits:
            del fields["edits"]
        return json.loads(json.dumps(fields, default=np.ndarray.tolist))

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        inputs = {
            path: Table(np.array(each["times"]), np.array(each["values"]), each["period"])
            if isinstance(each, dict)
            else each
            for path, each in saved["inputs"].items()
        }
        # The C trusts the width of a history.
        histories = {
            name: (np.array(pieces, dtype=float).reshape(len(pieces), PIECE), peak)
            for name, (pieces, peak) in saved["histories"].items()
        }
        fields: dict[str, Any] = saved | {"inputs": inputs, "histories": histories}
        return cls(modes=fields.pop(_STORED_MODES), **fields)
