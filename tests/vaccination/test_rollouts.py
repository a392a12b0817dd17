"""Roll-outs, against closed forms, a day-by-day count of doses, and a model with every compartment."""

import json
import math
import re
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from epimodels import InputError, using_language, vaccinate
from epimodels.cli import main
from epimodels.forecasting.diseases import DISEASES
from epimodels.model.countries import country_groups
from epimodels.reporting.vaccination import sentences
from epimodels.reporting.vaccination.brief import vaccination_pdf
from epimodels.reporting.vaccination.table import orders_table
from epimodels.scenario import Community, Rollout, Vaccine
from epimodels.vaccination.ranking import ranking
from tests.scenario.plans import read_pdf, squeezed

TODAY = date(2027, 1, 1)
SHARES, CONTACTS = country_groups("IDN")


def by_id(result):
    return {strategy.id: strategy for strategy in result.strategies}


@pytest.mark.parametrize(("r0", "effectiveness"), [(2.5, 0.667), (15, 0.97), (1.3, 0.5), (4, 1)])
@pytest.mark.parametrize("covered", [0, 0.3, 0.99])
def test_even_coverage_needs_one_less_one_over_r0_over_the_effectiveness(r0, effectiveness, covered):
    result = vaccinate(
        "covid-19", 1e6, r0, 5000, effectiveness=effectiveness, covered=covered, days=1, today=TODAY
    )
    needed = (1 - 1 / r0) / effectiveness
    doses = max(needed - covered, 0) * 1e6
    assert (result.coverage_needed, result.threshold.doses.value) == approx((needed, doses), rel=1e-9)
    days = math.ceil(round(doses / 5000, 6)) + 14 if doses else 0
    assert result.to_dict()["date_reached"] == str(TODAY + timedelta(days))


def test_one_dose_cannot_stop_measles_and_two_can():
    result = vaccinate("measles", 1e6, 15, 5000, days=30)
    assert (result.coverage_needed, result.to_dict()["date_reached"]) == (None, None)
    said = " ".join(sentences.needs(result))
    assert "it would be 1.05" in said and "second dose, 96.3% would do" in said
    assert vaccinate("measles", 1e6, 15, 5000, doses=2, days=30).coverage_needed == approx(14 / 15 / 0.97)


def test_an_r0_of_one_needs_no_dose():
    result = vaccinate("influenza", 1e6, 1, 5000, days=1)
    assert (result.coverage_needed, result.threshold.doses.value) == (0, 0)


def test_doses_that_may_be_counted_twice_get_a_warning():
    result = vaccinate("measles", 1e5, 15, 1000, covered=0.85, immune=0.85, days=1)
    assert "protect 96.9% of people" in next(w.message for w in result.warnings if w.code == "counted-twice")


def test_an_order_that_matters_in_some_draws_is_said_to():
    result = vaccinate("influenza", 1e6, 1.3, 12_000)
    assert re.search(
        r"hardly matters.*It does matter in \d\d% of the draws", sentences.best_orders(result)[0]
    )
    alike = vaccinate("dengue", 4e5, 1.5, 1000, effectiveness=0.8)
    assert [best.all_equal for best in alike.rankings.values()] == [1, 1]


def test_the_immune_get_doses_too():
    result = vaccinate("measles", 1e6, 15, 5000, immune=0.88, days=400)
    assert result.coverage_needed == approx((1 - 1 / 1.8) / 0.93)
    assert [strategy.doses for strategy in result.strategies] == approx([1e6] * 4)


def test_uneven_coverage_is_brought_up_to_the_mark():
    covered = np.array([0.1, 0.9, 0.2, 0, 0.5])

    def r(mark):
        return max(abs(np.linalg.eigvals((1 - 0.8 * np.maximum(covered, mark))[:, None] * CONTACTS)))

    mark = brentq(lambda mark: 3 * r(mark) / 15.459572 - 1, 0, 1)
    result = vaccinate("measles", 1e6, 3, 5000, effectiveness=0.8, covered=covered, days=1)
    assert result.coverage_needed == approx(mark, rel=1e-6)
    assert result.threshold.doses.value == approx(1e6 * np.maximum(mark - covered, 0) @ SHARES, rel=1e-5)


@pytest.mark.parametrize("doses", [1, 2, 3])
@pytest.mark.parametrize("supply", [None, 30_000])
def test_doses_follow_a_count_day_by_day(doses, supply):
    vaccine, community = (
        Vaccine(0.9, doses=doses, interval=7, delay=3),
        Community("measles", 1e5, covered=0.1),
    )
    rollout = Rollout(community, vaccine, 900, start=5, supply=supply, uptake=0.8, order=["60+", "5-19"])
    left, first, given = min(70_000, (supply or math.inf) / doses), np.zeros(400), np.zeros(400)
    for day in range(5, 400):
        due = sum(first[day - 7 * later] for later in range(1, doses) if day >= 7 * later)
        first[day] = min(900 - due, left)
        left, given[day] = left - first[day], first[day] + due
    assert rollout.doses(np.arange(1, 401)) == approx(np.cumsum(given))
    assert given.max() <= 900 and given.sum() == approx(supply or 70_000 * doses)

    full = rollout.protected(np.arange(400.0))[0]
    assert (full[0], (full[-1] - 0.1) @ SHARES * 1e5) == (approx([0.1] * 5), approx(given.sum() / doses))
    # Nobody of a later group is served before the earlier ones are done.
    assert full[full[:, 1] > 0.1, 4] == approx(0.8) and full[full[:, 2] > 0.1, 1] == approx(0.8)
    assert full.max() <= 0.8 + 1e-12
    half = np.argmax((full - 0.1) @ SHARES * 1e5 >= 9_000 - 1e-6)
    assert math.ceil(rollout.day_protected(9_000)) == half


@pytest.mark.parametrize("doses", [1, 2])
def test_the_pace_for_a_date_meets_it_and_a_slower_one_does_not(doses):
    inputs = {"effectiveness": 0.9, "doses": doses, "today": TODAY, "start": date(2027, 1, 11), "days": 1}
    pace = vaccinate("covid-19", 1e6, 2, 100, by=date(2027, 4, 20), **inputs).pace
    days = [
        vaccinate("covid-19", 1e6, 2, pace * more, **inputs).threshold.day.value for more in (1.0001, 0.99)
    ]
    assert days[0] <= 109 < days[1]
    assert vaccinate("covid-19", 1e6, 2, 100, by=date(2027, 1, 20), **inputs).pace == math.inf


@pytest.mark.parametrize(
    ("r0", "sizes"),
    [
        (1.3, [0.280618, 0.490376, 0.378839, 0.319840, 0.252443]),
        (2.5, [0.764775, 0.931038, 0.875497, 0.819643, 0.726496]),
    ],
)
def test_without_doses_the_final_sizes_are_indonesias(r0, sizes):
    baseline = vaccinate("influenza", 1e9, r0, 1, days=1000).baseline
    assert np.array(list(baseline.infections_by_age.values())) / SHARES / 1e9 == approx(sizes, abs=1e-5)


def with_every_compartment(order, pace, supply, fatality):
    """SEIR by age, unvaccinated and vaccinated, with doses drawn from all who have had none."""
    people, rate, r0 = 1e6 * SHARES, 2 / 12, 2.2

    def slope(t, state):
        S, E, I, R, S2, E2, I2 = state[:35].reshape(7, 5)  # noqa: E741
        force = r0 * rate / 15.459572 * CONTACTS @ ((I + I2) / people)
        waiting, doses = S + E + I + R, np.zeros(5)
        unserved = [group for group in order if waiting[group] > 0.2 * people[group]]
        if 14 <= t < 14 + supply / pace:
            doses[unserved[0]] = pace
        each = doses / waiting
        changes = [
            -force * S - each * S,
            force * S - (rate + each) * E,
            rate * E - (rate + each) * I,
            rate * I - each * R,
            0.3 * each * S - force * S2,
            force * S2 + each * E - rate * E2,
            rate * E2 + each * I - rate * I2,
        ]
        return [*np.concatenate(changes), force @ (S + S2), force * fatality @ (S + S2 * 0.1 / 0.3)]

    # Ten infections a day, growing as they would.
    growth, values = rate * (math.sqrt(r0) - 1), np.linalg.eig(CONTACTS)
    pattern = np.abs(values.eigenvectors[:, values.eigenvalues.argmax()]) * people
    exposed = 10 * pattern / pattern.sum() / (growth + rate)
    start = np.concatenate([people, exposed, exposed * rate / (growth + rate), np.zeros(22)])
    return solve_ivp(slope, (0, 365), start, max_step=0.25, rtol=1e-6).y[-2:, -1]


def test_a_roll_out_matches_a_model_with_every_compartment():
    fatality = np.array([1e-4, 1e-4, 1e-3, 5e-3, 3e-2])
    inputs = {
        "effectiveness": 0.7,
        "against_death": 0.9,
        "fatality": fatality,
        "incidence": 10,
        "uptake": 0.8,
    }
    found = by_id(vaccinate("other", 1e6, 2.2, 3000, generation_time=12, supply=400_000, **inputs))
    for id, order in (("oldest", [4, 3, 2]), ("working", [2, 3, 4])):
        values = [found[id].values[name].value for name in ("infections", "deaths")]
        assert values == approx(with_every_compartment(order, 3000, 400_000, fatality), rel=0.01)


@pytest.mark.parametrize("people", [1e6, 274e6])
@pytest.mark.parametrize(
    "vaccine", [{}, {"effectiveness": 0.667}, {"effectiveness": 0.667, "against_death": 0.874}]
)
def test_for_covid_the_oldest_first_averts_deaths_and_working_ages_infections(people, vaccine):
    result = vaccinate("covid-19", people, 2.5, 0.002 * people, supply=0.2 * people, **vaccine)
    oldest, working = (by_id(result)[id] for id in ("oldest", "working"))
    assert oldest.averted["deaths"].value > 5 * working.averted["deaths"].value
    assert 1 < working.averted["infections"].value / oldest.averted["infections"].value < 1.6
    assert (result.rankings["deaths"].order, oldest.doses) == ("oldest", approx(0.2 * people))
    assert oldest.doses_per_death.value == approx(oldest.doses / oldest.averted["deaths"].value)


def test_a_useless_vaccine_averts_nothing_and_a_perfect_one_leaves_nobody_negative():
    useless = vaccinate("influenza", 1e4, 2, 100, effectiveness=0)
    assert [s.averted["infections"].numbers for s in useless.strategies] == [approx((0, 0, 0), abs=1e-6)] * 4
    assert sentences.best_orders(useless) == ["No order averts anything in 365 days."]
    perfect = vaccinate("measles", 50, 100, 1e6, effectiveness=1, delay=0, incidence=50)
    for strategy in (perfect.baseline, *perfect.strategies):
        assert strategy.curves["infections"].min() >= 0 and strategy.values["infections"].upper <= 50 + 1e-9


def test_the_input_that_turns_the_ranking_is_found():
    r, other = np.append(1.2, np.linspace(1, 2, 200)), np.random.default_rng(0).random(201)
    totals = np.array([np.full(201, 1000.0), 500 + 0 * r, np.where(r > 1.7, 300, 700)])
    found = ranking(["a", "b"], totals, {"other": other, "r": r})
    assert (found.order, found.rival, found.decides, found.above) == ("a", "b", "r", True)
    assert (found.cut, found.chance) == approx((1.7, 0.7), abs=0.01)


def test_it_says_where_the_best_order_depends_on_r0():
    result = vaccinate("influenza", 1e7, 1.25, 50_000, supply=2e6)
    assert re.search("another order beats.*where R₀ is (above|below)", sentences.best_orders(result)[0])


@pytest.mark.parametrize("language", ["en", "id"])
@pytest.mark.parametrize("disease", DISEASES)
def test_every_disease_gets_a_brief_that_says_what_the_page_does(disease, language):
    result = vaccinate(disease, 2e5, 1.8, 2000, effectiveness=0.8, generation_time=9, order=["50-59"], by=60)
    with using_language(language):
        pages, text = read_pdf(vaccination_pdf(result, "#Riau *x*"))
        cells = [cell.value for row in orders_table(result).rows for cell in row.cells]
        for shown in ["#Riau *x*", *sentences.needs(result), *cells]:
            assert squeezed(shown) in text
    assert len(pages) <= 2


def test_the_command_prints_the_functions_json():
    words = (
        "vaccinate --disease pertussis --population 5e5 --r0 3 --doses-a-day 4000 --supply 1e5 --uptake 0.9"
    )
    words += " --covered 0,0.1,0.2,0,0 --country Kenya --days 200 --today 2027-01-01 --order 50-59,60+ --json"
    printed = json.loads(CliRunner().invoke(main, words.split(), catch_exceptions=False).stdout)
    inputs = {"supply": 1e5, "uptake": 0.9, "covered": [0, 0.1, 0.2, 0, 0], "country": "KEN", "days": 200}
    assert (
        printed
        == vaccinate("pertussis", 5e5, 3, 4000, today=TODAY, order=["50-59", "60+"], **inputs).to_dict()
    )
    firsts = [strategy["first"] for strategy in printed["strategies"]]
    assert firsts == [
        ["60+"],
        ["20-49"],
        ["0-4", "5-19"],
        ["0-4", "5-19", "20-49", "50-59", "60+"],
        ["50-59"],
    ]
    assert {(s["doses"], s["deaths"], s["deaths_averted"]) for s in printed["strategies"]} == {
        (1e5, None, None)
    }


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"disease": "dengue"}, "no checked figure for a vaccine against dengue. Give its effectiveness"),
        ({"disease": "covid-19-omicron"}, "Give its effectiveness"),
        ({"disease": "campak"}, "Did you mean “measles”"),
        ({"doses": 1}, "for a course of 2, not 1"),
        ({"effectiveness": 90}, "For 20%, write 0.2"),
        ({"effectiveness": 0.9, "against_death": 0.5}, "cannot be less than that against infection"),
        ({"against_death": 0}, "cannot be less than that against infection"),
        ({"r0": None}, "Give either R₀"),
        ({"r0": math.nan}, "R₀ must be a number"),
        ({"r0_range": (3, 4)}, "The lowest R₀"),
        ({"population": -5}, "The population must be"),
        ({"doses_a_day": 0}, "The doses a day must be"),
        ({"supply": -1}, "The supply must be"),
        ({"uptake": [0.5, 0.6]}, "one for each of 0-4"),
        ({"immune": 1}, "everyone is immune"),
        ({"order": ["65+"]}, "“65+” is not known"),
        ({"order": ["60+", "60+"]}, "stands twice"),
        ({"country": "Zzq"}, "no known country"),
        ({"start": date(2020, 1, 1)}, "before day 0"),
        ({"days": 5000}, "from 1 to 1,095"),
    ],
)
def test_bad_input_names_its_cause(change, said):
    with pytest.raises(InputError, match=re.escape(said)):
        vaccinate(**{"disease": "covid-19", "population": 1e6, "r0": 2.5, "doses_a_day": 1000} | change)


def test_a_roll_out_is_frozen_and_can_be_a_key():
    rollout = Rollout(Community("measles", 1e5, immune=[0, 0.5, 1, 1, 1]), Vaccine(0.9), 10, order=[["60+"]])
    assert {rollout: 1}[replace(rollout, order=["60+"])] == 1
