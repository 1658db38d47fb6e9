"""A program as machine code, together with the driver that runs the fast path."""

import ctypes
from ctypes import c_int, c_int64, c_void_p
from typing import Any

from ...equations import SimulationError
from ...equations.errors import warn_user
from .cache import Recipe, libraries
from .calls import BUILDING
from .compilers import CannotCompile
from .driver_source import driver_recipe
from .factoring import stiff_matrix, stiff_plan
from .generation import recipe_of
from .layout import Indices
from .program import Program
from .structs import ModelStruct
from .unrolled import NAMES, unrolled_lu

#: In the order of `struct model` in fast_path.h. No name from a model ever reaches the C.
FUNCTIONS = ("rates", "jacobian", "margins", "relock", "conditions", "lags", "sources")
#: Calls of this kind are so brief that they keep the GIL: taking it back could cost a thousand times more.
_brief = ctypes.PYFUNCTYPE
#: With more operations than this in its rates, a model's Jacobian is made only if a solver asks for it.
_LARGE = 5_000
#: Why nothing can be compiled, once the user has been told.
_noticed: list[Exception] = []


class Native:
    def __init__(self, program: Program) -> None:
        functions = {name: program.function(name) for name in FUNCTIONS if name != "jacobian"}
        #: Roughly the operations in one step.
        self.size: int = sum(each.n_instructions() for each in functions.values())
        recipes = _recipes(program, functions)
        is_large = functions["rates"].n_instructions() > _LARGE
        self._put_off = recipes.pop() if is_large else None
        driver, *paths = libraries(driver_recipe(), *recipes)
        self._paths = {name: str(paths[0]) for name in functions} | (
            {} if is_large else {"jacobian": str(paths[-1])}
        )
        self.driver = ctypes.CDLL(str(driver))
        self.driver.solver_bytes.restype = c_int64
        self.read_signals = _brief(None, c_void_p, c_int)(("point_read_signals", self.driver))
        self.relock = _brief(c_int, c_void_p)(("point_relock", self.driver))
        self.look_ahead = _brief(c_int, c_void_p)(("point_look_ahead", self.driver))
        self.functions = {name: getattr(ctypes.PyDLL(path), name) for name, path in self._paths.items()}
        #: How many numbers each function gives.
        self.sizes = {name: each.nnz_out(0) for name, each in functions.items()}
        self.model = self._describe(program)

    def library_with(self, name: str) -> str:
        """The file that holds a function."""
        with BUILDING:
            if name not in self._paths and self._put_off:
                try:
                    path = self._paths[name] = str(*libraries(self._put_off))
                except (CannotCompile, OSError) as reason:
                    raise SimulationError(f"The model's Jacobian could not be compiled: {reason}.") from None
                self.functions[name] = getattr(ctypes.PyDLL(path), name)
                self.model.functions[FUNCTIONS.index(name)] = ctypes.cast(
                    self.functions[name], c_void_p
                ).value
        return self._paths[name]

    def prepare_stiff_method(self, program: Program) -> None:
        def make() -> list[Indices]:
            library = ctypes.PyDLL(self.library_with("jacobian"))
            self.model.unrolled[:] = [
                ctypes.cast(getattr(library, name, 0), c_void_p).value for name in NAMES
            ]
            plan = stiff_plan(program.jacobian_blocks())
            self.model.plan[:] = [each.ctypes.data for each in plan]
            return plan

        program.kept("stiff plan", make)

    def _describe(self, program: Program) -> ModelStruct:
        layout, sizes = program.layout, self.sizes
        counts = layout.n_states, layout.n_implicit, layout.n_locks, sizes["margins"], sizes["conditions"]

        def reads(name: str, *parts: slice) -> bool:
            return any(program.reads(name, part) for part in parts)

        return ModelStruct(
            tuple(ctypes.cast(self.functions.get(name, 0), c_void_p).value for name in FUNCTIONS),
            (*counts, layout.n_inputs, layout.n_delays),
            tuple(part.start for part in (layout.locks, layout.signals, layout.stretches, layout.scales)),
            (
                reads("lags", slice(0, layout.unknowns.stop), layout.signals),
                reads("margins", layout.signals),
                reads("sources", layout.signals),
            ),
        )


def _recipes(program: Program, functions: dict[str, Any]) -> list[Recipe]:
    """A large Jacobian has a library of its own: it compiles on another core, and lowers no one else's optimisation."""
    texts = {name: each.serialize() for name, each in functions.items()}
    places = repr((program.layout.n_states, program.layout.scales))

    def for_c(*names: str) -> list[Any]:
        return [program.function(name, for_c=True) for name in names]

    if functions["rates"].n_instructions() <= 500:
        return [recipe_of([places, *texts.values()], lambda: for_c(*functions, "jacobian"))]
    return [
        recipe_of(list(texts.values()), lambda: for_c(*functions)),
        recipe_of(
            ["jacobian", places, texts["rates"]],
            lambda: for_c("jacobian") + unrolled_lu(stiff_matrix(program.jacobian_blocks())[0]),
        ),
    ]


def loaded_code(program: Program) -> Native | None:
    """The machine code, if some run has already needed it."""
    return program.already("native", (None,))[0]  # type: ignore[no-any-return]


def native_code(program: Program) -> Native | None:
    def make() -> tuple[Native | None]:
        try:
            return (Native(program),)
        except (CannotCompile, OSError) as reason:
            if not _noticed:
                _noticed.append(reason)
                warn_user(
                    f"Running interpreted, which is slower, because {reason}. "
                    "Install a C compiler, or run: pip install ziglang"
                )
            return (None,)

    return program.kept("native", make)[0]
