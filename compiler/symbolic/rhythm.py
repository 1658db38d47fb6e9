"""What a model holds, out of sight, so that `cycles_of` and `time_in_cycle` keep their phase.

While a period is constant these are parameters, which only a run that goes on from another sets. Where it varies
they are discrete variables, and one state. With all of them at zero, the formulas are the plain ones in `t`.
"""

from dataclasses import dataclass

from .terms import Term, name_of

#: A cycle takes its durations this many seconds after it begins, so that a period set at that instant is its own.
SETTLING = 1e-6


@dataclass(frozen=True)
class Onset:
    """The point of a rhythm from which a `time_in_cycle` counts."""

    #: That of the first part to use it, by which another model knows it too.
    name: str
    #: In seconds into the cycle.
    time: Term
    #: What shapes take from the period, and keep for the rest of the cycle.
    kept: tuple[Term, ...] = ()

    #: 1 if `count` and `began` are known.
    known = property(lambda self: f"(onset of {self.name} is known)")
    #: The number of the cycle in which it was last passed, and the time of that.
    count = property(lambda self: f"(cycle of the onset of {self.name})")
    began = property(lambda self: f"(time of the onset of {self.name})")
    #: 1 once the present cycle has its copies of what is kept.
    copied = property(lambda self: f"(onset of {self.name} has its copies)")

    def copy_of(self, leaf: Term) -> str:
        return f"({name_of(leaf)} at the onset of {self.name})"

    @property
    def paths(self) -> tuple[str, ...]:
        copies = (self.copied, *map(self.copy_of, self.kept)) if self.kept else ()
        return self.known, self.count, self.began, *copies


@dataclass(frozen=True)
class Rhythm:
    """Its cycles are `before + (t - since - anchor) * pace + drift`."""

    name: str
    #: In 1/s.
    rate: Term
    since: Term
    onsets: tuple[Onset, ...] = ()

    before = property(lambda self: f"(cycles of {self.name} before this run)")
    anchor = property(lambda self: f"(anchor of {self.name})")
    #: 1 once the pace has been set to the rate with which the run began. Until then it is the rate itself.
    paced = property(lambda self: f"({self.name} is paced)")
    pace = property(lambda self: f"(pace of {self.name})")
    #: The state. It rests while the rate does, so a constant Input leaves a model its periodic state.
    drift = property(lambda self: f"(drift of {self.name})")

    @property
    def paths(self) -> tuple[str, ...]:
        """Of its parameters or discrete variables."""
        pacing = () if self.rate.constant else (self.paced, self.pace)
        return self.before, self.anchor, *pacing, *(path for each in self.onsets for path in each.paths)
