"""The breath of least work, alone: the paper's, Otis's, and one of no assumed shape."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....compiler import Model, Result, build
from ....components.bodies.exercise.body import CONTROLLER
from ....components.lungs.breathing import Breathing
from ....components.lungs.controller import USABLE
from ....components.lungs.free_breath import FreeBreath
from ....equations import Component, SimulationError
from ....equations.errors import warn_user
from ...frame import Job
from ...optimal.solving import optimal_control

#: What multiplies the resistance and the elastance.
LUNGS = {"normal": (1, 1), "obstructed": (5, 1), "stiff": (1, 2)}
#: In L/min.
_DEMANDS, _SHOWN_AT = [2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 28, 32, 40, 50, 60], 12
_PATHS = {"TI": "t1", "TE": "t2", "VT": "VT", "VD": "VD", "cost": "least_cost", "f_Otis": "f_Otis"}


def _built(kind: type[Component]) -> Model:
    return build(kind())


@dataclass(frozen=True)
class Case:
    """A lung, and the alveolar ventilation in L/min that is asked of it."""

    job: Job
    lung: str
    VA: float

    @property
    def mechanics(self) -> dict[str, float]:
        (narrower, stiffer), values = LUNGS[self.lung], self.job.values
        return {"VA": self.VA / 60, "lung.R": narrower * values["R_rs"], "lung.E": stiffer * values["E_rs"]}

    def run(self, until: float, **options: Any) -> Result:
        given = {f"controller.{path}": self.job.values[name] for path, name in CONTROLLER.items()}
        parameters = self.mechanics | given | {"controller.optimal": 1}
        return self.job.shared(_built, Breathing).simulate(until, parameters=parameters, **options)

    def papers(self) -> dict[str, float]:
        """The breath that the controller picks."""
        result = self.run(0.01, dt=0.01)
        found = {name: float(result[f"controller.{path}"][-1]) for name, path in _PATHS.items()}
        found["V0"] = float(result["controller.plan.V0"][-1])
        return found | {"BF": 60 / (found["TI"] + found["TE"]), "BF_Otis": 60 * found["f_Otis"]}

    def free(self, papers: Mapping[str, float]) -> Any:
        """The best breath under the same cost and constraints, with any pressure that is never negative."""
        values = self.job.values
        work = {path: values[name] for path, name in CONTROLLER.items() if path.startswith("work.")}
        return optimal_control(
            self.job.shared(_built, FreeBreath), "cost", ["P"], "T", free=["t1", "t2"], periodic=["lung.V", "P"],
            end={"owed": 0}, bounds={"P": (0, USABLE * values["P_max"])},
            parameters=self.mechanics | work | {"VD": papers["VD"], "t1": papers["TI"], "t2": papers["TE"]},
        )  # fmt: skip


def optimal_breaths(job: Job) -> None:
    table = _against_demand(job)
    found = table.set_index(["lung", "VA"])
    for key, lung, VA, name in (
        ("wob_va8_bf", "normal", 8, "BF"),
        ("wob_va8_ti", "normal", 8, "TI"),
        ("wob_va8_cost", "normal", 8, "cost"),
        ("wob_va24_bf", "normal", 24, "BF"),
        ("wob_va24_cost", "normal", 24, "cost"),
        ("wob_va24_stiff_vt", "stiff", 24, "VT"),
        ("otis_va8_bf", "normal", 8, "BF_Otis"),
    ):
        job.put({key: found[name].get((lung, VA))})
    headings = {"lung": "lung", "VA": "VA (L/min)", "BF": "BF (1/min)", "TI": "TI (s)", "VT": "VT (L)"}
    headings |= {"cost": "cost (cmH2O L/s)", "BF_Otis": "Otis's BF (1/min)"}
    job.signals("breath", table[list(headings)].rename(columns=headings))
    _draw_demand(job, table)
    breaths = {lung: found.loc[lung, _SHOWN_AT] for lung in LUNGS if (lung, _SHOWN_AT) in found.index}
    _compare_shapes(job, breaths)


def _against_demand(job: Job) -> pd.DataFrame:
    rows = []
    for number, lung in enumerate(LUNGS):
        for VA in _DEMANDS:
            job.progress((number + VA / _DEMANDS[-1]) / len(LUNGS) / 2)
            try:
                rows.append({"lung": lung, "VA": VA} | Case(job, lung, VA).papers())
            except SimulationError as error:
                if not rows or "cannot meet" not in str(error):
                    raise
                unmet = (
                    f"The {lung} lung cannot meet a demand of {VA} L/min within the limits of its muscles."
                )
                # The diseased lungs are expected to fail at high demand; the user's own lung is not.
                if lung == "normal":
                    warn_user(unmet)
                else:
                    job.note(unmet)
                break
    return pd.DataFrame(rows)


def _draw_demand(job: Job, table: pd.DataFrame) -> None:
    caption = (
        "The breath of least work against demand. The obstructed lung has five times the resistance, and the stiff "
        "lung twice the elastance. Dashes are Otis's frequency, which minimises another cost."
    )
    with job.figure("breath-demand", caption, 1, 3, size=(10, 3.4)) as (rate, volume, cost):
        for lung, rows in table.groupby("lung", sort=False):
            (line,) = rate.plot(rows["VA"], rows["BF"], label=lung)
            rate.plot(rows["VA"], rows["BF_Otis"], "--", color=line.get_color(), linewidth=1)
            volume.plot(rows["VA"], rows["VT"])
            cost.semilogy(rows["VA"], rows["cost"])
        across = "alveolar ventilation (L/min)"
        rate.set(xlabel=across, ylabel="breathing rate (1/min)")
        volume.set(xlabel=across, ylabel="tidal volume (L)")
        cost.set(xlabel=across, ylabel="cost (cmH2O L/s)")
        rate.legend()


def _shapes(case: Case, papers: Mapping[str, float], free: Result) -> dict[str, pd.DataFrame]:
    """Pressure and volume through one breath of each kind."""
    period = papers["TI"] + papers["TE"]
    shaped = case.run(period, dt=period / 400, start={"lung.V": papers["V0"]})
    # Otis's breath is sinusoidal, and the lung's own equation gives the pressure that it takes.
    f, mechanics = papers["f_Otis"], case.mechanics
    VT, angle = mechanics["VA"] / f + papers["VD"], np.linspace(0, 2 * np.pi, 201)
    V, flow = VT * (1 - np.cos(angle)) / 2, np.pi * f * VT * np.sin(angle)
    courses = {
        "the paper's shape": (shaped.t, shaped["muscles.p"], shaped["lung.V"]),
        "free form": (free.t, free["P"], free["lung.V"]),
        "Otis's": (angle / (2 * np.pi * f), mechanics["lung.R"] * flow + mechanics["lung.E"] * V, V),
    }
    headings = "time (s)", "pressure (cmH2O)", "volume (L)"
    return {kind: pd.DataFrame(dict(zip(headings, each, strict=True))) for kind, each in courses.items()}


def _compare_shapes(job: Job, breaths: Mapping[str, Any]) -> None:
    shapes, rows = {}, []
    for number, (lung, papers) in enumerate(breaths.items()):
        job.progress((1 + number / len(breaths)) / 2)
        case = Case(job, lung, _SHOWN_AT)
        best = case.free(papers)
        shapes[lung] = _shapes(case, papers, best.result)
        costs = {f"breath_{lung}_cost": papers["cost"], f"breath_{lung}_free_cost": best.cost}
        job.put(costs, units=dict.fromkeys(costs, "cmH2O L/s"))
        rows.append({
            "lung": lung, "the paper's cost (cmH2O L/s)": papers["cost"], "free cost (cmH2O L/s)": best.cost,
            "saving (%)": 100 * (1 - best.cost / papers["cost"]), "the paper's rate (1/min)": papers["BF"],
            "free rate (1/min)": 60 / sum(best.values.values()), "Otis's rate (1/min)": papers["BF_Otis"],
        })  # fmt: skip
    if not shapes:
        return
    stacked = {(lung, kind): course for lung, each in shapes.items() for kind, course in each.items()}
    job.signals("breath-shapes", pd.concat(stacked, names=["lung", "breath"]).reset_index(level=[0, 1]))
    caption = (
        f"Beyond the paper: one breath at {_SHOWN_AT} L/min, with and without an assumed shape of pressure."
    )
    with job.figure(
        "breath-shapes", caption, 2, len(shapes), sharex="col", sharey="row", squeeze=False, size=(10, 5.2)
    ) as axes:
        for (pressure, volume), (lung, each) in zip(axes.T, shapes.items(), strict=True):
            for kind, course in each.items():
                pressure.plot("time (s)", "pressure (cmH2O)", data=course, label=kind)
                volume.plot("time (s)", "volume (L)", data=course)
            pressure.set_title(lung)
            volume.set_xlabel("time (s)")
        axes[0, 0].set_ylabel("muscle pressure (cmH2O)")
        axes[1, 0].set_ylabel("volume above relaxed (L)")
        axes[0, 0].figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    job.table("What the assumed shape costs.", rows)
    job.note(
        "The free-form breath has the same cost, demand and limits as the paper's, so it can be no worse. The cost "
        "charges the muscles nothing after inspiration has formally ended, which the free form makes use of."
    )
