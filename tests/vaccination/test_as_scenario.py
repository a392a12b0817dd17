"""A roll-out among the scenarios: on an outlook, on a model, in saved work and in the brief."""

import json
import math
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import epimodels
from epimodels import InputError, load_model
from epimodels.cases import CaseSeries
from epimodels.model import parse_model
from epimodels.model.editing import BLANK
from epimodels.reporting.brief.content import write_brief
from epimodels.reporting.vaccination.sentences import needs
from epimodels.scenario import (
    Change,
    Community,
    Plan,
    Rollout,
    Scenario,
    Vaccine,
    Work,
    compare,
    from_json,
    from_link,
    load_work,
    plan_from_fit,
    to_json,
    to_link,
)
from epimodels.scenario.from_outbreak import plan_from_outbreak
from epimodels.scenario.templates import starters
from tests.support.age_models import indonesian_sir
from tests.support.outbreaks import exponential, measles

AT_ONCE = Vaccine(0.8, delay=0)


@pytest.fixture(scope="module")
def fitted():
    return plan_from_fit(epimodels.fit(measles(), population=1e6, disease="measles", immune=0.88))


def test_simulated_measles_gets_doses_and_a_date(fitted):
    assert [scenario.name for scenario in starters(fitted).values()] == [
        "A vaccine roll-out",
        "Faster isolation",
    ]
    outlook = epimodels.outlook(measles(), "measles", 1e6, immune=0.88, track_record=False)
    result = epimodels.vaccinate(outlook=outlook, doses_a_day=5000, uptake=0.9)
    # R is 15 × 0.12, and the doses go to the immune too.
    assert result.coverage_needed == approx((1 - 1 / 1.8) / 0.93, abs=0.04)
    assert result.coverage_needed == approx((1 - 1 / outlook.r.value) / 0.93)
    day = outlook.future.start + timedelta(math.ceil(result.coverage_needed * 200) + 14)
    said = " ".join(write_brief(fitted.adding(starters(fitted)["rollout"])).ending[2])
    assert f"{math.ceil(result.coverage_needed * 1000)},000 more doses" in said
    assert f"{day.day} {day:%b %Y}" in said


def test_measles_with_no_immunity_given_is_doubted():
    outlook = epimodels.outlook(measles(), "measles", 1e6, track_record=False)
    doubted = [
        "immunity-understated" in [found.code for found in result.warnings]
        for result in (
            epimodels.vaccinate(outlook=outlook, doses_a_day=50, immune=share) for share in (None, 0.88)
        )
    ]
    assert doubted == [True, False]


@pytest.mark.parametrize(("disease", "r0"), [("covid-19", 2.5), ("dengue", 2.2), ("pertussis", 3)])
def test_a_stated_outbreak_keeps_its_doses_and_date_as_a_plan(disease, r0):
    inputs = {"effectiveness": 0.8, "immune": [0.1, 0.2, 0.4, 0.4, 0.3], "covered": 0.1, "days": 1095}
    result = epimodels.vaccinate(disease, 250_000, r0, 3000, incidence=5, **inputs)
    plan = plan_from_outbreak(result.outbreak, result.rollout, 1095).adding(
        Scenario("A", rollout=result.rollout)
    )
    comparison = compare(plan)
    assert (comparison.r0.value, comparison.r_now.value) == approx(
        (r0, result.threshold.r_now.value), rel=2e-3
    )
    expected = result.baseline.values["infections"].value
    assert comparison.baseline.values["infections"].value == approx(expected, rel=5e-3)
    assert " ".join(needs(result)[:2]) in " ".join(write_brief(plan).ending[2])


def test_a_roll_out_for_another_disease_or_more_immunity_does_not_pass_quietly(fitted):
    with pytest.raises(InputError, match="against influenza, but the outlook is for measles"):
        fitted.adding(Scenario("A", rollout=Rollout(Community("influenza", 1e6), AT_ONCE, 10)))
    other = Scenario("A", rollout=Rollout(Community("measles", 1e4, immune=0.99), AT_ONCE, 10))
    plan = fitted.adding(other)
    assert {"other-population", "more-than-susceptible"} <= {found.code for found in compare(plan).warnings}
    assert write_brief(plan).ending[2] == []


def test_one_diseases_outlook_is_not_mixed_with_anothers_risks():
    outlook = epimodels.outlook(measles(), "measles", 1e6, track_record=False)
    with pytest.raises(InputError, match="against influenza, but the outlook is for measles"):
        epimodels.vaccinate("influenza", outlook=outlook, doses_a_day=5000)


def test_doses_go_to_the_models_own_ages():
    model = parse_model(indonesian_sir([0, 5, 20, 50, 60], 0.04).replace("IDN", "ITA"))
    rollouts = [
        Rollout(Community("influenza", 1e5, c), AT_ONCE, 1e4, supply=1e4, order=["60+"])
        for c in ("IDN", "ITA")
    ]
    one, two = compare(Plan(model, [Scenario(r.community.country, rollout=r) for r in rollouts])).outcomes
    assert one.values["infections"] == two.values["infections"]


def test_a_fit_offers_no_abstract_protection():
    plan = plan_from_fit(epimodels.fit(exponential(0.03), load_model("sir"), population=1e7))
    assert "protection" not in starters(plan)
    assert "protection" in starters(load_model("sir"))


def test_on_an_outlook_even_doses_act_as_the_same_cut_in_transmission(fitted):
    rollout = Rollout(fitted.fit.community, AT_ONCE, 10_000, start=5, supply=400_000)
    cut = Change("beta", "scale", 1 - 0.8 * 0.4, start=5, ramp=40)
    scenarios = (Scenario("doses", rollout=rollout), Scenario("cut", [cut]))
    doses, same = compare(replace(fitted, days=90, scenarios=scenarios)).outcomes
    assert doses.averted["cases"].value > 100
    assert doses.values["cases"].numbers == approx(same.values["cases"].numbers, rel=1e-6)
    assert doses.values["doses"].value == approx(400_000)


def test_on_an_outlook_the_oldest_first_averts_deaths_but_few_cases():
    plan = plan_from_fit(epimodels.fit(exponential(0.01), population=1e7, disease="covid-19"), days=90)
    usual = replace(starters(plan)["rollout"].rollout, doses_a_day=2e5, supply=1.8e6)
    scenarios = [Scenario(first, rollout=replace(usual, order=[first])) for first in ("60+", "20-49")]
    oldest, working = (o.reduction for o in compare(replace(plan, scenarios=scenarios)).outcomes)
    assert oldest["deaths"].value > 1.5 * oldest["cases"].value
    assert working["cases"].value > oldest["cases"].value > 0


def test_on_a_model_the_protected_leave_the_susceptible():
    model = load_model("seir", values={"I": 0.01})
    rollout = Rollout(Community("influenza", 1e6), AT_ONCE, 100_000, supply=500_000)
    plan = Plan(model, [Scenario("doses", rollout=rollout)], days=1500, ranges={"beta": (0.34, 0.36)})
    (outcome,) = compare(plan).outcomes
    size = brentq(lambda z: z - 0.6 * -math.expm1(-2.5 * z), 0.01, 1)
    assert outcome.values["infections"].value == approx(1e6 * size, rel=1e-3)
    assert outcome.values["infections"].lower < 0.97e6 * size


def test_on_an_age_model_the_order_counts_and_elsewhere_it_is_said_not_to():
    model = parse_model(indonesian_sir([0, 5, 20, 50, 60], 0.2 * 2 / 15.459572)).with_values(I=1e-4)
    rollout = Rollout(Community("influenza", 1e5), AT_ONCE, 1e5, supply=1e5 * 0.2558, order=["5-19"])
    comparison = compare(Plan(model, [Scenario("school", rollout=rollout)], days=1500))
    groups, left = model.declaration.groups, np.array([1, 0.2, 1, 1, 1])
    sizes = left.copy()
    for _ in range(2000):
        sizes = left * -np.expm1(-2 / 15.459572 * groups.contacts @ sizes)
    assert comparison.outcomes[0].values["infections"].value == approx(1e5 * sizes @ groups.shares, rel=2e-3)
    assert [found.code for found in comparison.warnings] == []
    plain = compare(Plan(load_model("seir"), comparison.plan.scenarios, days=400))
    assert [found.code for found in plain.warnings] == ["other-population", "order-ignored"]
    with pytest.raises(InputError, match="compartment for the immune"):
        Plan(parse_model(BLANK), comparison.plan.scenarios)


HOST_AND_VECTOR = """
format = 1
name = "Dengue"
units = "people"
infected = ["I", "Y"]
compartments = {S = 9990, I = 10, R = 0, X = 50000, Y = 0}
parameters = {b = 1e-5, gamma = 0.2, mu = 0.1}
flows = [
    {from = "S", to = "I", rate = "b * S * Y", infection = true},
    {from = "I", to = "R", rate = "gamma * I"},
    {from = "X", to = "Y", rate = "b * X * I", infection = true},
    {from = "Y", to = "X", rate = "mu * Y"},
]
"""


def test_mosquitoes_get_no_doses():
    rollout = Rollout(Community("dengue", 1e4), AT_ONCE, 100, supply=3000)
    comparison = compare(Plan(parse_model(HOST_AND_VECTOR), [Scenario("A", rollout=rollout)], days=100))
    assert comparison.outcomes[0].values["doses"].value == approx(3000)
    assert "other-population" not in [found.code for found in comparison.warnings]


def test_a_roll_out_is_saved_in_files_and_links(fitted):
    community = Community("measles", 2e5, "KEN", covered=[0.1, 0.2, 0, 0, 0], immune=0.5, fatality=0.01)
    vaccine = Vaccine(0.97, against_death=0.99, doses=2, interval=30, delay=10, first_dose=0.93)
    rollout = Rollout(
        community, vaccine, 750, start=3, supply=1e5, uptake=0.85, order=[["0-4", "5-19"], "60+"]
    )
    scenario = Scenario("Schools", [Change("beta", "scale", 0.9)], rollout)
    work = Work(fitted.adding(scenario).adding(scenario.delayed(14, "Later"))).without_data()
    assert from_json(to_json(work)) == from_link(to_link(work)) == work
    assert (json.loads(to_json(work))["version"], work.plan.scenarios[1].rollout.start) == (3, 17)


def test_a_short_hand_written_roll_out_opens_and_a_bad_one_is_named():
    rollout = {"community": {"disease": "measles", "population": 1e6}, "vaccine": {"effectiveness": 0.9}}
    plan = {"model": {"id": "seir"}, "start": "2027-01-01", "scenarios": [{"name": "A", "rollout": rollout}]}
    document = {"format": "epimodels-scenario", "version": 3, "plan": plan}
    with pytest.raises(InputError, match="rollout › doses_a_day” is missing"):
        from_json(json.dumps(document))
    rollout["doses_a_day"] = 10_000
    brief = write_brief(from_json(json.dumps(document)).plan)
    # R is 2.5 on day 0, so two thirds need a dose.
    assert "667,000 more doses" in " ".join(brief.ending[2])
    assert f"{date(2027, 1, 1) + timedelta(67 + 14):%-d %b %Y}" in " ".join(brief.ending[2])


def test_the_version_3_file_opens():
    (scenario,) = load_work(
        Path(__file__).parents[1] / "scenario" / "fixtures" / "version3.json"
    ).plan.scenarios
    community = Community("measles", 1e6, immune=[0.5, 0.6, 0.9, 0.95, 0.99], covered=0.1)
    vaccine = Vaccine(0.97, doses=2, first_dose=0.93)
    assert scenario.rollout == Rollout(community, vaccine, 5000, 7, 4e5, 0.9, [["0-4", "5-19"]])


@pytest.mark.parametrize(("disease", "warned"), [("dengue", True), ("mpox", False)])
def test_a_year_of_todays_growth_is_doubted_for_a_seasonal_disease(disease, warned):
    cases = CaseSeries.from_values(np.round(10 * np.exp(0.02 * np.arange(70))))
    seen = epimodels.outlook(cases, disease=disease, population=1e6, track_record=False)
    plan = epimodels.vaccinate(outlook=seen, doses_a_day=3000, effectiveness=0.6)
    assert ("season-left-out" in [warning.code for warning in plan.warnings]) == warned
