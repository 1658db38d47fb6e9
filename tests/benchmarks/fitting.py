"""The speed of a fit and of a gradient, and how often the 95% intervals hold the truth.

python tests/benchmarks/fitting.py [FITS]      FITS is the number of data sets for each row of coverage
"""

import runpy
import sys
from pathlib import Path

import numpy as np
import timing

from heartlung.compiler import build
from heartlung.components import FourChamber
from heartlung.studies import fit

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "fit_own_loop.py"
TRUE = {"valve.Q": 60, "arteries.R": 1.3}
TEN = [
    "lv.EA", "lv.EB", "rv.EA", "la.EA", "lv.activation.TC", "aortic.R_open",
    "systemic_arteries.R", "systemic_arteries.C", "systemic_veins.C", "pulmonary_arteries.R",
]  # fmt: skip


def own_loop():
    """A closed loop with a valve law that no formula solves, as a user would write and fit it."""
    lines = [
        each for each in EXAMPLE.read_text().splitlines() if each and not each.startswith(("import", "from"))
    ]
    with timing.empty_cache():
        cold, example = timing.timed(lambda: runpy.run_path(str(EXAMPLE)))
        model, data = example["model"], example["data"]
        warm, found = timing.best_of(lambda: fit(model, data, list(TRUE)))
        setup, statement = EXAMPLE.read_text().rstrip().rsplit("\n", 1)
        fresh = timing.in_new_process(setup, statement)
    assert model._dae.system.implicit and "exact" in found.method
    timing.print_table(
        ["own loop, 2 parameters, 10 beats", "measured", "goal"],
        [
            ["lines, without imports", len(lines), "about 20"],
            ["whole script with an empty cache, s", cold, ""],
            ["first fit of a new process, once compiled, s", fresh, "under 1"],
            [f"a later fit ({found.runs} runs), s", warm, "under 1"],
        ],
    )
    return model


def gradient(beats):
    model, outputs = build(FourChamber()), ["lv.V", "systemic_arteries.p"]
    end = 0.8 * beats
    times = np.linspace(0, end, 80 * beats + 1)
    work = {
        "plain": lambda: model.simulate(end, dt=0.01, outputs=outputs),
        "gradient": lambda: model.sensitivities(outputs, TEN, times),
    }
    for each in work.values():
        each()
    (plain, _), (exact, found) = (timing.best_of(each, repeats=7) for each in work.values())
    errors = []
    for path in TEN:
        step = 1e-4 * model.parameters[path]
        low, high = (
            model.simulate(
                end, dt=0.01, outputs=outputs, rtol=1e-12, parameters={path: found.at[path] + each}
            )
            for each in (-step, step)
        )
        for output in outputs:
            reference = (high[output] - low[output]) / (2 * step)
            errors.append(np.linalg.norm(found[output, path] - reference) / np.linalg.norm(reference))
    return [beats, 1e3 * plain, 1e3 * exact, exact / plain, "at most 10", float(max(errors))]


def coverage(model, fits):
    """Of three beats of the same loop, through its valves."""
    truth, random = model.simulate(2.4, dt=0.02, parameters=TRUE), np.random.default_rng(0)

    def noisy(path, sigma, every=1, outliers=0.0):
        values = truth[path][::every]
        spread = np.where(random.random(len(values)) < outliers, 20 * sigma, sigma)
        return truth.t[::every], values + random.normal(0, spread)

    cases = {
        "121 pressures": (lambda: {"arteries.p": noisy("arteries.p", 1)}, "squares"),
        "11 pressures, 14 volumes": (
            lambda: {"arteries.p": noisy("arteries.p", 1, 12), "lv.V": noisy("lv.V", 3, 9)},
            "squares",
        ),
        "121 pressures, 5% outliers": (lambda: {"arteries.p": noisy("arteries.p", 1, 1, 0.05)}, "huber"),
    }
    for name, (data, loss) in cases.items():
        found = [fit(model, data(), list(TRUE), loss=loss, parameters=TRUE).intervals for _ in range(fits)]
        shares = [
            np.mean([each[path][0] <= value <= each[path][1] for each in found])
            for path, value in TRUE.items()
        ]
        yield [name, loss, *(f"{share:.1%}" for share in shares), f"{1.96 * np.sqrt(0.95 * 0.05 / fits):.1%}"]


if __name__ == "__main__":
    timing.print_machine()
    loop = own_loop()
    timing.print_table(
        ["beats", "plain run, ms", "ten-parameter gradient, ms", "ratio", "goal", "worst error"],
        [gradient(10), gradient(100)],
    )
    if fits := int(sys.argv[1]) if len(sys.argv) > 1 else 200:
        timing.print_table(["data", "loss", *TRUE, "chance margin"], list(coverage(loop, fits)))
