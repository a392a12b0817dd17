import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest
from click.testing import CliRunner
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from epimodels.cli import main, serve
from tests.support.server import free_port, wait_until_up
from tests.support.student import ROOT, student_folder
from tests.support.visitor import Visitor, run_async

PORT, ADDRESS, PATH = "STREAMLIT_SERVER_PORT", "STREAMLIT_SERVER_ADDRESS", "STREAMLIT_SERVER_BASE_URL_PATH"
UNSET = dict.fromkeys(["PORT", PORT, ADDRESS, PATH], "")
HINT = "add --host 0.0.0.0"


@pytest.fixture
def started(monkeypatch):
    """The options of each server that would have been started."""
    options = []
    monkeypatch.setattr(serve, "_run_streamlit", options.append)
    return options


def run(line, **variables):
    return CliRunner().invoke(main, line.split(), env=UNSET | variables, catch_exceptions=False)


@pytest.mark.parametrize(
    ("line", "variables", "expected", "hinted"),
    [
        ("serve", {}, ("localhost", 8501, ""), False),
        ("serve", {"PORT": "9001"}, ("localhost", 9001, ""), True),
        ("", {"PORT": "9001", PATH: "/a/b/"}, ("localhost", 9001, "a/b"), True),
        ("serve", {"PORT": "9001 ", PORT: " ", ADDRESS: "0.0.0.0"}, ("0.0.0.0", 9001, ""), False),
        ("serve --host localhost", {"PORT": "bad", PORT: "9002"}, ("localhost", 9002, ""), False),
        (
            "serve --port 8501 --host ::1 --base-path=",
            {PORT: "bad", ADDRESS: "0.0.0.0", PATH: "a"},
            ("::1", 8501, ""),
            False,
        ),
    ],
)
def test_a_flag_beats_streamlits_variable_which_beats_port(
    line, variables, expected, hinted, started, monkeypatch
):
    monkeypatch.setattr(serve, "_check_free", lambda host, port: None)
    result = run(line, **variables)
    assert started == [
        dict(zip(["server.address", "server.port", "server.baseUrlPath"], expected, strict=True))
    ]
    assert f":{expected[1]}/{expected[2]}" in result.stderr
    assert (HINT in result.stderr) == hinted


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PORT", "http"),
        ("PORT", "0"),
        (PORT, "65536"),
        (PORT, "80.5"),
        (PATH, "http://localhost/a"),
        (ADDRESS, "é..é"),
    ],
)
def test_a_bad_variable_is_named(name, value, started):
    result = run("serve", **{name: value})
    assert (result.exit_code, started, result.stderr.count("\n")) == (2, [], 1)
    assert f" {name}" in result.stderr and value in result.stderr


def test_a_busy_port_is_refused_with_the_way_to_change_it(started):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        results = {"--port": run(f"serve --port {port}"), "PORT": run("serve", PORT=port)}
    for source, result in results.items():
        assert result.exit_code == 2 and f"Choose another with {source}" in result.stderr


def test_help_names_the_variables():
    assert set(UNSET) <= set(run("serve --help").stdout.replace(",", " ").replace("]", " ").split())


def test_a_shared_server_prints_its_address_and_that_it_has_no_login(monkeypatch):
    monkeypatch.setattr(serve, "network_addresses", lambda: ["192.0.2.7"])
    address, warning = serve.announcement("0.0.0.0", 8501)
    assert address.endswith("http://192.0.2.7:8501/")
    assert "no login" in warning


@contextmanager
def serving(folder, url, variables):
    """As in a container: no terminal, no browser, and a home that Streamlit has never seen."""
    bare = {"HOME": str(folder), "PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "cp1252"}
    bare |= {"STREAMLIT_SERVER_HEADLESS": "true"}
    with (folder / "log.txt").open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "epimodels", "serve", "--lessons", "lessons"],
            cwd=folder,
            env=os.environ | UNSET | bare | {"PYTHONSAFEPATH": ""} | variables,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        wait_until_up(url, process)
        yield
    finally:
        process.terminate()
        process.wait(30)


async def visit(url):
    async with Visitor(url) as visitor:
        assert visitor.chart["result"]["r0"]
    async with Visitor(url, "learn", "lesson=water") as visitor:
        return str(visitor.drawn)


async def font_size(url):
    request = BackMsg()
    request.rerun_script.SetInParent()
    async with Visitor(url) as visitor:
        await visitor.socket.send(request.SerializeToString())
        while not (message := ForwardMsg.FromString(await visitor.socket.recv())).HasField("new_session"):
            pass
        return message.new_session.custom_theme.base_font_size


def test_the_dashboard_runs_from_variables_among_a_students_files_and_restarts_on_its_port(tmp_path):
    folder, port, fixtures = student_folder(tmp_path), free_port(), ROOT / "tests" / "release" / "fixtures"
    (folder / "lessons").mkdir()
    lesson = (fixtures / "lesson-1.toml").read_text("utf-8").replace("model-1.toml", "../model-1.toml")
    (folder / "lessons" / "water.toml").write_text(lesson, "utf-8")
    shutil.copy(fixtures / "model-1.toml", folder)

    url = f"http://localhost:{port}/kelas"
    with serving(folder, url, {"PORT": str(port), PATH: "kelas"}):
        # Playwright may be holding this thread's event loop.
        assert "Water and people" in run_async(visit(url))
    assert HINT in (folder / "log.txt").read_text("utf-8")

    # The server closed its connections first, so the system still holds the port for them.
    url = f"http://127.0.0.1:{port}"
    variables = {PORT: str(port), ADDRESS: "127.0.0.1", "STREAMLIT_THEME_BASE_FONT_SIZE": "21"}
    with serving(folder, url, variables):
        # The dashboard's own configuration sets another size.
        assert run_async(font_size(url)) == 21
