import numpy as np
import pytest
from pytest import approx
from scipy.stats import spearmanr

from epimodels.analysis.global_sensitivity import global_sensitivity, prcc, sobol, sobol_design, usual_ranges
from epimodels.language import InputError
from epimodels.model import load_model


def test_sobol_on_the_ishigami_function():
    x, y, z = sobol_design(np.full(3, -np.pi), np.full(3, np.pi), 8192, seed=0)
    first, total = sobol(np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x))
    alone, second, together = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    variance = alone + second + together
    assert first == approx(np.array([alone, second, 0]) / variance, abs=0.01)
    assert total == approx(np.array([alone + together, second, together]) / variance, abs=0.01)


def test_prcc_matches_the_inverse_of_the_rank_correlation_matrix():
    random = np.random.default_rng(0)
    inputs = random.uniform(size=(3, 300))
    output = np.exp(3 * inputs[0]) - 4 * inputs[1] + random.normal(size=300)
    inverse = np.linalg.inv(spearmanr(np.vstack([inputs, output]), axis=1).statistic)
    assert prcc(inputs, output) == approx(
        -inverse[-1, :-1] / np.sqrt(np.diag(inverse)[:-1] * inverse[-1, -1])
    )


def test_indices_of_a_product():
    """R0 of SEIR is β · (1/γ), whatever σ is. The variance of a product splits in closed form."""
    ranges = {"beta": (0.1, 0.6), "gamma": (0.1, 0.2), "sigma": (0.1, 0.5)}
    result = global_sensitivity(load_model("seir"), ranges, 120, samples=512)
    of_beta, of_gamma = 0.5**2 / 12 / 0.35**2, 50 / (10 * np.log(2)) ** 2 - 1
    variance = of_beta + of_gamma + of_beta * of_gamma
    found = result.influence["r0"]
    assert found.first == approx([of_beta / variance, of_gamma / variance, 0], abs=0.02)
    assert found.total == approx([1 - of_gamma / variance, 1 - of_beta / variance, 0], abs=0.02)
    assert found.prcc[0] > 0.9 and found.prcc[1] < -0.9 and abs(found.prcc[2]) < 2 * found.prcc_error[2]
    assert result.share_above_one == approx(0.9, abs=0.03)
    assert result.runs == 512 * 6
    # A shorter latency does not change R0, but it makes the outbreak sharper.
    assert result.influence["peak"].prcc[2] > result.influence["peak"].prcc_error[2]


def test_one_input_and_an_outcome_that_does_not_vary():
    result = global_sensitivity(load_model("seir"), {"sigma": (0.1, 0.5)}, 60, samples=64)
    assert np.isnan(result.influence["r0"].total).all()
    assert result.influence["peak"].prcc == approx([1])
    assert result.influence["peak"].total == approx([1], abs=0.1)


def test_an_undefined_r0_is_left_out():
    result = global_sensitivity(load_model("svir", values={"mu": 0}), {"beta": (0.3, 0.6)}, 30, samples=64)
    assert list(result.influence) == ["peak", "infections"]


def test_the_seed_decides():
    model, ranges = load_model("sir"), {"beta": (0.05, 0.1), "u": (0, 0.3)}
    runs = [
        global_sensitivity(model, ranges, 30, samples=64, seed=seed).influence["r0"] for seed in (1, 1, 2)
    ]
    assert runs[0].total_error.tolist() == runs[1].total_error.tolist() != runs[2].total_error.tolist()


def test_usual_ranges_keep_the_requirements():
    ranges = usual_ranges(load_model("scpuqr", preset="balanced"), ["beta", "delta", "v"])
    assert list(ranges) == ["beta", "v"]


@pytest.mark.parametrize(
    ("ranges", "samples", "words"),
    [
        ({}, 64, "Choose from 1 to"),
        ({"v": (0.5, 0.2)}, 64, "must rise"),
        ({"v": (0.5, 2)}, 64, "from 0 to 1"),
        ({"delta": (0.01, 0.3)}, 64, "delta >= delta1"),
        ({"v": (0, 1)}, 100, "power of 2"),
    ],
)
def test_bad_requests_are_refused(ranges, samples, words):
    with pytest.raises(InputError, match=words):
        global_sensitivity(load_model("scpuqr"), ranges, samples=samples)
