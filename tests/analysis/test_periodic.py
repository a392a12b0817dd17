"""R0 where rates use time, against Floquet theory worked with SciPy's integrator and root finder."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import epimodels
from epimodels.analysis import analyse
from epimodels.analysis.reproduction import r0, r0_many
from epimodels.model import parse_model
from epimodels.model.population import population_size
from epimodels.reporting.analysis.periodic import periodic_sentences
from epimodels.reporting.analysis.verdict import verdict_sentence
from epimodels.reporting.overview import overview
from tests.support.models import SEASONAL_SEIR, SEASONAL_SIR, by_hand


def floquet(F, V, period):
    size = len(V(0))

    def excess(r):
        def slope(t, w):
            return ((np.array(F(t)) / r - V(t)) @ w.reshape(size, size)).ravel()

        end = solve_ivp(slope, (0, period), np.eye(size).ravel(), "DOP853", rtol=1e-10, atol=1e-30).y[:, -1]
        return math.log(np.abs(np.linalg.eigvals(end.reshape(size, size))).max())

    return brentq(excess, 0.5, 4, xtol=1e-9)


def seir(season, k=0.02, g=0.03, b=0.04):
    return floquet(lambda t: [[0, b * season(t)], [0, 0]], lambda t: np.array([[k, 0], [-k, g]]), 365)


def test_a_period_of_many_cycles_gives_the_same_r0_or_none():
    many, far_too_many = (
        parse_model(SEASONAL_SEIR.replace('"P"', "36500")).with_values(P=p) for p in (365, 7.3)
    )
    assert r0(many) == pytest.approx(1.2317736, rel=1e-5)
    analysis = analyse(far_too_many.with_values(b=2, k=1, g=1.5))
    assert math.isnan(analysis.r0)
    assert any("shortest period" in warning.message for warning in analysis.warnings)


def test_the_published_example_and_its_average():
    model = parse_model(SEASONAL_SEIR)
    analysis = analyse(model)
    assert analysis.r0 == pytest.approx(1.2317736, abs=1e-6)
    assert (analysis.r0_average, analysis.course) == (pytest.approx(4 / 3), "spreads")
    assert analysis.equilibria == ()
    assert analysis.sensitivity.keys() == {"b", "e", "k", "g", "P"}
    assert analysis.sensitivity["b"] == pytest.approx(1)
    assert analysis.thresholds["b"] == pytest.approx(0.04 / 1.2317736, rel=1e-6)
    assert (analysis.thresholds["k"], analysis.thresholds["e"]) == (None, None)
    assert "not that of the average rates, which would be 1.3333" in periodic_sentences(model)[1]
    assert r0(model.with_values(t=100)) == pytest.approx(analysis.r0, rel=1e-9)


def test_the_average_can_be_on_the_wrong_side_of_one():
    model = parse_model(SEASONAL_SEIR).with_values(b=0.031)
    assert analyse(model).r0 < 1 < analyse(model).r0_average
    assert verdict_sentence(model).startswith("Over the seasons a small outbreak dies out")
    yearly = epimodels.simulate(model.with_values(I=1e-3), 365 * 12)["I"][::365]
    assert yearly[-1] < yearly[-2] < yearly[-3]


@pytest.mark.parametrize(
    ("season", "by_hand", "values"),
    [
        ("1 + e*cos(2*pi*t/P)", lambda x: 1 + 0.8 * math.cos(x), {"k": 0.5, "g": 0.3, "b": 0.5}),
        ("pi * max(0, sin(2*pi*t/P))", lambda x: math.pi * max(0, math.sin(x)), {}),
        ("2 * sin(pi*t/P)^2", lambda x: 2 * math.sin(x / 2) ** 2, {}),
        ("1 + e*cos(24*pi*t/P)", lambda x: 1 + 0.8 * math.cos(12 * x), {}),
    ],
)
def test_other_seasons(season, by_hand, values):
    model = parse_model(SEASONAL_SEIR.replace("1 + e*cos(2*pi*t/P)", season)).with_values(values)
    assert r0(model) == pytest.approx(seir(lambda t: by_hand(2 * math.pi * t / 365), **values), rel=1e-5)


def test_one_infected_compartment_gives_the_average():
    analysis = analyse(parse_model(SEASONAL_SIR))
    assert analysis.r0 == pytest.approx(60 / (26 + 1 / 70), rel=1e-9)
    assert [warning.code for warning in analysis.warnings] == []


def test_each_variant_has_its_own_period():
    found = r0_many(
        parse_model(SEASONAL_SEIR), {"P": np.array([365, 1e-2, 365]), "e": np.array([0.8, 0.8, 0])}
    )
    assert found == pytest.approx([1.2317736, 4 / 3, 4 / 3], rel=1e-6)


def test_seasons_that_are_switched_off_leave_an_ordinary_model():
    analysis = analyse(parse_model(SEASONAL_SEIR.replace('period = "P"', "")).with_values(e=0))
    assert (analysis.r0, analysis.course) == (pytest.approx(4 / 3), "outbreak")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('period = "P"', "", "gives no period"),
        ('period = "P"', "period = 300", "do not repeat after the model's period of 300 days"),
        ("cos(2*pi*t/P)", "exp(-t/P)", "do not repeat"),
        ("cos(2*pi*t/P)", "cos(2*pi*t/P) + max(0, 1 - (t - 5000)^2)", "do not repeat"),
        ("cos(2*pi*t/P)", "cos(t^2/P)", "do not repeat"),
    ],
)
def test_without_a_period_there_is_no_r0_and_no_equilibrium(old, new, said):
    analysis = analyse(parse_model(SEASONAL_SEIR.replace(old, new)))
    (warning,) = analysis.warnings
    assert (analysis.to_dict()["r0"], analysis.equilibria, warning.code) == (None, (), "time-varying")
    assert said in warning.message
    assert "R₀ and the equilibria do not apply" in warning.message


def test_seasonal_vaccination_moves_the_disease_free_cycle_but_not_the_total():
    text = SEASONAL_SEIR.replace("1 + e*cos(2*pi*t/P)", "2 + cos(2*pi*t/P)")
    moves = "0.004*(1 + sin(2*pi*t/P))*S - 0.01*R"
    model = parse_model(text.replace('S = "-', f'S = "-({moves}) -').replace('R = "', f'R = "{moves} + '))

    def slope(t, s):
        return 0.01 * (1 - s) - 0.004 * (1 + math.sin(2 * math.pi * t / 365)) * s

    share = solve_ivp(slope, (-365 * 6, 365), [1], dense_output=True, rtol=1e-11, atol=1e-13).sol
    expected = seir(lambda t: (2 + math.cos(2 * math.pi * t / 365)) * share(t)[0])
    assert r0(model) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("values", [{}, {"A": 1, "c": 0.02, "u": 0.1}, {"A": 0}])
def test_dengue(values):
    model = epimodels.load_model("dengue", values=values)
    u, c, swing = (model.values[name] for name in ("u", "c", "A"))
    mu, dying, w = 1 / 70 / 365.25, 1 / 14 + c, 2 * math.pi / 365

    def mosquitoes(t):
        wave = (dying * math.sin(w * t) - w * math.cos(w * t)) / (dying**2 + w**2)
        return (1 - u) * 2 / 14 * (1 / dying + swing * wave)

    def F(t):
        return [[0, 0, 0, 0.165], [0] * 4, [0, 0.165 * mosquitoes(t), 0, 0], [0] * 4]

    V = np.diag([1 / 5 + mu, 1 / 6 + mu, 1 / 10 + dying, dying]) - np.diag([1 / 5, 0, 1 / 10], -1)
    assert r0(model) == pytest.approx(floquet(F, lambda t: V, 365), rel=1e-5)


def test_dengue_counts_people_and_not_mosquitoes():
    model = epimodels.load_model("dengue")
    slope, times = by_hand(model), np.linspace(0, 1095, 21_901)
    states = solve_ivp(slope, (0, 1095), model.start, t_eval=times, rtol=1e-10, atol=1e-12).y
    shown = overview(model, 1095)
    assert population_size(model) == 1e6
    assert shown.peak.value == pytest.approx((states[1] + states[2]).max(), rel=1e-5)
    infections = np.trapezoid(0.165 * states[0] * states[6] / 1e6, times)
    assert shown.run.infections[-1] == pytest.approx(infections, rel=1e-5)
    assert shown.analysis.warnings == ()
