"""Finds the `Landmarks` of a network."""

import numpy as np

from ...components.imported.svzerod.boundaries import Windkessel
from ...components.imported.svzerod.coronaries import OpenBed
from ...components.imported.svzerod.junctions import Junction
from ...components.imported.svzerod.network import Network
from ...equations.tables import Table
from .plan import Landmarks

_MOST_PLOTTED = 6
_EDGES = ("boundary_conditions.", "external_solver_coupling_blocks.", "valves.")


def landmarks_of(network: Network) -> Landmarks:
    blocks = {path: block for _, path, block in network.blocks()}
    loops = [(f"{path}.{V}", f"{path}.{p}") for path, block in blocks.items() for V, p in block.loops]
    return Landmarks(
        network.outline.period,
        means={
            f"{path}.{block.table_key}": float(np.mean(table.values))
            for path, block in blocks.items()
            if block.table_key and isinstance(table := getattr(block, block.table_key).declared, Table)
        },
        compliances=[
            f"{path}.{key}"
            for path, block in blocks.items()
            if isinstance(block, Windkessel | OpenBed)
            for key in ("C", "Ca", "Cc")
        ],
        open_beds=[path for path, block in blocks.items() if isinstance(block, OpenBed)],
        watched=_watched(network),
        loops=loops,
        plotted=_plotted(network, loops),
    )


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
