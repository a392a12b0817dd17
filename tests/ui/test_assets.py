import asyncio
import gzip
import threading

import pytest
from starlette.datastructures import Headers
from starlette.responses import Response

from tests.support.visitor import run_async
from ui import assets
from ui.assets import STATIC, Assets, scripts_url
from ui.internals import STREAMLIT_STATIC

PASSED_ON = 418
LIVE = f"{scripts_url()}/live.js"


async def ask(app, path, method="GET", encoding="gzip, deflate", query=b""):
    sent = []

    async def send(message):
        sent.append(message)

    headers = [(b"accept-encoding", encoding.encode())]
    scope = {"type": "http", "method": method, "path": path, "query_string": query, "headers": headers}
    await app(scope, asyncio.Event().wait, send)
    return sent[0]["status"], Headers(raw=sent[0]["headers"]), b"".join(part["body"] for part in sent[1:])


def get(*request, **options):
    return run_async(ask(Assets(Response(status_code=PASSED_ON)), *request, **options))


@pytest.mark.parametrize(
    ("encoding", "compressed"),
    [
        ("gzip, br", True),
        ("GZIP;q=0.5", True),
        ("*", True),
        ("", False),
        ("br", False),
        ("gzip; q=0, *", False),
    ],
)
def test_a_file_is_compressed_for_those_who_accept_it(encoding, compressed):
    styles = next(STREAMLIT_STATIC.glob("css/*.css"))
    for path, file in [(LIVE, STATIC / "live.js"), (f"/static/css/{styles.name}", styles)]:
        _status, headers, body = get(path, encoding=encoding)
        assert (gzip.decompress(body) if compressed else body) == file.read_bytes()
        assert ("content-encoding" in headers) == compressed
        assert (headers["vary"], headers["content-length"]) == ("Accept-Encoding", str(len(body)))
        assert "immutable" in headers["cache-control"]
        assert get(path, "HEAD", encoding) == (200, headers, b"")


def test_a_crowd_costs_one_compression_off_the_event_loop(monkeypatch):
    threads = []
    monkeypatch.setattr(assets, "_gzipped", lambda body: threads.append(threading.get_ident()) or body)

    async def crowd():
        app = Assets(Response())
        return await asyncio.gather(*(ask(app, LIVE) for _ in range(100)))

    assert len({body for _status, _headers, body in run_async(crowd())}) == 1
    assert len(threads) == 1
    assert threads != [threading.get_ident()]


def test_only_this_releases_address_may_be_kept():
    assert get("/scripts/0123456789ab/live.js")[1]["cache-control"] == "no-store"
    assert "immutable" in get(f"{scripts_url()}~2/live.js")[1]["cache-control"]


def test_nothing_but_the_listed_files_is_served():
    for path in ("/static/js/gone.js", "/static/js/..", f"{scripts_url()}/..\\assets.py"):
        status, headers, _body = get(path)
        assert (status, headers["cache-control"]) == (404, "no-store")
    for path in (
        "/",
        "/learn",
        "/static/js/../../index.html",
        f"{scripts_url()}/../assets.py",
        "//elsewhere/",
    ):
        assert get(path)[0] == PASSED_ON
    assert get(LIVE, "POST")[0] == PASSED_ON


def test_a_base_path_comes_first(monkeypatch):
    monkeypatch.setattr(assets.st, "get_option", lambda name: "/a/b/")
    assert [get(path)[0] for path in (f"/a/b{LIVE}", LIVE, "/a/b/")] == [200, PASSED_ON, PASSED_ON]
    assert get("/a/b/learn/", query=b"lang=id")[1]["location"] == "../learn?lang=id"
