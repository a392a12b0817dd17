"""Fits recover a known truth, for each kind of data and model."""

import pickle
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

from epimodels.analysis import r0
from epimodels.cases import CaseSeries, read_cases
from epimodels.fitting.comparison import compare_methods, compare_models
from epimodels.forecasting import fit
from epimodels.model import BUILT_IN, load_model, parse_model
from epimodels.model.population import population_size
from epimodels.simulation import simulate
from epimodels.simulation.fixed_step import STIFF, solve_fixed_step
from epimodels.simulation.solver import solve
from epimodels.simulation.timeline import Segment
from tests.support.models import SIR
from tests.support.outbreaks import new_cases, reported, sir

PEKANBARU = read_cases(Path(__file__).parents[2] / "data" / "pekanbaru.csv")
MODEL = load_model("sir", values={"gamma": 0.1, "R": 0})
WAVE = new_cases(98)
MONDAY = date(2024, 1, 1)


def dates(offsets):
    return [MONDAY + timedelta(int(offset)) for offset in offsets]


def holds(estimate, truth):
    return estimate.lower <= truth <= estimate.upper


def assumed(result):
    return " ".join(map(str, result.assumptions))


@pytest.fixture(scope="module")
def wave_fit():
    return fit(reported(WAVE), MODEL, 1e6)


def test_the_default_fit_recovers_a_constant_outbreak(wave_fit):
    assert not wave_fit.weekly
    assert wave_fit.warnings == ()
    assert list(wave_fit.estimates) == ["beta", "I"]
    assert holds(wave_fit.r0, 3)
    assert wave_fit.r0.upper - wave_fit.r0.lower < 0.1
    assert 20 < wave_fit.scores.dispersion < 50
    assert "gamma = 0.1" in assumed(wave_fit)


def test_the_band_holds_about_95_percent_of_reports(wave_fit):
    band = wave_fit.fitted
    assert 0.9 <= np.mean((band.lower <= band.observed) & (band.observed <= band.upper)) < 1


def test_scores_follow_their_definitions(wave_fit):
    counts, means, scores = wave_fit.fitted.observed, wave_fit.fitted.value, wave_fit.scores
    likelihood = stats.nbinom.logpmf(
        counts, scores.dispersion, scores.dispersion / (scores.dispersion + means)
    )
    assert scores.aic == pytest.approx(2 * 3 - 2 * likelihood.sum(), abs=0.01)
    assert scores.mape == pytest.approx(100 * np.mean(abs(counts - means) / counts))
    assert scores.rmse == pytest.approx(np.sqrt(np.mean((counts - means) ** 2)))


def test_the_handover_is_the_last_state_with_its_draws(wave_fit):
    state, truth = pickle.loads(pickle.dumps(wave_fit)).state, sir(98)[:, -1]
    assert (state.last, state.time) == (98, 99)
    assert state.model.start == pytest.approx(truth, rel=0.06)
    assert r0(state.model) == pytest.approx(state.r0.value)
    assert state.r_effective.value == pytest.approx(state.r0.value * state.model.values["S"] / 1e6)
    assert all(len(column) >= 200 for column in state.draws.values())
    assert state.draws["S"] + state.draws["I"] + state.draws["R"] == pytest.approx(1e6)
    assert np.quantile(state.draws["beta"], 0.975) == pytest.approx(state.estimates["beta"].upper, rel=0.003)


@pytest.mark.parametrize(
    ("loss", "cost"),
    [
        ("poisson", lambda y, mean: -stats.poisson.logpmf(y, mean).sum()),
        ("sse", lambda y, mean: np.sum((y - mean) ** 2)),
        ("mape", lambda y, mean: 100 * np.mean(abs(y - mean) / y)),
    ],
)
def test_each_loss_reaches_the_optimum_of_an_independent_search(loss, cost):
    series = reported(WAVE[:20])
    result = fit(series, MODEL, 1e6, loss=loss)

    def objective(logs):
        return cost(np.array(series.values), new_cases(20, beta=np.exp(logs[0]), infected=np.exp(logs[1])))

    best = minimize(
        objective, np.log([0.3, 20]), method="Nelder-Mead", options={"xatol": 1e-3, "fatol": 1e-3}
    )
    assert objective(np.log([e.value for e in result.estimates.values()])) <= best.fun * 1.001
    if loss != "poisson":
        assert result.scores.loss == pytest.approx(best.fun, rel=0.005)


def test_pekanbaru_as_new_cases_on_calendar_days():
    result = fit(PEKANBARU, population=954_373, loss="poisson", transmission="constant")
    assert result.r0.value == pytest.approx(1.054, abs=5e-4)
    assert "Days with no usable count (3)" in assumed(result)
    assert [warning.code for warning in result.warnings] == ["incomplete-reports", "overdispersed"]


@pytest.mark.parametrize(
    "series",
    [
        CaseSeries.from_values(np.cumsum([0, *WAVE]), kind="cumulative"),
        CaseSeries.from_values(WAVE.reshape(-1, 7).sum(axis=1), times=dates(range(0, 98, 7))),
        CaseSeries.from_values([None if day % 5 == 3 else count for day, count in enumerate(WAVE)]),
        CaseSeries.from_values(sir(60)[1], kind="active"),
    ],
    ids=["cumulative", "weekly", "gaps", "active"],
)
def test_every_kind_of_series_gives_the_same_truth(series):
    result = fit(series, MODEL, 1e6, transmission="constant", fixed={"gamma": 0.1})
    assert [e.value for e in result.estimates.values()] == pytest.approx([0.3, 20], rel=2e-3)


def test_months_are_summed_over_their_own_days():
    months = [date(2024, month, 1) for month in range(1, 10)]
    totals = 1e6 - sir(244, beta=0.16)[0][[(month - MONDAY).days for month in months]]
    result = fit(CaseSeries.from_values(np.diff(totals), times=months[:-1]), MODEL, 1e6, forecast=28)
    assert result.r0.value == pytest.approx(1.6, rel=1e-3)
    assert result.forecast.days.tolist() == [28]


def test_a_reporting_share_scales_the_counts():
    result = fit(CaseSeries.from_values(WAVE / 4), MODEL, 1e6, reporting=0.25, transmission="constant")
    assert [e.value for e in result.estimates.values()] == pytest.approx([0.3, 20], rel=2e-3)


def test_a_whole_wave_of_active_cases_gives_the_recovery_rate_too():
    result = fit(reported(sir(60, 0.6, 0.25, 5000, 5)[1], 100, kind="active"), population=5000)
    assert holds(result.estimates["gamma"], 0.25)
    assert holds(result.r0, 2.4)


def test_recoveries_and_deaths_are_fitted_alongside():
    removed = np.diff(sir(60)[2])
    series = replace(
        reported(WAVE[:60]),
        recoveries=reported(0.95 * removed, seed=1),
        deaths=reported(0.05 * removed, seed=2),
    )
    result = fit(series, load_model("sir"), 1e6, alongside=["recoveries", "deaths"], transmission="constant")
    assert result.estimates["gamma"].value == pytest.approx(0.1, rel=0.1)
    assert result.estimates["fatality share"].value == pytest.approx(0.05, rel=0.1)
    assert set(result.companions) == {"recoveries", "deaths"}


def test_a_weekday_pattern_is_found_where_there_is_one(wave_fit):
    pattern = np.array([0.5, 1.1, 1.2, 1.2, 1.2, 1.1, 0.7])
    series = reported(WAVE[:70] * np.tile(pattern, 10), 200, times=dates(range(70)))
    assert fit(series, MODEL, 1e6).weekday_factors == pytest.approx(pattern, abs=0.12)
    assert wave_fit.weekday_factors is None


def test_weekly_transmission_is_chosen_for_a_lockdown_and_said():
    result = fit(reported(new_cases(70, beta=lambda t: 0.25 if t < 35 else 0.08), 100), MODEL, 1e6)
    assert result.weekly
    assert "a constant rate cannot follow these data" in assumed(result)
    assert result.transmission.value[[2, 3, 7, 8]] == pytest.approx([0.25, 0.25, 0.08, 0.08], rel=0.2)
    assert result.r_effective.upper < 1 < result.r0_at_start.lower


@pytest.mark.parametrize("id", BUILT_IN)
def test_every_model_recovers_its_own_run(id):
    # From its own start, dengue has four cases in these days.
    model = load_model(id).with_values({"I": 10_000} if id == "dengue" else {})
    people = 1e7 if model.declaration.units == "shares" else population_size(model)
    counts = simulate(model, 14).new_infections[1:] * (people if model.declaration.units == "shares" else 1)
    start = {name: model.values[name] for name in model.compartment_names}
    wrong = model.with_values(beta=model.values["beta"] / 2)
    result = fit(
        CaseSeries.from_values(counts), wrong, people, free=["beta"], fixed=start, transmission="constant"
    )
    assert result.estimates["beta"].value == pytest.approx(model.values["beta"], rel=1e-3)
    assert result.r0.value == pytest.approx(r0(model), rel=1e-3)
    assert "separate-groups" not in [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("rate", "truth"),
    [("contact * S * I / N", 0.3), ("contact * S * I", 3e-7), ("S * (contact * I / N + 1e-12)", 0.3)],
)
def test_a_typed_model_needs_no_roles_and_takes_on_the_population(rate, truth):
    model = parse_model(SIR.replace("beta * S * I / N", rate).replace("beta", "contact"))
    result = fit(CaseSeries.from_values(WAVE[:60]), model, 1e6)
    assert result.estimates["contact"].value == pytest.approx(truth, rel=1e-3)
    assert result.r0.value == pytest.approx(3, rel=1e-3)


def test_a_chosen_flow_is_what_cases_count():
    result = fit(CaseSeries.from_values(np.diff(sir(60)[2])), MODEL, 1e6, flows=[1], transmission="constant")
    assert [e.value for e in result.estimates.values()] == pytest.approx([0.3, 20], rel=2e-3)


def test_a_stiff_model_is_fitted_too():
    # So short a latent stage leaves SIR.
    model = load_model("seir", values={"sigma": 2000, "gamma": 0.1})
    result = fit(CaseSeries.from_values(WAVE[:12]), model, 1e6)
    assert result.r0.value == pytest.approx(3, rel=5e-3)


@pytest.mark.parametrize("steps", [4, STIFF])
@pytest.mark.parametrize("id", BUILT_IN)
def test_stepping_agrees_with_the_solver(id, steps):
    model = load_model(id)
    tallies, (start, parameters) = (model.system.infection_flows,), model.varied({})
    timeline = [Segment(0, 7, parameters), Segment(7, 40, parameters)]
    run = solve_fixed_step(model, start, timeline, tallies, steps)[:, :, 0]
    run[:, -1] = run[:, -1].cumsum()
    expected = solve(model, range(41), tallies=tallies)
    assert (abs(run - expected) <= 1e-4 * expected.max(axis=0)).all()


def test_the_optimisers_agree_and_repeat():
    choices = {"transmission": "constant", "seed": 3}
    fits = compare_methods(PEKANBARU, MODEL, 954_373, **choices)
    assert [f.search.method for f in fits] == ["lm", "ga", "pso"]
    assert [f.scores.loss for f in fits] == pytest.approx([fits[0].scores.loss] * 3, rel=1e-4)
    assert all(f.search.converged and (np.diff(f.search.losses) <= 0).all() for f in fits)
    shares = []
    again = fit(PEKANBARU, MODEL, 954_373, method="ga", progress=shares.append, **choices)
    assert (again.estimates, again.r0) == (fits[1].estimates, fits[1].r0)
    assert shares == sorted(shares)
    assert 0 <= shares[0] < shares[-1] <= 1


def test_the_true_model_wins_a_comparison():
    slow = load_model("sir", values={"gamma": 0.02})
    idle = parse_model(SIR.replace("beta * S", "0.3 * S"))
    rivals = compare_models(reported(WAVE), [idle, slow, MODEL], 1e6, transmission="constant")
    assert [rival.model for rival in rivals] == [MODEL, slow, idle]
    assert "Name the quantities" in str(rivals[-1].problem)


def test_the_boarding_school(public_cases):
    series = read_cases(public_cases / "flu_boarding_1978.txt", column="B", kind="active")
    result = fit(series, load_model("sir"), 763, loss="sse", free=["beta", "gamma", "I"])
    assert result.estimates["beta"].value == pytest.approx(1.7887, abs=1e-4)
    assert result.estimates["gamma"].value == pytest.approx(0.4593, abs=1e-4)
    assert result.warnings == ()


@pytest.mark.parametrize("model", [None, load_model("sir")])
def test_west_sumatra(public_cases, model):
    series = read_cases(public_cases / "id_kaggle_2021.csv", region="Sumatera Barat", column="New Cases")
    band = fit(series.window(date(2021, 6, 10), date(2021, 8, 11)), model).fitted
    observed, fitted = (column.reshape(9, 7).sum(axis=1) for column in (band.observed, band.value))
    assert np.mean(abs(fitted / observed - 1)) < 0.045


def test_a_population_typed_as_a_parameter_follows_the_population():
    model = parse_model(SIR.replace('[let]\nN = "S + I + R"', "N = 1000"))
    result = fit(CaseSeries.from_values(WAVE[:20]), model, 1e6)
    assert result.state.model.values["N"] == pytest.approx(1e6)
    assert result.estimates["beta"].value == pytest.approx(0.3, rel=1e-3)
