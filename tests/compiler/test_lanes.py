"""The C of the vector lanes: its functions against NumPy's, at every width, and for other processors."""

import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from scipy.special import erf
from sketch import model

from heartlung.compiler.analysis.batch import running
from heartlung.compiler.codegen import native_lanes
from heartlung.compiler.codegen.cache import Recipe, libraries
from heartlung.compiler.codegen.toolchain import FLAGS
from heartlung.equations import Eq, Variable, der

COUNT = 400
_RANDOM = np.random.default_rng(0)


def spread(low, high, signed=False):
    sizes = _RANDOM.permutation(np.geomspace(low, high, COUNT))
    return sizes * _RANDOM.choice([-1, 1], COUNT) if signed else sizes


#: A formula, NumPy's, its arguments, and what a rounding error is a share of besides the value.
FUNCTIONS = {
    "sin": (sp.sin, np.sin, spread(1e-9, 1e9, signed=True), 0.1),
    "cos": (sp.cos, np.cos, spread(1e-9, 1e9, signed=True), 0.5),
    "exp": (sp.exp, np.exp, np.r_[-800, -705, spread(1e-3, 200, signed=True)[2:]], 0),
    "expm1": (lambda x: sp.exp(x) - 1, np.expm1, spread(1e-3, 200, signed=True), 1),
    "log": (
        sp.log,
        np.log,
        np.r_[1e-305, 1, spread(1e-50, 1e50)[2:200], 1 + spread(1e-12, 0.9, True)[200:]],
        0,
    ),
    "tanh": (sp.tanh, np.tanh, spread(1e-12, 1e4, signed=True), 0),
    "power": (lambda x: x**1.7, lambda x: x**1.7, np.r_[0, spread(0.05, 20)[1:]], 0),
    "root": (sp.sqrt, np.sqrt, spread(1e-20, 1e20), 0),
    "erf": (sp.erf, erf, spread(1e-3, 9, signed=True), 0),
    "floor": (sp.floor, np.floor, spread(1e-3, 1e9, signed=True), 0),
    "choice": (
        lambda x: sp.Piecewise((sp.log(x), x > 1), (sp.atan(x), x > -1), (sp.Abs(x), True)),
        lambda x: np.where(x > 1, np.log(abs(x)), np.where(x > -1, np.arctan(x), abs(x))),
        spread(0.1, 10, signed=True),
        0,
    ),
    "extreme": (
        lambda x: sp.exp(x) / (1 + sp.exp(x)),
        lambda x: (1 + np.tanh(x / 2)) / 2,
        spread(1, 1e4, True),
        1,
    ),
}


def integrals():
    """Each function is the rate of a state, and its argument is a state that stands still."""

    def equations(s):
        for name, (formula, *_) in FUNCTIONS.items():
            argument = getattr(s, f"of_{name}")
            yield from (Eq(der(argument), 0), Eq(der(getattr(s, name)), formula(argument)))

    return model(
        equations,
        **{
            each: Variable(start=start)
            for name in FUNCTIONS
            for each, start in ((name, 0), (f"of_{name}", 1))
        },
    )


@pytest.mark.parametrize("width", [None, 2, 8])
def test_each_function_is_good_to_its_last_digits(width, monkeypatch):
    def with_width(recipe):
        source = f"#define LANES {width}\n{recipe.write()[0]}"
        return Recipe(source, lambda: (source, "-O0"))

    if width:
        monkeypatch.setattr(native_lanes, "libraries", lambda *recipes: libraries(*map(with_width, recipes)))
    monkeypatch.setattr(running._Work, "_run_alone", lambda *_: pytest.fail("not in a lane"))
    starts = {f"of_{name}": arguments for name, (_, _, arguments, _) in FUNCTIONS.items()}
    batch = integrals().batch(1, start=starts, dt=1, outputs=list(FUNCTIONS))
    for name, (_, function, arguments, floor) in FUNCTIONS.items():
        expected = function(arguments)
        assert (np.abs(batch[name][:, -1] - expected) <= 3e-15 * (np.abs(expected) + floor)).all(), name


@pytest.mark.parametrize(
    ("target", "width"),
    [
        ("x86_64-windows-gnu -mcpu=haswell", 4),
        ("x86_64-linux-gnu -mcpu=skylake_avx512", 8),
        ("aarch64-macos", 2),
    ],
)
def test_the_lanes_compile_for_other_processors(target, width, tmp_path, monkeypatch):
    pytest.importorskip("ziglang")
    sources = []

    def libraries(*recipes):
        sources.extend(each.write()[0] for each in recipes[:2])
        raise OSError

    monkeypatch.setattr(native_lanes, "libraries", libraries)
    native_lanes.lanes_code(integrals()._dae, ["sin"])
    assert len(sources) == 2
    for source in sources:
        (tmp_path / "lanes.c").write_text(f'{source}\n_Static_assert(LANES == {width}, "");')
        options = *FLAGS[1:], "-O0", "-fno-sanitize=undefined", "-target", *target.split()
        subprocess.run(
            [sys.executable, "-m", "ziglang", "cc", *options, "-c", "lanes.c"], cwd=tmp_path, check=True
        )
