import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epimodels.control import compare_bounds, optimal_control, optimiser
from epimodels.control.cache import solve_with_memory
from epimodels.control.problem import Control, Problem
from epimodels.language import InputError
from epimodels.model import load_model, parse_model
from epimodels.simulation.interventions import solve_with
from tests.control.direct import direct_optimum

STUDY = {"weights": {"I": 10_000}, "effort": 1, "days": 365}


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("bound", "optimal", "full", "peak"),
    [
        (0.98, 38.482, 180.632, 0.01),
        (0.65, 40.411, 87.620, 0.01),
        (0.25, 236.83, 236.945, 0.013187),
        (0, 2572.58, 2572.58, 0.063195),
    ],
)
def test_the_reference_table(study, bound, optimal, full, peak):
    result = optimal_control(study, "u", bound=bound, **STUDY)
    assert result.converged
    assert result.cost == pytest.approx(optimal, rel=1e-4)
    assert result.full_control.cost == pytest.approx(full, rel=1e-4)
    assert result.full_control.effort == pytest.approx(365 * bound**2 / 2)
    assert result.best.peak.value / 954_373 == pytest.approx(peak, rel=1e-4)
    assert result.no_control.cost == pytest.approx(2572.58, rel=1e-5)
    assert result.no_control.peak.day == pytest.approx(140.4, abs=0.05)
    assert (result.control.min(), result.control[-1]) == (0, 0)
    assert result.control.max() <= bound
    assert result.best.states.sum(axis=1) == pytest.approx(954_373)


def test_the_linear_quadratic_closed_form():
    model = parse_model(
        'format = 1\nname = "Imports"\ninfected = ["I"]\n[compartments]\nS = 0\nI = 1\n'
        '[parameters]\nu = 5\nbeta = 0\n[[flows]]\nto = "I"\nrate = "u"\n[[flows]]\nfrom = "S"\nto = "I"\n'
        'rate = "beta * S * I"\ninfection = true\n[[flows]]\nfrom = "I"\nrate = "5 + 0.3 * I"'
    )
    result = optimal_control(model, "u", rest=5, bound=4.7, weights={"I": 0.16}, days=2)
    # I′ = −0.3 I + v, with cost ½ ∫ (0.16 I² + v²): the Riccati equation gives P, and v = −P I.
    price = 0.16 / (0.3 + 0.5 / np.tanh(0.5 * (2 - result.times[:-1])))
    assert result.cost == pytest.approx(price[0] / 2, rel=1e-5)
    assert 5 - result.control[:-1] == pytest.approx(price * result.best["I"][:-1], abs=5e-4)


def test_a_model_in_shares_matches_direct_optimisation():
    def svir(t, s, v, i, r, rho):
        mu = 0.0682
        return (
            mu + 0.0012 * r - 0.6 * s * i - (rho + mu) * s,
            rho * s - 0.05 * v * i - mu * v,
            0.6 * s * i + 0.05 * v * i - (0.09 + mu) * i,
            0.09 * i - (0.0012 + mu) * r,
        )

    def running(t, s, v, i, r, rho):
        return (100 * (i / 0.83) ** 2 + 10 * rho**2) / 2

    cost, (values,), _last = direct_optimum(svir, running, [0.6, 0.06, 0.17, 0], [(0, 0.5)], 48, 49, 2)
    result = optimal_control(load_model("svir"), "rho", bound=0.5, weights={"I": 100}, effort=10, days=48)
    assert result.converged
    assert cost * (1 - 1e-3) < result.cost < cost * (1 + 1e-5)
    assert np.interp(np.linspace(0, 48, 49), result.times, result.control) == pytest.approx(values, abs=0.02)
    assert "rest-differs" in codes(result)


@pytest.mark.parametrize(
    ("formula", "effect", "ends"),
    [
        ("exp(-3 * u)", lambda u: np.exp(-3 * u), (0, 1)),
        ("1 / (1 + 5 * u)", lambda u: 1 / (1 + 5 * u), (0, 2)),
        ("u**2", lambda u: u**2, (1, 0.3)),
    ],
)
def test_a_non_linear_control_matches_direct_optimisation(own, formula, effect, ends):
    def sir(t, s, i, u):
        new = effect(u) * 0.3 * s * i / 1000
        return -new, new - 0.1 * i

    def running(t, s, i, u):
        return (300 * (i / 1000) ** 2 + (u - ends[0]) ** 2) / 2

    cost = direct_optimum(sir, running, [990, 10], [ends], 60, steps=2)[0]
    result = optimal_control(own(formula), "u", rest=ends[0], bound=ends[1], weights={"I": 300}, days=60)
    assert result.converged
    assert cost * (1 - 1e-3) < result.cost < cost * (1 + 1e-5)


@pytest.mark.parametrize("weight", [1e2, 1e6, 1e9])
def test_hard_weights_converge_and_a_wider_bound_never_costs_more(study, weight):
    wide, narrow = compare_bounds(study, "u", bounds=[0.98, 0.65], weights={"I": weight})
    assert wide.converged
    assert narrow.converged
    assert wide.cost <= narrow.cost * (1 + 1e-5)
    assert wide.cost <= min(wide.no_control.cost, wide.full_control.cost)


def test_a_stiff_preset_costs_what_an_independent_solver_says():
    model = load_model("ssbir", preset="disease-free")
    result = optimal_control(model, "eta", rest=0.6, bound=1, weights={"I": 1e4}, days=30)

    def slope(t, y):
        s, sb, i, _cost = y
        eta, mu = np.interp(t, result.times, result.control), 0.394
        first, second = (1 - eta) * 0.000339 * s * i, 0.000339 * sb * i
        running = (1e4 * (i / 5_589_797) ** 2 + (eta - 0.6) ** 2) / 2
        return 130.8 - first - mu * s, 87.2 - second - mu * sb, first + second - (0.8098 + mu) * i, running

    check = solve_ivp(slope, (0, 30), [5_014_472, 520_000, 6_173, 0], "LSODA", rtol=1e-9, atol=1e-9)
    assert result.converged
    assert result.cost == pytest.approx(check.y[3, -1], rel=1e-4)
    assert result.cost < min(result.no_control.cost, result.full_control.cost)


def test_a_search_cut_short_is_not_converged(study, monkeypatch):
    monkeypatch.setattr(optimiser, "MAX_SECONDS", 1e-9)
    result = optimal_control(study, "u", bound=0.65, **STUDY)
    assert result.cost > 40.411 * 1.01
    assert not result.converged
    assert "not-converged" in codes(result)


def test_a_problem_with_no_optimum_is_not_converged(own):
    # Half the time at u = 1 costs as much as u = 0.71 throughout, and prevents twice as much.
    result = optimal_control(own("1 - u**4"), "u", bound=1, weights={"I": 30}, days=150)
    assert not result.converged
    assert {"not-converged", "may-not-exist"} <= codes(result)


def test_the_memory_tells_problems_apart(study):
    wide, narrow = (Problem(study, (Control("u", 0, bound),), 365, (("I", 1e4),)) for bound in (0.25, 0))
    first, second, again = solve_with_memory([wide, narrow, pickle.loads(pickle.dumps(wide))])
    assert (first.cost, second.cost) == pytest.approx((236.83, 2572.58), rel=1e-4)
    assert again is first


def test_the_memory_keeps_the_24_last_used_and_never_a_visitors_model(study, own):
    def solved(model, days):
        return solve_with_memory([Problem(model, (Control("u", 0, 0),), days, (("I", 1),))])[0]

    first, second, *_others = (solved(study, days) for days in range(1, 25))
    assert solved(study, 1) is first
    solved(study, 25)
    assert solved(study, 1) is first
    assert solved(study, 2) is not second
    visitors = own("1 - u")
    assert solved(visitors, 1) is not solved(visitors, 1)


def test_the_schedule_gives_the_same_outbreak_as_an_intervention(study):
    result = pickle.loads(pickle.dumps(optimal_control(study, "u", bound=0.65, **STUDY)))
    states = solve_with(study, [result.schedule()], result.times)
    assert states[:, 1] == pytest.approx(result.best["I"], rel=2e-3)
    assert codes(result) == {"rising-at-end"}


def test_warnings_name_a_doubtful_problem(study, own):
    harmful = optimal_control(study, "beta", rest=0.0702671, bound=0.2, **STUDY)
    assert codes(harmful) == {"control-unused"}
    assert harmful.cost == pytest.approx(2572.58, rel=1e-5)
    assert "weight-on-healthy" in codes(optimal_control(study, "u", bound=0.5, weights={"S": 1}, days=20))
    assert "negative-flow" in codes(optimal_control(own("1 - u"), "u", bound=1.02, weights={"I": 1}, days=20))


def test_a_wave_from_a_fraction_of_a_person_is_pointed_out(own):
    # Only strong control works here, so it pays to crush the outbreak and then stop.
    result = optimal_control(own("1 - u**4"), "u", bound=0.98, weights={"I": 1e4})
    assert result.best.infected.min() < 0.01 < 1 < result.best.infected[-1]
    assert "returns-from-nothing" in codes(result)


def test_the_range_keeps_to_the_model_s_requirements():
    result = optimal_control(load_model("scpuqr"), "delta1", rest=0.04, bound=0.5, weights={"C": 1}, days=20)
    assert result.problem.ends == ((0.04, 0.16),)
    assert "range-narrowed" in codes(result)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"parameter": "I"}, "is a compartment"),
        ({"parameter": "uu"}, "uu"),
        ({"bound": 1.5}, "from 0 to 1"),
        ({"bound": float("nan")}, "from 0 to 1"),
        ({"weights": {"beta": 1}}, "beta"),
        ({"weights": {"I": -1}}, "weight of I"),
        ({"weights": {"I": 0}}, "every weight is 0"),
        ({"effort": 0}, "weight of effort"),
        ({"days": 0}, "horizon"),
    ],
)
def test_bad_input_names_its_cause(study, change, words):
    with pytest.raises(InputError, match=words):
        optimal_control(study, **{"parameter": "u", "bound": 0.5, **STUDY, **change})
