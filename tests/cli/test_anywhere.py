"""Every command works whatever the output's encoding, and whatever else lies in the current folder."""

import csv
import io
import json
import os
import shlex
import shutil
import subprocess
import sys

import pytest

from epimodels.cli import COMMANDS, main
from tests.support.student import ROOT, student_folder

CODE_PAGES = ("cp1252", "cp437", "ascii")
CASES = "東京.csv --region Łódź"
CONTROL = "control модель.toml --control u --max 0.5 --weight I=100 --days 20"
COMPARISON = f"fit {CASES} --population 1e6 --to 2020-09-15 --compare models"
# Each line, with a text that it must print.
LINES = {
    "models": "pekanbaru",
    "simulate модель.toml --days 2": "day,S,I,R",
    "simulate 東京": "“東京”",
    "analyse scpuqr --set v=0.3": "R₀",
    "analyse scpuqr --json": '"r0"',
    f"read {CASES}": "Łódź",
    f"read {CASES} --json": "Łódź",
    "read 東京.csv": "Łódź; 大阪",
    "outlook 大阪.csv --disease covid-19 --lang id --no-track-record --place 大阪府 --pdf 東京.pdf": "minggu",
    f"outlook {CASES} --disease covid-19 --no-track-record --json": "Łódź",
    "regions 東京.csv --disease covid-19 --lang id --csv 大阪市.csv": "Łódź",
    "regions 東京.csv --disease covid-19 --json": "大阪",
    f"fit {CASES} --population 1e6 --to 2020-09-25": "R₀",
    "backtest волны.csv --population 1e6 --to 2024-03-16": "observed",
    COMPARISON: "R₀",
    f"rt {CASES} --si-mean 4.7 --si-sd 2.9": "time,mean,lower,upper",
    "vaccinate --disease measles --population 1e5 --r0 12 --doses-a-day 900 --pdf 東京.pdf": "R₀",
    f"{CONTROL} --formulas --scenario 東京.json": r"\lambda",
    f"{CONTROL} --csv": "\n20,",
    "brief сценарий.json -o 大阪.pdf --lang id": "",
    "serve --base-path 東京?": "“東京?”",
}
REFUSED = {"simulate 東京", "read 東京.csv", "serve --base-path 東京?"}
# Runs every line in one process, as a process for each would take a minute.
EVERY_LINE = """
import json, os, sys
from epimodels.cli import main

for words in json.load(sys.stdin):
    try:
        # File names arrive as the system decodes them.
        main([os.fsdecode(word.encode()) if flag != "--region" else word
              for flag, word in zip(["", *words], words)])
    except SystemExit as stop:
        print("exit", stop.code, file=sys.stderr)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = student_folder(tmp_path_factory.mktemp("student"))
    shutil.copy(ROOT / "epimodels" / "model" / "catalog" / "sir.toml", folder / "модель.toml")
    shutil.copy(ROOT / "data" / "example-scenario.json", folder / "сценарий.json")
    shutil.copy(ROOT / "data" / "simulated_two_waves.csv", folder / "волны.csv")
    shutil.copy(ROOT / "data" / "pekanbaru.csv", folder / "大阪.csv")
    days = [
        row
        for row in csv.reader((folder / "大阪.csv").read_text("utf-8").splitlines())
        if row[0].startswith("20")
    ]
    rows = [f"{day},{region},{cases}" for day, cases, *_rest in days for region in ("Łódź", "大阪")]
    (folder / "東京.csv").write_text("\n".join(["date,region,cases", *rows]), "utf-8")
    return folder


def on_windows(monkeypatch, line, encoding, out=None):
    """The exit code and both outputs, through streams like those that Windows gives to redirected output."""
    streams = [io.TextIOWrapper(raw, encoding, newline="\r\n") for raw in (out or io.BytesIO(), io.BytesIO())]
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "stdout", streams[0])
        patch.setattr(sys, "stderr", streams[1])
        main(shlex.split(line))
    raws = [stream.detach() for stream in streams]
    return stop.value.code, *(raw.seek(0) or raw.read().decode() for raw in raws)


def test_every_command_has_a_line():
    assert {line.split()[0] for line in LINES} == set(COMMANDS)


@pytest.mark.parametrize(("number", "line"), list(enumerate(LINES)))
def test_redirected_output_is_whole_utf8(number, line, folder, monkeypatch):
    monkeypatch.chdir(folder)
    code, out, err = on_windows(monkeypatch, line, CODE_PAGES[number % len(CODE_PAGES)])
    assert code == (2 if line in REFUSED else 0), err
    assert "\r\r" not in out and "\\u" not in err
    if "--json" in line:
        assert out.isascii()
        out = json.dumps(json.loads(out), ensure_ascii=False)
    assert LINES[line] in out + err


@pytest.mark.parametrize("encoding", CODE_PAGES)
def test_help_and_usage_errors(encoding, monkeypatch):
    for command in ("", *COMMANDS):
        code, out, _err = on_windows(monkeypatch, f"{command} --help", encoding)
        assert (code, out[:6]) == (0, "Usage:")
    assert "東京" in on_windows(monkeypatch, "東京", encoding)[2]


def test_a_terminal_keeps_its_encoding_and_escapes_what_it_lacks(monkeypatch):
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    assert r"R\u2080" in on_windows(monkeypatch, "analyse scpuqr", "latin-1", Terminal())[1]


@pytest.mark.parametrize(
    ("line", "before", "start"),
    [
        (COMPARISON, "", "\ufeff"),
        (COMPARISON, "more\n", "more\n"),
        ("simulate sir --days 1", "", "day,"),
    ],
)
def test_a_new_csv_file_on_windows_is_marked_for_excel_if_it_needs_it(
    line, before, start, folder, monkeypatch, tmp_path
):
    monkeypatch.chdir(folder)
    monkeypatch.setattr("epimodels.cli.output.ON_WINDOWS", True)
    (tmp_path / "out.csv").write_bytes(before.encode())
    with (tmp_path / "out.csv").open("a+b") as file:
        out = on_windows(monkeypatch, line, "cp1252", file)[1]
    assert out.startswith(start) and "\ufeff" not in out[1:]
    assert "\ufeff" not in on_windows(monkeypatch, line, "cp1252")[1]


def python(folder, *arguments, input=None, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONSAFEPATH": ""} | variables
    command = [sys.executable, *arguments]
    run = subprocess.run(command, cwd=folder, env=environment, input=input, capture_output=True, timeout=120)
    assert run.returncode == 0, run.stderr
    return run.stdout.decode(), run.stderr.decode()


def test_python_m_works_among_a_students_files(folder):
    # The list of commands imports each one.
    assert "outlook" in python(folder, "-m", "epimodels", "--help")[0]
    line = f"-m epimodels outlook {CASES} --disease covid-19 --no-track-record --pdf brief.pdf"
    out, err = python(folder, *line.split(), PYTHONIOENCODING="cp1252")
    assert "Łódź" in out and "Łódź" in err
    assert (folder / "brief.pdf").read_bytes().startswith(b"%PDF")


def test_no_command_leaves_a_files_encoding_to_the_locale(folder):
    # -P starts Python as the `epimodels` script does, without the current folder on its path.
    out, err = python(
        folder,
        *("-P", "-X", "warn_default_encoding", "-c", EVERY_LINE),
        input=json.dumps([line.split() for line in LINES]).encode(),
        LC_ALL="C",
        PYTHONUTF8="0",
        PYTHONCOERCECLOCALE="0",
    )
    codes = [int(line[5:]) for line in err.splitlines() if line.startswith("exit ")]
    assert codes == [2 if line in REFUSED else 0 for line in LINES], err
    assert not [
        line for line in err.splitlines() if "EncodingWarning" in line and str(ROOT / "epimodels") in line
    ]
    assert "R₀" in out and "大阪府" in out
