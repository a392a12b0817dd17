"""Net rates and whole right-hand sides become the flows that they stand for."""

import numpy as np
import pytest
import sympy
from pytest import approx

from epimodels import load_model, simulate
from epimodels.model import BUILT_IN
from epimodels.simulation.stochastic import simulate_chance
from tests.analysis.zoo import build

VALUES = {"b": 3e-4, "g": 0.1, "mu": 0.01, "p": 0.4, "K": 1000}


def model_of(*flows):
    start = {"S": 990, "I": 10, "A": 0, "R": 0, "C": 0}
    return build(start, VALUES, flows, "I A", {"N": "S+I+A+R"})


def picture(model):
    found = {}
    for flow in model.declaration.flows:
        ends = (flow.source, flow.target, flow.infection)
        found[ends] = sympy.expand(found.get(ends, 0) + flow.rate)
    return found


@pytest.mark.parametrize(
    ("netted", "split"),
    [
        (["S!I (b*S - g)*I"], ["S!I b*S*I", "I>S g*I"]),
        ([">S -b*S*I", "!I b*S*I - g*I", ">R g*I"], ["S!I b*S*I", "I>R g*I"]),
        (["S> b*S*I", "!I b*S*I", "I> g*I", ">R g*I"], ["S!I b*S*I", "I>R g*I"]),
        ([">S I*(g - b*S)", "!I I*(b*S - g)"], ["S!I b*S*I", "I>S g*I"]),
        ([">S -b*S*I/N", "!I I*(b*S - g*N)/N", ">R g*I"], ["S!I b*S*I/N", "I>R g*I"]),
        ([">S mu*N - S*(b*I/N + mu)", "!I b*S*I/N"], [">S mu*N", "S> mu*S", "S!I b*S*I/N"]),
        (
            [">S -S*(b*I + mu + mu*p*I)/(1 + p*I)", "!I I*(b*S - g - g*p*I)/(1 + p*I)", ">R g*I"],
            ["S!I b*S*I/(1 + p*I)", "S> mu*S", "I>R g*I"],
        ),
        (["S!I b*S*I", ">I -g*min(I, K)", ">R g*min(I, K)"], ["S!I b*S*I", "I>R g*min(I, K)"]),
        (["!I (b - g)*I - b*I^2/K"], ["!I b*I*(1 - I/K)", "I> g*I"]),
        ([">S g*S - g*S^2/K - b*S*I", "!I b*S*I"], [">S g*S*(1 - S/K)", "S!I b*S*I"]),
        (
            [">S -S*I*(b - mu*I/(K + I))", "!A b*S*I - mu*S*I^2/(K + I)"],
            ["S!A (b - mu*I/(K + I))*S*I"],
        ),
        (
            [">S -S*I*(b - mu*I/(K + I))", "!I b*S*I - mu*S*I^2/(K + I)"],
            ["S!I (b - mu*I/(K + I))*S*I"],
        ),
        (
            [">S mu*(K - p*I) - b*S*I", "!I b*S*I - (mu - p*mu)*I"],
            [">S mu*(K - p*I)", "S!I b*S*I", "!I p*mu*I", "I> mu*I"],
        ),
        (
            ["S!I b*S*I", ">I -g*I - (1-p)*mu*I", ">A 0.3*g*I", ">R g*I - 0.3*g*I"],
            ["S!I b*S*I", "I>A 0.3*g*I", "I>R 0.7*g*I", "I> (1-p)*mu*I"],
        ),
        (
            [">S mu*N - mu*S - (1-p)*b*S*I", "!I (1-p)*b*S*I - (g + mu)*I", ">R g*I"],
            [">S mu*N", "S> mu*S", "S!I (1-p)*b*S*I", "I> mu*I", "I>R g*I"],
        ),
        (
            [">S -b*S*(I + A)", "!I p*b*S*(I + A)", "!A (1-p)*b*S*(I + A)", ">C b*S*(I + A)"],
            ["S!I p*b*S*(I + A)", "S!A (1-p)*b*S*(I + A)", ">C b*S*(I + A)"],
        ),
        (
            [">S mu*K - p*mu*K - mu*S", ">R p*mu*K", "S!I b*S*I"],
            [">S (1-p)*mu*K", "S> mu*S", ">R p*mu*K", "S!I b*S*I"],
        ),
    ],
)
def test_a_netted_model_has_the_flows_of_the_split_one(netted, split):
    assert picture(model_of(*netted)) == picture(model_of(*split))


@pytest.mark.parametrize(
    "flow",
    [">S g*S*(1 - S/K)", "!I b*I*(K - I - R)", "S!I (b - b*p*I/(K + I))*S*I", "I> g*I - p*g*I", ">S mu*N"],
)
def test_a_rate_that_is_only_lessened_stays_whole(flow):
    declaration = model_of("S!A b*S*A", "R> mu*R", flow).declaration
    assert [f.rate for f in declaration.flows] == [f.rate for f in declaration.typed_flows]


@pytest.mark.parametrize("id", BUILT_IN)
def test_the_built_in_models_are_as_typed(id):
    declaration = load_model(id).declaration
    assert [f.rate for f in declaration.flows] == [f.rate for f in declaration.typed_flows]
    assert declaration.corrections == ()


def test_flows_keep_the_files_numbers():
    model = model_of(">S -b*S*I", "!I b*S*I - g*I", ">R g*I")
    run = simulate(model, 60)
    changes = np.column_stack([run[name] - run[name][0] for name in "SIR"])
    assert run.flow_totals == approx(changes, rel=1e-5, abs=1e-4)
    assert run.infections == approx(990 - run["S"], rel=1e-5)
    assert model.declaration.parts_of([1]) == model.system.infection_flows
    assert model.declaration.typed_as(model.system.infection_flows) == (1,)


def test_chance_moves_whole_people_in_pasted_equations():
    runs = simulate_chance(model_of(">S -b*S*I", "!I b*S*I - g*I", ">R g*I"), days=30, runs=5)
    assert (runs.states.sum(axis=1) == 1000).all()


def test_vaccination_at_birth_is_no_move_out_of_the_susceptible():
    declaration = model_of("S!I b*S*I", ">S (1-p)*mu*N", ">R p*mu*N").declaration
    assert declaration.flows == declaration.typed_flows
