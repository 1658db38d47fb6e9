"""`use_cycle_to_cycle_error` where no Windkessel says how many cycles to run."""

from collections.abc import Callable

import numpy as np

from ...compiler import Result
from ...equations import SimulationError
from .plan import Schedule

_MOST_ADDED = 1000


def cycles_to_settle(
    schedule: Schedule, paths: list[str], run_cycle: Callable[[int, Result | None], Result]
) -> int:
    """`run_cycle(n, earlier)` gives cycle n, from 1, going on from the one before if there is one."""
    assert schedule.settled
    earlier = run_cycle(schedule.cycles - 1, None)
    for cycles in range(schedule.cycles, schedule.cycles + _MOST_ADDED):
        later = run_cycle(cycles, earlier)
        moving = [path for path in paths if _moves(earlier, later, path, schedule.settled)]
        if not moving:
            return cycles
        earlier = later
    raise SimulationError(
        f"After {cycles} cycles, the mean of {moving[0]} still changes by more than "
        f"{100 * schedule.settled:g}% a cycle. Check that the model can settle, or turn "
        "use_cycle_to_cycle_error off.",
        later,
    )


def _moves(earlier: Result, later: Result, path: str, error: float) -> bool:
    before, after = earlier[path], later[path]
    # A mean of zero has no relative error, so it is judged against the swing.
    size = max(abs(before.mean()), 1e-4 * np.abs(before).max())
    return bool(abs(after.mean() - before.mean()) > error * size)
