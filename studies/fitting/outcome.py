"""What a fit returns."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...compiler import Result
from ...equations.errors import InputError, UnknownPath, counted, suggestion
from ...equations.support.arguments import read_number
from ...equations.support.arrays import Array
from .noise import Noise
from .notes import notes_on
from .profile import Profile, profile
from .search import Reached, Search
from .uncertainty import uncertainty

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Fit:
    """The fitted `values`, with their `stderr` and 95% `intervals`, each a dict by path.

    `unidentifiable` lists those that the data do not settle, and `notes` says why, with anything else that bears
    on trusting the fit. `result` is a run with the fitted values. By the keys of the data, `predicted` has the
    model's values, `residuals` the data less those (in order of time, without the gaps), and `sigma` the noise
    levels. `method` names the method and `runs` counts the runs that it took.
    """

    def __init__(self, search: Search, noise: Noise, best: Reached, rivals: Sequence[Array] = ()) -> None:
        self._search, self._best, problem = search, best, search.problem
        self._errors = errors = uncertainty(problem, noise, best)
        self.converged, self.method, self.runs = not best.failure, best.method.name, problem.runs
        # Away from a minimum the Jacobian says nothing of the errors.
        stderr = errors.stderr if self.converged else np.full(len(best.x), np.nan)
        reach = errors.quantiles(0.95) * stderr
        ends = np.clip([best.x - reach, best.x + reach], problem.low, problem.high).T.tolist()
        self.values: dict[str, float] = dict(zip(problem.free, best.x.tolist(), strict=True))
        self.stderr: dict[str, float] = dict(zip(problem.free, stderr.tolist(), strict=True))
        self.intervals = {path: (low, high) for path, (low, high) in zip(problem.free, ends, strict=True)}
        differ = np.zeros(len(best.x), dtype=bool)
        for other in rivals:
            differ |= np.abs(other - best.x) > 2 * reach + 1e-3 * best.sizes
        free = np.array(problem.free)
        self.unidentifiable: list[str] = free[errors.hidden | errors.loose | differ].tolist()
        notes = notes_on(problem, noise, best, errors, free[differ].tolist())
        self.notes = list(notes) if self.converged else []
        channels = problem.channels
        self.residuals = {each.name: -best.residuals[each.rows] for each in channels}
        self.predicted = {each.name: each.values + best.residuals[each.rows] for each in channels}
        self.sigma = {each.name: float(np.median(errors.weighting.sigma[each.rows])) for each in channels}
        self.result: Result = problem.result(best.x)

    @property
    def correlations(self) -> "pd.DataFrame":
        """The correlations between the values' errors, with the paths as both index and columns."""
        import pandas as pd

        matrix = self._errors.correlations * (1 if self.converged else np.nan)
        return pd.DataFrame(matrix, index=list(self.values), columns=list(self.values))

    def profile(self, path: str, level: float = 0.95) -> Profile:
        """The profile likelihood of one fitted value: a sounder interval where errors are large.

        It takes about ten more fits, and returns a Profile with the `interval` at that `level` and a `plot()`.
        It raises an InputError if the path was not fitted, or the fit has not converged.
        """
        if path not in self.values:
            raise UnknownPath(f"{path!r} was not fitted.{suggestion(path, self.values)}")
        if not 0 < (level := read_number(level, "1", "level")) < 1:
            raise InputError(f"level must be between 0 and 1, as 0.95 is, not {level:g}.")
        if not self.converged:
            raise InputError("A fit that has not converged has no profile.")
        search = replace(self._search, weigh=lambda *_: self._errors.weighting, progress=None)
        return profile(search, self._best, self._errors, list(self.values).index(path), level)

    def plot(self) -> "Figure":
        """A Matplotlib Figure of the data and the model, with the residuals below each channel."""
        return self._plot(shown=True)

    def _plot(self, shown: bool) -> "Figure":
        from .plotting import plot_fit

        return plot_fit(self._search.problem, self._best, self._errors.weighting.sigma, self.result, shown)

    def _heading(self) -> str:
        if not self.converged:
            return f"NOT CONVERGED: {self._best.failure}."
        values = counted(len(self._best.residuals), "value")
        return f"Fitted to {values} in {self.runs} runs, by {self.method}."

    def _rows(self) -> list[list[str]]:
        model = self._search.problem.model
        rows = [["", "value", "std. error", "95% interval", "unit", ""]]
        for path, value in self.values.items():
            error, (low, high) = self.stderr[path], self.intervals[path]
            # Enough digits to show two of the error.
            has_error = 0 < error < math.inf
            digits = int(np.clip(math.log10(abs(value) / error) + 3, 3, 8)) if has_error and value else 4
            interval = f"{low:.{digits}g} to {high:.{digits}g}"
            spread = [f"{error:.2g}", interval] if self.converged else ["", ""]
            verdict = "unidentifiable" * (self.converged and path in self.unidentifiable)
            rows.append([path, f"{value:.{digits}g}", *spread, model.unit(path), verdict])
        return rows

    def __repr__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        return "\n".join([self._heading(), *table, *self.notes])
