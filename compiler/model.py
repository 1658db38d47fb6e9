"""A compiled model, and what can be asked of it.

What only building or a rarer question needs is imported there, so that a command with a built model starts quickly.
"""

import contextlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..equations import InputError, SimulationError
from ..equations.errors import UnknownPath, counted, suggestion
from .collector import collector_paused
from .numeric.program import Program
from .results.read_only import ReadOnly
from .results.recorder import catalogue_of
from .results.result import Result
from .solving.periodic import periodic_state, read_cycle
from .solving.run import Run
from .solving.settings import Settings, known_path, read_number, read_settings, sample_times
from .symbolic.system import FlatSystem, SortedSystem

if TYPE_CHECKING:
    from ..equations import Component
    from .sensitivity.sampling import Sensitivities

Values = Mapping[str, Any]


@collector_paused()
def build(component: "Component", *, fixed: Collection[str] = ()) -> "Model":
    """Checks a component and makes a Model of it. Its C is compiled, or found in the cache, on the first run.

    `fixed` lists parameters to fold in as constants, so that a zero among them removes its term.
    """
    from .symbolic.flattening import flatten

    model = Model(flatten(component, fixed))
    for path, value in fixed.items() if isinstance(fixed, Mapping) else ():
        if model._flat.term_of(model._flat.synonyms.get(path, path)).value != value:
            raise InputError(
                f"fixed= lists paths and takes no values. Give {path} its value in the component."
            )
    # Starts that conflict are the model's fault; other trouble here may go with the values given to a run.
    with contextlib.suppress(InputError, SimulationError):
        Run(model._program, read_settings(model._program), only_to_start=True).begin()
    return model


def already_sorted(flat: FlatSystem, system: SortedSystem) -> "Model":
    """`Model(flat)`, given what the symbolic passes make of it."""
    model = Model.__new__(Model)
    model._lower(flat, system)
    return model


class Model:
    """Made by `build`. It never changes, and any number of threads may run it at once."""

    __slots__ = ("_catalogue", "_flat", "_program")

    @collector_paused()
    def __init__(self, flat: FlatSystem) -> None:
        from .symbolic.aliases import remove_aliases
        from .symbolic.balance import check_balance
        from .symbolic.index import reduce_index
        from .symbolic.sorting import sort_blocks
        from .symbolic.transfers import with_stand_ins

        unaliased = check_balance(remove_aliases(check_balance(with_stand_ins(flat))))
        self._lower(flat, sort_blocks(reduce_index(unaliased)))

    def _lower(self, flat: FlatSystem, system: SortedSystem) -> None:
        self._flat, self._program = flat, Program(system)
        self._catalogue = catalogue_of(self._program)

    @property
    def states(self) -> list[str]:
        """The paths of the variables that the solver integrates."""
        return list(self._catalogue.states)

    @property
    def variables(self) -> list[str]:
        """The paths of everything that can vary in a run."""
        return list(self._catalogue.variables)

    @property
    def parameters(self) -> Mapping[str, float]:
        """The default of each parameter that a run may set."""
        return ReadOnly(self._flat.parameters)

    @property
    def inputs(self) -> list[str]:
        """The paths of the Inputs that a run may give."""
        return list(self._flat.inputs)

    def unit(self, path: str) -> str:
        """The declared unit; empty if there is none."""
        return self._catalogue.units.get(self._flat.synonyms.get(known_path(self._program, path), path), "")

    def simulate(
        self,
        t_end: float | str,
        *,
        dt: float | str | None = None,
        parameters: Values | None = None,
        start: Values | Result | None = None,
        inputs: Values | None = None,
        outputs: Iterable[str] | None = None,
        solver: str = "auto",
        rtol: float = 1e-8,
        atol: float | None = None,
        max_step: float | None = None,
        progress: Callable[[float], object] | None = None,
    ) -> Result:
        """Runs until the time `t_end`, sampling every `dt` seconds and at the end.

        `start` maps variables to values, or is an earlier Result to go on from. `inputs` maps paths to a number
        or to `(times, values)`. `outputs` limits what is kept. `atol` defaults to `rtol`, and shrinks with the
        typical size of a state that is below one. `progress` is called now and then with the time reached.
        """
        settings = read_settings(
            self._program, parameters=parameters, start=start, inputs=inputs, outputs=outputs,
            solver=solver, rtol=rtol, atol=atol, max_step=max_step, progress=progress,
        )  # fmt: skip
        begin, end = settings.resume.time if settings.resume else 0.0, read_number(t_end, "s", "t_end")
        if end <= begin:
            raise InputError(
                f"t_end is the time at which to stop, so it must be after {begin:g} s, not {end:g} s."
            )
        run = Run(self._program, settings)
        recorder = run.recorder(sample_times(self._program, settings, begin, end, dt))
        with run.keeping(recorder):
            run.begin()
            run.advance(recorder)
        result = run.result(recorder)
        run.point.hand_back()
        return result

    def periodic(
        self,
        period: float | str,
        *,
        dt: float | str | None = None,
        harmonics: int | None = None,
        parameters: Values | None = None,
        start: Values | Result | None = None,
        inputs: Values | None = None,
        outputs: Iterable[str] | None = None,
        solver: str = "auto",
        rtol: float = 1e-9,
        atol: float | None = None,
        max_step: float | None = None,
        tolerance: float = 1e-6,
        max_cycles: int = 200,
        progress: Callable[[float], object] | None = None,
    ) -> Result:
        """One cycle of the periodic state, from 0 to `period`: seconds, or the path of a parameter.

        Conserved sums keep the values that they have at the start, and input tables repeat. If each state is
        not within `tolerance` of its peak after `max_cycles`, it raises a SimulationError. With `harmonics`, a
        linear model is solved in the frequency domain, for its mean and that many harmonics.
        """
        settings = read_settings(
            self._program, parameters=parameters, start=start, inputs=inputs, outputs=outputs,
            solver=solver, rtol=rtol, atol=atol, max_step=max_step, progress=progress,
        )  # fmt: skip
        cycle = read_cycle(self._program, settings, period, tolerance, max_cycles)
        times = sample_times(self._program, settings, 0.0, cycle.seconds, dt)
        if harmonics is not None:
            from .harmonic.solving import harmonic_state

            return harmonic_state(self._flat, self._program, settings, times, harmonics)
        return periodic_state(Run(self._program, settings), times, cycle)

    def sensitivities(
        self,
        outputs: Iterable[str],
        by: Iterable[str],
        times: ArrayLike,
        *,
        period: float | str | None = None,
        parameters: Values | None = None,
        start: Values | Result | None = None,
        inputs: Values | None = None,
        solver: str = "auto",
        rtol: float | None = None,
        atol: float | None = None,
        max_step: float | None = None,
        tolerance: float = 1e-6,
        max_cycles: int = 200,
        sizes: Mapping[str, float] | None = None,
        warn: bool = True,
    ) -> "Sensitivities":
        """The `outputs` at the `times`, and their exact derivatives by parameters, constant inputs and starts.

        With `period`, the times count from the start of a cycle of the periodic state. `sizes` gives the typical
        size of any of `by` whose value is near zero. Without `warn`, variables may leave their bounds in silence.
        """
        from .sensitivity.sampling import sensitivities

        settings = read_settings(
            self._program, parameters=parameters, start=start, inputs=inputs, outputs=outputs, solver=solver,
            rtol=(1e-8 if period is None else 1e-9) if rtol is None else rtol, atol=atol, max_step=max_step,
        )  # fmt: skip
        cycle = None if period is None else read_cycle(self._program, settings, period, tolerance, max_cycles)
        paths = [by] if isinstance(by, str) else list(by)
        return sensitivities(self._program, settings, paths, times, cycle, sizes or {}, warn)

    def steady(
        self,
        *,
        parameters: Values | None = None,
        start: Values | Result | None = None,
        inputs: Values | None = None,
        outputs: Iterable[str] | None = None,
        solver: str = "auto",
        rtol: float = 1e-8,
        atol: float | None = None,
    ) -> Result:
        """The equilibrium, as one sample. Conserved sums keep the values that they have at the start.

        It is found to rounding error with no integrator. The last three arguments do not change it: they are taken
        so that one set of options serves every method.
        """
        settings = read_settings(
            self._program, parameters=parameters, start=start, inputs=inputs, outputs=outputs,
            solver=solver, rtol=rtol, atol=atol,
        )  # fmt: skip
        if self._program.flat.transfers:
            from .harmonic.solving import steady_state

            return steady_state(self._flat, self._program, settings)
        return self._at_rest(settings).snapshot()

    def _start(self) -> Result:
        """The first sample of a run with the defaults, found without compiling anything."""
        run = Run(self._program, read_settings(self._program), only_to_start=True)
        run.begin()
        run.events.settle()
        return run.snapshot()

    def frequency_response(
        self,
        input: str,
        output: str | Sequence[str],
        frequencies: ArrayLike,
        *,
        parameters: Values | None = None,
        start: Values | Result | None = None,
        inputs: Values | None = None,
    ) -> NDArray[np.complex128]:
        """The complex ratio of `output` to the Input `input`, for small swings about the equilibrium.

        `frequencies` are in Hz, and 0 is the limit. A list of outputs gives a row for each.
        """
        from .solving.frequency import responses

        synonyms = self._flat.synonyms
        if (path := synonyms.get(input, input)) not in self._flat.inputs:
            hint = (
                " Bind it to an Input." if path in self._flat.parameters else suggestion(input, self.inputs)
            )
            raise UnknownPath(f"{input!r} is not an Input of {self._flat.name}.{hint}")
        outputs = [
            synonyms.get(known_path(self._program, each), each)
            for each in ([output] if isinstance(output, str) else output)
        ]
        hertz = np.array([read_number(each, "Hz", "A frequency") for each in np.ravel(frequencies).tolist()])
        track = self.inputs.index(path)
        settings = read_settings(self._program, parameters=parameters, start=start, inputs=inputs)
        if self._program.flat.transfers:
            from .harmonic.solving import transfer_responses

            ratios = transfer_responses(self._flat, self._program, settings, track, outputs, hertz)
        else:
            ratios = responses(self._at_rest(settings).point, track, outputs, hertz)
        ratios = ratios.reshape(len(outputs), *np.shape(frequencies))
        return ratios[0] if isinstance(output, str) else ratios

    def _at_rest(self, settings: Settings) -> Run:
        from .solving.steady import come_to_rest

        run = Run(self._program, replace(settings, solver="steady"))
        come_to_rest(run)
        return run

    def __reduce__(self) -> tuple[Any, ...]:
        portable = self._flat.mapped(lambda term: term, lambda origin: replace(origin, file=""))
        return Model, (portable,)

    def __repr__(self) -> str:
        members = {"state": self.states, "variable": self.variables, "parameter": self.parameters}
        counts = ", ".join(counted(len(paths), kind) for kind, paths in members.items())
        return f"<Model {self._flat.name}: {counts}>"

    def _repr_markdown_(self) -> str:
        from .summary import model_page

        return model_page(self._program, self._flat)
