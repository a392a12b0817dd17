"""Models as students type them. Expected values are closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from epimodels import analyse, simulate
from epimodels.analysis import equilibria, summary
from epimodels.analysis.course import checked
from epimodels.analysis.reproduction import r0_many
from epimodels.language import Severity
from epimodels.model import parse_model
from epimodels.model.population import resized, starting_total
from epimodels.reporting.analysis.verdict import verdict_sentence
from epimodels.simulation import epidemic_peak
from tests.analysis import zoo
from tests.analysis.zoo import build, deaths, typed


def said(model, code):
    return " ".join(found.message for found in analyse(model).warnings if found.code == code)


def assert_lists(model, expected):
    found = sorted((*e.state.values(), e.verdict) for e in analyse(model).equilibria)
    assert [row[-1] for row in found] == [row[-1] for row in sorted(expected)]
    assert [row[:-1] for row in found] == [approx(row[:-1], rel=1e-7) for row in sorted(expected)]


@pytest.mark.parametrize("start", [0.01, 300, 500, 1000, 1e5])
def test_logistic_hosts_have_one_r0_from_any_start(start):
    model = typed("logistic_start", S=start)
    assert analyse(model).r0 == approx(0.001 * 1000 / 0.15)
    assert_lists(model, [(0, 0, 0, "unstable"), (1000, 0, 0, "unstable"), (150, 42.5, 425, "stable")])


@pytest.mark.parametrize(("start", "course"), [(50, "collapse"), (300, "persists"), (5000, "persists")])
def test_an_allee_effect(start, course):
    analysis = analyse(zoo.allee(start))
    assert (analysis.r0, analysis.course) == (approx(1.5), course)
    assert sorted(e.state["S"] for e in analysis.equilibria) == approx([0, 200, 2000 / 3, 1000])


def test_mosquitoes_are_taken_at_their_capacity_or_extinct():
    births = np.array([0.05, 0.15, 0.3, 3.0])
    mosquitoes = 6000 * np.maximum(1 - 0.1 / births, 0)
    expected = np.sqrt(0.3**2 * 0.4 * 0.5 * mosquitoes / 1000 / (0.05 * 0.1))
    assert r0_many(zoo.logistic_vectors(), {"r": births}) == approx(expected)


def test_mosquitoes_that_multiply_without_limit_give_no_r0():
    assert math.isnan(analyse(zoo.host_vector("2*m*M")).r0)


def test_gompertz_growth():
    flows = [">S r*S*log(K/S)", "S!I b*S*I", "I> g*I"]
    model = build({"S": 10, "I": 1}, {"r": 0.1, "K": 1000, "b": 0.0006, "g": 0.2}, flows, "I")
    assert_lists(model, [(1000, 0, "unstable"), (1000 / 3, 0.1 * math.log(3) / 0.0006, "stable")])


@pytest.mark.parametrize("name", ["unlisted_reservoir", "net_flow"])
def test_a_reservoir(name):
    analysis = analyse(typed(name))
    free, endemic = analysis.equilibria
    assert analysis.r0 == approx(10 * 10_000 / (1e6 * 0.33 * 0.2001))
    assert free.eigenvalues == approx([0.0577789, -0.0001, -0.0001, -0.5878789], rel=1e-6)
    assert endemic.point == approx([6603.63964, 1.69733152, 3394.66303, 51.4342884])
    assert (free.verdict, endemic.verdict) == ("unstable", "stable")
    assert ("count B as infected" in said(typed(name), "unlisted-carrier")) == (name != "net_flow")


def test_germs_are_not_counted_among_the_infected():
    run = simulate(typed("unlisted_reservoir"))
    assert run.infected == approx(run["I"])
    assert epidemic_peak(run).value == approx(run["I"].max(), rel=1e-3)


def test_relapse_through_unlisted_stages():
    flows = [">S mu*1000", "S!I b*S*I", "I>T g*I", "T>R c*T", "R>I w*R", "S>V mu*S", *deaths("S I T R V")]
    parameters = {"b": 2e-4, "g": 0.1, "c": 0.04, "w": 0.01, "mu": 0.01}
    model = build({"S": 990, "I": 10, "T": 0, "R": 0, "V": 0}, parameters, flows, "I")
    assert model.declaration.infected == ("I", "T", "R")
    assert analyse(model).r0 == approx(2e-4 * 500 / (0.11 - 0.1 * 0.8 * 0.5))


def test_relapse_at_zero_is_an_ordinary_outbreak_and_without_cure_never_ends():
    flows = ["S!I b*S*I", "I>R g*I", "R>I w*R"]
    model = build({"S": 990, "I": 10, "R": 0}, {"b": 3e-4, "g": 0.1, "w": 0}, flows, "I")
    assert (analyse(model).r0, analyse(model).course) == (approx(3), "outbreak")
    assert r0_many(model.with_values(w=0.01), {"b": np.array([1e-18, 1.0])}).tolist() == [math.inf] * 2


def test_imported_cases_do_not_make_the_susceptible_carriers():
    flows = ["S!I b*S*I", "S>I imports*S", "I>R g*I", "R>S w*R"]
    model = build({"S": 990, "I": 10, "R": 0}, {"b": 3e-4, "g": 0.1, "w": 0.01, "imports": 0}, flows, "I")
    assert (model.declaration.infected, analyse(model).r0) == (("I",), approx(3))


def test_bacteria_that_grow_on_their_own_have_no_r0():
    model = typed("reservoir_grows")
    analysis = analyse(model)
    assert math.isnan(analysis.r0) and math.isnan(analysis.r_effective)
    assert "infection in B grows with no new cases" in said(model, "r0-undefined")
    assert (analysis.equilibria[0].verdict, verdict_sentence(model)) == ("unstable", "The disease spreads.")
    assert analyse(model.with_values(rb=0.15)).r0 == approx(0.1 * 10_000 / (1e6 * 0.05 * 0.2001))


def test_pasted_equations():
    mu, susceptible = 3.913894324853229e-05, (0.1 + 3.913894324853229e-05) / 0.0003
    infected = mu * (1000 - susceptible) / (0.1 + mu)
    endemic = (susceptible, infected, 0.1 * infected / mu, "stable")
    assert analyse(typed("pasted_odes")).r0 == approx(1000 / susceptible)
    assert_lists(typed("pasted_odes"), [(1000, 0, 0, "unstable"), endemic])


@pytest.mark.parametrize(("killers", "verdict"), [(0.01, "unstable"), (0.001, "stable")])
def test_the_state_with_no_immune_response_is_listed(killers, verdict):
    (found,) = (e for e in analyse(typed("missing_boundary", q=killers)).equilibria if e.state["T"] < 201)
    assert (*found.point, found.verdict) == approx((200, 8 / 0.26, 5000 / 3, 0, verdict))


def test_a_closed_outbreak_has_a_final_size_and_no_empty_state():
    model, r0 = typed("empty_equilibrium"), 0.3 / 0.101
    spared = brentq(lambda s: s - 0.99 * math.exp(-r0 * (1 - s)), 0, 0.5)
    analysis = analyse(model)
    assert_lists(model, [(1, 0, 0, 0, "unstable")])
    assert analysis.warnings == () and analysis.final_size == approx(0.99 - spared)
    assert list(analysis.final_state.values()) == approx([spared, 0, (1 - spared) / 1.01, (1 - spared) / 101])
    assert "92.9% of the population" in verdict_sentence(model)


def test_vaccination_that_outruns_the_susceptible_gets_a_message():
    model = typed("singular")
    assert "no verdict" in verdict_sentence(model)
    assert "Flow 3 (S → V) keeps draining S" in said(model, "drains-when-empty")


@pytest.mark.parametrize("leak", [0, 0.2])
def test_where_everyone_ends_up_vaccinated_r0_is_also_given_without(leak):
    flows = ["S!I b*S*I", "I>R g*I", "I>D g*I", "S>V v*S", *([f"V!I {leak}*b*V*I"] if leak else [])]
    start = {"S": 890, "I": 10, "R": 0, "V": 100, "D": (0, "dead")}
    model = build(start, {"b": 3e-4, "g": 0.05, "v": 0.01}, flows, "I")
    analysis = analyse(model)
    assert (analysis.r0, analysis.r0_susceptible) == approx((3 * leak, 3))
    assert analysis.equilibria[0].state["V"] == approx(1000)
    assert "wholly susceptible population R₀ would be 3." in verdict_sentence(model)
    assert analyse(model.with_values(v=0)).r0_susceptible is None


@pytest.mark.parametrize(
    ("name", "flow"), [("second_route_unmarked", "Flow 2 (S → A)"), ("onset_marked", "Flow 2 (E → I)")]
)
def test_a_wrong_mark_is_put_right_and_named(name, flow):
    assert analyse(typed(name)).r0 == approx(3)
    assert said(typed(name), "infection-mark").startswith(flow)


def test_an_unmarked_vector_keeps_macdonalds_number_with_a_warning():
    text = typed("ross_macdonald").declaration.source
    model = parse_model("".join(text.rsplit("infection = true", 1)))
    assert analyse(model).r0 == approx(2 * 0.3**2 * 0.25 / 0.001)
    assert said(model, "infection-mark").startswith("Flow 3 (· → y) looks like infection")


def test_treatment_with_no_capacity_treats_nobody():
    flows = ["S!I b*S*I", "I>S g*I + r*min(I, beds)"]
    model = build({"S": 990, "I": 10}, {"b": 3e-4, "g": 0.1, "r": 0.3, "beds": 0}, flows, "I")
    assert r0_many(model, {"beds": np.array([0, 5])}) == approx([3, 0.75])


def test_an_r0_that_the_eigenvalues_dispute_gives_no_verdict(monkeypatch):
    monkeypatch.setattr(summary, "r0", lambda model: 0.5)
    model = zoo.closed_sirs().with_values(beta=0.41)
    assert verdict_sentence(model) == "R₀ is 0.5, but the checks disagree, so there is no verdict."
    assert [(found.code, found.severity) for found in analyse(model).warnings] == [
        ("unsettled", Severity.CRITICAL)
    ]


@pytest.mark.parametrize("make", [zoo.closed_sirs, zoo.cholera, zoo.staged_waning, zoo.leaky_sis])
def test_a_nudged_run_catches_each_wrong_verdict(make):
    model = make()
    analysis = analyse(model)
    for index, right in enumerate(analysis.equilibria):
        wrong = replace(right, verdict="stable" if right.verdict == "unstable" else "unstable")
        listed = (*analysis.equilibria[:index], wrong, *analysis.equilibria[index + 1 :])
        result = checked(model, analysis.r0, listed, reference=True)
        assert (result.course, result.equilibria[index].verdict) == ("unsettled", "unsettled")


def test_a_long_run_adds_the_state_that_the_search_missed(monkeypatch):
    monkeypatch.setattr(equilibria, "steady_states", lambda *given: ([], True))
    model = zoo.closed_sirs().with_values(beta=0.5)
    assert_lists(model, [(1000, 0, 0, "unstable"), (200, 800 / 11, 8000 / 11, "stable")])
    assert analyse(model).course == "persists"


def test_a_reduced_system_with_a_leaky_vaccine():
    """Kribs-Zaleta and Velasco-Hernández (2000), with S = N − I − V."""
    flows = ["!I b*(N-I-(1-s)*V)*I/N", "I> c*I", ">V phi*(N-I-V)", "V> s*b*V*I/N", "V> theta*V"]
    parameters = {"N": 1000, "b": 0.5, "s": 0.1, "phi": 0.02, "theta": 0.005, "c": 0.1}
    analysis = analyse(build({"I": 10, "V": 0}, parameters, flows, "I"))
    assert (analysis.r0, analysis.warnings) == (approx(5 * (0.005 + 0.1 * 0.02) / 0.025), ())


@pytest.mark.parametrize(("covered", "course"), [(0.5, "persists"), (0.9, "dies-out")])
def test_a_reduced_system_with_vaccination_at_birth(covered, course):
    flows = ["!I b*(N-I-R)*I/N", "I>R g*I", ">R p*mu*N", *deaths("I R")]
    parameters = {"N": 1000, "b": 0.5, "g": 0.1, "mu": 4e-5, "p": covered}
    analysis = analyse(build({"I": 10, "R": 0}, parameters, flows, "I"))
    assert (analysis.r0, analysis.course) == (approx(0.5 * (1 - covered) / 0.10004), course)


def test_leaving_out_the_susceptible_changes_neither_r0_nor_the_population():
    parameters = {"N": 1000, "b": 0.2, "g": 0.1}
    model = build({"I": 10, "R": 600}, parameters, ["!I b*(N-I-R)*I/N", "I>R g*I"], "I")
    assert (analyse(model).r0, starting_total(model)) == approx((2, 1000))
    assert dict(resized(model, 5000).values) == approx({"I": 50, "R": 3000, "N": 5000, "b": 0.2, "g": 0.1})


def test_an_unstable_state_beyond_the_whole_population_holds_no_disease():
    flows = [">s m - m*s - b*s*i + a*s*i", "!i b*s*i - (g + a + m)*i + a*i^2"]
    model = build({"s": 0.99, "i": 0.01}, {"m": 5e-5, "b": 0.3, "g": 0.1, "a": 0.02}, flows, "i")
    assert verdict_sentence(model) == "The disease persists. Lowering b below 0.12 would end it."


def test_an_unlisted_relapse_inside_a_marked_equation():
    flows = [">S mu*1000 - b*S*I - mu*S", "!I b*S*I - (g + mu)*I + w*R", ">R g*I - (w + mu)*R"]
    model = build({"S": 990, "I": 10, "R": 0}, {"b": 2e-4, "g": 0.1, "w": 0.01, "mu": 0.01}, flows, "I")
    assert analyse(model).r0 == approx(0.2 / (0.11 - 0.1 * 0.5))
    assert "count R as infected" in said(model, "unlisted-carrier")


def test_mosquitoes_that_start_at_zero_get_a_warning():
    assert said(zoo.logistic_vectors().with_values(X=0), "absent-group").startswith("With X and Y at 0")
    assert not said(zoo.logistic_vectors(), "absent-group")
    assert not said(zoo.host_vector().with_values(X=0), "absent-group")
