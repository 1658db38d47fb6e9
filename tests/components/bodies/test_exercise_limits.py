"""Beyond its paper, the exercise body says where it would mislead, and its cures work."""

import pytest
from pytest import approx
from sketch import first

from heartlung.compiler import build
from heartlung.components import Dissociation, ExerciseBody

PEEP = {"breathing.mouth.P": 5}


@pytest.fixture(scope="module")
def body():
    return build(ExerciseBody())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"inputs": PEEP}, "never reaches p_thorax"),
        ({"inputs": {"breathing.mouth.P": ([5, 6], [0, -3])}}, "never reaches p_thorax"),
        ({"parameters": {"MRTCO2_basal": 0.2}}, "give VCO2_in the same"),
        ({"parameters": {"MRTO2_basal": 0.25}}, "give VO2_in the same"),
        ({"parameters": {"FiO2": 0.6}}, "no dissolved O2"),
        ({"parameters": {"P_atm": 380}}, "P50 of 22 mmHg"),
    ],
)
def test_it_warns(body, options, words):
    with pytest.warns(UserWarning, match=words):
        body.simulate(0.01, **options)


def test_the_chest_wall_bears_its_share_of_peep(body):
    share = 5 * 0.7356 * 10.545 / 21.9
    raised = {"Pthor_max_n": -4 + share, "Pthor_min_n": -9 + share}
    rest, ventilated = (
        body.simulate(40, rtol=1e-5, **each) for each in ({}, {"inputs": PEEP, "parameters": raised})
    )
    assert ventilated["circulation.p_thorax"].mean() - rest["circulation.p_thorax"].mean() == approx(
        share, rel=0.1
    )
    assert ventilated["means.mean.CO"][-1] < 0.99 * rest["means.mean.CO"][-1]


def test_a_lower_metabolism_with_its_inputs_is_rest(body):
    result = body.simulate(
        5,
        parameters={"MRTCO2_basal": 0.2, "MRTO2_basal": 0.25},
        inputs={"VCO2_in": 0.2, "VO2_in": 0.25},
        rtol=1e-5,
    )
    assert [result["metabolism.intensity"].max(), result["metabolism.drive"].max()] == approx([0, 0])


def test_the_usual_p50_can_be_had(body):
    assert first(Dissociation(p=22.3))["saturation"] == approx(0.5, abs=0.002)
    assert first(Dissociation(p=26.7, K=15.6))["saturation"] == approx(0.5, abs=0.002)
    assert body.simulate(0.01, parameters={"P_atm": 380, "K1": 15.6})["O2.blood.K"] == approx(15.6)


def test_blood_is_taken_on_going_on_by_setting_a_volume(body):
    rest, vein = body.simulate(2, rtol=1e-5), "circulation.beds.splanchnic.vein.V"
    with pytest.warns(UserWarning, match="Changing V_tot has no effect.*with_end"):
        body.simulate(3, rtol=1e-5, start=rest, parameters={"V_tot": 4278})
    bled = body.simulate(3, rtol=1e-5, start=rest.with_end({vein: rest[vein][-1] - 300}))
    assert bled["circulation.volume"] == approx(body.parameters["V_tot"] - 300)
