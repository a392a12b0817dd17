"""Time in formulas, units of time, and formulas as values. The references are SciPy's or closed forms."""

import math
import pickle

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.integrate import quad, solve_ivp

import epimodels
from epimodels import InputError
from epimodels.cli import main
from epimodels.model import limits, parse_model
from epimodels.model.loading import as_declared, in_days
from epimodels.simulation import epidemic_peak
from epimodels.simulation.ensemble import simulate_ensemble
from epimodels.simulation.stochastic import simulate_chance
from epimodels.simulation.trajectory import chart_times, run_at
from tests.support.models import SEASONAL_SIR, SIR


def seasonal_by_hand(times, *, size=1000, beta=60, start=0):
    def slope(t, x):
        new = beta * (1 + 0.2 * math.cos(2 * math.pi * (t + start))) * x[0] * x[1] / size
        return [(size - x[0]) / 70 - new, new - (26 + 1 / 70) * x[1], 26 * x[1] - x[2] / 70]

    span = (0, times[-1])
    return solve_ivp(slope, span, [size - 10, 10, 0], t_eval=times, rtol=1e-11, atol=1e-14).y.T


def test_a_yearly_seasonal_model_follows_its_equations():
    model = parse_model(SEASONAL_SIR)
    run = epimodels.simulate(model.with_values(t=0.3), 1)
    assert run.to_frame().index.name == "year"
    assert run.times[:3].tolist() == [0, 0.005, 0.01]
    assert run.states == pytest.approx(seasonal_by_hand(run.times, start=0.3), rel=1e-5, abs=1e-7)


def test_peaks_are_found_in_the_season_in_which_they_fall():
    model, times = parse_model(SEASONAL_SIR), np.linspace(0, 1, 50_001)
    ensemble = simulate_ensemble(model, {"beta": np.array([40.0, 60.0])}, 1)
    for member, beta in enumerate((40, 60)):
        infected = seasonal_by_hand(times, beta=beta)[:, 1]
        peak = epidemic_peak(run_at(model.with_values(beta=beta), chart_times(1, model)))
        for value, when in ((peak.value, peak.day), (ensemble.peak[member], ensemble.peak_day[member])):
            assert value == pytest.approx(infected.max(), rel=1e-6)
            assert when == pytest.approx(times[infected.argmax()], abs=3e-5)


def test_the_command_names_the_unit_and_takes_a_step(tmp_path):
    (path := tmp_path / "m.toml").write_text(SEASONAL_SIR)
    arguments = ["simulate", str(path), "--horizon", "1", "--step", "0.3", "--set", "N=2000"]
    header, *rows = CliRunner().invoke(main, arguments).output.splitlines()
    table = np.array([row.split(",") for row in rows], dtype=float)
    assert (header, table[:, 0].tolist()) == ("year,S,I,R", [0, 0.3, 0.6, 0.9, 1])
    assert table[:, 1:] == pytest.approx(seasonal_by_hand(table[:, 0], size=2000), rel=1e-5, abs=1e-7)
    assert CliRunner().invoke(main, ["simulate", str(path)]).output.splitlines()[-1].startswith("20,")


@pytest.mark.parametrize("step", [0, -1, 1e-9, 11, math.nan])
def test_a_step_out_of_range_is_refused(step):
    with pytest.raises(InputError, match="The step must be"):
        epimodels.simulate(parse_model(SIR), 10, step=step)


def test_in_days_is_the_same_model_on_another_clock():
    model = parse_model(SEASONAL_SIR).with_values(t=0.3)
    daily = pickle.loads(pickle.dumps(in_days(model)))
    run = epimodels.simulate(daily, 200)
    expected = seasonal_by_hand(run.times / 365.25, start=0.3)
    assert run.states == pytest.approx(expected, rel=1e-5, abs=1e-7)
    assert (daily.values["gamma"], daily.period) == (26, 365.25)
    assert as_declared(daily).values == pytest.approx(dict(model.values))


CAMPAIGN = """format = 2
name = "A campaign"
infected = ["I"]
[compartments]
S = 400
I = 1
V = 0
[parameters]
beta = 0
[equations]
S = "-beta*S*I - max(0, 1 - (t - 200)^2)*S"
I = "beta*S*I"
V = "max(0, 1 - (t - 200)^2)*S"
"""


def test_no_solver_steps_over_a_short_campaign():
    model, reached = parse_model(CAMPAIGN), 400 * (1 - math.exp(-4 / 3))
    assert epimodels.simulate(model)["V"][-1] == pytest.approx(reached, rel=1e-6)
    assert simulate_chance(model, 365, runs=40).states[-1, 2].mean() == pytest.approx(reached, rel=0.02)


def test_groups_share_the_clock_and_age_in_the_models_unit():
    groups = '[groups]\nnames = ["a", "b"]\nshares = [0.5, 0.5]\nages = [0, 10]\nageing = true\n'
    model = parse_model(SEASONAL_SIR.replace("S*I/N", "S*total(I)/N").replace("mu*N", "share*mu*N") + groups)
    run = epimodels.simulate(model, 1)
    assert run["I"] == pytest.approx(seasonal_by_hand(run.times)[:, 1], rel=1e-5, abs=1e-7)
    # The young are born at 500/70 a year, and leave at 1/70 + 1/10.
    rate, young = 1 / 70 + 1 / 10, sum(run[f"{name}[a]"][-1] for name in "SIR")
    assert young == pytest.approx(
        500 * math.exp(-rate) + quad(lambda t: 500 / 70 * math.exp(-rate * t), 0, 1)[0]
    )
    daily = run_at(in_days(model), np.array([0, 365.25]))
    assert daily.states[-1] == pytest.approx(run.states[-1], rel=1e-5)


def test_a_declared_name_wins_over_time_and_pi():
    text = SIR.replace("format = 1", "format = 2").replace("gamma = 0.1", "t = 0.2\npi = 0.5")
    model = parse_model(text.replace("gamma * I", "t * pi * I"))
    assert model.system.clock is None
    assert epimodels.analyse(model).r0 == pytest.approx(3)


def test_a_starting_value_follows_its_formula_until_it_is_set():
    model = parse_model(
        SEASONAL_SIR.replace('"N - 10"', '"N - I"') + '[presets.a]\n[presets.b]\nvalues = { N = "2*250" }'
    )
    assert model.values["mu"] == 1 / 70
    assert model.with_values(N=50, I=5).values["S"] == 45
    assert model.with_preset("b").values["S"] == 490
    assert model.with_values(S=7).with_values(N=50).values["S"] == 7
    assert model.varied({"N": np.array([20.0, 30.0])})[0][0].tolist() == [10, 20]


def test_a_parameter_that_depends_on_others_follows_them_in_every_result():
    text = SIR.replace("format = 1", "format = 2").replace("beta = 0.3", 'beta = "R0 * gamma"\nR0 = 3')
    analysis = epimodels.analyse(parse_model(text).with_values(R0=2, gamma=0.5))
    assert analysis.r0 == pytest.approx(2)
    assert analysis.sensitivity == pytest.approx({"R0": 1, "gamma": 0})
    with pytest.raises(InputError, match="beta is worked out by a formula"):
        parse_model(text).with_values(beta=1)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("N = 1000", 'N = "S + 10"', "parameters › N: A parameter may use numbers and other parameters"),
        ("N = 1000", 'N = "2 * N"', "N depends on itself"),
        ("R = 0", 'R = "S - R"', "R depends on itself"),
        ('"N - 10"', '"N - 10*t"', "compartments › S: t has no single value"),
        ('"N - 10"', '"N - 2000"', "S must be a number from 0"),
        ('"N - 10"', '"1 / (N - 1000)"', "compartments › S: The formula has no finite value"),
        ('"1/70"', '"1/(70 365)"', r"parameters › mu: The formula cannot be read at “1/\(70 ▸ 365\)”"),
        ('"1/70"', '"1/(70*365"', r"at “1/ ▸ \(70\*365”"),
        ('"1/70"', '"9^9^9^9"', "exponent is too large"),
        ('"1/70"', "\"__import__('os')\"", "cannot be used in a formula"),
        ("period = 1", "period = 0", "period: Give a time above 0"),
        ("period = 1", 'period = "S"', "period: S has no single value"),
        ('"year"', '"tahun"', "time_unit: Use one of"),
        ("period = 1", "days = 2\nhorizon = 2", "are the same thing"),
        ("format = 2", "format = 1", "needs format 2"),
        ('R = "gamma*I - mu*R"', "", "no equation for R"),
        ("cos(", "tan(", "equations › S: “tan"),
    ],
)
def test_errors_name_the_place_and_the_cause(old, new, said):
    with pytest.raises(InputError, match=said):
        parse_model(SEASONAL_SIR.replace(old, new))


def time_warnings(unit, rate="gamma * I", top="format = 1"):
    text = SIR.replace("gamma = 0.1", f'gamma = {{ value = 0.1, unit = "{unit}" }}').replace(
        "format = 1", top
    )
    found = epimodels.analyse(parse_model(text.replace("gamma * I", rate))).warnings
    return [warning.message for warning in found if warning.code == "time-unit"]


@pytest.mark.parametrize(
    "unit", ["per year", "1/year", "/yr", "year^-1", "tahun⁻¹", "per tahun", "Per Week", "per person a month"]
)
def test_a_rate_labelled_with_another_unit_is_pointed_out(unit):
    (warning,) = time_warnings(unit)
    assert "gamma" in warning
    assert "time_unit" in warning


def test_rates_that_match_or_are_converted_raise_no_warning():
    assert not time_warnings("per day") + time_warnings("years") + time_warnings("per dose")
    assert not time_warnings("per year", "gamma / 365 * I")
    assert not time_warnings("per year", top='format = 2\ntime_unit = "year"')
    assert time_warnings("per day", top='format = 2\ntime_unit = "year"')


def closing_generators():
    while True:
        next(x for x in (1, 2))


def one_generator():
    return sum(x for x in iter(int, 1))


def swallowing():
    for _attempt in range(3):
        try:
            closing_generators()
        except BaseException:
            continue
    return "a result with a hole in it"


@pytest.mark.parametrize("work", [closing_generators, one_generator, swallowing])
def test_the_time_limit_holds_wherever_it_falls(work):
    for attempt in range(20):
        assert limits.within_effort(work, 1e-4 * attempt) is None
    assert limits.within_effort(lambda: 4) == 4


@pytest.mark.parametrize(("factor", "codes"), [("", ["daily-contacts"]), ("7*", [])])
def test_a_countrys_contacts_are_a_day_in_any_model(factor, codes):
    text = f"""format = 2
        name = "Weekly"
        infected = ["I"]
        time_unit = "week"
        compartments = {{ S = 990, I = 10 }}
        parameters = {{ q = 0.03, g = 1.4 }}
        groups = {{ country = "IDN" }}
        [equations]
        S = "g*I - {factor}q*S*contact(I/(S + I))"
        I = "{factor}q*S*contact(I/(S + I)) - g*I"
    """
    assert [found.code for found in parse_model(text).declaration.corrections] == codes
