"""Formulas for models whose rates use exp, log, sqrt, min and max, against closed forms."""

import re
import time

import pytest
import sympy
from pytest import approx

from epimodels.analysis.reproduction import r0
from epimodels.analysis.symbolic_r0 import derive, r0_formula
from epimodels.control.problem import Control, Problem
from epimodels.model import parse_model
from epimodels.model.expression import parse_expression
from epimodels.model.functions import simplified
from epimodels.reporting.analysis.latex import jacobian_symbols, r0_steps
from epimodels.reporting.control.formulas import control_formulas
from tests.analysis import zoo

VALUES = {"beta": 3e-4, "gamma": 0.1, "mu": 0.01, "L": 10, "m": 0.02, "r": 0.05, "I0": 20, "p": 0.5, "K": 500}
beta, gamma, mu, L, m, r, I0, p, K = map(sympy.Symbol, VALUES)
S0 = L / mu
PLAIN, TREATED = beta * S0 / (gamma + mu), beta * S0 / (gamma + mu + r)


def sir(incidence="beta*S*I", treatment="0*I", more=()):
    flows = [f"S!I {incidence}", f"I>R gamma*I + {treatment}", ">S L", *zoo.deaths("S I R"), *more]
    return zoo.build({"S": 990, "I": 10, "R": 0}, VALUES, flows, "I", {"N": "S+I+R"})


def check(model, expected):
    assert sympy.simplify(derive(model).r0 - expected) == 0
    assert r0(model) == approx(float(expected.subs({sympy.Symbol(k): v for k, v in model.values.items()})))
    assert r0_formula(model)


@pytest.mark.parametrize(
    ("incidence", "expected"),
    [
        ("beta*S*I*exp(-m*I)", PLAIN),
        ("S*(1 - exp(-beta*I))", PLAIN),
        ("S*log(1 + beta*I)", PLAIN),
        ("beta*S*I*(1 + log(1 + I))", PLAIN),
        ("beta*S*I/sqrt(1 + m*I)", PLAIN),
        ("beta*S*I/sqrt(4 + I)", PLAIN / 2),
        ("beta*S*I*(1 + m*I^1.5)", PLAIN),
        ("beta*S*I*K^(m*I)", PLAIN),
        ("beta*I*S^(1 + m*I)", PLAIN),
        ("beta*S*I*max(0, 1 - m*I)", PLAIN),
        ("beta*I*min(S, K)", beta * K / (gamma + mu)),
        ("beta*I*max(S, K)", PLAIN),
        ("beta*S*I*max(0, m - p)", sympy.S.Zero),
        # Both arguments are 0 with nobody infected.
        ("max(0, beta*S*I)", PLAIN),
        ("max(0, (1 - p)*beta*S*I/N)", (1 - p) * beta / (gamma + mu)),
    ],
)
def test_no_function_is_left_where_its_outcome_is_known(incidence, expected):
    model = sir(incidence)
    check(model, expected)
    assert not any(re.search(r"operatorname|mathbf|sqrt", step.symbols) for step in r0_steps(model))


@pytest.mark.parametrize(
    ("treatment", "expected"),
    [
        ("min(r*I, r*I0)", TREATED),
        ("min(r*I0, r*I)", TREATED),
        ("r*min(I, I0)", TREATED),
        ("r*max(0, I - I0)", PLAIN),
        ("min(p*I, r*I)", TREATED),
        ("max(m*I, r*I)", TREATED),
        ("min(r*I, max(I0, K))", TREATED),
    ],
)
def test_treatment_takes_the_branch_that_applies_to_the_first_cases(treatment, expected):
    check(sir(treatment=treatment), expected)


def test_what_the_disease_free_state_settles_goes_too():
    check(sir("beta*I*(S/N)^p*exp(-m*R)*(1 + sqrt(R))"), beta / (gamma + mu))


def test_a_reservoir_with_a_dose_response():
    check(sir("beta*S*(1 - exp(-m*I))"), m * PLAIN)
    flows = ["S!I beta*S*(1 - exp(-m*B))", "I> gamma*I", ">B p*I", "B> r*B", ">S L", "S> mu*S"]
    check(zoo.build({"S": 990, "I": 10, "B": 0}, VALUES, flows, "I B"), beta * S0 * m * p / (gamma * r))


def test_the_formula_follows_the_values_across_a_branch():
    model = sir(more=["S>R min(r*S, p)"])
    check(model, beta * (L - p) / (mu * (gamma + mu)))
    check(model.with_values(p=100), beta * L / ((mu + r) * (gamma + mu)))
    assert derive(model.with_values(p=0.6)) is derive(model)
    assert "min or max" in str(r0_steps(model)[1].text)
    assert "min or max" not in str(r0_steps(sir())[1].text)


def test_the_formula_follows_the_values_of_an_exponent():
    model = sir("beta*S*I^p")
    check(model.with_values(p=1), p * PLAIN)
    check(model.with_values(p=2), sympy.S.Zero)
    assert r0_formula(model) is None  # the slope of √I at 0 is infinite


def test_a_parameter_that_may_be_negative_keeps_its_sign():
    source = sir(treatment="max(0, r*I)").declaration.source
    model = parse_model(source.replace("r = 0.05", "r = { value = 0.05, range = [-1, 1] }"))
    check(model, TREATED)
    check(model.with_values(r=-0.05), PLAIN)
    assert r"r \mathbf{1}_{\{r \ge 0\}}" in jacobian_symbols(model.declaration)


def test_functions_that_matter_stay():
    assert r"\beta \sqrt{\frac{L}{\mu}}" in r0_formula(sir("beta*sqrt(S)*I"))
    assert r"\left(1 - \operatorname{exp}\left(- m\right)\right)" in r0_formula(sir("beta*S*I*(1 - exp(-m))"))
    assert r"0.0003 \cdot {500}^{0.5}" in r0_steps(sir("beta*K^p*I"))[-1].numbers


@pytest.mark.parametrize(
    ("treatment", "condition"),
    [
        ("min(r*I, r*I0)", r"I \le I_{0}"),
        ("r*min(I0, I)", "I_{0} > I"),
        ("r*max(0, I - I0)", "I > I_{0}"),
        ("r*min(I, 30)", r"I \le 30"),
    ],
)
def test_a_step_that_must_stay_is_an_indicator_function(treatment, condition):
    model = sir(treatment=treatment)
    costates = control_formulas(Problem(model, (Control("p", 0.0, 0.5),), 10, (("I", 1.0),))).costates
    for latex in (jacobian_symbols(model.declaration), costates):
        assert "step" not in latex
        assert rf"r \mathbf{{1}}_{{\{{{condition}\}}}}" in latex


@pytest.mark.parametrize(
    "text",
    [
        "exp(9e9 * log(9 + x))",
        "(9 + x)^(900000000 + x)",
        "(" * 9 + "y" + " + x + 1/3)^20" * 9,
        "(" * 9 + "y" + " + x)^20" * 9,
        "(" * 9 + "exp(x)" + " + 1/3)^20" * 9,
    ],
)
def test_no_formula_makes_simplifying_slow(text):
    x, y = sympy.symbols("x y")
    expression, started = parse_expression(text, {"x": x, "y": y}), time.thread_time()
    found = simplified(expression, {x: sympy.S.Zero})
    assert time.thread_time() - started < 2
    assert all(abs(n.p) < 10**700 and n.q < 10**700 for n in found.atoms(sympy.Rational))
    assert all(abs(node.exp) <= 400 for node in found.atoms(sympy.Pow))
