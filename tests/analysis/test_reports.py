"""What the Analysis page says and draws."""

import re
from decimal import Decimal

import pytest

from epimodels.analysis import analyse
from epimodels.analysis.routh_hurwitz import routh_hurwitz, routh_table
from epimodels.analysis.sweep import sweep
from epimodels.language import using_language
from epimodels.model import load_model, parse_model
from epimodels.reporting.analysis import charts, sentences, tables
from epimodels.reporting.analysis.latex import number_latex, polynomial_latex, r0_steps, steps_source
from epimodels.reporting.units import own_units
from tests.analysis import zoo
from tests.analysis.closed_forms import R0
from tests.support.wording import assert_says


def approach(model, index=-1):
    return " ".join(sentences.approach_sentences(analyse(model).equilibria[index]))


def test_the_approach_in_words():
    # 2π / 0.00392283 days, and 1 / 3.0759e-5 days.
    assert_says(approach(load_model("ssbir")), "period of 4.39 years", "95.2%", "89 years")
    assert_says(approach(load_model("svir")), "period of 98.2 days", "damped", "14.7 days")
    assert_says(approach(load_model("svir", preset="disease-free")), "not oscillate")
    assert_says(approach(load_model("scpuqr"), 0), "doubles", "5.53 days")
    assert_says(approach(zoo.predator_prey()), "period", "88.9 days")


def as_python(latex):
    text = latex.replace(r"\left", "").replace(r"\right", "").replace(r"\cdot", "*")
    text = re.sub(r" \\times 10\^\{(-?\d+)\}", r"e\1", text).replace("{,}", "")
    text = text.replace("^", "**").replace(r"\frac", "").replace("}{", ")/(")
    return text.replace("{", "(").replace("}", ")")


@pytest.mark.parametrize("id", R0)
def test_the_numbers_put_into_the_formula_work_out_to_r0(id):
    model = load_model(id)
    steps = r0_steps(model)
    _, working, result = steps[-1].numbers.split(" = ")
    assert eval(as_python(working)) == pytest.approx(R0[id](**model.values), rel=1e-4)
    assert float(result) == pytest.approx(R0[id](**model.values), rel=1e-6)
    assert all(step.symbols is not None for step in steps)
    source = steps_source(steps)
    assert source.count("{") == source.count("}")
    assert r"\[ F V^{-1} = \begin{pmatrix}" in source


def test_a_large_model_is_shown_in_numbers():
    steps = r0_steps(zoo.strains(12))
    assert [step.symbols for step in steps[2:]] == [None] * 4
    assert steps[-1].numbers == "R_0 = 13"


def test_numbers_in_latex():
    assert number_latex(Decimal("-1.5e-400")) == r"-1.5 \times 10^{-400}"
    with using_language("id"):
        assert number_latex(0.25) == "0{,}25"
    table = routh_hurwitz(analyse(load_model("seir", values={"beta": 0})).equilibria[0])
    assert r"\lambda^{2}\,(\lambda^{2} + 0.39\,\lambda + 0.035\,)" in polynomial_latex(table.coefficients, 2)


def test_the_routh_table_marks_repairs_and_sign_changes():
    table = routh_table([1, 1, 2, 2, 3])
    notes = [row[-1] for row in tables.routh_rows(table)[1]]
    assert notes[2].startswith("began with zero")
    assert sum("sign changes" in note for note in notes) == 2
    (note,) = sentences.repair_notes(table)
    assert_says(note, "ε")


def test_labels_stay_text_in_charts():
    source = load_model("seir").declaration.source.replace("Transmission rate", "<b>$x$</b>")
    model = parse_model(source.replace("Exposed", "<b>$x$</b>"))
    points = sweep(model, "beta", [0.2], 10)
    for figure in (
        charts.tornado_chart(model, analyse(model).sensitivity),
        charts.sweep_chart(model, "beta", points, own_units(model), compartment="E"),
    ):
        drawn = str(figure.to_dict())
        assert "&lt;b&gt;" in drawn
        assert "$x$" not in drawn
