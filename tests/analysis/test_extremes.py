"""Every slider at either end, nobody infected and no deaths: a right answer, or a clear message."""

import math

import numpy as np
import pytest
from pytest import approx

from epimodels.analysis import analyse
from epimodels.analysis.routh_hurwitz import routh_hurwitz
from epimodels.language import InputError
from epimodels.model import load_model
from epimodels.reporting.analysis.verdict import verdict_sentence
from epimodels.reporting.overview import overview
from tests.analysis.closed_forms import PRESETS, R0
from tests.support.models import AUTONOMOUS


def closed_form(id, model):
    with np.errstate(all="ignore"):
        return float(R0[id](**{name: np.float64(value) for name, value in model.values.items()}))


def assert_sound(model, expected):
    """`expected` is R0, or NaN if a message must say that there is none."""
    result = overview(model, model.days)
    analysis, codes = result.analysis, [warning.code for warning in result.analysis.warnings]
    assert analysis.r0 == approx(expected, rel=1e-7, abs=1e-14, nan_ok=True), model
    assert ("r0-undefined" in codes, "r0-infinite" in codes) == (math.isnan(expected), math.isinf(expected))
    assert np.isfinite(result.run.states).all() and result.run.states.min() >= 0
    for equilibrium in analysis.equilibria:
        assert equilibrium.point.min() >= 0
        assert routh_hurwitz(equilibrium).verdict == equilibrium.verdict, model
    if math.isfinite(expected):
        assert analysis.equilibria[0].verdict == ("stable" if expected < 1 else "unstable"), model
        if "mu" in model.values and model.values["mu"] > 0:
            assert len(analysis.equilibria) == (1 if expected < 1 else 2), model
    words = " ".join([verdict_sentence(model), *(warning.message for warning in analysis.warnings)])
    assert not any(slip in words for slip in ("nan", "inf ", "–", "∞", "{")), words


@pytest.mark.parametrize("id", AUTONOMOUS)
def test_every_slider_at_either_end(id):
    usual = load_model(id)
    for name in usual.values:
        for end in usual.span(name):
            try:
                model = usual.with_values({name: end})
            except InputError as error:
                assert (id, name) in [("scpuqr", "delta"), ("scpuqr", "delta1"), ("scpuqr", "delta2")]
                assert "delta >= delta1 + delta2" in str(error)
                continue
            assert_sound(model, closed_form(id, model))


@pytest.mark.parametrize(("id", "preset"), PRESETS)
def test_nobody_infected(id, preset):
    model = load_model(id, preset=preset)
    model = model.with_values(dict.fromkeys(model.declaration.infected, 0))
    assert_sound(model, closed_form(id, model))
    assert overview(model, model.days).run.infected.max() == 0
    assert verdict_sentence(model).startswith("Nobody is infected yet")


@pytest.mark.parametrize("id", ["svir", "sv1v2ir", "ssbir"])
def test_births_without_deaths_have_no_r0(id):
    model = load_model(id, values={"mu": 0})
    assert_sound(model, math.nan)
    assert "natural death rate must be above 0" in analyse(model).warnings[0].message


@pytest.mark.parametrize(
    ("id", "values", "expected"),
    [
        ("scpuqr", {}, 0.48 * 0.94 / (0.9 * 0.37)),
        # Everyone ends up vaccinated.
        ("svir", {"delta": 0}, 0.05 * 0.83 / 0.09),
        # Of those who move between the doses, a share δ/(δ + σ₁) is unprotected.
        ("sv1v2ir", {"alpha": 0}, 0.25999 / 0.018277 * 0.94007193794 * 0.002667 / (0.002667 + 0.00294444444)),
        ("ssbir", {"Lambda": 0}, 3.39e-7 * (0.4 * 5014472 + 520000) * 5589797 / 5534472 / 0.8098),
    ],
)
def test_no_births_and_no_deaths(id, values, expected):
    assert_sound(load_model(id, values={"mu": 0, **values}), expected)
