import json

import pytest
from click.testing import CliRunner

from epimodels.cli import COMMANDS, main
from tests.support.models import PRESETS, SIR


def run(line, *more):
    return CliRunner().invoke(main, [*line.split(), *more], catch_exceptions=False)


def test_help_lists_every_command():
    assert all(f"  {command} " in run("--help").stdout for command in COMMANDS)


def test_models_lists_every_preset():
    listing = run("models").stdout
    assert all(id in listing and preset in listing for id, preset in PRESETS)


def test_simulate_prints_a_row_a_day_from_the_typed_start():
    lines = run("simulate svir --days 3 --preset disease-free --set I=0.125").stdout.splitlines()
    assert lines[:2] == ["day,S,V,I,R", "0,0.6,0.06,0.125,0"]
    assert [line.split(",")[0] for line in lines[1:]] == ["0", "1", "2", "3"]


def test_analyse_prints_the_promised_json():
    result = json.loads(run("analyse svir --json").stdout)
    assert result["r0"] == pytest.approx(2.3220195045)
    assert result["r_effective"] == pytest.approx((0.6 * 0.6 + 0.05 * 0.06) / (0.09 + 0.0682))
    assert [(e["kind"], e["verdict"]) for e in result["equilibria"]] == [
        ("disease-free", "unstable"),
        ("endemic", "stable"),
    ]
    assert result["equilibria"][1]["state"]["I"] == pytest.approx(0.25891366)
    assert pytest.approx([-0.12861424, 0.06399754]) in result["equilibria"][1]["eigenvalues"]
    assert result["sensitivity"]["beta"] == pytest.approx(0.94242, abs=1e-5)
    assert (result["thresholds"]["rho"], result["thresholds"]["epsilon"]) == (pytest.approx(0.2784728), None)
    assert all(set(warning) == {"code", "severity", "message"} for warning in result["warnings"])


def test_analyse_reads_a_model_file(tmp_path):
    (tmp_path / "my model.toml").write_text(SIR)
    assert "R0 = 4\n" in run("analyse --set beta=0.4", str(tmp_path / "my model.toml")).stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate sirr", "neither a built-in model nor a readable file"),
        ("simulate sir --preset x", "Use pekanbaru or control"),
        ("simulate sir --set beta", "not name=number"),
        ("simulate sir --set beta=nan", "beta must be a number from 0"),
        ("simulate sir --days 0", "from 1 to 36,500"),
        ("analyse sir --set u=2", "u must be a number from 0 to 1"),
        ("analyse scpuqr --set delta=0.01", "requires delta >= delta1 + delta2"),
    ],
)
def test_bad_input_exits_2_with_one_message(line, cause):
    result = run(line)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr
