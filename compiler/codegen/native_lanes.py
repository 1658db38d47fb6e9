"""The machine code of a batch: the runtime with its lanes, the model's functions on those, and what a sample keeps."""

import ctypes
from collections.abc import Sequence
from typing import Any

import casadi as ca

from .c_source.graph import Graph, graph_of, usual_path
from .c_source.lanes import on_lanes
from .c_source.library import recipe_of
from .cache import Recipe, libraries
from .dae import DAE
from .functions import BUILDING
from .native import address_of
from .runtime.source import lanes_recipe, vector_preamble
from .toolchain import NATIVE, CannotCompile

#: Beyond this many operations in a step's functions, they take long to compile, and their lanes outgrow the cache.
_MOST_OPERATIONS = 6_000
#: Up to this many, the compiler is soon done with all its optimisation.
_FEW_OPERATIONS = 1_500


class NativeLanes:
    def __init__(self, dae: DAE, source: str, optimisation: str, names: Sequence[str]) -> None:
        with BUILDING:
            outputs = ca.Function("outputs", [dae.vector], [dae.values_of(names)], {"cse": True})
            identity = outputs.serialize()
        flags = f"{optimisation} -fno-trapping-math {NATIVE}"
        on_lanes = Recipe(f"{flags}\n{source}", lambda: (source, flags))
        recipes = lanes_recipe(), on_lanes, recipe_of([identity], lambda: [outputs])
        runtime, model, kept = (ctypes.CDLL(str(path)) for path in libraries(*recipes))
        if runtime.lane_count() != model.lane_count():
            raise CannotCompile("two compilers chose different vectors")
        self.run, self.width = runtime.batch_run, int(runtime.lane_count())
        #: As `struct batch` has them.
        self.functions = {
            name: address_of(getattr(library, name))
            for name, library in (("rates", model), ("zero_crossings", model), ("outputs", kept))
        }


def lanes_code(dae: DAE, names: Sequence[str]) -> NativeLanes | None:
    """For a batch that keeps these `names`. None if the model is too large, or the compiler has no vector types."""

    def make() -> NativeLanes | None:
        graphs: list[Any] = [_usual(dae.function(name)) for name in ("rates", "zero_crossings")]
        if None in graphs or (size := sum(len(each.nodes) for each in graphs)) > _MOST_OPERATIONS:
            return None
        source = "\n".join([vector_preamble(), *map(on_lanes, graphs)])
        try:
            return NativeLanes(dae, source, "-O2" if size < _FEW_OPERATIONS else "-O1", names)
        except (CannotCompile, OSError):
            return None

    return dae.compiled(("lanes", *names), make)


def _usual(function: Any) -> Graph | None:
    if function.n_instructions() > 3 * _MOST_OPERATIONS:
        return None
    with BUILDING:
        graph = graph_of(function)
    return graph and (usual_path(graph) or graph)
