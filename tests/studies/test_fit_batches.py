"""A fit's runs at many points, which go through batches where that gains, against closed forms."""

import numpy as np
import pytest
import sympy as sp
from linear_models import TIMES, line, noise
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats
from sketch import model

from heartlung.compiler import Model
from heartlung.equations import Eq, Input, Parameter, SimulationError, Variable, der, t
from heartlung.studies import Experiment, fit
from heartlung.studies.fitting.bands import question

Y = 2 + 0.5 * TIMES + 0.4 * noise(len(TIMES))
DATA, AB, MANY = {"y": (TIMES, Y)}, ["a", "b"], 10**6
POINTS = np.array([[1.0, 2], [1.5, -0.5], [2, 1]])


@pytest.fixture
def batches(monkeypatch):
    """The number of members in each batch that is run."""
    counts, batch = [], Model.batch

    def counted(*arguments, **options):
        counts.append(len(found := batch(*arguments, **options)))
        return found

    monkeypatch.setattr(Model, "batch", counted)
    return counts


@pytest.fixture(scope="module")
def edged():
    """It fails where `a` is below `edge`, and `spare` leaves its bounds wherever `a` is above that."""
    return model(
        lambda s: [
            Eq(s.y, s.a), Eq(s.root, sp.sqrt(s.a - s.edge)), Eq(s.spare, s.edge - s.a - s.u),
        ],
        a=Parameter(3), edge=Parameter(0), u=Input(0),
        y=Variable(), root=Variable(), spare=Variable(bounds=(0, None)),
    )  # fmt: skip


@pytest.mark.parametrize(
    ("among", "changes", "members"), [(0, None, [3]), (MANY, None, [3]), (0, {3.5: {"u": 1}}, [3])]
)
def test_measures_at_many_points(among, changes, members, batches):
    asked = ["mean(y, 1, 3) / at(y, 0)", "range(y, 1, 2)", "at(y, t > 3)", "at(y, 4)", "at(y, y > 2.5)"]
    problem = question(fit(line(), DATA, AB)._search.problem, asked, None, None, {"changes": changes}).problem
    found, (a, b) = problem.residuals_at(POINTS, among), POINTS.T
    wanted = np.column_stack([1 + 2 * b / a, abs(b), a + 3 * b, a + 4 * b + bool(changes), np.full(3, 2.5)])
    # That line never comes to 2.5.
    wanted[1] = np.nan
    assert_allclose(found, wanted, rtol=1e-7)
    assert batches == members


def test_experiments_have_their_own_starts_and_inputs_and_priors_come_last(batches):
    times, priors = TIMES[::-5], {"a": stats.norm()}
    data = [
        Experiment({"area": (times, times + 1)}, free=["area"]),
        Experiment({"y": (times, times)}, free=["u"]),
    ]
    problem = fit(line(), data, ["a"], parameters={"b": 0}, priors=priors, sigma=1)._search.problem
    a, area, u = (points := np.column_stack([POINTS, [7, 8, 9]])).T[..., None]
    times = np.sort(times)
    wanted = np.hstack([area + a * times - times - 1, a + u - times, a])
    assert_allclose(problem.residuals_at(points, MANY), wanted, atol=1e-8)
    assert batches == [3, 3]


def test_what_one_batch_cannot_take_goes_one_at_a_time(batches):
    problem = fit(line(), DATA, ["b"], signals={"u": [0, 4]}, parameters={"a": 0}, sigma=1)._search.problem
    b, first, last = (points := np.column_stack([POINTS, [7, 8, 9]])).T[..., None]
    assert_allclose(problem.residuals_at(points, MANY), b * TIMES + first + (last - first) * TIMES / 4 - Y)
    problem = fit(line(), DATA, AB)._search.problem
    assert_allclose(problem.residuals_at(np.array([[1, 0], [np.inf, 0]]), MANY), [1 - Y, Y * np.nan])
    assert not batches


@pytest.mark.parametrize(("periods", "members"), [([2, 2, 2], [3]), ([1, 2, 3], [])])
def test_a_periodic_measure_is_of_each_points_own_cycle(periods, members, batches):
    lag = model(
        lambda s: [Eq(der(s.x), s.a * sp.cos(2 * sp.pi * t / s.T) + 1 - s.x)],
        a=Parameter(1),
        T=Parameter(2),
        x=Variable(),
    )
    data = {"max(x)": 1.3, "integral(x)": 2}
    problem = fit(lag, data, ["a", "T"], period="T")._search.problem
    batches.clear()
    a, T = (points := np.column_stack([[1.0, 2, 3], periods])).T
    wanted = np.column_stack([1 + a / np.hypot(1, 2 * np.pi / T), T])
    assert_allclose(np.add(problem.residuals_at(points), [1.3, 2]), wanted, rtol=1e-5)
    assert batches == members


def test_a_few_runs_wait_for_no_compiler(batches, monkeypatch):
    monkeypatch.setattr(
        "heartlung.compiler.analysis.batch.lanes.lanes_code", lambda *_: pytest.fail("compiled")
    )
    with pytest.warns(UserWarning, match="not mixed"):
        fit(line(), DATA, AB, tries=3).sample(20, warmup=2).band("y", 1)
    assert batches


def test_draws_do_not_depend_on_the_threads(batches, monkeypatch):
    found, draws = fit(line(), DATA, AB), []
    for threads in (1, 3):
        monkeypatch.setattr("heartlung.compiler.analysis.batch.running.cores", lambda count=threads: count)
        draws.append(found.sample(1000, seed=2))
    assert draws[0].draws.equals(draws[1].draws) and max(batches) > 100
    batches.clear()
    a, b = draws[0].draws.to_numpy().T
    assert draws[0].band("y", 3, 0.9, runs=1000) == approx(np.quantile(a + 3 * b, [0.05, 0.95]), rel=1e-9)
    assert batches == [999]


def test_points_at_which_the_model_fails_are_impossible(edged, batches):
    with pytest.warns(UserWarning, match="spare"):
        found = fit(edged, {"at(y, 2)": 2}, ["a"], sigma=1, parameters={"edge": 1})
    sampled = found.sample(640)
    exact, ess = stats.truncnorm(-1, np.inf, 2), sampled.ess["a"]
    assert stats.kstest(sampled.draws["a"], exact.cdf).statistic < 1.95 / np.sqrt(min(ess, 640))
    assert batches and "count as impossible" in sampled.notes[0]
    with pytest.raises(SimulationError, match="one of the draws"):
        sampled.band("y", 2, runs=20, parameters={"edge": 1.3}, changes={1: {"u": 1}})


def test_a_secant_is_to_one_side_where_the_other_fails(edged, batches):
    with pytest.warns(UserWarning, match="spare"):
        found = fit(edged, {"at(y, 2)": 2}, ["a"], sigma=0.5)
    found._search.problem.simulators[0].saw_moving_jump = True
    band = found.band("y", 2, parameters={"edge": 1.9}, changes={1: {"u": 1}})
    assert band == approx(stats.norm.interval(0.95, 2, 0.5)) and batches == [2, 2]
