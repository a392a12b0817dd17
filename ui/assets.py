"""Scripts and styles for the browser, ours and Streamlit's: served offline, and compressed only once."""

import asyncio
import re
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from urllib.parse import quote

import deflate
import streamlit as st
from plotly.offline import get_plotlyjs, get_plotlyjs_version
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response, StreamingResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from ui.internals import STREAMLIT_STATIC

STATIC = Path(__file__).parent / "static"
_TYPES = {".js": "text/javascript", ".css": "text/css"}
_FOR_EVER = "public, max-age=31536000, immutable"
# Sent in pieces, so that the server does not buffer a whole copy for each slow visitor.
_PIECE_BYTES = 1 << 16
# From this level on, libdeflate makes scripts about 3.5% smaller than zlib can.
_LEVEL = 10


def _files(folder: Path) -> dict[str, Callable[[], bytes]]:
    paths = sorted(path for path in folder.rglob("*") if path.suffix in _TYPES)
    return {path.relative_to(folder).as_posix(): path.read_bytes for path in paths}


@cache
def scripts_url() -> str:
    """From the app's root, which only the browser knows. It changes with any script, so they never expire."""
    contents = b"".join(read() for read in _files(STATIC).values()) + get_plotlyjs_version().encode()
    return f"/scripts/{sha256(contents).hexdigest()[:12]}"


def _gzipped(body: bytes) -> bytes:
    return bytes(deflate.gzip_compress(body, _LEVEL))


def _accepts_gzip(request: Request) -> bool:
    offers = ",".join(request.headers.getlist("accept-encoding")).lower().replace(" ", "").split(",")
    wanted = {offer.split(";")[0]: not re.search(r";q=0\.?0*$", offer) for offer in offers}
    return wanted.get("gzip", wanted.get("*", False))


async def _pieces(body: bytes) -> AsyncIterator[bytes]:
    for start in range(0, len(body), _PIECE_BYTES):
        yield body[start : start + _PIECE_BYTES]


class Assets:
    """Middleware. Streamlit would send its own scripts uncompressed, and compress ours on each request."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self.base = f"/{st.get_option('server.baseUrlPath').strip('/')}".rstrip("/")
        # Only these are served, so no request is ever turned into a path.
        self.readers = {
            **{f"static/{name}": read for name, read in _files(STREAMLIT_STATIC).items()},
            **{f"scripts/{name}": read for name, read in _files(STATIC).items()},
            "scripts/plotly.min.js": lambda: get_plotlyjs().encode(),
        }
        self.bodies: dict[tuple[str, bool], bytes] = {}
        self.locks: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        reading = scope["type"] == "http" and scope["method"] in ("GET", "HEAD")
        response = await self._answer(Request(scope)) if reading else None
        await (response or self.app)(scope, receive, send)

    async def _answer(self, request: Request) -> Response | None:
        path = request.scope["path"].removeprefix(request.scope.get("root_path", ""))
        if not path.startswith(f"{self.base}/"):
            return None
        match path.removeprefix(f"{self.base}/").split("/"):
            case ["static", "js" | "css" as kind, name]:
                return await self._file(request, f"static/{kind}/{name}", _FOR_EVER)
            case ["scripts", version, name]:
                # A new try adds "~" and a number. Nothing may be kept under another release's address.
                current = f"/scripts/{version.partition('~')[0]}" == scripts_url()
                return await self._file(request, f"scripts/{name}", _FOR_EVER if current else "no-store")
            case [page, ""] if page.isidentifier():
                # Streamlit's own redirect is absolute, and so would leave a prefix that a proxy has stripped.
                query = request.scope["query_string"].decode("latin-1")
                return RedirectResponse(f"../{quote(page)}?{query}".removesuffix("?"))
        return None

    async def _file(self, request: Request, name: str, caching: str) -> Response:
        if name not in self.readers:
            return Response(status_code=404, headers={"Cache-Control": "no-store"})
        compressed = _accepts_gzip(request)
        body = await self._body(name, compressed)
        headers = {"Cache-Control": caching, "Vary": "Accept-Encoding", "Content-Length": str(len(body))}
        if compressed:
            headers["Content-Encoding"] = "gzip"
        pieces = _pieces(body if request.method == "GET" else b"")
        return StreamingResponse(pieces, headers=headers, media_type=_TYPES[Path(name).suffix])

    async def _body(self, name: str, compressed: bool) -> bytes:
        async with self.locks[name]:
            if (name, compressed) not in self.bodies:
                body = await asyncio.to_thread(self.readers[name])
                self.bodies[name, compressed] = (
                    await asyncio.to_thread(_gzipped, body) if compressed else body
                )
        return self.bodies[name, compressed]
