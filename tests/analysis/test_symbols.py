"""Results in symbols, against the studies' own and the textbooks'."""

import numpy as np
import pytest
import sympy
from pytest import approx

from epimodels.analysis.algebra import factored
from epimodels.analysis.symbolic import common
from epimodels.analysis.symbolic.common import LeftOut
from epimodels.analysis.symbolic.direction import direction
from epimodels.analysis.symbolic.endemic import endemic_state
from epimodels.analysis.symbolic.indices import indices
from epimodels.analysis.symbolic.spectrum import hurwitz_conditions, spectrum
from epimodels.analysis.symbolic_r0 import derive, r0_formula
from epimodels.model import load_model, parse_model
from epimodels.reporting.analysis import symbols
from tests.analysis import papers, zoo
from tests.support.age_models import TWO_GROUPS

RESULTS = (spectrum, endemic_state, indices, direction)


def same(model, formula, expected, **more):
    """At three random values of the parameters. A closed population's size is called `size`."""
    derivation = derive(model)
    formula = formula.xreplace({common.R0: derivation.r0}).xreplace(derivation.exits)
    formula = formula.xreplace(dict.fromkeys(derivation.totals, sympy.Symbol("size")))
    names, random = [*model.values, "size"], np.random.default_rng(0)
    for _ in range(3):
        values = dict(zip(names, random.uniform(0.1, 0.9, len(names)), strict=True))
        known = values | {name: eval(text, {}, values) for name, text in more.items()}
        found = float(formula.xreplace({sympy.Symbol(name): value for name, value in values.items()}))
        assert found == approx(eval(expected, {}, known), rel=1e-9)


def by_name(lines):
    return {line.symbol.name: line for line in lines}


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (papers.logistic_sir, "beta*K*(1 - mu/r)/(gamma + mu)"),
        (zoo.allee, "b*K/g"),
        (papers.dengue, "(b*b*beta_h*beta_v*A/(size*mu_v**2*(gamma + mu_h)))**0.5"),
        (papers.tuberculosis, "beta*(p*mu + k)/((k + mu)*(gamma + d + mu))"),
    ],
)
def test_r0_in_parameters_alone(make, expected):
    model = make()
    same(model, derive(model).r0, expected)
    assert "*" not in r0_formula(model)


def test_sidarthe_has_r0_with_abbreviations():
    model = papers.sidarthe()
    routes = "alpha + beta*epsilon/r2 + gamma*zeta/r3 + delta*eta*epsilon/r2/r4 + delta*zeta*theta/r3/r4"
    exits = {"r1": "epsilon + zeta + lam", "r2": "eta + rho", "r3": "theta + mu + kappa", "r4": "nu + xi"}
    same(model, derive(model).r0, f"size*({routes})/r1", **exits)
    assert r"k_{2} = \eta + \rho" in r0_formula(model)
    assert "N = S(0) + I(0)" in r0_formula(model)


def test_the_comorbidity_studys_eigenvalues_and_quadratic():
    model = load_model("ssbir")
    found = spectrum(model)
    invasion, deaths = sorted(found.roots, key=lambda root: root.times)
    assert (deaths.eigenvalue, deaths.times, found.remainders) == (-sympy.Symbol("mu"), 3, ())
    same(model, invasion.eigenvalue / (common.R0 - 1), "omega + gamma + mu")
    assert not (invasion.eigenvalue / (common.R0 - 1)).has(common.R0)
    endemic = endemic_state(model)
    assert len(endemic.coefficients) == 3
    state = {name: line.values[0] for name, line in by_name(endemic.state).items()}
    assert state == approx({"S": 2630140.89, "Sb": 1336850.43, "I": 76.1886147, "R": 40801.5170})


def test_the_leaky_vaccines_quadratic_has_the_studys_root():
    found = endemic_state(load_model("svir"))
    assert max(np.roots([line.values[0] for line in found.coefficients])) == approx(0.25891366)
    assert found.coefficients[-1].formula.has(common.R0)


@pytest.mark.parametrize(("preset", "states"), [("july-2021", 1), ("october-2021", 0)])
def test_two_doses_in_closed_form(preset, states):
    model = load_model("sv1v2ir", preset=preset)
    found = endemic_state(model)
    state, first = by_name(found.state), "sigma1*(gamma + mu)/beta/(delta1 + sigma2 + mu)"
    assert (found.coefficients, len(state["I"].values)) == ((), states)
    same(model, state["S"].formula, "(gamma + mu)/beta")
    same(model, state["V1"].formula, first)
    same(model, state["V2"].formula, f"sigma2*{first}/(delta2 + mu)")


@pytest.mark.thorough
def test_the_quarantine_studys_indices_and_eigenvalues():
    model = load_model("scpuqr")
    found = by_name(indices(model))
    for name, expected in {"v": "-v/(1 - v)", "rho": "-rho/(1 - rho)", "beta": "1"}.items():
        same(model, found[name].formula, expected)
    (block,) = spectrum(model).remainders
    roots = np.roots([1, *(line.values[0] for line in block.coefficients)])
    assert sorted(roots) == approx([-0.921885, 0.125445], abs=1e-6)
    assert [value > 0 for _condition, value in block.conditions] == [True, False]


@pytest.mark.parametrize(
    ("make", "name", "expected"),
    [
        (papers.seir_with_births, "I", "Lambda*sigma/((sigma + mu)*(gamma + mu)) - mu/beta"),
        (papers.saturating, "I", "(beta*Lambda/(gamma + mu) - mu)/(beta + alpha*mu)"),
        (papers.tuberculosis, "I", "Lambda*(beta*(p*mu + k)/((k + mu)*(gamma + d + mu)) - 1)/(beta - d)"),
        (lambda: zoo.typed("ross_macdonald"), "x", "(m*a*a*b*c - r*g)/(a*c*(m*a*b + r))"),
        (zoo.closed_sirs, "I", "size*(1 - gamma/beta)*omega/(gamma + omega)"),
    ],
)
def test_endemic_states_of_the_textbooks(make, name, expected):
    model = make()
    same(model, by_name(endemic_state(model).state)[name].formula, expected)


def test_births_that_happen_to_balance_deaths_are_said_to():
    model = zoo.sir_with_births("b*N")
    same(model, derive(model).r0, "beta/(gamma + mu)")
    assert by_name(endemic_state(model).state)["S"].values == approx([1000 * 0.101 / 0.3])
    assert str(symbols.endemic_section(model).blocks[-1][0]) == r"b - \mu = 0"


@pytest.mark.thorough
def test_a_state_with_an_empty_compartment_is_said_to_be_missing():
    flows = [">S L", "S> mu*S", "S!I b*S*I", "I> g*I + k*I*Z", ">Z q*I*Z", "Z> m*Z"]
    values = {"L": 10, "mu": 0.01, "b": 0.001, "g": 0.2, "k": 0.01, "q": 0.01, "m": 0.1}
    model = zoo.build({"S": 990, "I": 10, "Z": 1}, values, flows, "I")
    found = endemic_state(model)
    same(model, by_name(found.state)["I"].formula, "m/q")
    assert not found.complete


def test_both_states_of_a_backward_bifurcation_are_roots():
    model = zoo.leaky_sis()
    state = np.array([by_name(endemic_state(model).state)[name].values for name in "SVI"])
    assert state.shape == (3, 2)
    assert 0.9 * (state[0] + 0.05 * state[1]) == approx([0.1, 0.1])
    assert state.sum(axis=0) == approx([1, 1])


@pytest.mark.parametrize(("factor", "backward"), [(0.9, False), (1.1, True)])
def test_reinfection_turns_the_bifurcation_at_its_known_level(factor, backward):
    # The quadratic for I has a negative middle coefficient at R0 = 1 just if p > k (k + μ) / μ².
    model = papers.reinfection(p=factor * 0.005 * 0.025 / 0.02**2)
    found = direction(model)
    assert (found.backward, found.b.values[0] > 0) == (backward, True)
    same(model, found.critical.formula, "mu*(k + mu)*(gamma + mu)/(Lambda*k)")
    assert ("backward at" in str(symbols.direction_section(model).blocks[0])) == backward


@pytest.mark.thorough
def test_a_rate_that_acts_both_ways_is_found_by_its_square():
    flows = ["S!I a*S*Y", "I>S g*I", "X!Y a*X*I", ">X A", *zoo.deaths("X Y", "m")]
    model = zoo.build(
        {"S": 0.9, "I": 0.1, "X": 2, "Y": 0}, {"a": 0.3, "g": 0.1, "A": 0.2, "m": 0.1}, flows, "I Y"
    )
    same(model, direction(model).critical.formula, "m*(g/(A*size))**0.5")


@pytest.mark.parametrize("degree", range(2, 7))
def test_the_conditions_hold_just_for_stable_polynomials(degree):
    names = sympy.symbols(f"a1:{degree + 1}")
    conditions, random = sympy.lambdify(names, hurwitz_conditions(names)), np.random.default_rng(degree)
    matrices = random.normal(size=(200, degree, degree)) - 0.8 * degree**0.5 * np.eye(degree)
    stable = [np.linalg.eigvals(matrix).real.max() < 0 for matrix in matrices]
    assert [min(conditions(*np.poly(matrix)[1:])) > 0 for matrix in matrices] == stable
    assert 0 < sum(stable) < len(stable)


@pytest.mark.parametrize(
    "text", ["(a*b + c)*(a + d)**2*(b - 2*d)/3", "a*b*(a**2 + b**2)*(a**2 - c**2)/(c + d)", "a - a*b/(b + c)"]
)
def test_quick_factoring_finds_what_sympy_does(text):
    expression = sympy.sympify(text).expand()
    assert sympy.cancel(factored(expression) - expression) == 0
    assert len(factored(expression).atoms(sympy.Add)) == len(sympy.factor(expression).atoms(sympy.Add))


@pytest.mark.parametrize(
    ("make", "results", "reason"),
    [
        (lambda: parse_model(TWO_GROUPS), RESULTS, "groups"),
        (lambda: load_model("dengue"), RESULTS, "time"),
        (lambda: load_model("sir"), [endemic_state], "no endemic state"),
        (lambda: load_model("sir"), [direction], "does not apply"),
        (zoo.strains, [endemic_state], "No closed form"),
        # The state in symbols is the unstable one here.
        (lambda: zoo.typed("reservoir_grows"), [spectrum], "does not match"),
    ],
)
def test_what_is_left_out_says_why(make, results, reason):
    for result in results:
        with pytest.raises(LeftOut) as failure:
            result(make())
        assert reason in str(failure.value.reason)


def test_a_slow_derivation_is_given_up_once(monkeypatch):
    monkeypatch.setattr(common, "_SECONDS", 0.01)
    starts = []

    @common.once
    def endless():
        starts.append(1)
        while True:
            sympy.Dummy()

    for _ in range(2):
        with pytest.raises(LeftOut) as failure:
            endless()
    assert (failure.value.reason, starts) == (common.TOO_SLOW, [1])


@pytest.mark.thorough
@pytest.mark.parametrize(
    "make", [*(lambda id=id: load_model(id) for id in ("svir", "sv1v2ir", "ssbir", "scpuqr")), papers.dengue]
)
def test_every_result_is_found_and_the_bifurcation_is_forward(make):
    model = make()
    assert all(result(model) for result in RESULTS)
    assert not direction(model).backward
