"""Behind a real nginx: the manual's two replicas, and a prefix that the server never sees."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from tests.support.live import type_value
from tests.support.models import SIR
from tests.support.server import free_port, open_page, running_server, settle, wait_until_up

REPLICA = (sys.executable, "-m", "epimodels", "serve", "--base-path", "epimodels")
MANUAL = (Path(__file__).parents[2] / "docs" / "hosting.md").read_text("utf-8")
STICKY, STRIPPING = re.findall(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)


@contextmanager
def running_nginx(folder, block, servers, path):
    """Yields the dashboard's address. The `servers` take the places of the ports 8501, 8502… in `block`."""
    if not shutil.which("nginx"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("This test needs `nginx` on PATH.")
    port, ports = free_port(), (urlsplit(url).port for url in servers)
    block = re.sub(r":850\d", lambda _: f":{next(ports)}", block)
    block = block.replace("listen 80", f"listen 127.0.0.1:{port}")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; pid nginx.pid; events {{}} http {{ access_log off; {scratch} {block} }}"
    )
    with subprocess.Popen(["nginx", "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as nginx:
        try:
            wait_until_up(f"http://localhost:{port}{path}", nginx)
            yield f"http://localhost:{port}{path}/"
        finally:
            nginx.terminate()


@pytest.fixture
def course(tmp_path):
    """The proxy's address, and the replicas' processes."""
    with ExitStack() as stack:
        replicas = [stack.enter_context(running_server(REPLICA, path="/epimodels")) for _ in range(2)]
        url = stack.enter_context(running_nginx(tmp_path, STICKY, [url for url, _ in replicas], "/epimodels"))
        yield url, [psutil.Process(process.pid) for _url, process in replicas]


@pytest.fixture(params=["stripped prefix", "base path", "no proxy"])
def root(request, server, tmp_path):
    if request.param == "stripped prefix":
        with running_nginx(tmp_path, STRIPPING, [server], "/some/prefix") as url:
            yield url
    elif request.param == "base path":
        with running_server(REPLICA, path="/epimodels") as (url, _process):
            yield f"{url}/"
    else:
        yield f"{server}/"


def download_and_upload(page):
    """Both are requests of their own, which fail on any replica but the visitor's."""
    type_value(page, "v", "0.3")
    with page.expect_download() as download:
        page.get_by_role("button", name="Numbers and inputs").click()
    assert "# v,0.3" in download.value.path().read_text("utf-8-sig")

    open_page(page, "Model builder")
    page.get_by_role("button", name="Open a model file").click()
    file = {"name": "sir.toml", "mimeType": "text/plain", "buffer": SIR.replace("0.3", "0.7").encode()}
    page.locator('input[type="file"]').set_input_files(file)
    expect(page.get_by_test_id("stMetricValue")).to_have_text("7")


@pytest.mark.thorough
def test_visitors_stick_to_a_replica_under_a_sub_path(browser, course, visit):
    url, replicas = course
    page, served = visit(url), set()
    for _visitor in range(20):
        (replica,) = [r.pid for r in replicas if any(c.status == "ESTABLISHED" for c in r.net_connections())]
        if replica not in served:
            served.add(replica)
            download_and_upload(page)
        if len(served) == 2:
            break
        page.context.clear_cookies()
        page.goto(url)
        settle(page)
    assert len(served) == 2


@pytest.mark.thorough
def test_scripts_are_found_from_any_address(root, visit):
    page = visit(f"{root}brief?lang=en", locale="en-GB")
    # The first chart is asked for only after the address has changed, to one with no last slash.
    open_page(page, "Explore")
    expect(page.locator(".em-chart .js-line").first).to_be_attached()
    download_and_upload(page)

    for path, chart in [("", ".em-chart"), ("learn", ".em-chart"), ("scenarios/", ".em-plot")]:
        page.goto(f"{root}{path}?lang=id")
        expect(page.locator(f"{chart} .js-line").first).to_be_attached()
        expect(page.locator("html")).to_have_attribute("lang", "id")
        assert page.url.startswith(f"{root}{path}".rstrip("/"))
    page.goto(root.rstrip("/"))
    expect(page.locator(".em-chart .js-line").first).to_be_attached()
    page.goto("about:blank")
