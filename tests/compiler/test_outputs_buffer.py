"""With `outputs`, samples pass through a buffer. None may be lost, repeated or moved where it is emptied."""

import numpy as np
import pytest
import sympy as sp
from sketch import model

from heartlung.compiler.integrate import recorder
from heartlung.equations import Eq, Variable, der, t, when


@pytest.fixture(autouse=True, params=[2, 7, 64])
def small_buffer(request, monkeypatch):
    monkeypatch.setattr(recorder, "_BUFFER", 0)
    monkeypatch.setattr(recorder, "_FEWEST_ROWS", request.param)


def test_a_sawtooth_is_kept_whole(solver):
    saw = model(
        lambda s: [Eq(der(s.x), 1), Eq(s.y, s.x**2), when(s.x > 0.3173, {s.x: 0})], x=Variable(), y=Variable()
    )
    result = saw.simulate(2, dt=0.01, outputs=["y"], solver=solver)
    assert result["y"] == pytest.approx((np.arange(201) * 0.01 % 0.3173) ** 2, abs=1e-6)


def test_a_periodic_state_is_judged_by_the_whole_cycle():
    lag = model(lambda s: [Eq(der(s.x), sp.cos(t) - s.x)], x=Variable(start=5))
    result = lag.periodic(2 * np.pi, dt=np.pi / 50, outputs=["x"])
    assert result["x"] == pytest.approx((np.cos(result.t) + np.sin(result.t)) / 2, abs=1e-5)
    assert result.cycles == lag.periodic(2 * np.pi, dt=np.pi / 50).cycles
