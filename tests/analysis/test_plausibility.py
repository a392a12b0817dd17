import pytest

from epimodels.analysis import analyse
from epimodels.model import load_model
from tests.analysis import zoo


def warnings(model):
    return {warning.code: warning.message for warning in analyse(model).warnings}


@pytest.mark.parametrize(
    ("id", "values", "code", "words"),
    [
        ("svir", {}, "lifespan", ["14.7 days"]),
        ("svir", {}, "start-total", ["0.83"]),
        ("svir", {}, "vaccination-speed", ["0.05 a day", "not a coverage", "13.9 days"]),
        ("svir", {"rho": 0.75}, "opposite-sides", ["0.6058", "rise"]),
        ("sv1v2ir", {}, "lifespan", ["741 years"]),
        ("sv1v2ir", {}, "start-total", ["0.94"]),
        ("sv1v2ir", {}, "long-run-total", ["5.873", "39.7", "6.76"]),
        ("sv1v2ir", {}, "r0-high", ["39.7"]),
        ("ssbir", {}, "fatality", ["97%"]),
        ("ssbir", {}, "slow-equilibrium", ["89 years"]),
        ("ssbir", {"eta": 0.8}, "opposite-sides", ["1.204", "0.637", "fall"]),
        ("ssbir", {"mu": 0.394}, "long-run-total", ["5,589,797", "553"]),
        ("scpuqr", {}, "lifespan", ["311 days"]),
        ("scpuqr", {}, "people-vanish", ["32%", "1.98", "1.34"]),
        ("scpuqr", {}, "fatality", ["94%", "20%"]),
        ("scpuqr", {}, "long-run-total", ["0.793"]),
    ],
)
def test_the_studies_caveats_are_caught(id, values, code, words):
    text = warnings(load_model(id, values=values))[code]
    assert [word for word in words if word not in text] == []


@pytest.mark.parametrize(
    ("id", "values", "code"),
    [
        ("scpuqr", {"delta": 0.08}, "people-vanish"),
        ("scpuqr", {"d": 0.001}, "fatality"),
        ("sv1v2ir", {"alpha": 0.00000369384}, "long-run-total"),
        ("svir", {"S": 0.77}, "start-total"),
        ("ssbir", {}, "lifespan"),
        ("ssbir", {"gamma": 0.7887, "omega": 0.0211}, "fatality"),
    ],
)
def test_a_mended_input_is_not_reported(id, values, code):
    assert code not in warnings(load_model(id, values=values))


@pytest.mark.parametrize(
    "model",
    [
        load_model("seir"),
        load_model("seir", values={"beta": 0.1}),
        load_model("sir"),
        zoo.host_vector(),
        zoo.two_groups(),
        zoo.closed_sirs(),
        zoo.closed_sird(),
        zoo.staged_waning(),
    ],
)
def test_sensible_models_get_no_warning(model):
    assert warnings(model) == {}


def test_deaths_are_recognised_without_roles():
    assert list(warnings(zoo.sir_with_births())) == ["lifespan"]
    assert "2.74 years" in warnings(zoo.sir_with_births())["lifespan"]
    assert list(warnings(zoo.sir_with_births(mu=4e-5))) == ["slow-equilibrium"]
    assert "75% of cases die" in warnings(zoo.closed_sird(death=0.3).with_values(beta=1))["fatality"]


def test_one_flow_may_hold_both_kinds_of_death():
    parameters = {
        "beta": 0.9,
        "gamma": 0.1,
        "w": 0.02,
        "mu": (4e-5, "natural-death"),
        "d": (0.1, "disease-death"),
    }
    flows = ["S!I beta*S*I", "I>S gamma*I", "I> (mu+d)*I", "S> mu*S", ">S mu"]
    found = warnings(zoo.build({"S": 0.99, "I": 0.01}, parameters, flows, "I"))
    assert "50% of cases die" in found["fatality"]
    assert "people-vanish" not in found
    assert (
        "leave S at up to 0.02 a day"
        in warnings(zoo.build({"S": 0.99, "I": 0.01}, parameters, [*flows, "S> w*S"], "I"))["people-vanish"]
    )


def test_hosts_and_vectors_may_each_sum_to_one():
    flows = ["S!I b*S*Y", "I>S g*I", "X!Y b*X*I", ">X m", *zoo.deaths("X Y", "m")]
    start, parameters = {"S": 0.99, "I": 0.01, "X": 1, "Y": 0}, {"b": 0.2, "g": 0.1, "m": 0.1}
    assert warnings(zoo.build(start, parameters, flows, "I Y", head='units = "shares"')) == {}


def test_a_steady_total_is_not_slow_to_settle():
    flows = ["S!I beta*S*I", "I>S gamma*I", ">S mu", *zoo.deaths("S I")]
    model = zoo.build({"S": 0.99, "I": 0.01}, {"beta": 0.3, "gamma": 0.1, "mu": 4e-5}, flows, "I")
    assert warnings(model) == {}
    assert "68.4 years" in warnings(model.with_values(S=0.6))["slow-equilibrium"]
