"""Scripts for the browser, served by this app so that it works offline."""

from functools import cache
from hashlib import sha256
from pathlib import Path

import plotly
import streamlit as st
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

STATIC = Path(__file__).parent / "static"
_SCRIPTS = {path.name: path for path in sorted(STATIC.glob("*.js"))}
_SCRIPTS["plotly.min.js"] = Path(plotly.__file__).parent / "package_data" / "plotly.min.js"


def _prefix() -> str:
    base = st.get_option("server.baseUrlPath").strip("/")
    return f"/{base}/scripts" if base else "/scripts"


@cache
def scripts_url() -> str:
    """Changes with any script, so that browsers may keep them for ever."""
    version = sha256(b"".join(path.read_bytes() for path in _SCRIPTS.values())).hexdigest()[:12]
    return f"{_prefix()}/{version}"


async def _script(request: Request) -> Response:
    path = _SCRIPTS.get(request.path_params["name"])
    if path is None:
        return Response(status_code=404)
    headers = {"Cache-Control": "public, max-age=31536000, immutable"}
    return FileResponse(path, media_type="text/javascript", headers=headers)


def asset_routes() -> list[Route]:
    return [Route(_prefix() + "/{version}/{name}", _script)]
