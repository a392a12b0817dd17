import math

import numpy as np
import pytest

from epimodels.language import InputError
from epimodels.model import built_in_model
from epimodels.simulation.interventions import Change, Schedule, parameters_on, solve_with
from tests.scenario.plans import DECAY


@pytest.mark.parametrize(
    ("interventions", "integral"),
    [
        ([], 10),
        ([Change("k", "set", 2, start=700, end=701)], 9.99 + 2),
        ([Change("k", "set", 50, start=700.25, end=700.26)], 9.9999 + 0.5),
        ([Change("k", "scale", 0.5, start=100)], 1 + 4.5),
        ([Change("k", "scale", 0, start=100, ramp=200)], 1 + 1),
        ([Change("k", "set", 0.03, ramp=200, end=100)], 1.5 + 9),
        ([Change("k", "scale", 0.7), Change("k", "scale", 0.7)], 4.9),
        ([Change("k", "scale", 0.5), Change("k", "set", 0.004, start=500)], 2.5 + 1),
        ([Change("k", "set", 0.002, start=500, end=600), Change("k", "set", 0.001)], 0.9 + 0.2),
        ([Schedule("k", (0, 100, 200), (0, 0.02, 0))], 2 + 8),
        ([Schedule("k", (0, 700, 700.5, 701, 1000), (0, 0, 2, 0, 0))], 1),
        ([Change("k", "set", 9, start=2000)], 10),
    ],
)
def test_decay_follows_the_integral_of_its_rate(interventions, integral):
    alone = solve_with(DECAY, interventions, [0, 1000], tallies=((0,),))
    start, parameters = DECAY.varied({"X": np.array([1000.0, 500.0])})
    together = solve_with(DECAY, interventions, [0, 1000], start=start, parameters=parameters)
    left = 1000 * math.exp(-integral)
    assert alone[-1] == pytest.approx([left, 1000 - left, 1000 - left], rel=1e-5)
    assert together[-1, 0] == pytest.approx([left, left / 2], rel=1e-5)


def test_a_change_ends_as_its_end_begins_and_a_share_stops_at_one():
    values = parameters_on(DECAY, [Change("p", "scale", 3, start=2, end=4)], range(6))
    assert values[1].tolist() == [0.5, 0.5, 1, 1, 0.5, 0.5]


def test_a_thinned_schedule_keeps_its_shape():
    times = np.linspace(0, 100, 2001)
    schedule = Schedule.through("k", times, np.exp(-times / 20))
    assert len(schedule.times) < 120
    assert np.interp(times, schedule.times, schedule.values) == pytest.approx(np.exp(-times / 20), abs=3e-4)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: Change("k", "set", 1, start=5, end=5), "end after it starts"),
        (lambda: Change("k", "set", 1, start=-1), "start and ramp"),
        (lambda: Change("k", "scale", -0.3), "For 30% less"),
        (lambda: Change("k", "scale", math.nan), "factor"),
        (lambda: Change("p", "set", 1.5), "from 0 to 1"),
        (lambda: Change("kk", "set", 1), "kk"),
        (lambda: Schedule("k", (3, 1), (0, 0)), "ascending"),
    ],
)
def test_refusals(make, said):
    with pytest.raises(InputError, match=said):
        solve_with(DECAY, [make()], [0, 10])


def test_an_intervention_may_not_break_a_requirement():
    with pytest.raises(InputError, match="fails by day 10"):
        solve_with(built_in_model("scpuqr"), [Change("delta", "set", 0.01, start=10)], [0, 20])
