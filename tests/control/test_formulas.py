import pytest
import sympy

from epimodels.control.problem import Control, Problem
from epimodels.model import BUILT_IN, load_model, parse_model
from epimodels.reporting.control.formulas import conserved_totals, control_formulas, flow_sum
from tests.control.problems import TWO


def formulas(model, parameter="u", rest=0.0):
    return control_formulas(
        Problem(model, (Control(parameter, rest, 0.5),), 10, ((model.declaration.infected[0], 1.0),))
    )


def test_sir_gives_the_textbook_conditions(study):
    found = formulas(study)
    ((_kind, condition),) = found.conditions
    assert r"\frac{1}{r} \left[\frac{\beta S I}{N}\,(\lambda_{I} - \lambda_{S})\right]" in condition
    assert (
        r"{\lambda_{S}}' &= \frac{\beta \left(1 - u\right) I}{N}\,(\lambda_{S} - \lambda_{I})"
        in found.costates
    )
    assert r"{\lambda_{I}}' &= - \frac{q_{I} I}{N_0^{2}} + " in found.costates
    assert r"+ \gamma\,(\lambda_{I} - \lambda_{R})" in found.costates
    assert r"{\lambda_{R}}' &= 0" in found.costates


def test_births_and_deaths_have_their_signs():
    found = formulas(load_model("svir"), "rho", rest=0.05)
    ((_kind, condition),) = found.conditions
    assert r"+ \delta\,\lambda_{S}" in found.hamiltonian
    assert r"- \mu S\,\lambda_{S}" in found.hamiltonian
    assert r"+ \mu\,\lambda_{S}" in found.costates
    assert r"{{\rho}^{\circ}} + \frac{1}{r} \left[S\,(\lambda_{S} - \lambda_{V})\right]" in condition


@pytest.mark.parametrize("id", [*BUILT_IN, "own"])
def test_every_derivative_matches_sympy_s(id, own):
    deaths = '[[flows]]\nfrom = "I"\nrate = "0.01 * I"'
    model = parse_model(own("1 / (1 + u)").declaration.source + deaths) if id == "own" else load_model(id)
    declaration = model.declaration
    point = {sympy.Symbol(name): 0.1 + 0.03 * k for k, name in enumerate(model.values)}
    costates = {name: 1.7**k for k, name in enumerate(model.compartment_names)} | {None: 0}
    for name, value in declaration.lets.items():
        point[sympy.Symbol(name)] = value.xreplace(point)
    moving = {}
    for name, value in declaration.lets.items():
        if name not in conserved_totals(declaration):
            moving[sympy.Symbol(name)] = value.xreplace(moving)
    closed = all(flow.source and flow.target for flow in declaration.flows)
    assert conserved_totals(declaration) == (("N",) if closed and "N" in declaration.lets else ())
    whole = sum((costates[f.target] - costates[f.source]) * f.written for f in declaration.flows).xreplace(
        moving
    )
    for name in model.values:
        ours = sum(
            (costates[t] - costates[s]) * f.xreplace(point)
            for (s, t), f in flow_sum(declaration, name).items()
        )
        assert float(ours) == pytest.approx(float(whole.diff(sympy.Symbol(name)).xreplace(point)), abs=1e-12)


def test_a_non_linear_control_is_not_given_a_false_formula(own):
    found = formulas(own("exp(-u)"))
    assert found.conditions[0][0] == "searched"
    assert r"arg\,min" in found.conditions[0][1]


def test_our_symbols_give_way_to_the_model_s(own):
    source = own("1 - u").declaration.source.replace("beta", "lambda").replace("gamma", "r")
    found = formulas(parse_model(source))
    assert r"\psi_{I}" in found.hamiltonian
    assert found.symbols["effort u"] == "c"


def typed(cost):
    return control_formulas(Problem(TWO, (Control("u1", 0, 0.6), Control("u2", 0, 0.2)), 10, cost=cost))


def test_a_typed_cost_gives_the_conditions_worked_by_hand():
    found = typed("3*I + 50*u1 + 5*u2^2*S + 2*u1*u2")
    (first, switching), (second, solved) = found.conditions
    assert (first, second) == ("switching", "solved")
    assert r"&= 50 + 2 u_{2} + " in switching
    assert r"{u_{1}}^{\max} & \Phi_{u_{1}} < 0" in switching
    assert r"- \frac{u_{1}}{5 S} + \frac{1}{10 S} \left[I\,(\lambda_{I} - \lambda_{R})\right]" in solved
    assert r"{\lambda_{S}}' &= - 5 u_{2}^{2} + " in found.costates
    assert r"{\lambda_{I}}' &= - 3 + " in found.costates
    assert r"\lambda_{S}(t_f) &= \lambda_{I}(t_f) = \lambda_{R}(t_f) = 0" in found.costates


def test_a_sum_keeps_its_brackets_after_a_minus():
    assert r"- \left(I + u_{2}\right) + " in typed("u1^2/2 + u1*u2 + u1*I").conditions[0][1]


@pytest.mark.parametrize("effort", ["u1*(1 - u1)", "u1^4", "max(u1, 0.2)", "u1^2*(S - I)"])
def test_only_a_convex_quadratic_is_solved_and_clipped(effort):
    assert [kind for kind, _latex in typed(f"I + {effort} + u2^2").conditions] == ["searched", "solved"]
