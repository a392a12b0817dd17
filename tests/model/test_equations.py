"""Equations give the models, the flows and the warnings that they stand for."""

import random

import numpy as np
import pytest
from pytest import approx

from epimodels import analyse, simulate
from epimodels.analysis.symbolic.endemic import endemic_state
from epimodels.analysis.symbolic.indices import indices
from epimodels.analysis.symbolic_r0 import r0_formula
from epimodels.language import InputError
from epimodels.model import BUILT_IN, built_in_model, parse_model
from epimodels.model.adding_groups import with_group_table
from epimodels.model.editing import BLANK, from_tables, to_tables, with_flows, write_toml
from epimodels.model.pasting import Paste, with_vectors
from epimodels.model.population import population_size
from epimodels.model.printed.infected import infected_species
from epimodels.model.printed.printing import as_printed, right_sides
from epimodels.model.schema import read_model_file, read_toml
from epimodels.model.transmission import generic_values
from tests.model.papers import IN_LATEX, OTHERS, STUDIES

SIR = "S' = Λ − βSI − μS;  I' = βSI − (γ + μ)I;  R' = γI − μR"
TWO_GROUPS = {"names": ["young", "old"], "shares": [0.5, 0.5], "contacts": [[3, 1], [1, 2]]}


def sketch(text):
    paste = Paste(text)
    assert paste.reading.questions == ()
    return paste.sketch(paste.infected)


def arrows(declaration):
    ends = (f"{f.source or ''}{'!' if f.infection else '>'}{f.target or ''}" for f in declaration.flows)
    return sorted(arrow.replace("_", "") for arrow in ends)


def printed(source):
    return as_printed(read_model_file(source))


def edited(source, old="", new="", **typed):
    paste = Paste(printed(source).replace(old, new), source, typed=typed)
    assert paste.reading.questions == ()
    return paste.with_marks(paste.source(), None)


@pytest.mark.parametrize("texts", [STUDIES, IN_LATEX], ids=["printed", "latex"])
@pytest.mark.parametrize("id", STUDIES)
def test_a_pasted_study_is_the_built_in_model(id, texts):
    built_in, paste = built_in_model(id), Paste(texts[id])
    values = {name: built_in.values[name.replace("_", "")] for name in paste.values}
    model = parse_model(Paste(texts[id], typed=values).source())
    assert paste.reading.questions == ()
    assert model.quantity("beta").unit == ""
    assert id != "ssbir" or model.quantity("p").bounds == (0, 1)
    assert arrows(model.declaration) == arrows(built_in.declaration)
    assert simulate(model, 200).states == approx(simulate(built_in, 200).states, rel=1e-5, abs=1e-8)
    ours, theirs = analyse(model), analyse(built_in)
    assert ours.r0 == approx(theirs.r0, rel=1e-9)
    for found, known in zip(ours.equilibria, theirs.equilibria, strict=True):
        assert (found.kind, found.verdict) == (known.kind, known.verdict)
        assert list(found.state.values()) == approx(list(known.state.values()), rel=1e-6, abs=1e-12)
    assert [f.code for f in model.declaration.corrections] == ["unmatched-term"] * (id == "scpuqr")
    for role in ("disease-death", "natural-death"):
        assert len(model.declaration.flows_with(role)) == len(built_in.declaration.flows_with(role))


@pytest.mark.parametrize("id", BUILT_IN)
def test_a_built_in_model_survives_the_trip_to_equations_and_back(id):
    before = built_in_model(id).declaration
    paste = Paste(printed(before.source), before.source)
    assert read_toml(paste.source()) == read_toml(before.source)

    document = {key: value for key, value in read_toml(before.source).items() if key != "flows"}
    as_equations = write_toml(document | {"format": 2, "equations": dict(paste.reading.equations)})
    point = generic_values(before.compartments, before.parameters)
    for source in (as_equations, with_flows(as_equations)):
        after = parse_model(source).declaration
        assert after.system.derivative(())(*point) == approx(before.system.derivative(())(*point), rel=1e-12)
        assert (after.quantities, after.presets, after.infected) == (
            before.quantities,
            before.presets,
            before.infected,
        )
        assert len(after.system.infection_flows) == len(before.system.infection_flows)
        assert set(arrows(after)) == set(arrows(before))
        assert after.corrections == () or id == "scpuqr"
    assert Paste(printed(before.source)).infected == list(before.infected)


@pytest.mark.parametrize("kind", OTHERS)
def test_published_kinds_of_model_get_the_flows_that_a_modeller_draws(kind):
    text, infected, flows = OTHERS[kind]
    declaration = sketch(text)
    assert declaration.infected == tuple(infected.split())
    assert arrows(declaration) == sorted(flows.split())
    assert declaration.corrections == ()


def test_the_vanishing_carriers_are_named_in_the_file_too():
    (finding,) = sketch(STUDIES["scpuqr"]).corrections
    assert finding.message.startswith("δ C leaves C, but what arrives in P and U is δ₁ C + δ₂ C.")
    assert sketch(STUDIES["scpuqr"] + "\nδ = δ1 + δ2").corrections == ()


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        ("R' = γI", "R' = δI", "γ I leaves I, but what arrives in R is δ I"),
        ("R' = γI", "R' = ", "γ I leaves I, but arrives in no equation"),
        ("(γ + μ)I", "μI", "γ I arrives in R, but leaves no equation"),
        ("− μS", "− μS − ρS", "ρ S leaves S, but arrives in no equation"),
        ("− μR", "− (μ + ε)R", "ε R leaves R, but arrives in no equation"),
        ("− μS", "− μS + εR", "ε R arrives in S, but leaves no equation"),
        ("Λ − βSI", "Λ", "β S I arrives in I, but leaves no equation"),
        ("I' = βSI", "I' = βSI/N", "leaves S, but what arrives in I is β S I/N"),
        ("Λ − βSI", "Λ − (1 − u)βSI", "β u S I arrives in S"),
        ("I' = βSI", "I' = (1 − u)βSI", "β u S I leaves S, but arrives in no equation"),
        ("Λ − βSI", "Λ + βSI", "β S I arrives in I"),
        ("(γ + μ)I", "(γ − μ)I", "μ I arrives in I, but leaves no equation"),
        ("I' = βSI", "E' = βSI − (σ + μ)E;  I' = σI", "σ I arrives in I, but leaves no equation"),
        ("R' = γI", "R' = γR", "γ R arrives in R, but leaves no equation"),
        ("− μS", "− μS − κSI", "κ S I leaves S, but arrives in no equation"),
    ],
)
def test_a_slip_is_pointed_out(right, wrong, said):
    findings = sketch(SIR.replace(right, wrong)).corrections
    assert [found.code for found in findings if said in found.message] == ["unmatched-term"], findings


@pytest.mark.parametrize(
    "text",
    [
        SIR.replace("(γ + μ)", "(γ + μ + δ)"),
        SIR.replace("Λ", "α(S + R)"),
        SIR.replace("Λ", "α(S + I + R)"),
        SIR.replace("Λ", "(1 − ρ)Λ") + " + ρΛ",
        "S' = Λ − βSI − μ1 S;  I' = βSI − (γ + μ2)I;  R' = γI − μ3 R",
        "S' = −βSI;  I' = βSI − γI",
        "I' = β(N − I − R)I/N − γI;  R' = γI",
        "S' = μ(1 − ρI) − βSI − μS;  I' = βSI + ρμI − (γ + μ)I;  R' = γI − μR",
        "S' = −βSI − λSM + ωA;  A' = λSM − ωA;  I' = βSI − γI;  R' = γI;  M' = αI − ξM",
        "S' = b − bS − βSI + αSI;  I' = βSI − (b + γ + α)I + αI²;  R' = γI − bR + αIR",
        "S' = −βSI;  I' = βSI − γI;  R' = (1 − p)γI",
        "S' = −βS(I + ε);  I' = βS(I + ε) − γI;  R' = γI",
    ],
)
def test_births_deaths_and_the_like_are_no_slips(text):
    declaration = sketch(text)
    assert (declaration.infected, declaration.corrections) == (("I",), ())
    assert declaration.system.infection_flows


@pytest.mark.parametrize("loss", ["− βSI", "+ βSI/N"])
@pytest.mark.parametrize("births", ["Λ", "μN"])
def test_a_slip_in_the_infection_leaves_the_susceptible_uninfected(births, loss):
    text = f"S' = {births} {loss} − μS + ωR;  E' = βSI/N − (σ + μ)E;  I' = σE − (γ + μ)I"
    declaration = sketch(text + ";  R' = γI − (ω + μ)R;  N = S + E + I + R")
    assert declaration.infected == ("E", "I")
    assert any("β S I/N" in found.message for found in declaration.corrections)
    # Every value of a sketch is 0.37, so βσ / ((σ + μ)(γ + μ)) is a quarter.
    assert analyse(parse_model(declaration.source)).r0 == approx(0.25)


def test_infected_births_are_new_infections():
    text = (
        "S' = b − βSI − pbE − qbI − bS;  E' = βSI + pbE + qbI − (k + b)E;  I' = kE − (γ + b)I;  R' = γI − bR"
    )
    typed = {
        "b": 0.02,
        "beta": 1.5,
        "p": 0.3,
        "q": 0.4,
        "k": 2,
        "gamma": 0.5,
        "S": 0.9,
        "E": 0,
        "I": 0.1,
        "R": 0,
    }
    model = parse_model(Paste(text, typed=typed).source())
    assert model.declaration.corrections == ()
    assert analyse(model).r0 == approx((0.3 * 0.02 + (1.5 + 0.4 * 0.02) * 2 / 0.52) / 2.02)


def test_a_forgotten_recovery_is_pointed_out_where_immunity_wanes():
    (finding,) = sketch("S' = Λ − βSI − μS + ωR;  I' = βSI − (γ + μ)I;  R' = −(ω + μ)R").corrections
    assert finding.message.startswith("γ I leaves I, but arrives in no equation")


@pytest.mark.parametrize("seed", range(25))
def test_whatever_the_slip_the_flows_add_up_to_the_equations(seed):
    dice = random.Random(seed)
    sides = dict(Paste(STUDIES[dice.choice(["svir", "sv1v2ir", "ssbir"])]).reading.equations)
    for name in dice.sample(list(sides), 2):
        stray = f" {dice.choice('+-')} kappa*{'*'.join(dice.sample(list(sides), dice.randint(1, 2)))}"
        sides[name] = dice.choice([sides[name] + stray, sides[name].replace(" - ", " + ", 1)])
    text = "\n".join(f"{name}' = {side}" for name, side in sides.items())
    values = {name: dice.uniform(0.1, 0.9) for name in Paste(text).values}
    model = parse_model(Paste(text, typed=values).source())
    change = model.system.stoichiometry @ model.system.rates(model.start, model.parameters)
    assert change == approx([eval(side, dict(values)) for side in sides.values()], abs=1e-12)


def test_the_share_that_does_not_recover_leaves_the_infected():
    declaration = sketch("S' = −βSI;  I' = βSI − γI;  R' = (1 − p)γI")
    assert arrows(declaration) == ["I>", "I>R", "S!I"]
    assert [str(declaration.flows[i].rate) for i in declaration.flows_with("disease-death")] == ["I*gamma*p"]


def test_a_loss_by_contact_stays_where_it_was_typed():
    text = "S' = −βSI;  I' = βSI − κSI − γI;  R' = γI;  β = 0.5, κ = 0.1, γ = 0.1"
    model = parse_model(Paste(text, typed={"S": 0.99, "I": 0.01, "R": 0}).source())
    assert arrows(model.declaration) == ["I>", "I>R", "S!I"]
    # β / (κ + γ)
    assert analyse(model).r0 == approx(2.5)


def test_a_fatal_stage_beside_a_recovery_elsewhere_is_death():
    text = "S' = A − βSI − mS;  E' = βSI − (m + σ + k)E;  I' = σE − (m + δ)I;  R' = kE − mR"
    declaration = sketch(text)
    assert [str(declaration.flows[i].rate) for i in declaration.flows_with("disease-death")] == ["I*delta"]


def test_a_size_that_the_start_follows_cancels_from_r0():
    text = "S' = −βSI/N;  I' = βSI/N − γI;  R' = γI;  N = 1000, β = 0.3, γ = 0.1"
    model = parse_model(Paste(text + "; S(0) = N − 10, I(0) = 10, R(0) = 0").source())
    assert r0_formula(model) == r"\frac{\beta}{\gamma}"
    assert {line.symbol.name: line.formula for line in indices(model)} == {"beta": 1, "gamma": -1}


def test_controls_and_transmission_come_first_and_common_factors_cancel():
    force = "(1 − u1)βSI/N"
    text = f"S' = Λ − {force} − μS;  E' = (1 − p){force} − (k + μ)E;  I' = p{force} + kE − (γ + u2 + δ + μ)I"
    text += ";  R' = (γ + u2)I − μR;  N = S + E + I + R;  β = 9"
    model = parse_model(Paste(text, typed=dict.fromkeys(Paste(text).values, 0.3)).source())
    assert model.declaration.levers[:3] == ("u1", "u2", "beta")
    exposed = next(line.formula for line in endemic_state(model).state if line.symbol.name == "E")
    assert "u1" not in str(exposed)


def test_compartments_keep_their_order_whatever_their_roles():
    text = OTHERS["asymptomatic cases and a count"][0]
    model = parse_model(Paste(text, typed=dict.fromkeys(Paste(text).values, 0.5)).source())
    assert model.compartment_names == tuple("SEIARDC")


def districts(count):
    force = "(1 − u)S{i}(" + " + ".join(f"β{j} I{j}" for j in range(count)) + ")"
    return "\n".join(f"S{{i}}' = −{force};  I{{i}}' = {force} − γI{{i}}".format(i=i) for i in range(count))


def test_many_districts_are_paired():
    assert arrows(sketch(districts(8))) == sorted(
        arrow for i in range(8) for arrow in (f"S{i}!I{i}", f"I{i}>")
    )


def test_equations_that_cannot_be_paired_are_refused():
    many = "".join(f"(1 − u{i})" for i in range(8))
    with pytest.raises(InputError, match="too intricate"):
        sketch(f"S' = −{many}βSI;  I' = {many}βSI − γI")


def test_a_carrier_that_is_left_out_is_still_named():
    declaration = Paste(OTHERS["cholera"][0]).sketch(["I"])
    assert [found.code for found in declaration.corrections] == ["unlisted-carrier"]


def test_the_dead_are_not_counted_as_recovered():
    declaration = sketch("S' = −βSI;  I' = βSI − γI − δI;  R' = γI;  D' = δI")
    assert [declaration.flows[i].target for i in declaration.flows_with("recovery")] == ["R"]
    assert [declaration.flows[i].target for i in declaration.flows_with("disease-death")] == ["D"]
    assert list(declaration.system.living) == [True, True, True, False]


@pytest.mark.parametrize(
    ("season", "period"),
    [
        ("cos(2πt)", 1),
        ("sin(2π(t − φ)/τ)", 7),
        ("cos(ωt) + cos(2ωt)", 2 * np.pi / 7),
        ("cos(4πt) + cos(6πt)", 1),
        ("cos(2πt/365) cos(2πt/7)", 365 * 7),
        ("π cos(2πt)", 1),
        ("t cos(t)", None),
        ("e^{−t}", None),
    ],
)
def test_the_period_is_proposed_where_there_is_one(season, period):
    text = f"S' = −βSI;  I' = βSI − I;  β = 2 + {season}"
    model = parse_model(Paste(text, typed=dict.fromkeys(Paste(text).values, 7)).source())
    found = model.declaration.period
    assert (found is None) if period is None else model.period == approx(period)


def test_values_may_be_formulas_that_bring_in_new_names():
    typed = {"Lambda": "mu*N", "mu": "1/70", "beta": 0.1, "gamma": 26, "S": "N - 10", "I": 10, "R": 0}
    assert Paste(SIR, typed=typed).values["N"] is None
    model = parse_model(Paste(SIR, typed=typed | {"N": 1000}).source(time_unit="year"))
    assert (model.values["S"], model.time_unit.name) == (990, "year")
    assert analyse(model).r0 == approx(100 / (26 + 1 / 70))


def test_a_total_may_be_given_as_a_value():
    typed = {"beta": 0.3, "gamma": 0.1, "N": "S + I", "S": 90, "I": 10}
    model = parse_model(Paste("S' = −βSI/N;  I' = βSI/N − γI", typed=typed).source())
    assert (model.parameter_names, analyse(model).r0) == (("beta", "gamma"), approx(3))


def test_an_edit_keeps_what_equations_do_not_say():
    before = built_in_model("scpuqr").declaration
    after = parse_model(edited(before.source, "b S (C + U)", "b S (C + κ U)", kappa=0.5)).declaration
    assert {name: after.quantities[name] for name in before.quantities} == before.quantities
    assert (after.name, after.presets, after.levers, after.requirements) == (
        before.name, before.presets, before.levers, before.requirements,
    )  # fmt: skip
    assert "Carriers who arrive nowhere" in [flow.label for flow in after.flows]


def test_another_model_pasted_over_one_takes_nothing_from_it():
    paste = Paste(STUDIES["svir"], built_in_model("scpuqr").declaration.source)
    assert set(paste.values.values()) == {None}
    assert {quantity.role for quantity in paste.sketch(paste.infected).quantities.values()} == {None}


def test_equations_time_and_formulas_pass_through_tables_groups_and_back():
    typed = {
        "mu": "1/70",
        "gamma": 26,
        "beta0": 0.06,
        "epsilon": 0.2,
        "S": "N - 10",
        "I": 10,
        "R": 0,
        "N": 1000,
    }
    source = Paste(OTHERS["seasons"][0], typed=typed).source(time_unit="year")
    assert read_toml(from_tables(to_tables(source), source)) == read_toml(source) == read_toml(edited(source))
    tables = to_tables(source)
    tables["parameters"][0]["value"] = "1/(35×2,5)"
    assert parse_model(from_tables(tables, source)).values["mu"] == approx(1 / 87.5)

    grouped = with_group_table(source, TWO_GROUPS)
    assert (read_toml(grouped)["period"], read_toml(grouped)["time_unit"]) == (1, "year")
    assert read_toml(edited(grouped)) == read_toml(grouped)
    changed = parse_model(edited(grouped, "γ I", "2 γ I", gamma=[13, 13]))
    assert simulate(changed, 1).states == approx(simulate(parse_model(grouped), 1).states, rel=1e-5, abs=1e-6)


def test_a_second_species_may_be_left_unmarked():
    text = OTHERS["dengue"][0]
    paste = Paste(text, typed=dict.fromkeys(Paste(text).values, 0.5))
    both, one = (analyse(parse_model(paste.with_marks(paste.source(), marks))).r0 for marks in (None, [0]))
    assert one == approx(both**2)


@pytest.mark.parametrize(
    ("text", "vectors"),
    [
        (OTHERS["dengue"][0], "Sv Iv"),
        ("S' = −βS·Y;  I' = βS·Y − γI;  R' = γI;  X' = A − αX·I − μX;  Y' = αX·I − μY", "X Y"),
        # Two sexes, and two towns.
        ("X' = A − βX·J − μX;  Y' = βX·J − μY;  S' = A − αS·Y − μS;  J' = αS·Y − μJ", ""),
        (districts(2), ""),
    ],
)
def test_vectors_are_proposed_and_are_no_people(text, vectors):
    paste = Paste(text, typed=dict.fromkeys(Paste(text).values, 10))
    structure = paste.sketch(paste.infected)
    species, proposed = infected_species(structure), paste.vectors(structure)
    assert " ".join(name for members in proposed for name in members) == vectors
    marked = with_vectors(paste.source(), species, proposed)
    everyone = 10 * len(paste.reading.equations)
    assert population_size(parse_model(marked)) == everyone - 10 * len(vectors.split())
    assert population_size(parse_model(with_vectors(marked, species, []))) == everyone


def test_a_season_that_switches_infection_off_is_still_infection():
    text = "S' = −βSI;  I' = βSI − γI;  R' = γI;  β = b max(0; cos(2πt))"
    (flow,) = (flow for flow in sketch(text).flows if flow.infection)
    assert (flow.source, flow.target) == ("S", "I")
    typed = {"b": 1, "gamma": 0.1, "S": 0.9, "I": 0.1, "R": 0}
    # The mean of max(0, cos) is 1/π, and one infected compartment has the R0 of the mean.
    assert analyse(parse_model(Paste(text, typed=typed).source())).r0 == approx(10 / np.pi, rel=1e-4)


def test_the_example_prints_its_values_and_reads_back():
    file = read_model_file(BLANK)
    paste = Paste(as_printed(file, with_values=True))
    assert parse_model(paste.source()).values == parse_model(BLANK).values
    assert list(paste.reading.equations) == list(right_sides(file))
