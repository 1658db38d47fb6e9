"""Pickling a model and its measure for a worker, and running cases there."""

import functools
import pickle
import sys
import sysconfig
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...compiler import Model
from ...equations import InputError

Case = dict[str, Any]
Measure = Callable[[Model, Case], Mapping[str, Any]]

NOT_RUN = "Not run: the sweep was interrupted."

_unpacking = threading.Lock()


@dataclass(frozen=True)
class Row:
    numbers: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0


def packed(model: Model, measure: Measure) -> bytes:
    """The pickle of both. The user's own modules go by value, since a remote worker cannot import them."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    own = [each for each in _modules_beside(measure) if each.__name__ not in registered]
    for by_value in (own, []):
        try:
            for module in by_value:
                cloudpickle.register_pickle_by_value(module)
            return cloudpickle.dumps((model, measure))  # type: ignore[no-any-return]
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            cause = error
        finally:
            for module in by_value:
                cloudpickle.unregister_pickle_by_value(module)
    raise InputError(f"measure cannot be sent to a worker: {cause}. Make such objects inside the function.")


def _modules_beside(measure: Measure) -> list[ModuleType]:
    """The imported modules in the folder of the script, of the measure, or in the working directory."""
    while isinstance(measure, functools.partial):
        measure = measure.func
    libraries = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
    files = {
        name: Path(file)
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType) and vars(module).get("__name__") == name
        if (file := str(vars(module).get("__file__"))).endswith(".py")
        and name.partition(".")[0] != "heartlung"
    }
    homes = "__main__", getattr(measure, "__module__", "")
    beside = {files[name].parent for name in homes if name in files}
    folders = {
        folder
        for folder in beside | {Path.cwd()}
        if "site-packages" not in folder.parts and not any(map(folder.is_relative_to, libraries))
    }
    files.pop("__main__", None)
    return [sys.modules[name] for name, file in files.items() if file.parent in folders]


@functools.lru_cache(maxsize=1)
def _unpacked(package: bytes) -> tuple[Model, Measure]:
    """Cached, since unpickling compiles the model."""
    return pickle.loads(package)  # type: ignore[no-any-return]


def run_cases(cases: Sequence[Case], package: bytes) -> list[Row]:
    from distributed import get_worker

    with _unpacking:
        model, measure = _unpacked(package)
    # A measure may warn by any means, which only catch_warnings sees. That is safe only with no other threads.
    alone = get_worker().state.nthreads == 1 and not get_worker().address.startswith("inproc")
    rows = []
    for case in cases:
        began, numbers, error = time.perf_counter(), {}, None
        catching = warnings.catch_warnings(record=True, action="always", category=UserWarning)
        with catching if alone else nullcontext() as caught:
            try:
                numbers = _numbers(measure(model, dict(case)), case)
            except (Exception, SystemExit) as failure:
                error = f"{type(failure).__name__}: {failure}"
        messages = tuple(dict.fromkeys(str(each.message) for each in caught or ()))
        rows.append(Row(numbers, error, messages, time.perf_counter() - began))
    return rows


def entries_of(measured: object) -> Iterable[tuple[Any, Any]]:
    if not hasattr(measured, "items"):
        raise InputError(f"measure must return a dict of numbers, not a {type(measured).__name__}.")
    return measured.items()  # type: ignore[no-any-return]


def _numbers(measured: object, case: Case) -> dict[str, float]:
    numbers = {}
    for name, value in entries_of(measured):
        dtype = None if hasattr(value, "dtype") else object
        array = np.asarray(np.nan if value is None else value, dtype)
        try:
            if array.size != 1 or isinstance(array.item(), str):
                raise TypeError
            numbers[str(name)] = number = float(array.item())
        except TypeError:
            kind = type(value).__name__
            raise InputError(f"measure must return numbers, but {name!r} is a {kind}.") from None
        if name == "error" or (name in case and not np.array_equal(case[name], number)):
            raise InputError(f"measure returns {name!r}, which is already a column. Give it another name.")
    return numbers
