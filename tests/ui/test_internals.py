"""Each test fails if a library changes something that ui/internals.py relies on.

What shows only in a browser is in tests/browser: uploads in test_uploads.py, and the run after a
reconnection in test_recovery.py. test_job_queue.py checks that workers run no page's script.
"""

import asyncio
import re
import sys
from pathlib import Path

import pytest

from tests.support.server import fetch, running_server
from tests.support.visitor import Visitor, run_async
from ui.internals import STREAMLIT_STATIC

PAGE = """
import sys
import streamlit as st
from ui import internals

sys.visitors = getattr(sys, "visitors", {})
sys.visitors[st.query_params["name"]] = internals.presence()
st.text(" ".join(name for name, is_there in sys.visitors.items() if is_there()))
st.text(internals.runtime_id())
"""


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    page = tmp_path_factory.mktemp("app") / "page.py"
    page.write_text(PAGE)
    command, root = (sys.executable, "-m", "streamlit", "run", page), Path(__file__).parents[2]
    with running_server(command, port_option="--server.port", cwd=root) as (address, _process):
        yield address


def test_a_visitor_is_present_until_they_leave_and_all_share_a_runtime(url):
    async def visits():
        async with Visitor(url, query="name=first") as first:
            async with Visitor(url, query="name=second") as second:
                assert second.all("text")[0].body == "first second"
                assert first.all("text")[1].body == second.all("text")[1].body != "0"
            async with asyncio.timeout(60):
                await first.run()
                while first.all("text")[0].body != "first":
                    await first.run()

    run_async(visits())


def test_streamlits_scripts_are_served_from_the_folder_that_we_know(url):
    name = re.search(r'src="\./static/(js/index[^"]+)"', fetch(url).read().decode())[1]
    assert fetch(f"{url}/static/{name}").read() == (STREAMLIT_STATIC / name).read_bytes()
