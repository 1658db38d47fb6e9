"""What a run needs to know of a file besides its model, in plain names and numbers."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Schedule:
    #: The length of a cycle: the cardiac period, or the one step of a coupled simulation.
    cycle: float
    cycles: int
    #: The file's steps in a cycle, and in the time from one written sample to the next.
    steps: int
    interval: int
    steady_initial: bool
    #: If cycles are to be added until their means settle: the relative change that counts as settled.
    settled: float | None
    all_cycles: bool
    variable_based: bool
    mean_only: bool
    derivative: bool

    @property
    def step(self) -> float:
        return self.cycle / self.steps


@dataclass(frozen=True)
class Start:
    """The keywords of `simulate` that set where a run begins."""

    start: dict[str, float] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Landmarks:
    """The paths that a run or its plot treats specially."""

    period: float
    #: The mean of each table.
    means: dict[str, float]
    #: The compliances that a Windkessel or an open coronary bed may have.
    compliances: list[str]
    open_beds: list[str]
    #: The flow and pressure where a vessel meets a boundary condition; of two such ends, the outlet.
    watched: list[str]
    #: The volume and the pressure of each chamber.
    loops: list[tuple[str, str]]
    #: A few worth a look, by the label of their axis: the chambers, then the boundaries.
    plotted: dict[str, list[str]]
