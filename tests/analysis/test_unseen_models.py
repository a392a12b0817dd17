"""Models that are not in the catalog, against what can be worked out by hand."""

import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from epimodels.analysis import analyse, endemic, summary
from epimodels.analysis.equilibria import find_equilibria
from epimodels.analysis.reproduction import next_generation, r0, r0_many
from epimodels.analysis.symbolic_r0 import derive, evaluate, r0_formula
from epimodels.model import load_model, parse_model
from epimodels.reporting.analysis.verdict import verdict_sentence
from epimodels.simulation import simulate
from tests.analysis import zoo
from tests.analysis.closed_forms import random_models


def picture(model):
    return [(e.kind, e.verdict) for e in find_equilibria(model)]


def endemic_levels(model, name="I"):
    return [e.state[name] for e in find_equilibria(model) if e.kind == "endemic"]


def positive_roots(coefficients):
    return sorted(root.real for root in np.roots(coefficients) if root.imag == 0 and root.real > 0)


def leaky_levels(beta, gamma, leak, phi, theta, **_):
    """From β(S + leak·V) = γ, V = φS / (θ + leak·β·I) and S + V + I = 1."""
    a, b = theta + leak * phi, leak * beta
    return positive_roots([beta * b, beta * (a - b) + gamma * b, gamma * (theta + phi) - beta * a])


def test_backward_bifurcation_has_two_endemic_states_below_one():
    model = zoo.leaky_sis()
    assert r0(model) == approx(9 * (0.001 + 0.05 * 0.02) / 0.021)
    assert r0(model) < 1
    assert picture(model) == [("disease-free", "stable"), ("endemic", "unstable"), ("endemic", "stable")]
    assert endemic_levels(model) == approx(leaky_levels(**model.values))
    assert simulate(model, 1000)["I"][-1] == approx(endemic_levels(model)[1])
    assert "R₀ below 1 is not enough" in verdict_sentence(model)
    assert "backward-bifurcation" in [warning.code for warning in analyse(model).warnings]


def test_the_remedy_does_not_promise_an_end_past_a_backward_bifurcation():
    assert "not enough" in verdict_sentence(zoo.leaky_sis().with_values(phi=0.005))


def test_every_endemic_state_is_found_on_random_parameters():
    random, counts = np.random.default_rng(2), []
    for _ in range(120):
        model = zoo.leaky_sis()
        model = model.with_values(
            {n: model.values[n] * 10 ** random.uniform(-0.8, 0.8) for n in model.parameter_names}
        )
        counts.append(len(expected := leaky_levels(**model.values)))
        assert endemic_levels(model) == approx(expected, rel=1e-7), model
    assert min(counts.count(count) for count in (0, 1, 2)) >= 10


def test_svir_has_the_endemic_states_of_its_quadratic():
    def levels(beta, theta, rho, gamma, epsilon, delta, mu, **_):
        supply = np.polymul(
            [epsilon * gamma / (epsilon + mu), delta], [beta * theta, beta * mu + theta * rho]
        )
        return positive_roots(supply - (gamma + mu) * np.polymul([beta, rho + mu], [theta, mu]))

    counts = set()
    for model in random_models("svir", 60, seed=3):
        assert endemic_levels(model) == approx(levels(**model.values), rel=1e-6), model
        counts.add(len(levels(**model.values)))
    assert counts == {0, 1, 2}


@pytest.mark.parametrize("distance", [1e-2, 1e-4, 1e-6])
def test_both_states_are_found_beside_the_fold(distance):
    # β(1 − I) = γ + c/(h + I) has a double root where β(1 + h) = γ + 2√(βc).
    model = zoo.limited_treatment()
    fold = brentq(lambda beta: beta * 1.02 - 0.1 - 2 * math.sqrt(beta * 0.03), 0.1, 1, xtol=1e-15)
    beta = fold * (1 + distance)
    expected = positive_roots([beta, 0.1 - beta * 0.98, 0.03 + (0.1 - beta) * 0.02])
    assert endemic_levels(model.with_values(beta=beta)) == approx(expected)
    assert len(expected) == 2
    assert endemic_levels(model.with_values(beta=fold * (1 - distance))) == []


def test_waning_through_stages_gives_an_unstable_endemic_state():
    model = zoo.staged_waning()
    assert picture(model) == [("disease-free", "unstable"), ("endemic", "unstable")]
    assert endemic_levels(model) == approx([(1 / 3) / (1 + 0.5 / 0.01)])
    late = simulate(model, 4000)["I"][3000:]
    assert late.max() > 2 * late.min()
    assert "waves" in verdict_sentence(model)
    assert picture(zoo.staged_waning(1))[1] == ("endemic", "stable")


def test_host_vector():
    model = zoo.host_vector()
    squared = 0.3**2 * 0.4 * 0.5 * 5 / (0.05 * 0.1)
    assert r0(model) == approx(math.sqrt(squared))
    assert endemic_levels(model) == approx([1000 * (squared - 1) / (squared + 0.3 * 0.5 / 0.1)])
    assert picture(model) == [("disease-free", "unstable"), ("endemic", "stable")]


def test_logistic_vectors_may_also_be_absent():
    states = [
        e.state["X"] for e in find_equilibria(zoo.host_vector("2*m*M/(1+M/5000)")) if e.kind == "disease-free"
    ]
    assert states == approx([5000, 0])


def test_two_groups():
    model = zoo.two_groups()
    assert next_generation(model).matrix == approx(np.array([[3, 0.5 * 200 / 800], [0.2 * 800 / 200, 0.8]]))
    assert r0(model) == approx((3.8 + math.sqrt(2.2**2 + 4 * 0.1)) / 2)
    assert picture(model) == [("disease-free", "unstable"), ("endemic", "stable")]
    assert find_equilibria(model)[1].point == approx(simulate(model, 2000).states[-1])


def test_closed_models_are_not_made_marginal_by_their_total():
    model = zoo.closed_sirs()
    assert picture(model) == [("disease-free", "unstable"), ("endemic", "stable")]
    assert find_equilibria(model)[1].point == approx([250, 750 / 11, 7500 / 11])
    assert picture(model.with_values(beta=0.05)) == [("disease-free", "stable")]
    assert picture(model.with_values(beta=0.1)) == [("disease-free", "marginal")]
    assert picture(zoo.closed_sird()) == [("disease-free", "unstable")]
    assert picture(zoo.closed_sird().with_values(beta=0.1)) == [("disease-free", "stable")]


@pytest.mark.parametrize(
    ("id", "name"), [("scpuqr", "v"), ("svir", "rho"), ("ssbir", "eta"), ("sv1v2ir", "beta")]
)
def test_marginal_at_the_threshold_and_only_there(id, name):
    model = load_model(id)
    threshold = analyse(model).thresholds[name]
    assert picture(model.with_values({name: threshold})) == [("disease-free", "marginal")]
    sides = sorted(picture(model.with_values({name: threshold * step})) for step in (1 - 1e-6, 1 + 1e-6))
    assert sides == [[("disease-free", "stable")], [("disease-free", "unstable"), ("endemic", "stable")]]


def test_the_fitter_strain_excludes_the_other():
    found = find_equilibria(zoo.strains())
    assert np.array([e.point for e in found]) == approx(
        np.array([[1, 0, 0], [1 / 2, 1 / 2, 0], [1 / 3, 0, 2 / 3]])
    )
    assert [e.verdict for e in found] == ["unstable", "unstable", "stable"]


def test_an_empty_population_is_an_equilibrium_of_logistic_growth():
    points = np.array([e.point for e in find_equilibria(zoo.logistic_si())])
    assert points == approx(np.array([[1000, 0], [0, 0], [250, 0.05 * 0.75 / 0.0004]]))


def test_a_centre_is_marginal():
    origin, centre = find_equilibria(zoo.predator_prey())
    assert (origin.verdict, centre.verdict) == ("unstable", "marginal")
    assert centre.eigenvalues == approx([1j * math.sqrt(0.005), -1j * math.sqrt(0.005)])


def test_infection_through_water():
    assert r0(zoo.cholera()) == approx(0.5 * 10000 * 30 / (1e6 * 0.33 * (0.2 + 4e-5)))


def test_imported_infection_has_no_r0_but_a_verdict():
    flows = ["S!I (beta*I+outside)*S", "I>S gamma*I"]
    model = zoo.build({"S": 1, "I": 0}, {"beta": 0.05, "gamma": 0.1, "outside": 0.01}, flows, "I")
    assert math.isnan(r0(model))
    assert endemic_levels(model) == approx(positive_roots([0.05, 0.06, -0.01]))
    assert "persists" in verdict_sentence(model)
    assert not re.search("waves|end it|but", verdict_sentence(model))


def test_a_growing_population_has_an_r0_but_no_equilibrium():
    analysis = analyse(zoo.sir_with_births("b*N").with_values(b=0.002))
    assert analysis.r0 == approx(0.3 / 0.101)
    assert analysis.equilibria == ()
    assert analysis.warnings[0].code == "no-steady-population"


@pytest.mark.parametrize("make", [make for make in zoo.UNSEEN if make is not zoo.predator_prey])
def test_the_formula_gives_the_number(make):
    model = make()
    derivation = derive(model)
    assert evaluate(model, derivation, [derivation.starred, derivation.r0]) == approx(r0(model))


def test_formulas_read_as_in_a_textbook():
    assert r0_formula(zoo.sir_with_births()) == r"\frac{\beta}{\gamma + \mu}"
    assert r0_formula(zoo.leaky_sis()).endswith("N = S(0) + V(0) + I(0)")
    # With no births or deaths the study's formula is 0/0, but the step before it holds.
    assert "{S}^{*}" in r0_formula(load_model("ssbir", values={"mu": 0, "Lambda": 0}))


def test_the_largest_models_are_analysed():
    model = zoo.age_groups()
    analysis = analyse(model)
    growth = 1 + np.arange(10) / 20
    latent, infectious = 0.25 / (0.25 + 4e-5), 1 / (0.1 + 4e-5 + 1e-4)
    assert analysis.r0 == approx((0.02 * growth).sum() * latent * infectious)
    assert [e.verdict for e in analysis.equilibria] == ["unstable", "stable"]


def test_work_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(endemic, "_SECONDS", 0.0)
    monkeypatch.setattr(summary, "bounded", lambda model, work, seconds: None)
    analysis = analyse.__wrapped__(zoo.strains(20))
    assert {"search-incomplete", "thresholds-incomplete"} <= {warning.code for warning in analysis.warnings}
    assert list(analysis.thresholds) == list(analysis.sensitivity) == [*(f"b{k}" for k in range(20)), "g"]


def test_r0_follows_the_disease_free_state_only_where_a_parameter_moves_it():
    # R0 = βΛ / (μ(γ + μ)), with Λ/μ people susceptible.
    model = parse_model("""
format = 1
name = "Births"
infected = ["I"]
compartments = { S = 100, I = 1 }
parameters = { beta = 0.002, gamma = 0.1, Lambda = 2, mu = 0.01 }
flows = [
  { to = "S", rate = "Lambda" }, { from = "S", rate = "mu * S" }, { from = "I", rate = "(gamma + mu) * I" },
  { from = "S", to = "I", rate = "beta * S * I", infection = true },
]
""")
    beta, births, mu = np.array([[0.002, 2, 0.01], [0.004, 2, 0.01], [0.002, 5, 0.01], [0.003, 2, 0.04]]).T
    found = r0_many(model, {"beta": beta, "Lambda": births, "mu": mu})
    assert found == pytest.approx(beta * births / (mu * (0.1 + mu)))
