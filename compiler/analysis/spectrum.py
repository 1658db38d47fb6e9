"""Whether an equilibrium is stable, from the eigenvalues of the equations linearised there."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from ...equations.support.arrays import Array, Complex
from ..codegen.dae import UNUSED_LAG
from ..codegen.functions import SparseJacobian
from ..integrate.newton import factorised
from ..integrate.state import Point
from ..symbolic.terms import name_of
from .rest import rest_equations

#: With more states than this, only the eigenvalues that stand out to the right are looked for.
_MOST_DENSE = 600
#: The relative error of the Jacobian, which is taken at an equilibrium that is itself known only to rounding.
_ERROR = 1e-12
#: The states that stand for one delay, and for all of them.
_FEWEST_MOMENTS, _MOST_MOMENTS, _MOMENTS_IN_ALL = 4, 100, 400


@dataclass(frozen=True)
class Stability:
    #: The eigenvalue whose real part is greatest, if that is positive beyond doubt; otherwise zero.
    growth: complex = 0j
    #: The state that it moves most.
    state: str = ""
    #: The least rate at which a small swing dies away; zero if that is not known.
    damping: float = 0.0

    def __str__(self) -> str:
        rate, omega = self.growth.real, abs(self.growth.imag)
        swing = f" swings with a period of {2 * math.pi / omega:.3g} s, and" if omega > 1e-3 * rate else ""
        return f"a small disturbance of {self.state}{swing} doubles every {math.log(2) / rate:.3g} s"


def stability_at(point: Point) -> Stability:
    """Where the Jacobian is not finite, or leaves an implicit unknown open, nothing is found to grow."""
    n, rest = point.layout.n_states, rest_equations(point.dae)
    matrix = rest.jacobian.sparse(point.vector)
    if not np.isfinite(matrix.data).all():
        return Stability()
    moving = np.arange(len(rest.slots)) < n
    if point.layout.n_delays:
        matrix, moving = _with_delay_lines(point, matrix, moving)
    pencil = _Pencil(matrix, moving)
    if not pencil.is_regular:
        return Stability()
    values, vectors, damping = pencil.growing() if pencil.size <= _MOST_DENSE else pencil.outliers()
    if not len(values):
        return Stability(damping=damping)
    fastest = int(values.real.argmax())
    state = int((np.abs(vectors[:n, fastest]) / (np.abs(point.states) + point.scales[:n])).argmax())
    # In a loop of delays and formulas alone, there is no state to name.
    name = name_of(point.dae.unknowns[state]) if vectors[state, fastest] else point.dae.delays[0].name
    return Stability(complex(values[fastest]), name, damping)


class _Pencil:
    """Linear equations whose rows give the rates of the `moving` unknowns; the other rows are zero."""

    def __init__(self, matrix: Any, moving: Any) -> None:
        self._matrix, self._moving, self.size = matrix, moving, int(moving.sum())
        rows = matrix.tocsr()
        self._rates, self._laws = rows[moving], rows[~moving]
        self._solve = None if moving.all() else factorised(self._laws[:, ~moving])
        self.is_regular = bool(moving.all() or self._solve)

    def rates(self, states: Array) -> Array:
        whole = np.zeros((len(self._moving), *states.shape[1:]))
        whole[self._moving] = states
        if self._solve:
            whole[~self._moving] = -self._solve(self._laws @ whole)
        return self._rates @ whole  # type: ignore[no-any-return]

    def dense(self) -> Array:
        return self.rates(np.eye(self.size))

    def growing(self) -> tuple[Complex, Complex, float]:
        """The eigenvalues that grow, their eigenvectors, and the least damping of any swing."""
        matrix, (balance, _) = linalg.matrix_balance(self.dense(), permute=False, separate=True)
        values, norm = linalg.eigvals(matrix), np.abs(matrix).sum(axis=1).max()
        swings = np.abs(values.imag) > np.abs(values.real) + 1e3 * _ERROR * norm
        damping = float((-values.real).min(where=swings, initial=np.inf))
        if values.real.max() <= _ERROR * norm:
            return values[:0], matrix[:, :0], damping
        # A repeated zero, as of a conserved sum that is integrated or of an invariant, is split by a root of the error.
        values, left, right = linalg.eig(matrix, left=True)
        conditions = np.maximum(np.abs((left.conj() * right).sum(axis=0)), _ERROR ** (2 / 3))
        grows = values.real > _ERROR * norm / conditions
        return values[grows], balance[:, None] * right[:, grows], damping

    def outliers(self) -> tuple[Complex, Complex, float]:
        """The same for a large model, by Arnoldi's method on Cayley transforms, which put what grows outside the
        unit circle (Meerbergen and Roose, IMA J Numer Anal 16:297-346, 1996). Each shift serves rates near itself."""
        start = np.random.default_rng(0).normal(size=self.size)
        for shift in self._fastest_rate(start) * 0.1 ** np.arange(9):
            if not (solve := factorised(self._matrix - sparse.diags_array(shift * self._moving))):
                continue

            def cayley(states: Array, shift: float = shift, solve: Any = solve) -> Array:
                whole = np.zeros(len(self._moving))
                whole[self._moving] = states
                return states + 2 * shift * solve(whole)[self._moving]  # type: ignore[no-any-return]

            operator = LinearOperator((self.size, self.size), cayley, dtype=float)
            try:
                images, vectors = eigs(operator, 2, v0=start, ncv=30, maxiter=4, tol=1e-10)
            except ArpackNoConvergence as some:
                images, vectors = some.eigenvalues, some.eigenvectors
            if (grows := np.abs(images) > 1 + 1e-3).any():
                return shift * (images[grows] + 1) / (images[grows] - 1), vectors[:, grows], 0.0
        return np.empty(0, complex), np.empty(0, complex), 0.0

    def _fastest_rate(self, states: Array) -> float:
        """Roughly the greatest size of an eigenvalue, by the power method."""
        growths = []
        for _ in range(16):
            states = self.rates(states)
            growths.append(np.abs(states).max() or 1.0)
            states /= growths[-1]
        return float(np.exp(np.log(growths[-8:]).mean()))


def _with_delay_lines(point: Point, matrix: Any, moving: Any) -> tuple[Any, Any]:
    """Adds each delayed value's slope, and states for the Legendre moments of its past. Those give a Pade approximant
    of the delay (Voelker, Kajic and Eliasmith, NeurIPS 32, 2019), whose gain is nowhere above one."""
    dae, rest, count = point.dae, rest_equations(point.dae), point.layout.n_delays
    first = len(moving) - count
    slots = (rest.slots[first:] + 1).tolist()
    by_slopes = dae.once("rest by slopes", lambda: SparseJacobian(dae.vector, rest.expressions, slots))
    rows = sparse.hstack([matrix, by_slopes.sparse(point.vector)], format="csr")
    values, slopes = (sparse.eye_array(count, rows.shape[1], k=at) for at in (first, first + count))
    sources, lags = rows[first:] + values, np.where(point("lags") == UNUSED_LAG, 0, point("lags"))
    # The approximant must hold at the frequency of any resonance that the delay could feed.
    opened = _Pencil(matrix[:first, :first], moving[:first])
    is_small = opened.is_regular and opened.size <= _MOST_DENSE
    resonance = np.abs(linalg.eigvals(opened.dense()).imag).max() if is_small else 0.0
    most = np.clip(_MOMENTS_IN_ALL // count, _FEWEST_MOMENTS, _MOST_MOMENTS)
    lines = [_delay_line(lag, int(min(16 + resonance * lag, most))) for lag in lags]
    own, fed, read = (sparse.block_diag(each, format="csr") for each in zip(*lines, strict=True))
    at_once = sparse.diags_array((lags <= 0).astype(float))
    blocks = [
        [rows[:first], None],
        [at_once @ sources - values, read],
        [read @ fed @ sources - slopes, read @ own],
        [fed @ sources, own],
    ]
    moving = np.r_[moving, np.zeros(count, dtype=bool), np.ones(own.shape[0], dtype=bool)]
    return sparse.block_array(blocks, format="csc"), moving


def _delay_line(lag: float, moments: int) -> tuple[Array, Array, Array]:
    """The moments' rates by the moments and by the source, and the delayed value by the moments."""
    if lag <= 0:
        return np.zeros((1, 1)), np.zeros((1, 1)), np.zeros((1, 1))
    row, column = np.indices((moments, moments))
    own = (2 * row + 1) * np.where(row < column, -1.0, (-1.0) ** (row - column + 1)) / lag
    return own, -own[:, :1], np.ones((1, moments))
