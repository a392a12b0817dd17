"""What the headline and the brief may recommend."""

import pytest

from epimodels.analysis.levers import advisable_levers
from epimodels.model import BUILT_IN, load_model
from epimodels.reporting.analysis.verdict import verdict_sentence
from epimodels.reporting.brief.ending import ending
from epimodels.scenario import Plan, compare
from tests.analysis import zoo
from tests.analysis.zoo import build, cholera, deaths, host_vector, logistic_si
from tests.support.wording import assert_says

SIR, SI = {"S": 990, "I": 10, "R": 0}, {"S": 990, "I": 10}
INFECTION = "S!I b*S*I"


def model(start, parameters, flows, infected="I", levers=""):
    return build(start, parameters | {"b": 0.0005}, flows, infected, head=f"levers = {levers.split()}")


def vital(levers="", **parameters):
    flows = [">S A", INFECTION, "I>R g*I", "I> (w+x)*I", *deaths("S R", "w")]
    return model(SIR, {"A": 0.04, "w": 4e-5, "x": 0.01, "g": 0.1} | parameters, flows, levers=levers)


def couples():
    flows = ["S!I b*S*Y", "X!Y b*X*I", ">S 20", ">X 30", *deaths("S I", "u"), *deaths("X Y", "w")]
    return model(SI | {"X": 1000, "Y": 0}, {"u": 0.02, "w": 0.03}, flows, "I Y")


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        (vital(), "b g"),
        (vital("w x A"), "b g"),
        (vital("x g"), "g b"),
        (vital("g"), "g"),
        (vital("A w x", A=(0.04, "birth"), w=(4e-5, "natural-death"), x=(0.01, "disease-death")), "b g"),
        (logistic_si(), "beta"),
        (couples(), "b"),
        # A running total of cases is no birth.
        (model(SIR | {"C": 0}, {"g": 0.1}, [INFECTION, "I>R g*I", ">C b*S*I"]), "b g"),
        # The dead have no role.
        (model(SIR | {"Z": 0}, {"x": 0.1, "g": 0.1}, [INFECTION, "I>R g*I", "I>Z x*I"]), "b g"),
        # Each death is replaced by a birth.
        (model(SIR, {"w": 1e-4, "g": 0.1}, [INFECTION, "I>R g*I", "I>S w*I", "R>S w*R"]), "b g"),
        # An exit may be recovery or death, unless its role says.
        (model(SI, {"g": 0.1}, [INFECTION, "I> g*I"]), "b"),
        (model(SI, {"x": 0.1, "g": (0.1, "recovery")}, [INFECTION, "I> (g+x)*I"]), "b g"),
        # Populations, whatever their names.
        (model({"I": 10}, {"Z": 1000, "g": 0.1}, ["!I b*(Z-I)*I", "I> g*I"], levers="Z"), "b"),
        (model(SIR, {"Z": 1, "g": 0.1}, ["S!I b*S*I/Z", "I>R g*I"], levers="Z"), "b g"),
        # Vaccination at birth leaves births as they are.
        (
            model(
                SIR,
                {"A": 0.04, "p": 0.1, "w": 4e-5, "g": 0.1},
                [">S (1-p)*A", ">R p*A", INFECTION, "I>R g*I", *deaths("S I R", "w")],
            ),
            "b p g",
        ),
        # A quicker way to the fatal stage also lowers R0.
        (
            model(
                SI | {"A": 0},
                {"k": 0.001, "w": 0.01, "x": 0.1},
                [">S 10", INFECTION, "I>A k*I", "A> x*A", *deaths("S I A", "w")],
                "I A",
                "k",
            ).with_values(b=2e-5),
            "b",
        ),
    ],
)
def test_only_harmless_parameters_are_advised(typed, expected):
    assert advisable_levers(typed) == tuple(expected.split())


def test_mosquitoes_and_germs_may_be_killed():
    assert "m" in advisable_levers(host_vector())
    assert {"decay", "xi"} <= set(advisable_levers(cholera())) and "mu" not in advisable_levers(cholera())
    assert not {"r", "g"} & set(advisable_levers(zoo.typed("ross_macdonald")))


@pytest.mark.parametrize("id", BUILT_IN)
def test_built_in_levers_are_kept(id):
    assert advisable_levers(load_model(id)) == load_model(id).declaration.levers


def test_headline_and_brief_advise_less_transmission():
    # R0 = βΛ / (μ(γ + μ)) is 1 at β = 0.00010004.
    typed = zoo.typed("harmful_advice")
    assert_says(verdict_sentence(typed), "Lowering β below 0.0001")
    opening, orders, closing = ending(compare(Plan(typed, capacity=100)))
    said = " ".join([*opening, *orders, *closing])
    assert len(orders) == 2 and "beta" in orders[0] and "gamma" in orders[1]
    assert "“mu”" not in said and "Lambda" not in said


@pytest.mark.parametrize(
    ("rate", "parameters", "words"),
    [
        ("(1-v)*c", {"v": (0, "coverage"), "c": 0.1 / 0.5956}, "40.5%"),
        ("(1-v)*c", {"v": (0, "coverage"), "c": 0.25}, "60%"),
        ("(1-v)*c", {"v": (0, "coverage"), "c": 0.1 / 0.000456}, "99.96%"),
        ("c", {"c": (0.1 / 0.5956, "transmission")}, "40.5%"),
        ("c/1.2378", {"c": 0.5}, "below 0.123"),
    ],
)
def test_a_threshold_is_rounded_to_the_side_that_ends_it(rate, parameters, words):
    typed = build({"S": 0.99, "I": 0.01}, parameters, [f"S!I {rate}*S*I", "I>S 0.1*I"], "I")
    assert_says(verdict_sentence(typed), words)
