"""What a file's `simulation_parameters` ask for."""

import math

from ...components.imported.svzerod.boundaries import RCR
from ...components.imported.svzerod.document import Fields
from ...components.imported.svzerod.heart import ClosedLoopHeart
from ...components.imported.svzerod.network import Network
from ...equations.errors import warn_user
from .plan import Schedule

_MOST_CYCLES = 100_000
_MOST_POINTS = 100_000_000

_KEYS = (
    "number_of_cardiac_cycles", "number_of_time_pts_per_cardiac_cycle", "cardiac_period", "steady_initial",
    "use_cycle_to_cycle_error", "sim_cycle_to_cycle_percent_error",
    "coupled_simulation", "number_of_time_pts", "external_step_size",
    "output_interval", "output_all_cycles", "output_variable_based", "output_mean_only", "output_derivative",
    # These tune svZeroDSolver's own time stepping, or are notes that SimVascular leaves.
    "absolute_tolerance", "maximum_nonlinear_iterations", "rho_infty", "density", "viscosity", "model_name",
)  # fmt: skip


def read_schedule(document: Fields, network: Network) -> Schedule:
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
