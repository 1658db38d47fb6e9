"""The periodic state as a sum of harmonics; and the equilibrium and the response of a model with transfers."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....equations.errors import DeclarationError, InputError, SimulationError, warn_user
from ....equations.support.arrays import Array, Complex
from ...codegen.dae import DAE
from ...codegen.limits import edges_of
from ...integrate.diagnosis import warn_of_held_time
from ...integrate.recorder import catalogue_of
from ...integrate.run import Run
from ...integrate.settings import Settings
from ...results.checkpoint import Checkpoint
from ...results.result import Result
from ...symbolic import operators as ops
from ...symbolic import terms as tm
from ...symbolic.system import FlatSystem, dated
from ..course import warn_unstable
from ..cycles import repeating
from ..rest import hold_signals, leave_at_rest
from ..spectrum import stability_at
from .evaluation import evaluate
from .forcing import coefficients, sampled
from .harmonic_balance import SLOW, HarmonicBalance

_MOST_HARMONICS = 100_000


class Waves:
    """Columns that are summed when they are asked for. `amplitudes` has a row for each unknown, then each input."""

    def __init__(
        self, balance: HarmonicBalance, amplitudes: Complex, omegas: Array, times: Array, names: Sequence[str]
    ) -> None:
        self._balance, self._amplitudes, self._omegas, self._times = balance, amplitudes, omegas, times
        self.names = dict.fromkeys(names)

    def read(self, names: Sequence[str], rows: slice = slice(None)) -> Array:
        times, omegas = self._times[rows], self._omegas
        table = np.array([amplitudes_of(self._balance, self._amplitudes, omegas, name) for name in names])
        sums = np.zeros((len(times), len(names)), dtype=complex)
        turn = np.exp(1j * omegas[1:2].sum() * times)
        for column in table.reshape(len(names), len(omegas)).T[::-1]:
            sums *= turn[:, None]
            sums += column
        system, values = self._balance.system, sums.real + 0.0
        for at, name in enumerate(names):
            factor, leaf = tm.split(system.flat.term_of(name))
            if leaf in system.clocks:
                values[:, at] = factor * evaluate([system.clocks[leaf]], self._balance.leaves(times))[0]
        return np.asarray(values)


def amplitudes_of(
    balance: HarmonicBalance, table: Complex, omegas: Array, name: str, constants: bool = True
) -> Complex:
    flat = balance.system.flat
    if name not in flat.quantities and name.startswith("der("):
        return amplitudes_of(balance, table, omegas, name[4:-1]) * 1j * omegas
    factor, leaf = tm.split(term := flat.term_of(name))
    if leaf.op is ops.VARIABLE:
        return factor * table[balance.system.index[leaf]]  # type: ignore[no-any-return]
    if leaf.op is ops.INPUT:
        return table[balance.size + list(flat.inputs).index(name)]  # type: ignore[no-any-return]
    return np.where((omegas == 0) & constants, balance.values([term]), 0j)


def refuse_bad_harmonics(highest: int) -> None:
    is_whole = isinstance(highest, int | np.integer) and not isinstance(highest, bool)
    if not is_whole or not 0 <= highest <= _MOST_HARMONICS:
        raise InputError(f"harmonics must be a whole number from 0 to {_MOST_HARMONICS:,}, not {highest!r}.")


def harmonic_state(whole: FlatSystem, dae: DAE, settings: Settings, times: Array, highest: int) -> Result:
    refuse_bad_harmonics(highest)
    period = float(times[-1])
    inputs = {path: repeating(given, period) for path, given in settings.inputs.items()}
    balance = HarmonicBalance(whole, dae, replace(settings, inputs=inputs), 2 * period)
    tables = [tm.signal(path) for path, spline in balance.splines.items() if spline.count > 1]
    moving = frozenset([tm.TIME, *tables])
    fault = dae.recent(("not linear", moving), lambda: balance.system.not_linear(moving))
    if fault := fault or next(((each.origin, "is an event") for each in whole.triggers), None):
        cure = "Make it linear." if dae.flat.transfers else "Leave harmonics out, to solve in time."
        raise DeclarationError(
            f"Solving by harmonics needs a linear model, but {fault[0]} {fault[1]}. {cure}"
        )
    balance.linearise()
    omegas = 2 * math.pi / period * np.arange(highest + 1, dtype=np.float64)
    drives = _drives(balance, moving, period, highest)
    own, others = balance.weights(np.r_[0, SLOW, omegas[1:]])
    known = -others[:, 2:] * drives[: balance.size, 1:]
    for k, omega in enumerate(omegas[1:], 1):
        if not (solve := balance.solver(own[:, k + 1], others[:, k + 1])):
            raise SimulationError(
                f"There is no periodic state: the model resonates at {omega / (2 * math.pi):g} Hz."
            )
        drives[: balance.size, k] = solve(known[:, k - 1])
    gained = 2 * (known / (1j * omegas[1:])).real.sum(axis=1)
    drives[: balance.size, 0] = balance.at_rest(drives[: balance.size, 0].real, own, others, gained)
    drives[:, 1:] *= 2
    if not dae.flat.transfers:
        _warn_if_unstable(dae, settings)
    return _result(balance, drives, omegas, times, "harmonics")


def _warn_if_unstable(dae: DAE, settings: Settings) -> None:
    """The model is linear, so its Jacobian is the same at the start as anywhere."""
    run = Run(dae, settings, only_to_start=True)
    # The harmonics need no start, and so stand even where none is consistent.
    with contextlib.suppress(InputError, SimulationError):
        run.begin()
        hold_signals(run.point)
        leave_at_rest(run.point)
        if (stability := stability_at(run.point)).growth:
            warn_unstable("periodic", f": {stability}")


def _drives(balance: HarmonicBalance, moving: frozenset[tm.Term], period: float, highest: int) -> Complex:
    """The coefficients of every row with its unknowns at zero, and then of every input."""
    system = balance.system
    terms = [*system.rows, *map(tm.signal, system.flat.inputs)]
    driven = [at for at, leaves in enumerate(system.outside) if not moving.isdisjoint(leaves)]
    table = np.zeros((len(terms), highest + 1), dtype=complex)
    table[:, 0] = balance.values(terms)
    corners = np.concatenate([[], *(spline.starts for spline in balance.splines.values())])
    chosen = [terms[at] for at in driven]
    table[driven] = coefficients(chosen, balance.leaves, np.clip(corners, 0, period), period, highest)
    probes = period * (np.arange(97) + 0.3819) / 97
    now, later = np.split(sampled(chosen, balance.leaves, np.r_[probes, probes + period]), 2, axis=1)
    names = [*system.origins, *(f"the input {path}" for path in system.flat.inputs)]
    for at in np.flatnonzero(~np.isfinite(table).all(axis=1)):
        raise InputError(f"{names[at]} is not finite throughout the period.")
    for at in np.flatnonzero(np.abs(later - now).max(axis=1) > 1e-3 * np.abs(now).max(axis=1)):
        raise SimulationError(
            f"There is no periodic state: {names[driven[at]]} does not repeat every {period:g} s."
        )
    return table


def _result(balance: HarmonicBalance, table: Complex, omegas: Array, times: Array, solver: str) -> Result:
    dae, settings = balance.dae, balance.settings
    flat, catalogue = dae.flat, catalogue_of(dae)
    kept = settings.outputs and [flat.own_path(path) for path in settings.outputs]
    rates = [name for name in dae.names if name.startswith("der(") and name[4:-1] in flat.quantities]
    waves = Waves(balance, table, omegas, times, [*flat.quantities, *rates] if kept is None else kept)
    bounded = [path for path in catalogue.variables if flat.quantities[path].bounds != (-math.inf, math.inf)]
    rows = slice(None, None, len(times) // 256 + 1)
    for path, values in zip(bounded, waves.read(bounded, rows).T, strict=True):
        for edge, sign, message in edges_of(path, flat.quantities[path]):
            if (beyond := sign * (values - edge) > 0).any():
                warn_user(dated(message, times[rows][beyond.argmax()]))
    # The past that delays and transfers remember is not kept.
    resumable = not (flat.transfers or dae.delays or kept)
    ends = Checkpoint(times[-1], 0.0, {}, {}, [], {}, settings.inputs, {}) if resumable else None
    paths = catalogue.variables if kept is None else kept
    return Result(times.copy(), paths, waves, catalogue, settings.parameters, [], solver, None, ends)


def steady_state(whole: FlatSystem, dae: DAE, settings: Settings) -> Result:
    balance = HarmonicBalance(whole, dae, settings)
    for origin, leaves in zip(balance.system.origins, balance.system.outside, strict=False):
        if tm.TIME in leaves:
            warn_of_held_time(origin, 0)
            break
    balance.come_to_rest()
    values = np.r_[balance.point, balance.values(list(map(tm.signal, whole.inputs)))]
    for at in np.flatnonzero(~np.isfinite(values)):
        raise SimulationError(f"At the steady state, {balance.system.unknowns[at]} is not finite.")
    return _result(balance, values[:, None] + 0j, np.zeros(1), np.zeros(1), "steady")


def transfer_responses(
    whole: FlatSystem, dae: DAE, settings: Settings, spline: int, outputs: Sequence[str], frequencies: Array
) -> Complex:
    """A row for each output, from the input with that spline."""
    balance = HarmonicBalance(whole, dae, settings)
    if dae.once("not linear", lambda: balance.system.not_linear(())) or balance.system.steered:
        balance.come_to_rest()
    balance.linearise()
    omegas, drive = 2 * math.pi * np.abs(frequencies), balance.by_input(spline)
    own, others = balance.weights(np.r_[0, SLOW, 2 * SLOW, omegas])

    def response(k: int, omega: float, singular: float = 0.0) -> Complex | None:
        if not (solve := balance.solver(own[:, k], others[:, k], singular)):
            return None
        table = np.r_[solve(-others[:, k] * drive), np.arange(len(whole.inputs)) == spline][:, None]
        swings = [amplitudes_of(balance, table, np.array([omega]), name, constants=False) for name in outputs]
        return np.concatenate(swings)

    def limit() -> Complex | None:
        if (exact := response(0, 0.0, 1e-12)) is not None:
            return exact
        near, far = response(1, SLOW), response(2, 2 * SLOW)
        if near is None or far is None:
            return None
        return np.where(np.abs(near) > 1.2 * np.abs(far) + 1e-9, complex(np.inf), (4 * near - far).real / 3)

    found = (response(k, omega) if omega else limit() for k, omega in enumerate(omegas, 3))
    ratios = np.array([np.full(len(outputs), complex(np.inf)) if each is None else each for each in found])
    ratios = ratios.reshape(-1, len(outputs)).T
    return np.where(frequencies < 0, ratios.conj(), ratios)
