"""What a protocol is handed: its settings, the means to run things, and places to put what it finds."""

import io
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...compiler import Model, Result
from ...equations.errors import warn_user
from ..sweeps.cases import Measure
from ..sweeps.journal import AnotherSweep
from ..sweeps.sweeping import sweep
from .outcome import Listing, Outcome, Picture, Section
from .workers import Case, Value, Workers

_REPORT_STYLE: Any = {"axes.axisbelow": True, "font.size": 10, "legend.fontsize": 9, "lines.linewidth": 1.5}


class Job:
    """What each protocol is called with. One job serves a whole run, so it can be an argument of `shared`.

    `values` has every setting, and `changed` those that the user gave. `variant` is empty for the default model.
    """

    def __init__(
        self, outcome: Outcome, workers: Workers, client: Any = None, out: Path | None = None
    ) -> None:
        self.changed: dict[str, float] = dict(outcome.changed)
        defaults = {each.name: each.default for each in outcome.study.settings}
        self.values: dict[str, Any] = defaults | self.changed
        self.variant = outcome.variant
        self.swept = False
        self._workers, self._client, self._out = workers, client, out
        self._section: Section = outcome.sections[0]

    @property
    def recording(self) -> Path | None:
        """The file given to the present protocol, if it needs one."""
        return self._section.recording

    def shared(self, function: Callable[..., Value], *arguments: Hashable) -> Value:
        """`function(*arguments)`, computed once for all protocols and threads."""
        return self._workers.shared(function, *arguments)

    def map(self, function: Callable[[Case], Value], cases: Iterable[Case]) -> list[Value]:
        """The function of each case, in order, computed on all cores. The first failure stops the others."""
        return self._workers.map(function, list(cases))

    def sweep(self, model: Model, cases: list[dict[str, Any]], measure: Measure) -> pd.DataFrame:
        """The table of `sweep`, run on the scheduler if one was named. Failed cases draw a warning.

        Finished cases are kept in the output folder until all are, so the same command resumes the sweep.
        """
        self.swept, record = True, self._out and self._out / f"{self._section.protocol.name}.unfinished.jsonl"
        run = partial(
            sweep, model, cases, measure, client=self._client, resume=record, progress=self.progress
        )
        try:
            table = run()
        except AnotherSweep:
            assert record
            record.unlink()
            table = run()
        if len(errors := table["error"].dropna()):
            warn_user(f"{len(errors)} of {len(table)} cases failed. The first: {errors.iloc[0]}")
        elif record:
            record.unlink()
        return table

    def progress(self, fraction: float) -> None:
        """Reports the fraction of the present run that is done. Raises KeyboardInterrupt if the run is to stop."""
        self._workers.progress(fraction)

    def simulate(self, model: Model, t_end: float, **options: Any) -> Result:
        """`model.simulate`, which shows its progress and can be interrupted in any thread."""
        begin = float(start.t[-1]) if isinstance(start := options.get("start"), Result) else 0.0
        return model.simulate(
            t_end, progress=lambda t: self.progress((t - begin) / (t_end - begin)), **options
        )

    def put(self, numbers: Mapping[str, Any], units: Mapping[str, str] | None = None) -> None:
        """Adds numbers to summary.json; None or NaN draws a warning. `units` is for the keys that are not targets."""
        for key, value in numbers.items():
            if value is not None and math.isfinite(value):
                self._section.numbers[key] = float(value)
            else:
                warn_user(f"{key} has no value in this run, so the summary leaves it out.")
        self._section.units |= units or {}

    def signals(self, name: str, data: Result | pd.DataFrame | Mapping[str, Any]) -> None:
        """Saves signals/NAME.csv. Name a column as in "pressure (mmHg)"; a Result's are named so."""
        self._section.signals[name] = signal_table(data) if isinstance(data, Result) else pd.DataFrame(data)

    def table(self, caption: str, data: pd.DataFrame | Mapping[str, Any] | list[dict[str, Any]]) -> None:
        """Adds a table to the report, from anything that `pandas.DataFrame` takes."""
        self._section.blocks.append(Listing(caption, pd.DataFrame(data)))

    def note(self, text: str) -> None:
        """Adds a paragraph of plain text to the report."""
        self._section.blocks.append(text)

    @contextmanager
    def figure(
        self,
        name: str,
        caption: str,
        rows: int = 1,
        columns: int = 1,
        *,
        size: tuple[float, float] | None = None,
        **options: Any,
    ) -> Iterator[Any]:
        """Yields axes as `pyplot.subplots` makes them, for the report and figures/NAME.png. Not for use in `map`."""
        import matplotlib as mpl

        from ...compiler import new_figure

        size = size or (10, max(2.1 * rows + 0.6, 3.8))
        with new_figure(*size, shown=False) as figure, mpl.rc_context(_REPORT_STYLE):
            yield figure.subplots(rows, columns, **options)
            _label_log_axes_plainly(figure)
            figure.align_ylabels()
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
        self._section.blocks.append(Picture(name, caption, image.getvalue()))


def signal_table(result: Result) -> pd.DataFrame:
    table = result.to_dataframe()
    headings = {name: f"{name} ({unit})" for name, unit in table.attrs["units"].items() if unit}
    return table.rename(columns=headings)


def _label_log_axes_plainly(figure: Any) -> None:
    """Replaces the mathtext labels of log axes. The style turns mathtext off, so that a user's text stays text."""
    from matplotlib.ticker import LogFormatter, LogFormatterMathtext

    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter("{x:g}")
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(LogFormatter())
