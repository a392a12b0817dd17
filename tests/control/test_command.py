import json

import pytest
from click.testing import CliRunner

from epimodels.cli import main
from epimodels.control import optimal_control, optimiser
from epimodels.reporting.control import charts, summary
from epimodels.scenario import load_work
from tests.control.problems import TB, TWO

STUDY = "control sir --preset control --control u --max 0.65 --weight I=10000 --effort 1"


def run(line, *more):
    return CliRunner().invoke(main, [*line.split(), *more])


def test_json_holds_the_promised_fields():
    result = run(STUDY + " --max 0.25 --json --formulas")
    found = json.loads(result.stdout)
    assert found["converged"] is True
    assert [row["cost"] for row in [found, *found["bounds"]]] == pytest.approx(
        [40.411, 40.411, 236.83], rel=1e-4
    )
    assert (found["times"][0], found["times"][-1], found["control"][0]) == (0, 365, 0.65)
    assert len(found["times"]) == len(found["control"])
    assert found["burden"]["I"] + found["effort"] == pytest.approx(found["cost"])
    assert r"\lambda_{S}" in found["formulas"]["costates"]
    assert "Choose a horizon" in result.stderr


def test_the_report_and_the_scenario_file(tmp_path):
    result = run(STUDY, "--scenario", str(tmp_path / "plan.json"))
    assert all(words in result.stdout for words in ("Optimal control", "40.411", "87.62", "2,572.6"))
    plan = load_work(tmp_path / "plan.json").plan
    (schedule,) = plan.scenarios[0].interventions
    assert (plan.days, schedule.parameter, schedule.values[0], schedule.values[-1]) == (365, "u", 0.65, 0)


def test_csv_holds_the_inputs_and_the_schedule():
    lines = run(STUDY + " --days 30 --csv").stdout.splitlines()
    assert {"# weight of I,10000", "# converged,yes"} <= set(lines)
    assert lines[lines.index("day,u,S,I,R") + 1].endswith(",944829.27,9543.73,0")


def test_nothing_calls_an_unconverged_result_optimal(study, monkeypatch):
    monkeypatch.setattr(optimiser, "MAX_SECONDS", 1e-9)
    report = run(STUDY + " --max 0.98")
    assert report.stdout.startswith("No optimal")
    assert "Optimal" not in report.stdout
    assert "u ≤ 0.98 (not converged)" in report.stdout
    assert "did not converge" in report.stderr
    assert json.loads(run(STUDY + " --json").stdout)["converged"] is False
    assert "# converged,no" in run(STUDY + " --csv").stdout
    result = optimal_control(study, "u", bound=0.65, weights={"I": 1e4})
    assert "not converged" in summary.scenario_name(result)
    assert "not converged" in charts.strategy_curves(result)[-1].name
    assert "not converged" in charts.cost_chart(result).data[0].y[-1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--control u --max 0 --weight I=1", "nothing to choose"),
        ("--control u --max 0.5 --weight I=1e-6", "hardly pays"),
    ],
)
def test_the_first_sentence_fits_the_result(line, words):
    assert words in run(f"control sir --preset control {line}").stdout.splitlines()[0]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--weight I", "name=number"),
        ("--max 2", "from 0 to 1"),
        ("--effort 0", "effort"),
        ("--csv --json", "Choose one"),
    ],
)
def test_bad_input_exits_with_one_message(more, words):
    result = run(f"{STUDY} --days 10 {more}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
    assert len(result.stderr.splitlines()) == 1


@pytest.fixture
def command(tmp_path):
    def invoke(line, *more, model=TWO):
        (tmp_path / "model.toml").write_text(model.declaration.source)
        return run("control", str(tmp_path / "model.toml"), *line.split(), *more)

    return invoke


BOTH = "--control u1 --max 0.6 --control u2 --max 0.2"


def test_several_controls_in_the_json_and_the_scenario(command, tmp_path):
    line = f"{BOTH} --cost I+50*u1^2+200*u2^2 --horizon 60 --json --scenario"
    found = json.loads(command(line, str(tmp_path / "plan.json")).stdout)
    assert found["cost"] == pytest.approx(571.559, rel=1e-5)
    assert [values[0] for values in found["controls"].values()] == pytest.approx([0.410, 0.2], abs=2e-3)
    assert found["control"] == found["controls"]["u1"]
    assert [row["controls"] for row in found["strategies"]] == [[], ["u1"], ["u2"], ["u1", "u2"]]
    schedules = load_work(tmp_path / "plan.json").plan.scenarios[0].interventions
    assert [schedule.parameter for schedule in schedules] == ["u1", "u2"]


def test_a_yearly_model_is_told_in_years(command):
    line = "--control u1 --max 0.9 --control u2 --max 1 --weight I=1000 --effort 2"
    report = command(line, model=TB)
    assert all(
        words in report.stdout for words in ("by year 10", "Year ", "u₂ alone", "extra cost of effort")
    )
    assert "day" not in report.output.lower()
    lines = command(line + " --horizon 1 --csv", model=TB).stdout.splitlines()
    assert {"year,u1,u2,S,E,I,T", "# weight of effort,2,2"} <= set(lines)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--control u1 --control u2 --max 0.6 --cost I", "one --max for each"),
        (f"{BOTH} --max 0.1 --cost I", "one --max for each"),
        (f"{BOTH} --rest 0.1 --cost I", "one --rest for each"),
        (f"{BOTH} --weight I=1 --effort 1 --effort 2 --effort 3", "one --effort for each"),
        ("--control u1 --control u1 --max 0.6 --cost I", "u1 is given more than once"),
        (f"{BOTH} --cost I --cost R", "--cost is given more than once"),
        (f"{BOTH} --weight I=1 --weight I=2", "I is given more than once"),
        (f"{BOTH} --cost I --effort 1", "Keep one"),
        (BOTH, "Give a cost"),
    ],
)
def test_no_option_is_dropped_in_silence(command, line, words):
    result = command(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
