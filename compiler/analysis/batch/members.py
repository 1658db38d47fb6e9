"""The values of a batch's members, checked before any of them runs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....equations.conversion import is_pint, pint_conversion
from ....equations.errors import DeclarationError, InputError, counted
from ....equations.support.arrays import Array
from ...codegen.dae import DAE
from ...integrate.settings import Settings, read_mapping, read_settings, read_value
from ...results.result import Result

MOST_MEMBERS = 10_000_000


class Members:
    """`arguments` are those of `read_settings`. Among the parameters, inputs and starts, an array is one for each."""

    def __init__(self, dae: DAE, **arguments: Any) -> None:
        self._dae, self._shared = dae, arguments
        kinds = ["parameters", "inputs", *["start"] * (not isinstance(arguments["start"], Result))]
        for kind in kinds:
            given = read_mapping(arguments[kind], kind).items()
            arguments[kind] = {dae.flat.own_path(name): value for name, value in given}
        # An input may be given in either, and that in `inputs` stands.
        for path in arguments["inputs"]:
            arguments["parameters"].pop(path, None)
        lists = {
            (kind, path): each
            for kind in kinds
            for path, each in arguments[kind].items()
            if _is_list(dae, path, each)
        }
        self.count = _common_length(lists)
        #: By argument and path, each member's value.
        self.varied = {key: _read_values(dae, *key, given) for key, given in lists.items()}
        #: Those of the first member, which have all that the members share.
        self.first = self.settings(0, warn=False)

    def settings(self, member: int, **options: Any) -> Settings:
        arguments = self._shared | options
        for kind in {kind for kind, _ in self.varied}:
            arguments[kind] = dict(arguments[kind])
        for (kind, path), values in self.varied.items():
            arguments[kind][path] = float(values[member])
        return read_settings(self._dae, **arguments)

    def values(self, *kinds: str) -> dict[str, Array]:
        """By path, what differs between the members in these arguments."""
        return {path: values for (kind, path), values in self.varied.items() if kind in kinds}


def _is_list(dae: DAE, path: str, given: Any) -> bool:
    """Whether it has a value for each member. A number has none, and nor has the pair of lists that is a table."""
    dimensions, is_input = _dimensions(given), path in dae.flat.inputs
    # A column of two values has the shape of a table with one point, which no one writes.
    if dimensions < 2 or (
        is_input and dimensions == 2 and len(given) == 2 and np.size(next(iter(given))) != 1
    ):
        return dimensions == 1
    table = ", or one table (times, values) that serves them all" * is_input
    raise InputError(f"{dae.known(path)} takes one number, or a flat list with one for each member{table}.")


def _dimensions(given: Any) -> int:
    if isinstance(given, Sequence) and not isinstance(given, str | bytes):
        return 1 + (_dimensions(given[0]) if given else 0)
    return int(getattr(given, "ndim", 0))


def _common_length(lists: Mapping[tuple[str, str], Any]) -> int:
    (first, count), *others = [(path, len(given)) for (_, path), given in lists.items()] or [("", 1)]
    for path, length in others:
        if length != count:
            raise InputError(
                f"{first} has {counted(count, 'value')}, but {path} has {length}. Give each a value for every "
                "member, or a plain number to serve them all."
            )
    labelled = [(path, given.index) for (_, path), given in lists.items() if hasattr(given, "iloc")]
    for path, labels in labelled[1:]:
        if not labels.equals(labelled[0][1]):
            raise InputError(
                f"{labelled[0][0]} and {path} have different indexes, but members are paired by position. "
                "Give pandas.DataFrame(values), which pairs them by label; or each one's .to_numpy()."
            )
    if not count:
        raise InputError(f"{first} has no values, so the batch has no members.")
    if count > MOST_MEMBERS:
        raise InputError(f"A batch can have {MOST_MEMBERS:,} members, not {count:,}. Run it in parts.")
    return count


def _read_values(dae: DAE, kind: str, path: str, given: Any) -> Array:
    """In the path's own unit. Only what is not plainly a number within the bounds is read on its own."""
    quantity = dae.flat.quantity(path := dae.known(path))
    if is_pint(given):
        try:
            factor, shift = pint_conversion(given, quantity.unit, path)
        except DeclarationError as error:
            raise InputError(str(error)) from None
        given = given.magnitude * factor + shift
    if np.ma.is_masked(given):
        given = given.astype(float).filled(np.nan)
    # As objects, a list of numbers and text with units keeps each as it is.
    entries = np.fromiter(given, object) if isinstance(given, list | tuple) else np.asarray(given)
    is_plain = entries.dtype.kind in "fiub" or all(type(each) is float for each in entries)
    values = entries.astype(float) if is_plain else np.full(len(entries), np.nan)
    low, high = quantity.bounds
    for member in np.flatnonzero(~(np.isfinite(values) & (values >= low) & (values <= high))).tolist():
        prefix = f"In member {member}, {'the start of ' * (kind == 'start')}"
        values[member] = read_value(dae, path, entries[member], prefix)
    return values
