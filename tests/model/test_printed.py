"""Printed equations are read as they were meant, asked about, or refused at the symbol."""

import math
import random

import pytest
import sympy

from epimodels.language import InputError, using_language
from epimodels.model.expression import parse_expression
from epimodels.model.functions import PI, as_float
from epimodels.model.printed.reading import MAX_CHARACTERS, names_in, read_printed, read_value
from tests.model.papers import IN_LATEX, OTHERS, STUDIES
from tests.support.printing import garbled, random_print

REST = "\nI' = 0\nR' = 0"


def formula(text):
    return parse_expression(text, {name: sympy.Symbol(name) for name in names_in([text])} | {"pi": PI})


def same(first, second):
    return sympy.expand(formula(first) - formula(second)) == 0


@pytest.mark.parametrize(
    "left",
    [
        "dS_h/dt", "S_h'", "S′_h", "Sₕ′(t)", "d S_h(t) / d t", "(dS_h)/dt", "d/dt S_h", "𝑑𝑆ₕ\n𝑑𝑡\n", "Ṡ_h",
        r"\dot{S}_h", r"\dot{S_{h}}(t)", r"\dot S_h", r"\frac{dS_h}{dt} &", r"\frac{d}{dt}\left(S_h\right)",
        r"\dfrac{\mathrm{d} S_{\mathrm{h}}(t)}{\mathrm{d} t}", r"\frac{\partial S_h}{\partial t}", "{S_h}'",
        r"S_h^{\prime}", "S_h^'", r"\frac{{\rm d}S_h}{{\rm d}t}",
    ],
)  # fmt: skip
def test_each_way_to_print_a_derivative(left):
    assert read_printed(f"{left} = −μ S_h").equations == {"S_h": "-mu*S_h"}


@pytest.mark.parametrize(
    ("printed", "meant"),
    [
        ("β(1−u)SI/N", "beta*(1-u)*S*I/N"),
        ("𝛽𝑆𝐼 − 𝜖𝑅 + ϕS + µI + ϑR", "beta*S*I - epsilon*R + phi*S + mu*I + theta*R"),
        ("\uf062SI \uf02d \uf067I", "beta*S*I - gamma*I"),
        ("betaSI - mu*S + gamma_1*I + gammaI", "beta*S*I - mu*S + gamma1*I + gamma*I"),
        ("β·S×I ⋅ 2 + β.S.I", "3*beta*S*I"),
        ("σ₁S + σ_1 I + σ1R + σ_{1}", "sigma1*(S + I + R + 1)"),
        ("βSI²/(1 + αI^2) + S⁻¹", "beta*S*I^2/(1 + alpha*I^2) + 1/S"),
        ("[γ + {μ − (α)}]I", "(gamma + mu - alpha)*I"),
        ("β(1 + εcos(2πt/365))S + sin ωt", "beta*(1 + epsilon*cos(2*pi*t/365))*S + sin(omega*t)"),
        (
            r"\beta e^{-\alpha I}S + \cos^2\left(\frac{2\pi t}{T}\right)",
            "beta*exp(-alpha*I)*S + cos(2*pi*t/T)^2",
        ),
        (
            "βe^(−αI)S + e^-μ + exp(−I) + ln(S) + √(I)",
            "beta*exp(-alpha*I)*S + exp(-mu) + exp(-I) + log(S) + sqrt(I)",
        ),
        (r"\frac12 S + \frac\beta N I + \frac{a}{b}c + x/\frac{a}{b}", "S/2 + beta*I/N + a*c/b + x*b/a"),
        (r"I^pS^{q} + \sqrt{I} + \min\{I, K\}", "I^p*S^q + sqrt(I) + min(I, K)"),
        (r"\beta_{hv}S\beta_hI + k_{\max} + \mathit{rec}\,I", "beta_hv*S*beta_h*I + k_max + rec*I"),
        ("0,5S + 3,39 × 10⁻⁷ I + 1e-3R + 20% R", "0.5*S + 3.39*10^(-7)*I + 0.001*R + R/5"),
        ("βS(t)I²(t) + u₁^2(t)", "beta*S*I^2 + u1^2"),
        ("birth - death*S + Nh*k2", "birth - death*S + Nh*k2"),
        ("−βSI\n    + γI −\n μS   (3)", "-beta*S*I + gamma*I - mu*S"),
        ("(βI/N)S + β/N·S", "beta*S*(I + 1)/N"),
        ("a − −b + c·−I", "a + b - c*I"),
        ("b + w + bw\nbw = 1", "b + w + bw"),
        ("(d + μ)I + dS", "(d + mu)*I + d*S"),
        ("bS_h·x_v\nS_h' = 0", "b*S_h*x_v"),
    ],
)
def test_formulas_are_read_as_printed_with_no_question(printed, meant):
    reading = read_printed(f"S' = {printed}{REST}")
    assert reading.questions == ()
    assert same(reading.equations["S"], meant)


@pytest.mark.parametrize(
    ("printed", "meanings"),
    [
        ("bS", ["b*S", "bS"]),
        ("a/b c", ["a*c/b", "a/(b*c)"]),
        ("β/γI", ["beta*I/gamma", "beta/(gamma*I)"]),
        ("βSI\nSI' = 0", ["beta*S*I", "beta*SI"]),
        ("Sb + b\nSb' = 0", ["S*b + b", "Sb + b"]),
        ("βhS", ["beta*h*S", "beta_h*S", "beta_hS"]),
        ("γII", ["gamma_I*I", "gamma*I^2"]),
        ("(γI + μ)I", ["(gamma_I + mu)*I", "(gamma*I + mu)*I"]),
        ("e^-μτ", ["exp(-mu)*tau", "exp(-mu*tau)"]),
        ("βSI2", ["beta*S*I2", "beta*S*I^2"]),
        ("2 × 105", ["200000", "210"]),
        ("10−2", ["1/100", "8"]),
        ("954,373", ["954.373", "954373"]),
        ("4.500", ["4.5", "4500"]),
        ("1/70×365", ["365/70", "1/(70*365)"]),
        ("βSI N", ["beta*S*I/N", "beta*S*I*N"]),
        ("0.3 + 250.000", ["250.3", "250000.3"]),
        (r"\phi S - \varphi I", ["phi*S - phi_b*I", "phi*(S - I)"]),
        ("ε₁S − ϵ₁I", ["epsilon1*S - epsilon_b1*I", "epsilon1*(S - I)"]),
    ],
)
def test_an_ambiguous_product_is_asked_about_and_each_answer_holds(printed, meanings):
    text = f"S' = {printed}{REST}"
    (question,) = read_printed(text).questions
    assert (question.line, len(question.options)) == (1, len(meanings))
    for option, meant in zip(question.options, meanings, strict=True):
        assert same(read_printed(text, {question.printed: option}).equations["S"], meant)


def test_one_answer_settles_its_kind_and_the_papers_r0_raises_no_question():
    text = "S' = −kS\nI' = kS − kI\nR0 = ab/cd"
    assert [question.printed for question in read_printed(text).questions] == ["kS"]
    assert [question.printed for question in read_printed(text, {"kS": "kS"}).questions] == ["kS", "kI"]


def test_values_are_read_with_their_marks_and_units():
    text = "S' = −βSI, I' = βSI − δ1 I − δ2 I, dengan β = 0,3 per tahun, δ1 = δ2 = 1/70, "
    text += "S(0) = 2.282.215 jiwa; I₀ = 1.500"
    reading = read_printed(text)
    assert reading.values == {
        "beta": "0.3",
        "delta1": "1/70",
        "delta2": "1/70",
        "S": "2282215",
        "I": "1500",
    }
    assert (reading.time_unit, reading.questions) == ("year", ())
    assert text[slice(*reading.spans["beta"])] == "0,3"


def test_numbers_of_equations_and_conditions_are_no_part_of_a_formula():
    reading = read_printed("S' = −S (1); I' = S ln (2) (2.2) R' = I ... (3a)\nS(0) = K > 0, I(0) ≥ 0")
    assert (reading.equations, reading.definitions) == ({"S": "-S", "I": "S*log(2)", "R": "I"}, {})
    assert reading.values == {"S": "K"}


def test_what_comes_with_a_copy_is_left_out():
    wikipedia = r"{\displaystyle {\begin{aligned}{\frac {dS}{dt}}&=-{\frac {\beta S}{N}},\end{aligned}}}"
    assert same(read_printed(wikipedia).equations["S"], "-beta*S/N")
    reading = read_printed(
        "1. S' = −βS\n2. I' = μ\nβ = 5 × 10−7 (transmission rate)\nμ = 1/(65 x 12) per bulan"
    )
    assert (reading.values, reading.time_unit) == ({"beta": "5*10^(-7)", "mu": "1/(65*12)"}, "month")


@pytest.mark.parametrize(
    ("printed", "value"),
    [
        ("0.3 [12]", 0.3),
        ("0,3 [3,4], k = 1", 0.3),
        ("1/70 per tahun [2–5]\nk = 1", 1 / 70),
        ("0.3 (2019)", 0.3),
        ("0.3 (Side et al., 2019); k = 1", 0.3),
        ("0.3 (per day)", 0.3),
        ("0.2 per annum", 0.2),
        ("1/14 hari", 1 / 14),
        ("2,5.10^-3", 0.0025),
        ("1 000 000", 1e6),
        ("250.000, k = 1.000.000", 250_000),
        ("250,000; k = 1,000,000", 250_000),
        ("π/2", math.pi / 2),
        ("3.9 × 10 −5", 3.9e-5),
        ("1½", 1.5),
        ("0.25 d⁻¹; d = 0.01", 0.25),
        ("0,3 hari−1", 0.3),
        ("1/(14 hari)", 1 / 14),
        ("(14 hari)⁻¹", 1 / 14),
        ("0,25 (1/bulan)", 0.25),
        ("2,5 juta", 2.5e6),
        ("85 persen", 0.85),
        ("0,2 per thn asumsi", 0.2),
        ("0,2 (0,1–0,3)", 0.2),
        ("0.5 (1 − 0.2)", 0.4),
        ("1/14 = 0,0714", 1 / 14),
        ("1 − 0.3\n0 ≤ u₁(t) ≤ 1", 0.7),
    ],
)
def test_a_value_is_read_as_a_table_prints_it(printed, value):
    reading = read_printed(f"S' = −βS\nβ = {printed}")
    assert reading.questions == ()
    assert as_float(formula(reading.values["beta"])) == pytest.approx(value)


def test_a_duration_is_not_taken_for_a_rate():
    (question,) = read_printed("I' = −γI; γ = 14 hari").questions
    for option, value in zip(question.options, ["1/(14)", "14"], strict=True):
        assert read_printed("I' = −γI; γ = 14 hari", {question.printed: option}).values == {"gamma": value}
    for text, values in {"I' = −γI; 1/γ = 14 days": ["1/(14)"], "I' = −I/D; D = 14 days": ["14"]}.items():
        assert (list(read_printed(text).values.values()), read_printed(text).questions) == (values, ())


def test_r0_is_no_starting_value():
    assert read_printed("S' = −S; R' = S; S_0 = 9; R_0 = 2.5").values == {"S": "9", "R0": "2.5"}


def test_a_table_of_parameters_is_read_by_its_rows():
    rows = "β\tLaju penularan\t0,25\tper hari\t[3]\nγ⁻¹\tMasa sakit\t14\thari\nS(0)\t990"
    reading = read_printed(f"S' = −βS − γS\n{rows}")
    assert (reading.values, reading.questions) == ({"beta": "0.25", "gamma": "1/(14)", "S": "990"}, ())


def test_a_point_before_three_digits_is_asked_about_in_a_count_or_in_indonesian():
    assert read_printed("S' = 1.428 + 0.5").questions == ()
    assert read_printed("S' = 0.5; S(0) = 954.373").questions[0].options == ("954373/1000", "954373")
    with using_language("id"):
        assert read_printed("S' = 1.500").questions[0].options == ("1500/1000", "1500")
        assert read_printed("S' = 1.500 (2.1)").questions
        assert read_value("1.500 × N − 0,5", ["N"]) == "1500*N - 0.5"


def test_pi_may_be_a_birth_rate_and_the_number_at_once():
    reading = read_printed("S' = π − S cos(2πt)")
    assert reading.constants == {"t"}
    assert reading.equations["S"] == "pi - S*cos(2*3.141592653589793*t)"
    assert read_printed("S' = π − S cos(ωt); ω = 2π").values == {"omega": "2*3.141592653589793"}


def test_a_function_is_its_definition():
    reading = read_printed("S' = −f(S, I) − g(I)S\nI' = f(S,I)\nf(S, I) = βSI g(I)\ng(I) = 1/(1 + I)")
    assert reading.equations == {"S": "-f - g*S", "I": "f"}
    assert list(reading.definitions.items()) == [("g", "1/(1 + I)"), ("f", "beta*S*I*g")]


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("S' = −βS▸(I + R", "not closed"),
        ("S' = −βS▸[I + R)", "not closed"),
        ("S' = 0\nI' = βSI▸) − γI", "closes nothing"),
        ("S' = 0\n\n  I' = 𝛽SI ▸? 2", "“?” cannot be used"),
        (r"S' = \beta ▸\hat{S}", "hat” cannot be used"),
        ("S' = βS ▸−", "stops short"),
        ("S' = β + ▸* S", "missing beside"),
        ("S' = βS ▸2", "sign is missing"),
        ("S' = −βSI\n▸N\nI' = 0", "denominator"),
        ("▸The model is\nS' = 0", "no equation"),
        ("S' = β▸S(t − τ)", "delay"),
        ("S' = β▸e−μτS", "power of e"),
        ("S' = ▸f(S)", "function"),
        ("S' = ▸β(N)S; N = 2S", "function"),
        ("S' = βS; β = ▸1/7 – 1/14", "range"),
        ("S' = βS; β = ▸0,3-0,1 per hari", "range"),
        ("S' = βS/▸1+αS", "lost its brackets"),
        ("S' = βS; β = 0.3 ▸per hour", "Convert"),
        ("S' = ▸tanh(S)", "“tanh” is not known"),
        ("S' = ▸min(1,2)", "min(a; b)"),
        ("S' = 1\n▸S' = 2", "twice"),
        ("S' = 1\n▸I(0) = 2", "no equation for I"),
        ("S' = βS(▸2) + 1", "sign is missing"),
        ("S' = 1\nS + ▸I = N", "before “=”"),
        ("S' = 1\nN' = S▸' + 1", "derivative"),
        ("S' ▸=\nI' = 1", "Nothing follows"),
        ("S' = a + b; a = 1 per day; b = ▸2/year", "another unit"),
        ("S' = ▸__import__('os')", "“_” cannot be used"),
        ("S' = " + "(" * 21 + "▸" + "(" * 400, "nested"),
    ],
)
def test_an_error_points_at_its_symbol(marked, cause):
    before = marked.partition("▸")[0].split("\n")
    with pytest.raises(InputError) as caught:
        read_printed(marked.replace("▸", ""))
    assert str(caught.value).startswith(f"Line {len(before)}, character {len(before[-1]) + 1} ")
    assert cause in str(caught.value)


@pytest.mark.parametrize("text", ["S' = " + "a" * MAX_CHARACTERS, "".join(f"x{i}' = 0;" for i in range(41))])
def test_too_much_is_refused(text):
    with pytest.raises(InputError, match="too long"):
        read_printed(text)


@pytest.mark.parametrize("seed", range(150))
def test_a_random_model_in_a_random_style_reads_back_the_same(seed):
    text, sides, values = random_print(seed)
    reading = read_printed(text)
    assert reading.questions == (), text
    assert list(reading.equations) == list(sides), text
    for name, side in sides.items():
        assert eval(reading.equations[name].replace("^", "**"), values) == pytest.approx(side), text


def test_garbage_is_read_or_refused():
    texts, dice, refused = (
        [*STUDIES.values(), *IN_LATEX.values(), *(o[0] for o in OTHERS.values())],
        random.Random(0),
        0,
    )
    for _ in range(250):
        try:
            read_printed(garbled(dice.choice(texts), dice))
        except InputError:
            refused += 1
    assert 50 < refused < 250
