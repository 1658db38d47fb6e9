"""The arterial pressure of a virtual cohort, in parts on Dask workers. Only counts and sums come back.

python cohort_on_dask.py [PARTS [SCHEDULER]]      with no scheduler, it starts a worker for each core
"""

import sys

import numpy as np

from heartlung.compiler import build
from heartlung.components import FourChamber
from heartlung.studies import sweep

VARIED = "lv.EA", "systemic_arteries.R", "systemic_arteries.C"
LAST_BEAT = np.linspace(7.2, 8, 81)


def members(model, part, size):
    """Each part draws its own, so the whole cohort is never in one place."""
    random = np.random.default_rng(part)
    return {path: model.parameters[path] * random.lognormal(0, 0.2, size) for path in VARIED}


def summary(model, case):
    # Dask already gives each core a part. By default, every part would start a thread for every core.
    batch = model.batch(
        parameters=members(model, **case), times=LAST_BEAT, outputs=["systemic_arteries.p"], threads=1
    )
    systolic = batch["systemic_arteries.p"].max(axis=1)
    systolic = systolic[[error is None for error in batch.errors]]
    return {"finished": len(systolic), "sum": systolic.sum(), "high": np.sum(systolic > 140)}


def cohort(model, parts, size=1000, **options):
    table = sweep(model, [{"part": part, "size": size} for part in range(parts)], summary, **options)
    for error in table["error"].dropna():
        raise RuntimeError(f"A part failed: {error}")
    return table[["size", "finished", "sum", "high"]].sum()


if __name__ == "__main__":
    parts, scheduler = int(sys.argv[1]) if sys.argv[1:] else 8, sys.argv[2] if sys.argv[2:] else None
    size, finished, total, high = cohort(build(FourChamber()), parts, client=scheduler)
    print(f"{finished:,.0f} of {size:,.0f} members finished.")
    print(
        f"Systolic pressure has a mean of {total / finished:.1f} mmHg, and is above 140 in {high / finished:.1%}."
    )
