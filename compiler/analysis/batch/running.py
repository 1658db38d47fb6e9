"""A batch from its members to its result: shared among threads, and ended by Ctrl-C with what is finished."""

import ctypes
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice

import numpy as np

from ....equations.errors import (
    DeclarationError,
    InputError,
    ModelError,
    SimulationError,
    counted,
    gist_of,
    warn_user,
    warnings_withheld,
)
from ....equations.support.arguments import read_count
from ....equations.support.machine import cores
from ...codegen.dae import DAE
from ...codegen.native import native_code
from ...integrate.interrupts import heeding_ctrl_c
from ...integrate.recorder import catalogue_of
from ...results.batch import Batch
from ...results.columns import MOST_NUMBERS
from ...symbolic.terms import Term
from .lanes import Lanes, code_if_suited
from .members import Members
from .sampling import OverTime, Sampling

_UNFINISHED = "The batch was interrupted before this member had finished."
#: The most members in one task of the lanes. Fewer are better shared among threads, but leave lanes idle for longer.
_MOST_IN_A_TASK = 128


class _Stopped(Exception):
    """Ends a member's run from within."""


def run_batch(
    dae: DAE,
    members: Members,
    sampling: Sampling,
    threads: object,
    lanes: bool,
    progress: Callable[[float], object] | None,
) -> Batch:
    threads = cores() if threads is None else read_count(threads, "threads")
    work = _Work(dae, members, sampling)
    try:
        with heeding_ctrl_c():
            work.finish(threads, lanes, progress)
    except KeyboardInterrupt as interrupt:
        interrupt.result = work.result()  # type: ignore[attr-defined]
        raise
    for message in work.warnings():
        warn_user(message)
    return work.result()


class _Work:
    def __init__(self, dae: DAE, members: Members, sampling: Sampling) -> None:
        self._dae, self._members, self._sampling = dae, members, sampling
        outputs = members.first.outputs
        self._paths = list(
            catalogue_of(dae).variables if outputs is None else map(dae.flat.own_path, outputs)
        )
        # Paths that stand for one variable share a place.
        first: dict[Term, tuple[int, str]] = {}
        self._places = {
            path: first.setdefault(dae.named[path], (len(first), path))[0]
            for path in self._paths + sampling.changed
        }
        self._names = tuple(name for _, name in first.values())
        shape = (
            len(self._names),
            members.count,
            sampling.count if sampling.places is None else len(sampling.places),
        )
        if math.prod(shape) > MOST_NUMBERS:
            raise InputError(
                f"{counted(members.count, 'member')} with {shape[2]:,} samples of {counted(shape[0], 'variable')} "
                f"come to {math.prod(shape):.3g} numbers, and the limit is {MOST_NUMBERS:,}. Keep fewer outputs, "
                "use a larger dt, or run the members in parts."
            )
        self._kept = np.empty((*shape[:2], sampling.count))
        self._errors: list[str | None] = [_UNFINISHED] * members.count
        self._said: dict[int, list[str]] = {}
        self._is_stopped = ctypes.c_int64(0)
        self._lanes: Lanes | None = None

    def finish(self, threads: int, lanes: bool, progress: Callable[[float], object] | None) -> None:
        """This thread only compiles and waits, so that it sees Ctrl-C at once."""
        count, size = self._members.count, self._prepare(threads, lanes)
        tasks, done = (range(at, min(at + size, count)) for at in range(0, count, size)), 0
        running: set[Future[int]] = set()
        with ThreadPoolExecutor(threads, "heartlung-batch") as pool:
            try:
                while done < count:
                    running |= {
                        pool.submit(self._run, each) for each in islice(tasks, 2 * threads - len(running))
                    }
                    # On Windows, a wait with no timeout would not see Ctrl-C.
                    finished, running = wait(running, 0.2, FIRST_COMPLETED)
                    done += sum(each.result() for each in finished)
                    if progress:
                        progress(done / count)
            finally:
                self._is_stopped.value = 1

    def _prepare(self, threads: int, lanes: bool) -> int:
        """Compiles. Returns how many members make one task."""
        dae, members, sampling = self._dae, self._members, self._sampling
        if not dae.flat.transfers:
            native_code(dae)
        if not (lanes and isinstance(sampling, OverTime)) or sampling.interventions:
            return 1
        if not (code := code_if_suited(dae, members.first, self._names)):
            return 1
        self._lanes = Lanes(dae, code, members, sampling.grid, self._is_stopped)
        return min(code.width * math.ceil(members.count / (threads * code.width)), _MOST_IN_A_TASK)

    def _run(self, members: range) -> int:
        finished = self._lanes.run(members, self._kept) if self._lanes and not self._is_stopped else {}
        for member in members:
            if member in finished:
                self._end(member, None, finished[member])
            elif not self._is_stopped:
                self._run_alone(member)
        return len(members)

    def _run_alone(self, member: int) -> None:
        self._kept[:, member], message = np.nan, None
        with warnings_withheld() as said:
            try:
                settings = self._members.settings(member, progress=self._stop_if_asked)
                self._sampling.run(settings, self._names, self._kept[:, member])
            except DeclarationError:
                # The model is at fault, whatever the member's values.
                raise
            except (InputError, ModelError, SimulationError) as error:
                message = str(error)
            except _Stopped:
                return
        self._end(member, message, said)

    def _stop_if_asked(self, _: float) -> None:
        if self._is_stopped:
            raise _Stopped

    def _end(self, member: int, error: str | None, said: list[str]) -> None:
        self._errors[member] = error
        if said:
            self._said[member] = said

    def warnings(self) -> Iterator[str]:
        """One for all that differ only in their figures."""
        alike: dict[str, dict[int, str]] = defaultdict(dict)
        for member, said in sorted(self._said.items()):
            for message in said:
                alike[gist_of(message)].setdefault(member, message)
        for by_member in alike.values():
            (first, message), *others = by_member.items()
            more = f" and {counted(len(others), 'other')}" if others else ""
            yield f"In member {first}{more}: {message}"

    def result(self) -> Batch:
        members, sampling, kept = self._members, self._sampling, self._kept
        kept[:, [member for member, error in enumerate(self._errors) if error is _UNFINISHED]] = np.nan
        kept = kept if sampling.places is None else kept[:, :, sampling.places]
        varied = members.values("parameters")
        parameters = {path: varied.get(path, value) for path, value in members.first.parameters.items()}
        return Batch(
            sampling.shown(),
            self._paths,
            self._places,
            kept,
            self._errors,
            catalogue_of(self._dae),
            parameters,
        )
