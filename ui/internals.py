"""Every undocumented use of a library by the dashboard. tests/ui/test_internals.py says what guards each."""

import multiprocessing.spawn
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import streamlit
from starlette.formparsers import MultiPartParser
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

# The files that Streamlit serves under /static/.
STREAMLIT_STATIC = Path(streamlit.__file__).parent / "static" / "static"


def keep_uploads_in_memory() -> None:
    """Starlette would spool any upload over 1 MB to a temporary file. At 0 it never does."""
    MultiPartParser.spool_max_size = 0


def release_upload(file_id: str) -> None:
    """Let go of the server's copy, which it would keep until the visit ends."""
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)  # type: ignore[attr-defined]


def presence() -> Callable[[], bool]:
    """A function that tells any thread whether this run's visitor is connected."""
    context = get_script_run_ctx()
    if context is None or not runtime.exists():
        return lambda: True
    server, session = runtime.get_instance(), context.session_id
    return lambda: server.is_active_session(session)


def spawn_without_main() -> None:
    """A spawned process would first run `__main__`, where Streamlit has put the page's script."""
    prepare = multiprocessing.spawn.get_preparation_data
    multiprocessing.spawn.get_preparation_data = lambda name: {
        key: value for key, value in prepare(name).items() if not key.startswith("init_main")
    }


def runtime_id() -> int:
    """Components are registered with a runtime, and each page test starts a new one."""
    return id(runtime.get_instance()) if runtime.exists() else 0


@streamlit.fragment(run_every=timedelta(days=1))
def rerun_on_reconnection() -> None:
    """A browser asks for a run when it reconnects only if the page has a timer. Otherwise it stays stale."""
