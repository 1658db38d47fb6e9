"""Works out from a file's network what its run needs: the schedule, the landmarks and the given start."""

import math

import numpy as np

from ...compiler import Model, build
from ...components.imported.svzerod.boundaries import RCR, Windkessel
from ...components.imported.svzerod.coronaries import OpenBed
from ...components.imported.svzerod.document import Fields
from ...components.imported.svzerod.heart import ClosedLoopHeart
from ...components.imported.svzerod.junctions import Junction
from ...components.imported.svzerod.network import Network
from ...equations import ModelError, Variable
from ...equations.errors import listing, warn_user
from ...equations.parts import descendants
from ...equations.tables import Table
from .plan import Landmarks, Schedule, Start

_MOST_CYCLES = 100_000
_MOST_POINTS = 100_000_000
_MOST_PLOTTED = 6
_EDGES = ("boundary_conditions.", "external_solver_coupling_blocks.", "valves.")

_KEYS = (
    "number_of_cardiac_cycles", "number_of_time_pts_per_cardiac_cycle", "cardiac_period", "steady_initial",
    "use_cycle_to_cycle_error", "sim_cycle_to_cycle_percent_error",
    "coupled_simulation", "number_of_time_pts", "external_step_size",
    "output_interval", "output_all_cycles", "output_variable_based", "output_mean_only", "output_derivative",
    # These tune svZeroDSolver's own time stepping, or are notes that SimVascular leaves.
    "absolute_tolerance", "maximum_nonlinear_iterations", "rho_infty", "density", "viscosity", "model_name",
)  # fmt: skip


def read_schedule(document: Fields, network: Network) -> Schedule:
    """What the file's `simulation_parameters` ask for."""
    fields = document.part("simulation_parameters", "simulation_parameters")
    fields.expect(_KEYS)
    cycle, settled = network.outline.period, None
    if fields.flag("coupled_simulation", False):
        cycle, cycles = fields.positive("external_step_size", 0.1), 1
        steps = fields.count("number_of_time_pts", 2, _MOST_POINTS) - 1
    else:
        cycles = fields.count("number_of_cardiac_cycles", 1, _MOST_CYCLES)
        steps = fields.count("number_of_time_pts_per_cardiac_cycle", 2, _MOST_POINTS) - 1
        percent = fields.positive("sim_cycle_to_cycle_percent_error", 1.0)
        if fields.flag("use_cycle_to_cycle_error", False):
            cycles, settled = _cycles_for_error(fields, network, cycles, percent / 100)
    all_cycles = fields.flag("output_all_cycles", False)
    return Schedule(
        cycle,
        cycles,
        steps,
        interval=fields.count("output_interval", 1, steps * cycles if all_cycles else steps, default=1),
        steady_initial=_starts_steady(fields, network),
        settled=settled,
        all_cycles=all_cycles,
        variable_based=fields.flag("output_variable_based", False),
        mean_only=fields.flag("output_mean_only", False),
        derivative=fields.flag("output_derivative", False),
    )


def _starts_steady(fields: Fields, network: Network) -> bool:
    steady = fields.flag("steady_initial", True)
    if steady and any(isinstance(block, ClosedLoopHeart) for _, _, block in network.blocks()):
        # The warm-up would change the amount of blood in the loop.
        warn_user(
            f"{fields.source.name}: steady_initial does not suit the heart block, so the run starts from "
            "initial_condition. Set it to false."
        )
        return False
    return steady


def _cycles_for_error(
    fields: Fields, network: Network, cycles: int, error: float
) -> tuple[int, float | None]:
    """The cycles to run, from the slowest Windkessel's time constant; with none, also the error to watch for."""
    loads = [(name, block.numbers) for name, _, block in network.blocks() if isinstance(block, RCR)]
    if not loads:
        return max(cycles, 2), error
    slowest, name = max((numbers["Rd"] * numbers["C"], name) for name, numbers in loads)
    needed = -slowest / network.outline.period * math.log(error)
    if not needed <= _MOST_CYCLES:
        raise fields.refusal(
            f"use_cycle_to_cycle_error needs {needed:.3g} cycles, as Rd times C is {slowest:g} in {name!r}, "
            f"and the limit is {_MOST_CYCLES:,}."
        )
    return math.ceil(max(needed, 1)), None


def landmarks_of(network: Network) -> Landmarks:
    blocks = {path: block for _, path, block in network.blocks()}
    loops = [(f"{path}.{V}", f"{path}.{p}") for path, block in blocks.items() for V, p in block.loops]
    means, compliances = {}, []
    for path, block in blocks.items():
        if block.table_key and isinstance(table := getattr(block, block.table_key).declared, Table):
            means[f"{path}.{block.table_key}"] = float(np.mean(table.values))
        if isinstance(block, Windkessel | OpenBed):
            compliances += [f"{path}.{key}" for key in ("C", "Ca", "Cc")]
    open_beds = [path for path, block in blocks.items() if isinstance(block, OpenBed)]
    watched, plotted = _watched(network), _plotted(network, loops)
    return Landmarks(network.outline.period, means, compliances, open_beds, watched, loops, plotted)


def _watched(network: Network) -> list[str]:
    sections, ends = network.outline.sections, dict[str, str]()
    for upstream, downstream in network.outline.links:
        if (sections[upstream], sections[downstream]) == ("boundary_conditions", "vessels"):
            ends.setdefault(downstream, "in")
        if (sections[upstream], sections[downstream]) == ("vessels", "boundary_conditions"):
            ends[upstream] = "out"
    return [
        f"{network.path(name)}.{each}_{end}" for name, end in ends.items() for each in ("flow", "pressure")
    ]


def _plotted(network: Network, loops: list[tuple[str, str]]) -> dict[str, list[str]]:
    blocks = [(path, block) for _, path, block in network.blocks() if not isinstance(block, Junction)]
    edges = [each for each in blocks if each[0].startswith(_EDGES)] or blocks
    ends = [(path, "in" if "inlet" in vars(block) else "out") for path, block in edges]
    shown = {
        "pressure": [each for _, each in loops] + [f"{path}.pressure_{end}" for path, end in ends],
        "flow": [f"{path}.flow_{end}" for path, end in ends],
        "volume": [each for each, _ in loops],
    }
    return {label: list(dict.fromkeys(paths))[:_MOST_PLOTTED] for label, paths in shown.items() if paths}


def build_with_starts(network: Network) -> tuple[Model, Start]:
    """svZeroDSolver does not ask `initial_condition` to be consistent. Where starts contradict one another, as two
    flows in series can, those of the model's states hold."""
    try:
        return build(network), Start()
    except ModelError:
        started = {
            path: (symbol, symbol.given)
            for path, symbol in descendants(network)
            if isinstance(symbol, Variable) and symbol.given is not None
        }
        if not started:
            raise
    for symbol, _ in started.values():
        symbol.given = None
    model = build(network)
    kept = {path: started[path] for path in model.states if path in started}
    yielded = {symbol: path for path, (symbol, _) in started.items()}
    for symbol, _ in kept.values():
        yielded.pop(symbol, None)
    warn_user(
        f"initial_condition contradicts itself, so {listing(yielded.values())} will start at what the other "
        "values imply."
    )
    return model, Start({path: value for path, (_, value) in kept.items()})
