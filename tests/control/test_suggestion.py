import pytest

from epimodels.control.defaults import suggested_bounds, suggested_problem
from epimodels.control.problem import Control
from epimodels.control.solving import solve_problem
from epimodels.model import BUILT_IN, load_model


def test_the_study_preset_opens_on_the_study_s_problem(study):
    problem = suggested_problem(study, "u", 365)
    assert (problem.controls, problem.weights) == ((Control("u", 0, 0.65, 1),), (("I", 10_000),))
    assert suggested_bounds(study, "u", 365) == (0.98, 0.65, 0.25)


@pytest.mark.parametrize("id", BUILT_IN)
def test_every_model_opens_on_a_problem_worth_solving(id):
    model = load_model(id)
    result = solve_problem(suggested_problem(model, model.declaration.levers[0], model.days), None)
    assert result.converged
    assert result.cost < min(result.no_control.cost / 2, result.full_control.cost * 0.99)
    assert {warning.code for warning in result.warnings} <= {"rising-at-end"}


def test_the_bound_lies_on_the_side_that_helps(study):
    assert suggested_problem(study, "beta", 365).controls[0].bound < study.values["beta"]
    assert suggested_problem(study, "gamma", 365).controls[0].bound > study.values["gamma"]


def test_an_undeclared_share_is_not_taken_past_one(own):
    assert all(0.6 < bound <= 1 for bound in suggested_bounds(own("1 - u").with_values(u=0.6), "u", 100))


def test_a_model_without_infection_still_gets_a_problem(study):
    problem = suggested_problem(study.with_values(I=0), "u", 365)
    result = solve_problem(problem, None)
    assert (result.converged, result.cost) == (True, 0)
