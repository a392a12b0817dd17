"""The installed product, started from another folder. Its dependencies are borrowed from this environment."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import psutil
import pytest

from tests.support.server import fetch, running_server
from tests.support.visitor import Visitor, run_async
from ui.navigation import PAGES

ROOT = Path(__file__).parent.parent
PIP = (sys.executable, "-m", "pip", "--quiet")
ALONE = ("--no-deps", "--no-build-isolation", "--no-index")


def call(*command, cwd=None):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def wheel(folder):
    call(*PIP, "wheel", *ALONE, "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".git", ".venv", ".*_cache", "__pycache__"))
    call("git", "init", "--quiet", cwd=folder)
    call("git", "add", ".", cwd=folder)
    call(
        "git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "Test", cwd=folder
    )
    return f"git+{folder.as_uri()}"


async def tour(url, pages):
    for page in pages:
        async with Visitor(url, page) as visitor:
            assert len(visitor.drawn) > 15
    async with Visitor(url, query="lang=id") as visitor:
        assert "Rentan (S)" in [curve["name"] for curve in visitor.chart["frame"]["curves"]]
        await visitor.release(v=0.7)
        assert float(visitor.chart["result"]["r0"]) == pytest.approx(0.5036479)
        return visitor.chart["scripts"]


def check_dashboard(url, process, pages):
    scripts = run_async(tour(url, pages))
    for name in ("live.js", "plotly.min.js"):
        with fetch(f"{url}{scripts}/{name}") as response:
            assert "immutable" in response.headers["Cache-Control"]
    sockets = psutil.Process(process.pid).net_connections()
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} <= {"127.0.0.1", "::1"}


@pytest.mark.parametrize(("source", "pages"), [(wheel, PAGES), (git_url, ["fit"])], ids=["wheel", "git"])
def test_an_installed_copy_runs_the_whole_dashboard(source, pages, tmp_path, capfd):
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = shutil.which("python", path=paths["scripts"])
    call(*PIP, "--python", python, "install", *ALONE, "--ignore-installed", source(tmp_path / "source"))
    epimodels = shutil.which("epimodels", path=paths["scripts"])

    assert str(home) in call(python, "-c", "import epimodels; print(epimodels.__file__)", cwd=tmp_path)
    with running_server((epimodels, "serve"), cwd=tmp_path) as (url, process):
        check_dashboard(url, process, pages)
    assert "usage statistics" not in capfd.readouterr().out


def test_plain_streamlit_serves_a_deep_link_first(tmp_path):
    command = (sys.executable, "-m", "streamlit", "run", ROOT / "app.py")
    with running_server(command, port_option="--server.port", cwd=tmp_path) as (url, process):
        check_dashboard(url, process, ["learn"])
