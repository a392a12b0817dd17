"""The built-in models against an independent solution of the studies' equations."""

import numpy as np
import pytest
from pytest import approx

from epimodels.analysis import analyse
from epimodels.analysis.reproduction import r0
from epimodels.analysis.sensitivity import nudged_r0, sensitivity_indices
from epimodels.analysis.symbolic_r0 import derive, evaluate
from epimodels.model import load_model
from epimodels.simulation import epidemic_peak, simulate
from epimodels.simulation.trajectory import run_at
from tests.analysis.closed_forms import R0, random_models


def stable(model):
    (equilibrium,) = [e for e in analyse(model).equilibria if e.verdict == "stable"]
    return equilibrium


@pytest.mark.parametrize(
    ("id", "preset", "expected"),
    [
        ("sir", "pekanbaru", approx(1.462577, abs=2e-6)),
        ("svir", "endemic", approx(2.3220195045, abs=1e-10)),
        ("svir", "disease-free", approx(0.6058441011, abs=1e-10)),
        ("sv1v2ir", "july-2021", approx(39.72668868, abs=1e-8)),
        ("sv1v2ir", "october-2021", approx(0.00027065211826, abs=1e-14)),
        ("sv1v2ir", "july-2021-steady-population", approx(6.76437409, abs=1e-8)),
        ("ssbir", "west-sumatra", approx(1.4823168379807, abs=1e-12)),
        ("ssbir", "disease-free", approx(0.0997207658, abs=1e-10)),
        ("ssbir", "endemic", approx(14.1361113834, abs=1e-10)),
        ("scpuqr", "published", approx(1.3430611, abs=1e-7)),
        ("scpuqr", "balanced", approx(1.9795327, abs=1e-7)),
    ],
)
def test_r0(id, preset, expected):
    assert analyse(load_model(id, preset=preset)).r0 == expected


@pytest.mark.parametrize(
    ("id", "preset", "kind", "state"),
    [
        ("svir", "endemic", "endemic", [0.25078915, 0.15453019, 0.25891366, 0.33576700]),
        ("svir", "disease-free", "disease-free", [0.0682 / 0.8182, 0.75 / 0.8182, 0, 0]),
        (
            "sv1v2ir",
            "july-2021",
            "endemic",
            [0.0703130653, 0.0258660934, 0.0516541791, 0.00115682629, 5.72393882],
        ),
        ("sv1v2ir", "october-2021", "disease-free", [2.79330525, 1.02757424, 2.05204949, 0, 0]),
        ("ssbir", "west-sumatra", "endemic", [2630140.89, 1336850.43, 76.1886147, 40801.5170]),
        ("ssbir", "disease-free", "disease-free", [0.6 * 218 / 0.394, 0.4 * 218 / 0.394, 0, 0]),
        ("ssbir", "endemic", "endemic", [365.416302, 104.334954, 234.917335, 125.805984]),
        (
            "scpuqr",
            "published",
            "endemic",
            [
                0.744567740,
                0.00340592549,
                1.63506660e-4,
                1.50834813e-4,
                1.95065970e-8,
                1.99018375e-4,
                0.0448667634,
            ],
        ),
    ],
)
def test_stable_state(id, preset, kind, state):
    model = load_model(id, preset=preset)
    assert stable(model).kind == kind
    assert list(stable(model).state.values()) == approx(state, rel=4e-8, abs=0)
    assert len(analyse(model).equilibria) == (2 if kind == "endemic" else 1)


def test_eigenvalues():
    expected = [-0.0682, -0.09866541, -0.12861424 + 0.06399754j, -0.12861424 - 0.06399754j]
    assert stable(load_model("svir")).eigenvalues == approx(expected, abs=1e-8)
    pair = next(value for value in stable(load_model("ssbir")).eigenvalues if value.imag > 0)
    assert (pair.real, pair.imag) == (approx(-3.0759e-5, abs=1e-9), approx(0.00392283, abs=1e-8))
    pair = next(value for value in stable(load_model("scpuqr")).eigenvalues if value.imag > 0)
    assert pair == approx(-0.00466806 + 0.02423549j, abs=1e-8)
    assert stable(load_model("scpuqr")).eigenvalues[0].real < 0


@pytest.mark.parametrize(
    ("change", "expected", "block"),
    [
        ({}, 1.3430611, (-0.921885, 0.125445)),
        ({"v": 0.3}, 1.1751785, (-0.920587, 0.064147)),
        ({"v": 0.405}, 0.9989017, (-0.919037, -0.000403)),
        ({"v": 0.7}, 0.5036479, (-0.913220, -0.183220)),
        ({"rho": 0.35}, 1.0912372, (-0.919875, 0.033435)),
        ({"rho": 0.41}, 0.9905076, (-0.918958, -0.003482)),
        ({"rho": 0.6}, 0.6715306, (-0.915492, -0.120948)),
        ({"beta": 0.65}, 1.1639863, (-0.920494, 0.060054)),
        ({"beta": 0.556}, 0.9956560, (-0.919007, -0.001593)),
        ({"beta": 0.35}, 0.6267619, (-0.914922, -0.137518)),
    ],
)
def test_scpuqr_tables(change, expected, block):
    analysis = analyse(load_model("scpuqr", values=change))
    free = analysis.equilibria[0]
    assert analysis.r0 == approx(expected, abs=1e-7)
    assert free.verdict == ("stable" if expected < 1 else "unstable")
    assert [min(free.eigenvalues, key=lambda found: abs(found - value)) for value in block] == approx(
        block, abs=1e-6
    )


def test_ssbir_by_effectiveness():
    found = [r0(load_model("ssbir", values={"eta": eta})) for eta in (0.2, 0.4, 0.6, 0.8, 1)]
    expected = [2.0381856522234, 1.7602512451021, 1.4823168379807, 1.2043824308593, 0.9264480237379]
    assert found == approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "index", "up", "down"),
    [
        ("beta", 0.94242, 2.431435716, 2.212603293),
        ("rho", -0.36543, 2.280470957, 2.365363582),
        ("theta", 0.05758, 2.328704268, 2.315334741),
    ],
)
def test_svir_sensitivity(name, index, up, down):
    assert analyse(load_model("svir")).sensitivity[name] == approx(index, abs=1e-5)
    assert nudged_r0(load_model("svir"))[name] == approx((up, down), abs=2e-9)


def test_scpuqr_indices():
    indices = analyse(load_model("scpuqr", values={"v": 0.3, "rho": 0.6})).sensitivity
    assert [indices[name] for name in ("v", "rho", "beta", "eta")] == approx([-0.3 / 0.7, -1.5, 1, 0])


@pytest.mark.parametrize(
    ("id", "preset", "name", "expected"),
    [
        ("svir", "endemic", "rho", 0.2784728),
        ("ssbir", "west-sumatra", "eta", 0.9470724),
        ("scpuqr", "published", "v", 0.4043458),
        ("scpuqr", "published", "rho", 0.4043458),
        ("scpuqr", "published", "beta", 0.5584258),
        ("scpuqr", "balanced", "v", 0.5958642),
        ("scpuqr", "published", "gamma", None),
    ],
)
def test_thresholds(id, preset, name, expected):
    assert analyse(load_model(id, preset=preset)).thresholds[name] == approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("id", "preset", "values", "expected"),
    [
        ("sv1v2ir", "july-2021", {}, approx(7.11, abs=0.005)),
        ("ssbir", "west-sumatra", {}, approx(1.057, abs=0.0005)),
        ("ssbir", "west-sumatra", {"eta": 0.8}, approx(0.637, abs=0.001)),
    ],
)
def test_effective_r_on_day_zero(id, preset, values, expected):
    assert analyse(load_model(id, preset=preset, values=values)).r_effective == expected


@pytest.mark.parametrize(
    ("id", "preset", "values", "height", "day"),
    [
        ("sv1v2ir", "july-2021", {}, approx(0.290578, abs=1e-6), approx(99.19, abs=0.005)),
        ("ssbir", "west-sumatra", {}, approx(13490, abs=0.5), approx(30.2, abs=0.05)),
        ("sir", "control", {}, approx(0.063195 * 954373, abs=1), approx(140.4, abs=0.05)),
        ("sir", "control", {"u": 0.25}, approx(0.013187 * 954373, abs=1), None),
        (
            "sir",
            "control",
            {"u": 0.25, "beta": 0.072804, "gamma": 0.05006},
            approx(0.012776 * 954373, abs=1),
            None,
        ),
        ("sir", "control", {"u": 0.65}, approx(0.01 * 954373), 0),
    ],
)
def test_peaks(id, preset, values, height, day):
    peak = epidemic_peak(simulate(load_model(id, preset=preset, values=values), 365))
    assert peak.value == height
    assert day is None or peak.day == day


@pytest.mark.parametrize(("preset", "day"), [("july-2021", 119.9), ("october-2021", 11.8)])
def test_recovered_pass_infected(preset, day):
    run = run_at(load_model("sv1v2ir", preset=preset), np.array([0, day - 0.05, day + 0.05]))
    assert (run["R"] > run["I"]).tolist() == [False, False, True]


@pytest.mark.parametrize("id", R0)
def test_derived_r0_matches_the_closed_form(id):
    for model in random_models(id, 40):
        expected, derivation = R0[id](**model.values), derive(model)
        assert r0(model) == approx(expected, rel=1e-8)
        assert evaluate(model, derivation, [derivation.r0])[0] == approx(expected, rel=1e-10)


@pytest.mark.parametrize("id", R0)
def test_indices_and_thresholds_match_the_closed_form(id):
    for model in random_models(id, 10, seed=1):
        values, basic = model.values, R0[id](**model.values)
        for name, index in sensitivity_indices(model).items():
            # A complex step differentiates without rounding.
            expected = R0[id](**values | {name: values[name] * (1 + 1e-20j)}).imag / 1e-20 / basic
            assert index == approx(expected, abs=1e-5, rel=1e-6), name
        for name, threshold in analyse(model).thresholds.items():
            if threshold is not None:
                assert R0[id](**values | {name: threshold}) == approx(1, abs=1e-7), name
            elif name not in ("delta", "delta1", "delta2") or id != "scpuqr":
                low, high = model.span(name)
                ends = [R0[id](**values | {name: end}) > 1 for end in (low or high * 1e-9, high)]
                assert ends[0] == ends[1], name
