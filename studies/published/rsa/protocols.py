"""The protocols of the sinus arrhythmia study."""

import numpy as np
import pandas as pd

from ...frame import Job
from . import figures
from .beats import (
    PRESSURES,
    at_beats,
    beat_table,
    control,
    counted,
    crossing,
    percent_of_control,
    simulate,
    swings,
)

_SIGNALS = ["arteries.p", "chest.p", "veins.p", "pI", "nerve.activity", "node.phase"]
_HEADINGS = {"tau": "tau (s)", "r0": "r0 (1/s)"} | {name: f"{name} swing (%)" for name in PRESSURES}


def nominal(job: Job) -> None:
    result = simulate(job, {}, dt=0.005, outputs=[*_SIGNALS, "pa_integral", "pa_rises"])
    beats, unspiked = beat_table(result), job.shared(control, job)
    used, spread, spread_off = counted(job, beats), swings(job, beats), swings(job, unspiked)
    for name in PRESSURES:
        percent = 100 * spread[name] / spread_off[name] if spread_off[name] else None
        numbers = {"mean": used[name].mean(), "sd_off": spread_off[name], "percent": percent}
        job.put({f"{name}_{key}": value for key, value in numbers.items()})
    for key, path in (("pc_at_beat", "chest.p"), ("pv_at_beat", "veins.p")):
        job.put({key: counted(job, at_beats(result, path)).mean()})
    job.put({"rr_mean_ms": 1000 * used.rr.mean(), "rr_sd_ms": 1000 * used.rr.std(ddof=0)})
    job.put({"t_beat_20": beats.time[20]})
    later = percent_of_control(job, [{"tau": 1.5}, {"tau": 2.0}])
    for at, suffix in enumerate(("tau15", "tau20")):
        keys = {f"{name}_percent_{suffix}": later[name][at] for name in PRESSURES}
        job.put(keys, units=dict.fromkeys(keys, "%"))
    job.signals("nominal", result)
    headings = {"time": "time (s)", "rr": "rr (s)"} | {name: f"{name} (mmHg)" for name in PRESSURES}
    job.signals("nominal_beats", beats.rename(columns=headings).reset_index())
    job.signals("control_beats", unspiked.rename(columns=headings).reset_index())
    figures.time_course(job, result, used, counted(job, unspiked))


def delay(job: Job) -> None:
    table = percent_of_control(job, [{"tau": tau} for tau in np.linspace(0, 3, 61)])
    for name in PRESSURES:
        for edge, upward in (("low", False), ("high", True)):
            job.put({f"{name}_tau_{edge}": crossing(table.tau, table[name], upward=upward)})
    job.signals("delay", table.rename(columns=_HEADINGS))
    figures.against_delay(job, table)


def amplitude(job: Job) -> None:
    tau, step = job.values["tau_amplitude_sweep"], job.values["r0_time_step"]
    # The paper's grid has 400 values from 0.8 to -0.8 per time step; these are its first negative ones.
    published = -(np.arange(1, 9) - 0.5) * 1.6 / 399
    sizes = [*np.linspace(-0.1, -8, 80), *published / step]
    both = percent_of_control(job, [{"tau": tau, "r0": size} for size in sizes])
    table, grid = both.iloc[: -len(published)], both.iloc[-len(published) :]
    for name in PRESSURES:
        edge = crossing(table.r0 * step, table[name], upward=True)
        job.put({f"{name}_r0_far_edge": edge, f"{name}_r0_best_percent": table[name].min()})
    buffering = published[grid.dap < 100].tolist() or [None]
    job.put({"dap_r0_grid_first": buffering[0], "dap_r0_grid_last": buffering[-1]})
    job.signals("amplitude", table.rename(columns=_HEADINGS))
    job.signals("amplitude_paper_grid", grid.rename(columns=_HEADINGS))
    figures.against_amplitude(job, table, grid)


def buffering_map(job: Job) -> None:
    cases = [{"tau": tau, "r0": size} for size in np.linspace(-0.5, -5, 10) for tau in np.linspace(0, 3, 13)]
    table = percent_of_control(job, cases)
    best = pd.DataFrame([table.loc[table[name].idxmin(), ["tau", "r0", *PRESSURES]] for name in PRESSURES])
    job.signals("map", table.rename(columns=_HEADINGS))
    figures.over_both(job, table)
    best.insert(0, "best for", [name.upper() for name in PRESSURES])
    caption = "The point of the grid that buffers each pressure most."
    job.table(caption, best.round(2).rename(columns=_HEADINGS))
