"""A model with groups, in each tool."""

import json

import pytest
from click.testing import CliRunner
from pytest import approx
from scipy.integrate import solve_ivp

import epimodels
from epimodels import InputError
from epimodels.cli import main
from epimodels.model import built_in_model, parse_model
from epimodels.model.adding_groups import with_group_table
from epimodels.reporting.brief_pdf import brief_pdf
from epimodels.scenario import (
    Change,
    Plan,
    Scenario,
    Work,
    compare,
    from_json,
    plan_from_fit,
    seek_goal,
    to_json,
)
from epimodels.scenario.templates import starters
from epimodels.simulation.ensemble import simulate_ensemble
from epimodels.simulation.stochastic import simulate_chance
from tests.scenario.plans import read_pdf, squeezed
from tests.support.age_models import FIVE_YEARS, TWO_GROUPS, eight_by_hand, eight_compartments
from tests.support.outbreaks import dated

EQUAL = {"names": ["a", "b"], "shares": [0.2, 0.8], "contacts": [[6, 4], [1, 9]]}
PLAIN = built_in_model("seir")
GROUPED = parse_model(with_group_table(PLAIN.declaration.source, EQUAL))


def test_a_fit_to_total_cases_finds_the_transmission():
    text = eight_compartments('country = "IDN"', 5)
    truth = parse_model(text).with_values(q=0.05, omega=0, nu=0)
    run = solve_ivp(eight_by_hand(truth), (0, 130), truth.start, t_eval=range(20, 131), rtol=1e-9).y
    cases = dated((run[:5, :-1] - run[:5, 1:]).sum(axis=0).round())
    found = epimodels.fit(cases, parse_model(text), 1e6, fixed={"omega": 0, "nu": 0}, transmission="constant")
    assert found.estimates["q"].value == approx(0.05, rel=0.01)
    plan = plan_from_fit(found)
    assert from_json(to_json(Work(plan))).plan == plan.without_data()
    assert compare(plan.adding(starters(plan)["contacts"])).outcomes[0].averted["infections"].value > 0


def test_the_fit_command_takes_names_of_flows_and_of_all_groups(tmp_path):
    (tmp_path / "m.toml").write_text(TWO_GROUPS)
    words = [
        "fit",
        "data/pekanbaru.csv",
        "--model",
        str(tmp_path / "m.toml"),
        "--population=954373",
        "--json",
    ]
    words += ["--set", "gamma=0.2", "--immune=0.3", "--transmission=constant"]
    named, numbered = (CliRunner().invoke(main, [*words, "--flow", flow]) for flow in ("recovery", "2"))
    assert json.loads(named.stdout) == json.loads(numbered.stdout)
    assert "Did you mean “recovery”" in CliRunner().invoke(main, [*words, "--flow", "recover"]).stderr


def test_the_immune_of_a_fit_are_shared_among_the_groups():
    cases = epimodels.read_cases("data/pekanbaru.csv")
    one, two = (
        epimodels.fit(cases, m, 954_373, immune=0.4, transmission="constant") for m in (PLAIN, GROUPED)
    )
    assert two.estimates["beta"].value == approx(one.estimates["beta"].value, rel=2e-3)
    assert two.state.model.values["R[a]"] / two.state.model.value("R") == approx(0.2, rel=0.02)


def test_scenarios_goals_and_ensembles_agree_with_the_model_without_groups():
    listed = parse_model(GROUPED.declaration.source.replace("value = 0.35", "value = [0.35, 0.35]"))
    closure = Scenario("Closure", [Change("beta", "scale", 0.6, start=30, ramp=7, end=90)])
    one, two = (
        compare(Plan(m, [closure], ranges={"gamma": (0.12, 0.16)})).outcomes[0] for m in (PLAIN, listed)
    )
    for measure in ("peak", "infections"):
        assert two.averted[measure].numbers == approx(one.averted[measure].numbers, rel=1e-4)
    assert seek_goal(Plan(GROUPED), "beta").value == approx(0.14, rel=1e-6)
    peaks = [simulate_ensemble(model, {"beta": [0.3, 0.5]}, days=200).peak for model in (PLAIN, listed)]
    assert peaks[1] == approx(peaks[0], rel=1e-5)


def test_optimal_control_costs_the_same_as_without_groups():
    problem = {"rest": 0.35, "bound": 0.2, "weights": {"I": 100}, "days": 120}
    one, two = (epimodels.optimal_control(model, "beta", **problem) for model in (PLAIN, GROUPED))
    assert (two.converged, two.cost) == (True, approx(one.cost, rel=1e-4))
    large = parse_model(eight_compartments(f'country = "IDN"\nages = {FIVE_YEARS}', 16))
    with pytest.raises(InputError, match="up to 40 compartments"):
        epimodels.optimal_control(large, "nu", bound=0.01, weights={"I": 1})


def test_runs_with_chance_keep_each_groups_people():
    states = simulate_chance(parse_model(TWO_GROUPS), 100, runs=5).states
    assert (states.reshape(101, 3, 2, 5).sum(axis=1) == [[70_000], [30_000]]).all()


def test_the_brief_gives_one_groups_equations_and_the_contacts_credit():
    model = parse_model(eight_compartments('country = "IDN"', 5))
    _pages, text = read_pdf(brief_pdf(Plan(model, tuple(starters(model).values())[:2])))
    for shown in ("one group, i, among 0-4, 5-19", "projections, not local surveys", "0.5; 0.625; 0.75"):
        assert squeezed(shown) in text
