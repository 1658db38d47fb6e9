"""The runtime's C, as one file to compile."""

from functools import cache
from importlib import resources

from ..cache import Recipe
from ..toolchain import HEADER, NATIVE
from .structs import checks_in_c

_FILES = (
    "runtime.h", "tableaux.h", "point.c", "histories.c", "lu.c", "qr.c", "matrix.c", "stages.c", "erk.c",
    "rosenbrock.c", "stepping.c", "events.c", "zero_crossings.c", "solver.c",
)  # fmt: skip
_FLAGS = f"-O2 -ftree-vectorize -fopenmp-simd -fno-trapping-math {NATIVE}"


@cache
def runtime_recipe() -> Recipe:
    folder = resources.files(__package__)
    source = "\n".join([HEADER, *((folder / name).read_text() for name in _FILES), *checks_in_c()])
    return Recipe(f"{_FLAGS}\n{source}", lambda: (source, _FLAGS))
