"""Dated cases, and a model that counts in another unit than the day."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epimodels
from epimodels.model import parse_model
from epimodels.model.loading import as_declared
from epimodels.scenario import Change, Plan, Scenario, compare, from_json, plan_from_fit, to_json
from epimodels.scenario.workspace import Work
from tests.support.models import SEASONAL_SIR

PEOPLE, DAYS = 1e6, 150


def outbreak(days, factor=lambda day: 1):
    """The running total of infections, with transmission at 50 a year."""

    def slope(day, x):
        new = factor(day) * 50 * (1 + 0.2 * math.cos(2 * math.pi * day / 365.25)) * x[0] * x[1] / PEOPLE
        return np.array([(PEOPLE - x[0]) / 70 - new, new - (26 + 1 / 70) * x[1], new]) / 365.25

    return solve_ivp(slope, (0, days), [PEOPLE - 200, 200, 0], t_eval=range(days + 1), rtol=1e-10).y[2]


def test_a_yearly_seasonal_model_is_fitted_to_daily_cases(tmp_path):
    rows = (f"{date(2024, 1, 1) + timedelta(d)},{round(n)}" for d, n in enumerate(np.diff(outbreak(DAYS))))
    (path := tmp_path / "cases.csv").write_text("date,new cases\n" + "\n".join(rows))
    fit = epimodels.fit(
        epimodels.read_cases(path), parse_model(SEASONAL_SIR), PEOPLE, transmission="constant", forecast=14
    )
    assert fit.estimates["beta"].value == pytest.approx(50, rel=0.01)
    assert fit.r0.value == pytest.approx(50 / 26, rel=0.01)
    assert fit.forecast_total.value == pytest.approx(np.diff(outbreak(DAYS + 14)[DAYS::14])[0], rel=0.05)
    assert as_declared(fit.state.model).values["t"] == pytest.approx(DAYS / 365.25)
    plan = plan_from_fit(fit)
    assert from_json(to_json(Work(plan))).plan.model.values == pytest.approx(dict(plan.model.values))


def test_an_optimal_schedule_in_years_does_the_same_as_a_scenario():
    model = parse_model(SEASONAL_SIR)
    result = epimodels.optimal_control(model, "beta", rest=60, bound=30, cost="I + (beta - 60)^2/10", days=1)
    plan = Plan(model, (Scenario("Best", result.schedules()),), days=365)
    assert compare(plan).outcomes[0].values["infections"].value == pytest.approx(
        result.best.infections, rel=5e-3
    )


def test_a_scenario_counts_days_whatever_the_models_unit():
    model = parse_model(SEASONAL_SIR).with_values(N=PEOPLE, beta=50, S=PEOPLE - 200, I=200)
    plan = Plan(model, (Scenario("Half", (Change("beta", "scale", 0.5, start=30),)),), days=100)
    averted = outbreak(100)[-1] - outbreak(100, lambda day: 0.5 if day >= 30 else 1)[-1]
    assert compare(plan).outcomes[0].averted["infections"].value == pytest.approx(averted, rel=1e-4)
