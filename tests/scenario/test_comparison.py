import math
from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from epimodels.language import InputError
from epimodels.model import BUILT_IN, built_in_model, parse_model
from epimodels.reporting.scenario.sentences import coverage_meaning, rate_meaning
from epimodels.scenario import Change, Plan, Scenario, compare
from epimodels.scenario.dose_rates import dose_counts
from epimodels.scenario.templates import starters
from tests.scenario.plans import DECAY, FEWER, HOSPITAL_SOURCE, N, fitted, sir
from tests.support.wording import assert_says


def final_size(r0, s0=N - 100, n=N):
    return s0 - brentq(lambda s: math.log(s / s0) + r0 * (n - s) / n, 1e-9, s0)


def test_peak_and_final_size_match_the_closed_forms():
    comparison = compare(Plan(sir(), (FEWER,), days=700))
    for outcome, r0 in ((comparison.baseline, 3), (comparison.outcomes[0], 2.1)):
        peak = N - N / r0 * (1 + math.log(r0 * (N - 100) / N))
        assert outcome.values["peak"].value == pytest.approx(peak, rel=1e-4)
        assert outcome.values["infections"].value == pytest.approx(final_size(r0), rel=1e-6)
    averted = comparison.outcomes[0].averted["infections"].value
    assert averted == pytest.approx(final_size(3) - final_size(2.1), rel=1e-5)
    assert comparison.best is comparison.outcomes[0]
    assert "deaths" not in comparison.baseline.values


def test_the_published_peak_in_people():
    values = compare(Plan(built_in_model("sv1v2ir"), days=200)).baseline.values
    assert values["peak"].value == pytest.approx(0.290578 * 2_282_215, rel=1e-5)
    assert values["peak_day"].value == pytest.approx(99.19, abs=0.01)


def test_hospital_load_deaths_and_days_above_capacity():
    def slope(_t, y):
        s, i, h, _d = y
        return [-0.3 * s * i / 1e5, 0.3 * s * i / 1e5 - 0.1 * i, 0.01 * i - 0.1 * h, 0.02 * h]

    run = solve_ivp(
        slope, (0, 200), [99990, 10, 0, 0], rtol=1e-9, dense_output=True, events=lambda t, y: y[2] - 800
    )
    values = compare(Plan(parse_model(HOSPITAL_SOURCE), days=200, capacity=800)).baseline.values
    assert values["hospital"].value == pytest.approx(run.sol(np.arange(0, 200, 0.01))[2].max(), rel=1e-4)
    assert values["deaths"].value == pytest.approx(run.y[3, -1], rel=1e-5)
    assert values["days_above"].value == pytest.approx(np.ptp(run.t_events[0]), abs=0.02)


@pytest.mark.parametrize(
    "plan", [fitted(capacity=70), Plan(sir(), ranges={"beta": (0.2, 0.4)}, capacity=1e5)]
)
def test_a_scenario_against_itself_averts_exactly_zero(plan):
    idle = (Scenario("Nothing"), Scenario("Times one", (Change("beta", "scale", 1, 7.5, 3, 30),)))
    comparison = compare(replace(plan, scenarios=idle))
    infections = comparison.baseline.values["infections"]
    assert infections.upper > 1.05 * infections.lower
    assert {astuple(e) for outcome in comparison.outcomes for e in outcome.averted.values()} == {(0, 0, 0)}
    assert comparison.best is None


def test_what_is_averted_is_compared_draw_by_draw():
    plan = Plan(sir(), (FEWER,), days=900, ranges={"beta": (0.25, 0.35)})
    averted = compare(plan).outcomes[0].averted["infections"]
    expected = [final_size(r0) - final_size(0.7 * r0) for r0 in (3.475, 2.525)]
    assert [averted.lower, averted.upper] == pytest.approx(expected, rel=0.01)


def test_a_fit_reports_its_share_of_each_days_infections():
    baseline = compare(fitted()).baseline
    assert baseline.curves["reported"].value.sum() == pytest.approx(baseline.values["infections"].value / 2)
    growth = 0.13 * 0.999 - 0.1
    first_day = 0.5 * 0.13 * 0.999 * 1000 * math.expm1(growth) / growth
    assert baseline.curves["reported"].value[0] == pytest.approx(first_day, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (Change("beta", "scale", 0.5, start=500), "after-horizon"),
        (Change("u", "scale", 2), "scaled-zero"),
        (Change("beta", "scale", 0, end=150), "postponed"),
    ],
)
def test_warnings(change, code):
    comparison = compare(Plan(sir(infected=10_000, gamma=0.05), (Scenario("A", (change,)),)))
    assert [warning.code for warning in comparison.warnings] == [code]


@pytest.mark.parametrize("id", BUILT_IN)
def test_every_starter_helps_and_waiting_costs(id):
    model = built_in_model(id)
    offered = starters(model)
    assert ({"vector-control"} if id == "dengue" else {"contacts", "later"}) < offered.keys()
    assert offered.keys() & {"campaign", "drive", "distancing"}
    outcomes = compare(Plan(model, tuple(offered.values())[:6], days=40)).outcomes
    averted = {
        key: outcome.averted["infections"].value for key, outcome in zip(offered, outcomes, strict=False)
    }
    assert min(averted.values()) > 0
    assert id == "dengue" or averted["contacts"] > averted["later"]


def test_one_percent_a_day_for_fifty_days_reaches_39_percent():
    assert_says(rate_meaning(0.01, 50, N), "1% a day", "50 days", "39%", "not 50%", "10,000 doses")
    model = built_in_model("svir").with_values(S=1, V=0, I=0, rho=0.01, mu=0, delta=0)
    doubled = Scenario("Twice", (Change("rho", "scale", 2, start=25),))
    for scenario, exposure in ((None, 0.5), (doubled, 0.75)):
        (rollout,) = dose_counts(Plan(model), scenario, 50)
        assert (rollout.coverage, rollout.doses / N) == pytest.approx([1 - math.exp(-exposure)] * 2)
    assert rollout.daily == pytest.approx(N * math.exp(-0.25) * (1 - math.exp(-0.02)))


def test_a_rise_in_coverage_is_given_in_doses():
    wider = Scenario("Wider", (Change("v", "set", 0.5, ramp=30),))
    (said,) = coverage_meaning(Plan(built_in_model("scpuqr"), (wider,)))
    assert_says(said, "day 30", "300,000 doses", "10,000 a day")


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"scenarios": [Scenario(str(n)) for n in range(7)]}, "room for 6"),
        ({"scenarios": [Scenario("A"), Scenario("A")]}, "Rename one"),
        ({"ranges": {"k": (0.2, 0.3)}}, "hold its value"),
        ({"days": 0}, "horizon"),
        ({"capacity": -1}, "above 0"),
        ({"capacity_of": "hospital"}, "can apply to"),
    ],
)
def test_refusals(settings, said):
    with pytest.raises(InputError, match=said):
        Plan(DECAY, **settings)
