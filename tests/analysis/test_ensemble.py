import tracemalloc

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from epimodels.language import InputError
from epimodels.model import load_model
from epimodels.simulation import ensemble
from epimodels.simulation.ensemble import simulate_ensemble, solve_in_chunks
from tests.analysis.closed_forms import PRESETS


def tight_run(model, times):
    """Another method at a far tighter tolerance, with the crests of the infected as events."""
    slope = model.system.derivative((model.system.infection_flows,)).on_floats(model.parameters.tolist())
    infected = np.append(model.system.infected, False)
    run = solve_ivp(
        lambda t, y: slope(y),
        (0, times[-1]),
        [*model.start, 0],
        "DOP853",
        times,
        events=lambda t, y: np.dot(slope(y), infected),
        rtol=1e-11,
        atol=1e-30 + 1e-18 * model.start.sum() * ~infected + 1e-22 * infected,
    )
    return run.y.T, max(state[infected].sum() for state in [*run.y.T[[0, -1]], *run.y_events[0]])


@pytest.mark.parametrize(("id", "preset"), PRESETS)
def test_each_member_is_as_accurate_as_a_single_run(id, preset):
    model = load_model(id, preset=preset)
    days = 1 if id == "ssbir" and preset != "west-sumatra" else 200
    # One unusual member among many alike, where a mean error would hide its own.
    beta = model.values["beta"] * np.append(np.linspace(0.2, 0.4, 99), 3)
    times = np.linspace(0, days, 41)
    ((_, solution),) = solve_in_chunks(model, {"beta": beta}, times)
    outcomes = simulate_ensemble(model, {"beta": beta}, days)
    for member in (0, 99):
        expected, peak = tight_run(model.with_values(beta=beta[member]), times)
        assert (np.abs(solution[:, :, member] - expected) <= 1e-5 * expected.max(axis=0) + 1e-13).all()
        assert outcomes.peak[member] == approx(peak, rel=1e-5)
        assert outcomes.infections[member] == approx(expected[-1, -1], rel=1e-5, abs=1e-13)


def test_peaks_follow_the_closed_form_of_sir():
    model, beta = load_model("sir", preset="control"), np.linspace(0.08, 0.5, 50)
    ratio = 0.0480434 / beta
    found = simulate_ensemble(model, {"beta": beta})
    assert found.peak / 954373 == approx(1 - ratio + ratio * np.log(ratio / 0.99), rel=1e-6)
    assert (np.diff(found.peak_day) < 0).all()


def test_memory_stays_flat_and_progress_is_reported(monkeypatch):
    monkeypatch.setattr(ensemble, "_CHUNK_MEMBERS", 100)
    model, peaks, shares = load_model("sir"), [], []
    for members in (100, 1000):
        tracemalloc.start()
        simulate_ensemble(model, {"beta": np.linspace(0.05, 0.1, members)}, 100, progress=shares.append)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
    assert shares == approx([1, *np.arange(1, 11) / 10])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"v": [0.5, 1.5]}, "v must be a number from 0 to 1"),
        ({"beta": [0.5, np.nan]}, "beta must be a number"),
        ({"delta": [0.2, 0.01]}, "delta >= delta1 \\+ delta2"),
        ({"bta": [0.5]}, "Did you mean “beta”"),
        ({"v": [0.1, 0.2], "rho": [0.1]}, "same length"),
        ({"v": []}, "same length"),
    ],
)
def test_bad_members_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        simulate_ensemble(load_model("scpuqr"), changes)
