from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from epimodels.language import InputError
from epimodels.model import load_model, parse_model
from epimodels.simulation import epidemic_peak, simulate
from tests.support.models import PRESETS, SIR, by_hand


@pytest.mark.parametrize(("id", "preset"), PRESETS)
def test_every_preset_matches_a_tight_independent_solution(id, preset):
    model = load_model(id, preset=preset)
    run = simulate(model, 365)
    tight = {"method": "BDF", "rtol": 1e-11, "atol": 1e-22 * model.start.sum()}
    expected = solve_ivp(by_hand(model), (0, 365), model.start, t_eval=run.times, **tight).y.T
    assert (np.abs(run.states - expected).max(axis=0) <= 1e-5 * expected.max(axis=0)).all()
    assert run.states.min() >= 0
    assert run.states[0].tolist() == model.start.tolist()


@pytest.mark.parametrize(("id", "preset"), PRESETS)
def test_day_100_does_not_depend_on_the_horizon(id, preset):
    model = load_model(id, preset=preset)
    assert simulate(model, 100).states[100].tolist() == simulate(model, 3000).states[100].tolist()


def test_sir_obeys_its_closed_forms():
    run = simulate(parse_model(SIR), 600)
    spared = brentq(lambda s: s - 990 * np.exp(-3 * (1000 - s) / 1000), 1, 500)
    assert run.states.sum(axis=1) == pytest.approx(1000)
    assert run["S"][-1] == pytest.approx(spared, rel=1e-6)
    assert run.infections[-1] == pytest.approx(990 - spared, rel=1e-6)
    assert run.new_infections[1:] == pytest.approx(-np.diff(run["S"]), abs=1e-6)
    assert epidemic_peak(run).value == pytest.approx(1000 - 1000 / 3 * (1 + np.log(2.97)), rel=1e-7)


def test_a_peak_beyond_the_horizon_is_not_claimed():
    peak = epidemic_peak(simulate(parse_model(SIR), 10))
    assert (peak.day, peak.still_rising) == (10, True)


def test_running_totals_count_doses_and_deaths():
    healthy = load_model(
        "sv1v2ir", values={"I": 0, "sigma2": 0, "delta1": 0, "delta2": 0, "alpha": 0, "mu": 0}
    )
    assert simulate(healthy, 50).total("vaccination")[-1] == pytest.approx(
        0.5 * -np.expm1(-50 * 0.00294444444)
    )
    run = simulate(load_model("ssbir", values={"Lambda": 0, "mu": 0}))
    assert run.total("disease-death")[-1] == pytest.approx(run.states[0].sum() - run.states[-1].sum())
    assert simulate(load_model("svir", values={"rho": 0})).total("vaccination").max() == 0


def test_threads_do_not_disturb_one_another():
    models = [load_model(id, preset=preset) for id, preset in PRESETS] * 2
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(simulate, models))
    assert all(np.array_equal(run.states, simulate(run.model).states) for run in together)


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        ('to = "R"\nrate = "R^2 + 1"', "breaks down near day"),
        ('from = "S"\nrate = "2"', "S falls below zero"),
        ('to = "R"\nrate = "1 / R"', "divides by zero"),
    ],
)
def test_a_run_that_cannot_be_followed_ends_with_a_message(flow, cause):
    with pytest.raises(InputError, match=cause):
        simulate(parse_model(f"{SIR}[[flows]]\n{flow}"))


def test_a_run_that_crawls_is_stopped():
    cycle = (
        SIR.replace("beta * S * I / N", "1e3 * S * I")
        .replace("gamma * I", "1e3 * I * R")
        .replace("R = 0", "R = 5")
    )
    with pytest.raises(InputError, match="too many steps"):
        simulate(parse_model(cycle + '[[flows]]\nfrom = "R"\nto = "S"\nrate = "1e3 * R * S"'))


@pytest.mark.parametrize("days", [0, -1, 2.5, 1e9, float("nan")])
def test_a_bad_horizon_is_refused(days):
    with pytest.raises(InputError, match="whole number of days from 1 to 36,500"):
        simulate(parse_model(SIR), days)
