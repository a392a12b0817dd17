import subprocess

import pytest
from playwright.sync_api import expect

from tests.support.cases_page import upload
from tests.support.server import fetch, running_server

resource = pytest.importorskip("resource")
LARGEST_FILE = 100_000


@pytest.mark.thorough
def test_an_upload_never_reaches_the_disk_and_the_servers_copy_is_let_go(visit):
    """Starlette would write out anything over 1 MB, which this server is not allowed to do."""
    with running_server(
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (LARGEST_FILE, LARGEST_FILE)),
        env={"PYTHONDONTWRITEBYTECODE": "1"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as (url, _process):
        page = visit(f"{url}/fit", locale="en-GB")
        rows = "".join(f"2024-01-{day:02},{day},{'x' * 60_000}\n" for day in range(1, 31))
        upload(page, "large.csv", f"date,cases,note\n{rows}".encode())
        expect(page.locator(".st-key-case-input")).to_contain_text("1 Jan 2024 to 30 Jan 2024")
        metrics = fetch(f"{url}/_stcore/metrics?families=cache_memory_bytes").read().decode()
        assert "st_session_state" in metrics
        assert "UploadedFileManager" not in metrics
