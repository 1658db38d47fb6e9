"""A dae as machine code, together with the driver that runs the fast path."""

import ctypes
from ctypes import c_int, c_int64, c_void_p
from typing import Any

from ...equations import SimulationError
from ...equations.errors import warn_user
from ...equations.support.arrays import Indices
from .c_source.library import recipe_of
from .cache import Recipe, libraries
from .dae import DAE
from .functions import BUILDING
from .runtime.source import driver_recipe
from .runtime.structs import ModelStruct
from .sparse_lu import stiff_matrix, stiff_plan
from .toolchain import CannotCompile
from .unrolled_lu import NAMES, unrolled_lu

#: In the order of `struct model` in fast_path.h. No name from a model ever reaches the C.
FUNCTIONS = ("rates", "jacobian", "zero_crossings", "next_modes", "conditions", "lags", "sources")
#: Calls of this kind are so brief that they keep the GIL: taking it back could cost a thousand times more.
_brief = ctypes.PYFUNCTYPE
#: With more operations than this in its rates, a model's Jacobian is made only if a solver asks for it.
_LARGE = 5_000
#: Why nothing can be compiled, once the user has been told.
_noticed: list[Exception] = []


class Native:
    def __init__(self, dae: DAE) -> None:
        functions = {name: dae.function(name) for name in FUNCTIONS if name != "jacobian"}
        #: Roughly the operations in one step.
        self.size: int = sum(each.n_instructions() for each in functions.values())
        recipes = _recipes(dae, functions)
        is_large = functions["rates"].n_instructions() > _LARGE
        self._put_off = recipes.pop() if is_large else None
        driver, *paths = libraries(driver_recipe(), *recipes)
        self._paths = {name: str(paths[0]) for name in functions} | (
            {} if is_large else {"jacobian": str(paths[-1])}
        )
        self.driver = ctypes.CDLL(str(driver))
        self.driver.solver_bytes.restype = c_int64
        self.read_signals = _brief(None, c_void_p, c_int)(("point_read_signals", self.driver))
        self.iterate_modes = _brief(c_int, c_void_p)(("point_iterate_modes", self.driver))
        self.look_ahead = _brief(c_int, c_void_p)(("point_look_ahead", self.driver))
        self.functions = {name: getattr(ctypes.PyDLL(path), name) for name, path in self._paths.items()}
        #: How many numbers each function gives.
        self.sizes = {name: each.nnz_out(0) for name, each in functions.items()}
        self.model = self._describe(dae)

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

    def prepare_stiff_method(self, dae: DAE) -> None:
        def make() -> list[Indices]:
            library = ctypes.PyDLL(self.library_with("jacobian"))
            self.model.unrolled[:] = [
                ctypes.cast(getattr(library, name, 0), c_void_p).value for name in NAMES
            ]
            plan = stiff_plan(dae.jacobian_blocks())
            self.model.plan[:] = [each.ctypes.data for each in plan]
            return plan

        dae.kept("stiff plan", make)

    def _describe(self, dae: DAE) -> ModelStruct:
        layout, sizes = dae.layout, self.sizes
        counts = (
            layout.n_states,
            layout.n_implicit,
            layout.n_modes,
            sizes["zero_crossings"],
            sizes["conditions"],
        )

        def reads(name: str, *parts: slice) -> bool:
            return any(dae.reads(name, part) for part in parts)

        return ModelStruct(
            tuple(ctypes.cast(self.functions.get(name, 0), c_void_p).value for name in FUNCTIONS),
            (*counts, layout.n_inputs, layout.n_delays),
            tuple(part.start for part in (layout.modes, layout.signals, layout.segments, layout.scales)),
            (
                reads("lags", slice(0, layout.unknowns.stop), layout.signals),
                reads("zero_crossings", layout.signals),
                reads("sources", layout.signals),
            ),
        )


def _recipes(dae: DAE, functions: dict[str, Any]) -> list[Recipe]:
    """A large Jacobian has a library of its own: it compiles on another core, and lowers no one else's optimisation."""
    texts = {name: each.serialize() for name, each in functions.items()}
    places = repr((dae.layout.n_states, dae.layout.scales))

    def for_c(*names: str) -> list[Any]:
        return [dae.function(name, for_c=True) for name in names]

    if functions["rates"].n_instructions() <= 500:
        return [recipe_of([places, *texts.values()], lambda: for_c(*functions, "jacobian"))]
    return [
        recipe_of(list(texts.values()), lambda: for_c(*functions)),
        recipe_of(
            ["jacobian", places, texts["rates"]],
            lambda: for_c("jacobian") + unrolled_lu(stiff_matrix(dae.jacobian_blocks())[0]),
        ),
    ]


def loaded_code(dae: DAE) -> Native | None:
    """The machine code, if some run has already needed it."""
    return dae.already("native", (None,))[0]  # type: ignore[no-any-return]


def native_code(dae: DAE) -> Native | None:
    def make() -> tuple[Native | None]:
        try:
            return (Native(dae),)
        except (CannotCompile, OSError) as reason:
            if not _noticed:
                _noticed.append(reason)
                warn_user(
                    f"Running interpreted, which is slower, because {reason}. "
                    "Install a C compiler, or run: pip install ziglang"
                )
            return (None,)

    return dae.kept("native", make)[0]
