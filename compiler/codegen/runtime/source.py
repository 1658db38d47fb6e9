"""The C of the fast path: CasADi's `erk` and `rosenbrock` kernels, for their coefficients and QR, and our driver."""

import re
from functools import cache
from importlib import resources
from pathlib import Path

import casadi as ca

from ..cache import Recipe
from ..toolchain import NATIVE, CannotCompile

_FILES = (
    "runtime.h", "point.c", "histories.c", "lu.c", "matrix.c", "stages.c", "erk.c", "rosenbrock.c",
    "stepping.c", "zero_crossings.c", "solver.c",
)  # fmt: skip
_FLAGS = f"-O2 -ftree-vectorize -fopenmp-simd -fno-trapping-math {NATIVE}"
#: What the driver takes for granted of each method.
_ASSUMED = {
    "erk": {"n_dense = 4;", "n_stages = 7;", "fsal = 1;"},
    "rosenbrock": {"n_dense = 4;", "n_stages = 8;"},
}
#: The C library's own are calls, and slow for the sake of NaN.
_PLAIN_EXTREMES = """#include <math.h>
#define fmax(a, b) ((a) > (b) ? (a) : (b))
#define fmin(a, b) ((a) < (b) ? (a) : (b))"""


@cache
def driver_recipe() -> Recipe:
    folder = resources.files(__package__)
    driver = "\n".join((folder / name).read_text() for name in _FILES)
    identity = "\n".join([ca.__version__, Path(__file__).read_text(), driver])
    return Recipe(identity, lambda: (f"{_kernels()}\n{driver}", _FLAGS))


def _kernels() -> str:
    """CasADi generates its kernels only as part of a whole integrator, whose output times and tolerances are
    then fixed. So two trivial integrators are generated, and what sets up each method is taken from them.
    """
    x, z = ca.SX.sym("x"), ca.SX.sym("z")
    generator = ca.CodeGenerator("kernels.c")
    generator.add(ca.integrator("sample_erk", "erk", {"x": x, "ode": -x}))
    generator.add(ca.integrator("sample_rosenbrock", "rosenbrock", {"x": x, "z": z, "ode": z, "alg": z + x}))
    kernels = generator.dump()
    parts = [_PLAIN_EXTREMES, _private(kernels)]
    for method in ("erk", "rosenbrock"):
        body = re.search(rf"^/\* sample_{method}:.*?^}}", kernels, re.DOTALL | re.MULTILINE)
        settings = re.findall(r"^ *(pe?)\.(\S+ = [^&;]*;)$", body[0] if body else "", re.MULTILINE)
        if not _ASSUMED[method] <= {setting for _, setting in settings}:
            raise CannotCompile(f"CasADi {ca.__version__} generates its integrators in an unknown form")
        parts.append(
            f"static void set_up_{method}(struct casadi_ivp_prob *p, struct casadi_{method}_prob *pe) {{"
        )
        parts += [*(f"  {struct}->{setting}" for struct, setting in settings), "}"]
    return "\n".join(parts)


def _private(kernels: str) -> str:
    """With every function static, the C compiler inlines the small ones and drops what the driver never reaches."""
    kernels = re.sub(r"^CASADI_SYMBOL_EXPORT ", "static ", kernels, flags=re.MULTILINE)
    return re.sub(
        r"^(?=(void|int|casadi_int|casadi_real|const casadi_real\*) casadi_\w+\()",
        "static ",
        kernels,
        flags=re.MULTILINE,
    )
