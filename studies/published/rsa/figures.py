"""The paper's figures, redrawn, and the map over delay and amplitude."""

from typing import Any

import numpy as np
import pandas as pd

from ....compiler import Result
from ...frame import Job
from ..layout import figure_legend
from .beats import PRESSURES

_NAMES = {"sap": "systolic", "dap": "diastolic", "map": "mean"}
_SWING = "swing (% of that with no spikes)"


def time_course(job: Job, result: Result, beats: pd.DataFrame, unspiked: pd.DataFrame) -> None:
    begin = beats.time.iloc[0]
    end = min(begin + 4 * 60 / job.values["breath_rate"], result.t[-1])
    shown = (result.t >= begin) & (result.t <= end)
    panels = {
        "arterial\n(mmHg)": ["arteries.p"],
        "chest, veins\n(mmHg)": ["chest.p", "veins.p"],
        "intrathoracic\n(mmHg)": ["pI"],
        "neural drive\n(1/s)": ["nerve.activity"],
        "phase of\nthe heart": ["node.phase"],
    }
    caption = "Pressures, neural drive and the phase of the heart over four breaths (the paper's Fig. 3)."
    with job.figure("nominal", caption, len(panels), sharex=True, size=(10, 7)) as axes:
        for panel, (label, paths) in zip(axes, panels.items(), strict=True):
            for path in paths:
                panel.plot(result.t[shown], result[path][shown], label=path.partition(".")[0])
            panel.set_ylabel(label)
        axes[1].legend(loc="center left", bbox_to_anchor=(1, 0.5))
        axes[-1].set_xlabel("time (s)")
    caption = "Each counted beat against its place in the breath, with the spikes and without."
    with job.figure("nominal_beats", caption, 1, 4, size=(10, 3.2)) as axes:
        labels = {"rr": "beat length (s)"} | {name: f"{_NAMES[name]} (mmHg)" for name in PRESSURES}
        for panel, (name, label) in zip(axes, labels.items(), strict=True):
            for table, legend, colour in ((unspiked, "no spikes", "0.6"), (beats, "with spikes", "C0")):
                place = table.time * job.values["breath_rate"] / 60 % 1
                panel.plot(place, table[name], ".", color=colour, markersize=4, label=legend)
            panel.set(xlabel="phase of the breath", ylabel=label, xlim=(0, 1))
        figure_legend(axes[0])


def _curves(axes: Any, x: pd.Series, table: pd.DataFrame) -> None:
    axes.axhline(100, color="0.3", linewidth=0.8)
    for name in PRESSURES:
        axes.plot(x, table[name], label=_NAMES[name])
    axes.set_ylabel(_SWING)


def against_delay(job: Job, table: pd.DataFrame) -> None:
    caption = (
        f"Buffering against the spike's delay, at r0 = {job.values['r0']:g} 1/s (the paper's Fig. 4). Below 100 the "
        "spike damps the swings. The paper's ranges are for the default settings."
    )
    with job.figure("delay", caption, size=(10, 4.4)) as axes:
        _curves(axes, table.tau, table)
        axes.axvspan(1.27, 2.43, color="C2", alpha=0.1, linewidth=0, label="paper: mean is buffered")
        axes.axvline(1.7, color="C0", linestyle=":", label="paper: systolic is amplified beyond")
        axes.set_xlabel("delay of the spike, tau (s)")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def against_amplitude(job: Job, table: pd.DataFrame, grid: pd.DataFrame) -> None:
    step = job.values["r0_time_step"]
    caption = (
        f"Buffering against the spike's size, at a delay of {job.values['tau_amplitude_sweep']:g} s (the paper's "
        "Fig. 5). Beyond about -4 1/s the curves are ragged, and depend on which beats are counted."
    )
    with job.figure("amplitude", caption, size=(10, 4.6)) as axes:
        _curves(axes, table.r0, table)
        axes.plot(grid.r0, grid.dap, "o", color="C1", markersize=4, label="diastolic, on the paper's grid")
        span = -0.018 / step, -0.002 / step
        axes.axvspan(*span, color="C1", alpha=0.1, linewidth=0, label="paper: diastolic is buffered")
        axes.set(xlabel="size of the spike, r0 (1/s)", xlim=(0, table.r0.min()))
        # The diastolic curve leaves the frame, so that the dips below 100 can be seen.
        axes.set_ylim(table[list(PRESSURES)].min().min() - 4, max(table["map"].max(), 105) + 4)
        top = axes.secondary_xaxis("top", functions=(lambda x: x * step, lambda x: x / step))
        top.set_xlabel(f"in the paper's unit, phase per {1000 * step:g} ms")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def over_both(job: Job, table: pd.DataFrame) -> None:
    from matplotlib.colors import TwoSlopeNorm

    caption = (
        "Beyond the paper: buffering over delay and size together. Blue is damped, red is amplified, and the line is "
        "100 %. Dots mark the paradox: the mean pressure is damped while the systolic is amplified."
    )
    norm = TwoSlopeNorm(100, 80, 160)
    with job.figure("map", caption, 1, 3, sharey=True, size=(10, 3.8)) as axes:
        for panel, name in zip(axes, PRESSURES, strict=True):
            grid = table.pivot(index="r0", columns="tau", values=name)
            image = panel.pcolormesh(grid.columns, grid.index, grid, norm=norm, cmap="RdBu_r")
            if np.nanmin(grid) < 100 < np.nanmax(grid):
                panel.contour(grid.columns, grid.index, grid, [100], colors="0.15", linewidths=1)
            panel.set(title=_NAMES[name], xlabel="delay, tau (s)")
            panel.grid(False)
        paradox = table[(table["map"] < 100) & (table.sap > 100)]
        axes[-1].plot(paradox.tau, paradox.r0, "k.", markersize=4)
        axes[0].set_ylabel("size of the spike, r0 (1/s)")
        axes[0].figure.colorbar(image, ax=axes, label=_SWING, extend="both", ticks=[80, 90, 100, 130, 160])
