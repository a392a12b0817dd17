import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from epimodels import optimal_control
from epimodels.control import optimiser
from epimodels.control.cost_effectiveness import Ranked, rank
from epimodels.language import InputError
from epimodels.model import load_model, parse_model
from epimodels.simulation.interventions import solve_with
from tests.control.direct import direct_optimum
from tests.control.problems import GROWING, SEASONAL, TB, TWO, TWO_TEXT, model_of, seasonal, tb, two

BOUNDS, COST = {"u1": 0.6, "u2": 0.2}, "I + 50*u1^2 + 200*u2^2"
thorough = pytest.mark.thorough


def solved(cost, **more):
    return optimal_control(
        **{"model": TWO, "parameter": list(BOUNDS), "bound": BOUNDS, "days": 60} | more, cost=cost
    )


def codes(result):
    return {warning.code for warning in result.warnings} - {"rising-at-end"}


def at(result, name, times):
    return np.interp(times, result.times, result.controls[name])


@pytest.fixture(scope="module")
def both():
    return solved(COST)


def test_two_controls_match_the_reference(both):
    assert (both.converged, both.cost, codes(both)) == (True, approx(571.559, rel=1e-5), set())
    assert at(both, "u1", [0, 15, 30]) == approx([0.410, 0.238, 0.177], abs=2e-3)
    assert at(both, "u2", [0, 15, 30]) == approx([0.2, 0.2, 0.153], abs=2e-3)
    assert both.full_control.effort == approx(60 * (50 * 0.6**2 + 200 * 0.2**2))
    assert solve_with(TWO, both.schedules(), both.times)[:, 1] == approx(both.best["I"], rel=2e-3)
    assert list(both.to_frame()) == ["u1", "u2", "S", "I", "R"]
    with pytest.raises(InputError, match="schedules"):
        both.schedule()


def test_a_cost_linear_in_the_infected_matches_the_reference():
    result = optimal_control(GROWING, "u", bound=0.9, cost="0.1*I + u^2", days=20)
    assert (result.converged, result.cost) == (True, approx(24.1855, rel=1e-5))
    assert at(result, "u", [0, 4, 8]) == approx([0.9, 0.522, 0.313], abs=2e-3)


def test_each_control_alone_matches_direct_optimisation(both):
    def running(t, s, i, r, u1, u2):
        return i + 50 * u1**2 + 200 * u2**2

    found = {strategy.controls: strategy for strategy in both.strategies}
    assert list(found) == [(), ("u1",), ("u2",), ("u1", "u2")]
    for name, ends in {"u1": [(0, 0.6), (0, 0)], "u2": [(0, 0), (0, 0.2)]}.items():
        cost, _values, last = direct_optimum(two, running, TWO.start, ends, 60, steps=2)
        assert (found[name,].cost, found[name,].infections) == (
            approx(cost, rel=1e-3),
            approx(990 - last[0], rel=0.01),
        )
    together = found["u1", "u2"]
    assert together.infections_averted == approx(both.best["S"][-1] - both.no_control["S"][-1])
    assert together.icer == approx((both.cost - both.best.burden["I"]) / together.infections_averted)
    assert [s.status for s in found.values()] == [
        "efficient",
        "dominated",
        "extendedly-dominated",
        "efficient",
    ]


def test_the_ratios_follow_the_frontier():
    given = {
        "": (0, 0),
        "a": (10, 30),
        "b": (20, 40),
        "c": (15, 45),
        "d": (30, 100),
        "e": (-5, 1),
        "bc": (20, 40),
    }
    ranked = rank(
        [Ranked(tuple(n), True, 0, effort, 100 - gain, gain) for n, (gain, effort) in given.items()]
    )
    assert [("".join(s.controls), s.status, s.icer) for s in ranked] == [
        ("e", "dominated", None),
        ("", "efficient", None),
        ("a", "extendedly-dominated", None),
        ("c", "dominated", None),
        ("b", "efficient", 2),
        ("bc", "equivalent", None),
        ("d", "efficient", 6),
    ]


@pytest.mark.parametrize(
    ("cost", "running", "expected"),
    [
        ("I + 100*u1 + 300*u2", lambda t, s, i, u1, u2: i + 100 * u1 + 300 * u2, {"control-unused"}),
        *(
            pytest.param(*case, marks=thorough)
            for case in [
                ("I + 100*(u1 + u2)^2", lambda t, s, i, u1, u2: i + 100 * (u1 + u2) ** 2, set()),
                (
                    "I + u1^2*S/20 + 9*u2^2*I",
                    lambda t, s, i, u1, u2: i + u1**2 * s / 20 + 9 * u2**2 * i,
                    set(),
                ),
                ("-S + 500*u1^2 + 900*u2^3", lambda t, s, i, u1, u2: -s + 500 * u1**2 + 900 * u2**3, set()),
                (
                    "exp(-t/20)*(I + exp(5*u1 + 9*u2))",
                    lambda t, s, i, u1, u2: np.exp(-t / 20) * (i + np.exp(5 * u1 + 9 * u2)),
                    set(),
                ),
                (
                    "I + 50*u1^2 + 200*u2^2 + 500*u1*u2",
                    lambda t, s, i, u1, u2: i + 50 * u1**2 + 200 * u2**2 + 500 * u1 * u2,
                    {"cost-not-convex", "control-unused"},
                ),
            ]
        ),
    ],
)
def test_other_costs_match_direct_optimisation(cost, running, expected):
    ends = [(0, bound) for bound in BOUNDS.values()]
    direct = direct_optimum(two, lambda t, s, i, r, *u: running(t, s, i, *u), TWO.start, ends, 60, 41, 2)[0]
    result = solved(cost)
    assert (result.converged, codes(result)) == (True, expected)
    assert -1e-3 < (result.cost - direct) / abs(direct) < 1e-5


@thorough
@pytest.mark.parametrize("power", [1, 2])
def test_three_controls_of_a_yearly_model_match_direct_optimisation(power):
    def running(t, s, e, i, treated, u1, u2, u3):
        return e + i + 50 * u1**power + 250 * u2**power + 20 * u3**power

    direct = direct_optimum(tb, running, TB.start, [(0, 0.9), (0, 1), (0, 2)], 10, 41)[0]
    cost = f"E + I + 50*u1^{power} + 250*u2^{power} + 20*u3^{power}"
    result = optimal_control(TB, ["u1", "u2", "u3"], bound=[0.9, 1, 2], cost=cost)
    assert (result.converged, result.times[-1], len(result.strategies)) == (True, 10, 5)
    # Fixed knots cannot switch as sharply, so our lower cost is confirmed by following our schedule again.
    assert direct * (1 - 2e-3) < result.cost < direct * (1 + 1e-5)

    def slope(t, y):
        point = t, *y[:-1], *(at(result, name, t) for name in result.controls)
        return *tb(*point), running(*point)

    again = solve_ivp(slope, (0, 10), [*TB.start, 0], "LSODA", rtol=1e-9, max_step=0.01)
    assert result.cost == approx(again.y[-1, -1], rel=1e-5)


def test_a_seasonal_model_and_its_cost_follow_the_clock():
    def running(t, s, i, r, u):
        return i * (2 + np.sin(2 * np.pi * (t + 0.3))) + 300 * u**2

    direct = direct_optimum(
        lambda t, *y: seasonal(t + 0.3, *y), running, SEASONAL.start, [(0, 0.5)], 1, 41, 2
    )[0]
    cost = "I*(2 + sin(2*pi*t)) + 300*u^2"
    result = optimal_control(SEASONAL.with_values(t=0.3), "u", bound=0.5, cost=cost, days=1)
    assert (result.converged, result.cost) == (True, approx(direct, rel=1e-4))


def test_an_epidemic_within_a_fraction_of_a_year_is_the_daily_one():
    values = {"b": 0.3 * 365, "g": 36.5, "u1": 0, "u2": 0}
    yearly = model_of(TWO_TEXT, {"S": 990, "I": 10, "R": 0}, values, ["I"], 'time_unit = "year"')
    by_year = optimal_control(yearly, "u1", bound=0.5, cost="I + 300*u1^2")
    by_day = optimal_control(TWO, "u1", bound=0.5, cost="I + 300*u1^2")
    assert (by_year.converged, by_year.times[-1], by_day.times[-1]) == (True, 20, 365)
    assert 365 * by_year.cost == approx(by_day.cost, rel=1e-5)
    # An SIR's peak has a closed form.
    assert by_year.no_control.peak.value == approx(1000 - 1000 / 3 * (1 + np.log(2.97)))
    assert by_year.to_frame().index.name == "year"


@thorough
def test_a_singular_arc_is_found_and_pointed_out():
    flow = "0.5*S*I - (0.1 + u)*I"
    model = model_of({"S": f"-({flow})", "I": flow}, {"S": 0.5, "I": 0.5}, {"u": 0}, ["I"])
    result = optimal_control(model, "u", bound=0.6, cost="I^2 + 0.2*u", days=60)
    # At rest u = 0.4 − I/2, so I² + 0.2 u is least at I = 0.05.
    middle = (result.times > 20) & (result.times < 35)
    assert result.best["I"][middle] == approx(0.05, rel=0.02)
    assert at(result, "u", np.arange(20, 35)).mean() == approx(0.375, rel=0.02)
    assert "singular-arc" in codes(result)


def test_weights_are_one_formula_among_others():
    weighted = solved(None, weights={"I": 2e4}, effort=[4, 6], days=20)
    typed = solved("(2e4*(I/1000)^2 + 4*u1^2 + 6*u2^2)/2", days=20)
    assert (weighted.cost, weighted.best.effort) == approx((typed.cost, typed.best.effort), rel=1e-4)


def test_effort_is_what_the_controls_add_to_the_cost():
    model = parse_model(TWO.declaration.source + '[let]\nnew = "(1 - u1)*b*S*I/1000"')
    held = optimal_control(model, "u1", bound=0.5, cost="7 + g*(10*new + 80*u1^2)", days=5).full_control
    assert (held.effort, held.burden) == (approx(10), approx({"fixed cost": 35, "S, I": held.infections}))


def test_infected_mosquitoes_are_not_counted_as_infections():
    model = load_model("dengue").with_values(mu=0)
    result = optimal_control(model, "u", rest=0.1, bound=0.1, cost="I + S_v", days=30)
    assert result.best.infections == approx(result.best["S"][0] - result.best["S"][-1], rel=1e-5)
    assert "weight-on-healthy" not in codes(result)


def test_what_was_not_confirmed_is_said(monkeypatch):
    assert "cost-not-convex" in codes(solved("I + 100*u1*(1 - u1) + 200*u2^2", days=5))
    assert "cost-not-convex" in codes(solved("I + 9*min(u1, 0.2)", parameter="u1", bound=0.6, days=5))
    assert "control-free" in codes(solved("I + 50*u1^2", days=5))
    monkeypatch.setattr(optimiser, "MAX_SECONDS", 1e-9)
    result = solved(COST)
    assert {"not-converged", "comparison-not-converged"} <= codes(result)
    assert [strategy.controls for strategy in result.strategies if strategy.converged] == [()]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"parameter": ["u1", "u1"], "bound": 0.1}, "u1 is given more than once"),
        ({"parameter": [], "bound": 0.1}, "from 1 to 6 controls"),
        ({"bound": [0.1]}, "one bound for each control"),
        ({"bound": {"u1": 0.1, "u3": 0.1}}, "one bound for each control"),
        ({"weights": {"I": 1}}, "Keep one"),
        ({"effort": 2}, "Keep one"),
        ({"cost": None}, "as a formula"),
        ({"cost": "u1^2"}, "no compartment"),
        ({"cost": "I + u3"}, "In the cost: “u3”"),
        ({"cost": "I + open(u1)"}, "“open” is not known"),
        ({"cost": "I + 1/u1"}, "no value near day 0"),
        ({"model": SEASONAL, "parameter": "t", "bound": 1}, "cannot be set"),
        (
            {"model": parse_model('requires = ["u1 + u2 <= 0.7"]\n' + TWO.declaration.source)},
            "fails with u1 = 0.6 and u2 = 0.2",
        ),
    ],
)
def test_bad_input_names_its_cause(change, words):
    with pytest.raises(InputError, match=words):
        solved(**{"cost": COST} | change)


@pytest.mark.parametrize("cost", ["I + 0,5·100u₁² + 200u₂²", "I(t) + 50u₁²(t) + 200u₂(t)²"])
def test_a_cost_may_be_typed_as_it_is_printed(cost):
    assert solved(cost).cost == approx(571.559, rel=1e-3)
