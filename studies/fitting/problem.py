"""What a fit varies, and all that it compares: each experiment's data, and then the priors."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ...compiler import Result
from ...equations.errors import InputError, SimulationError
from ...equations.support.arrays import Array, Indices
from .channels import Channel
from .experiment import Experiment
from .many_points import predictions
from .signals import Knots
from .simulator import Simulator, Solving
from .unknowns import Unknowns, unknowns_of


class Problem:
    """Residuals have a row for each observation, and then one for each prior, which holds that value itself.

    If it `is_indexed`, its keys end with the index of their experiment.
    """

    def __init__(self, simulators: Sequence[Simulator], unknowns: Unknowns, is_indexed: bool) -> None:
        self.simulators, self.unknowns, self.is_indexed = simulators, unknowns, is_indexed
        self.model, self.free, self.guess = simulators[0].model, unknowns.keys, unknowns.guess
        self.low, self.high, self.priors = unknowns.low, unknowns.high, unknowns.priors
        self.runs = 0
        #: The channels of each experiment, with the keys and the rows that they have among all.
        self.groups: list[list[Channel]] = []
        row = 0
        for at, simulator in enumerate(simulators):
            self.groups.append([])
            for each in simulator.channels:
                rows = slice(row, row := row + len(each.values))
                self.groups[-1].append(replace(each, rows=rows, experiment=at if is_indexed else None))
        self.channels = [each for group in self.groups for each in group]
        self.observed = np.concatenate([*(each.values for each in self.channels), np.zeros(len(self.priors))])

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A released pickle has one experiment, and no simulator."""
        if "simulators" in state:
            vars(self).update(state)
            return
        given, (first, last), free = state["_given"], state["_window"], state["free"]
        runs = {key: given[key] for key in ("parameters", "start", "inputs")}
        experiment = Experiment(
            {}, period=state["period"], window=(first, last) if first < last else None, **runs
        )
        options = {key: given[key] for key in given.keys() - runs.keys()}
        solving = Solving(options, state["_harmonics"], state.get("max_cycles", 200))
        simulators = [Simulator(state["model"], experiment, state["channels"], free, solving)]
        unknowns = unknowns_of(simulators, free, False)
        limits = {key: state[key] for key in ("guess", "low", "high")}
        vars(self).update(vars(Problem(simulators, replace(unknowns, **limits), False)), runs=state["runs"])

    @property
    def saw_moving_jump(self) -> bool:
        return any(each.saw_moving_jump for each in self.simulators)

    def first_part(self, share: float) -> "Problem":
        """A copy whose waveforms have only their samples in the first `share` of each experiment's time."""
        simulators = list(map(copy.copy, self.simulators))
        for simulator in simulators:
            end = simulator.times.min() + share * np.ptp(simulator.times)
            counts = [int(np.searchsorted(each.times, end, "right")) for each in simulator.channels]
            simulator.channels = [
                each.first(n) for each, n in zip(simulator.channels, counts, strict=True) if n
            ]
        early = Problem(simulators, self.unknowns, self.is_indexed)
        early.runs = self.runs
        return early

    def asking(self, asked: Sequence[tuple[Simulator, Indices]]) -> "Problem":
        """One with the same free values and no priors, whose rows are those of other simulators, with their places."""
        simulators, places = zip(*asked, strict=True)
        return Problem(simulators, replace(self.unknowns, places=list(places), priors=()), False)

    def predict(self, x: Array, sizes: Array | None = None) -> Array:
        """For each row, the model's value and, given the sizes of the free values, its derivatives."""
        self.runs += sizes is None or self.simulators[0].solving.harmonics is None
        predicted = np.zeros((len(self.observed), 1 + (0 if sizes is None else len(x))))
        for at, (simulator, places) in enumerate(zip(self.simulators, self.unknowns.places, strict=True)):
            with blaming(at if self.is_indexed else None):
                own = simulator.predict(x[places], None if sizes is None else sizes[places])
            rows = slice(self.groups[at][0].rows.start, self.groups[at][-1].rows.stop)
            predicted[rows, np.r_[0, 1 + places][: own.shape[1]]] = own
        for row, prior in enumerate(self.priors, len(self.observed) - len(self.priors)):
            predicted[row, 0] = x[prior.at]
            predicted[row, 1 + prior.at : 2 + prior.at] = 1
        return predicted

    def residuals(self, x: Array) -> Array:
        """Predicted less observed, from a run without derivatives."""
        return self.predict(x)[:, 0] - self.observed

    def residuals_at(self, points: Array, among: int = 0) -> Array:
        """Those of many points, with a row for each, which is NaN where the model fails. Nothing is warned of.

        If these runs are only some of a task's, `among` is about how many it has. The rows agree with `residuals` only
        to within the solver's tolerance, so take differences within one call.
        """
        self.runs += len(points)
        residuals = np.full((len(points), len(self.observed)), np.nan)
        residuals[:, len(self.observed) - len(self.priors) :] = points[:, [each.at for each in self.priors]]
        alive = np.arange(len(points))
        for simulator, places, group in zip(self.simulators, self.unknowns.places, self.groups, strict=True):
            if alive.size:
                own = predictions(simulator, points[alive][:, places], max(among, len(points)))
                residuals[alive, group[0].rows.start : group[-1].rows.stop] = own
                alive = alive[np.isfinite(own).all(axis=1)]
        residuals[~np.isfinite(residuals).all(axis=1)] = np.nan
        return residuals - self.observed  # type: ignore[no-any-return]

    def results(self, x: Array) -> list[Result]:
        return [
            each.result(x[places]) for each, places in zip(self.simulators, self.unknowns.places, strict=True)
        ]

    def tables(self, x: Array) -> dict[str, tuple[Array, Array]]:
        """The times and values of each signal."""
        return {name: (knots.times, knots.filled(x[own])) for name, knots, own in self.signals()}

    def signals(self) -> Iterator[tuple[str, Knots, Indices]]:
        """Those of every experiment: each one's key, its knots, and the mask of the free values that are its own."""
        for at, simulator in enumerate(self.simulators):
            for path, knots in simulator.signals.items():
                name = f"{path}@{at}" if self.is_indexed else path
                yield name, knots, self.unknowns.is_knot_of(name)


@contextmanager
def blaming(experiment: int | None) -> Iterator[None]:
    """Says in which experiment an error arose."""
    try:
        yield
    except (InputError, SimulationError) as error:
        if experiment is not None:
            error.args = (f"In experiment {experiment}: {error}",)
        raise
