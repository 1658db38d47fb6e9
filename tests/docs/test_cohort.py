"""The example of a cohort on Dask workers, on a cluster that listens on loopback."""

import runpy
from pathlib import Path
from unittest.mock import Mock

import numpy as np
from pytest import approx

from heartlung.compiler import build
from heartlung.components import FourChamber

DOCS = Path(__file__).parents[2] / "docs"
SCRIPT = DOCS / "examples" / "cohort_on_dask.py"


def test_the_parts_of_a_cohort_add_up_to_one_batch():
    example, model = runpy.run_path(str(SCRIPT)), build(FourChamber())
    parts = [example["members"](model, part, 30) for part in range(3)]
    whole = {path: np.concatenate([each[path] for each in parts]) for path in parts[0]}
    batch = model.batch(parameters=whole, times=example["LAST_BEAT"], outputs=["systemic_arteries.p"])
    systolic = batch["systemic_arteries.p"].max(axis=1)
    assert len(set(systolic)) == 90 and 0 < (high := np.sum(systolic > 140)) < 90
    totals = example["cohort"](model, 3, 30, workers=2, progress=False)
    assert totals.tolist() == approx([90, 90, systolic.sum(), high], rel=1e-14)

    example["summary"](watched := Mock(wraps=model, parameters=model.parameters), {"part": 0, "size": 2})
    assert watched.batch.call_args.kwargs["threads"] == 1


def test_the_manual_shows_the_script_as_it_is():
    shown = (DOCS / "sweeps.md").read_text(encoding="utf-8").split("```py\n")[1].split("```")[0]
    assert shown in SCRIPT.read_text(encoding="utf-8")
