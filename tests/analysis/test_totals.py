"""Reduced systems, populations typed as parameters, and the warnings that stand beside the verdict."""

import pytest
from click.testing import CliRunner

from epimodels.analysis import analyse
from epimodels.cli.analyse import command
from epimodels.language import Severity
from epimodels.model import load_model
from epimodels.reporting.analysis.caveats import serious_warnings, sound_preset
from epimodels.reporting.brief.content import write_brief
from epimodels.scenario import Plan
from tests.analysis import zoo
from tests.analysis.zoo import build, cholera, deaths
from tests.support.wording import assert_says

RATES = {"b": 0.3, "g": 0.1, "mu": 4e-5}
NATURAL = {"mu": (4e-5, "natural-death")}
SIR, SHARES = {"S": 990, "I": 10, "R": 0}, {"S": 0.3, "I": 0.01}
VITAL = [">S mu", "S!I b*S*I", "S> mu*S"]


def warnings(model):
    return {w.code: w for w in analyse(model).warnings if w.code != "slow-equilibrium"}


def cells(d=0.01, delta=0.7, more=()):
    flows = [">T 1e4", "T> d*T", "T!I k*T*V", "I> delta*I", ">V N*delta*I", "V> c*V", *more]
    parameters = {"d": d, "k": 2.4e-7, "delta": delta, "N": 3000, "c": 23}
    return build({"T": 1e6, "I": 0, "V": 1}, parameters, flows, "I V")


REDUCED = {
    "sir": zoo.typed("sir_reduced"),
    "ross-macdonald": zoo.typed("ross_macdonald"),
    "sir, no roles": build(SHARES, RATES, [*VITAL, "I> (g+mu)*I"], "I"),
    "sir, role of μ alone": build(SHARES, RATES | NATURAL, [*VITAL, "I> (g+mu)*I"], "I"),
    "sir, role of d alone": build(
        SHARES, RATES | {"d": (0.001, "disease-death")}, ["S!I 0.2*S*I", "I> (0.05+d)*I"], "I"
    ).with_values(S=0.9),
    "vaccinated": build(SHARES, RATES | {"v": 0.001}, [*VITAL, "S> v*S", "I> (g+mu)*I"], "I"),
    "sis": build({"I": 10}, RATES | NATURAL | {"N": 1000}, ["!I b*(N-I)*I/N", "I> (g+mu)*I"], "I"),
    "sei": build(
        {"S": 400, "E": 0, "I": 10},
        RATES | {"N": 1000, "k": 0.2},
        ["S!E b*S*I/N", "E>I k*E", "I> g*I"],
        "E I",
    ),
    "sirs": build(
        {"S": 400, "I": 10},
        RATES | {"N": 1000, "w": 0.01},
        ["S!I b*S*I/N", "I> g*I", ">S w*(N-S-I)"],
        "I",
    ),
    "irs": build({"I": 0.01, "R": 0}, RATES, ["!I b*(1-I-R)*I", "I>R g*I", "R> 0.01*R"], "I"),
    "siq": build({"S": 0.9, "I": 0.01, "Q": 0}, RATES, [*VITAL, "I>Q 0.05*I", *deaths("I Q", "(g+mu)")], "I"),
    "sid": build({"S": 0.9, "I": 0.01, "D": 0}, RATES, ["S!I b*S*I", "I>D 0.001*I", "I> g*I"], "I"),
    "hosts in one line": build(
        {"x": 0.01, "X": 1, "Y": 0},
        RATES,
        ["!x b*Y*(1-x)", "x> g*x", "X!Y b*X*x", ">X 0.1", *deaths("X Y", "0.1")],
        "x Y",
    ),
    "cells": cells(),
    "cells with roles": cells((0.01, "natural-death"), (0.7, "disease-death")),
    "cells that are cured": cells(more=["I>T 0.01*I"]),
}


@pytest.mark.parametrize("name", REDUCED)
def test_a_reduced_system_gets_no_false_warning(name):
    assert [w.message for w in warnings(REDUCED[name]).values() if w.code != "opposite-sides"] == []


def test_a_reduced_system_keeps_its_true_warnings():
    model = REDUCED["sir, no roles"]
    assert_says(warnings(model.with_values(mu=0.02))["lifespan"].message, "50 days")
    assert_says(warnings(model.with_values(S=0.9, I=0.3))["start-total"].message, "1.2")
    forgotten = build(SIR, RATES, ["S!I b*S*I/1000", "I> g*I"], "I")
    assert "people-vanish" in warnings(forgotten)


def sir(size="N", value=1000, more=(), **parameters):
    flows = [f"S!I b*S*I/{size}", "I>R g*I", *more]
    return build(SIR, RATES | {size: value} | parameters, flows, "I")


def malaria(hosts):
    flows = ["S!I b*S*Y/Nh", "I>S g*I", "X!Y b*X*I/Nh", ">X 400", *deaths("X Y", "0.1")]
    return build({"S": 990, "I": 10, "X": 4000, "Y": 0}, RATES | {"Nh": hosts}, flows, "I Y")


def patches():
    flows = ["S1!I1 S1*b*(I1/N1+I2/N2)", "S2!I2 S2*b*I2/N2", "I1>S1 g*I1", "I2>S2 g*I2"]
    return build({"S1": 195, "I1": 5, "S2": 800, "I2": 0}, RATES | {"N1": 200, "N2": 800}, flows, "I1 I2")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (sir().with_values(N=1e5), ["N is 100,000", "1,000", "be 3, not 0.03"]),
        (sir(value=1e5), ["N is 100,000", "1,000", "be 3, not 0.03"]),
        (sir().with_values(N=500), ["N is 500", "1,000", "be 3, not 6"]),
        (sir().with_values(S=1990), ["N is 1,000", "2,000", "be 3, not 6"]),
        (sir("Z").with_values(Z=2000), ["Z is 2,000", "be 3, not 1.5"]),
        (sir(value=1e5, more=[">S mu*1000", *deaths("S I R")]), ["100,000", "be 3, not 0.03"]),
        (REDUCED["sei"].with_values(N=100), ["N is 100", "410", "be 3, not 12.3"]),
        (REDUCED["sei"].with_values(N=41_000), ["41,000", "be 3, not 0.03"]),
        (malaria(1000).with_values(Nh=4000), ["4,000", "1,000", "be 6, not 1.5"]),
        (malaria(10_000), ["10,000", "1,000", "be 6, not 0.6"]),
        (patches().with_values(N1=100), ["100", "200", "be 3, not 6"]),
    ],
)
def test_a_population_parameter_must_match_the_starting_values(model, words):
    found = warnings(model)["population-mismatch"]
    assert found.severity == Severity.SERIOUS
    assert_says(found.message, *words)


@pytest.mark.parametrize(
    "model",
    [
        sir(),
        sir().with_values(S=1000),
        sir(more=[">S mu*N", *deaths("S I R")]).with_values(N=1e5),
        sir("area", 50),
        build(SIR, RATES | {"N": 1000}, ["S!I b*S*I/(N+I)", "I>R g*I"], "I").with_values(N=50),
        build(SIR, RATES | {"N": 1000}, ["S!I b*S*I/(1+I/N)", "I>R g*I"], "I").with_values(N=50),
        cholera(),
        cells().with_values(N=100),
        malaria(1000),
        patches(),
        REDUCED["sis"].with_values(N=1e5),
        REDUCED["sirs"].with_values(N=1e5),
    ],
)
def test_other_constants_raise_no_alarm(model):
    assert "population-mismatch" not in warnings(model)


def test_only_a_warning_that_quotes_another_r0_is_serious():
    assert [w.code for w in serious_warnings(load_model("scpuqr"))] == ["people-vanish"]
    assert [w.code for w in serious_warnings(load_model("sv1v2ir"))] == ["long-run-total"]
    growing = build(SIR, RATES, ["S!I b*S*I/1000", "I>R g*I", ">S mu*5000", *deaths("S I R")], "I")
    assert_says(serious_warnings(growing)[0].message, "be 3, not 15")


def test_the_nearest_preset_without_them_is_offered():
    assert sound_preset(load_model("scpuqr")).preset == "balanced"
    assert sound_preset(load_model("sv1v2ir")).preset == "july-2021-steady-population"
    assert sound_preset(sir().with_values(N=50)) == sir()
    assert sound_preset(sir(value=50)) is None
    assert sound_preset(load_model("scpuqr", preset="balanced")) is None


def test_the_command_and_the_brief_keep_them_with_the_advice():
    result = CliRunner().invoke(command, ["scpuqr"])
    assert_says(result.stdout.split("\n\n")[0], "40.5%", "vanish", "1.98", "59.6%", "--preset balanced")
    assert "vanish" not in result.stderr and "lifespan" in result.stderr
    brief = write_brief(Plan(load_model("scpuqr")))
    assert "vanish" in brief.warnings[0] and "vanish" in " ".join(brief.ending[2])
