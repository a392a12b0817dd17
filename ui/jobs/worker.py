"""The code that runs in a worker process."""

import inspect
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from epimodels.language import InputError, current_language, set_language

REPORT_SECONDS = 0.1

_reports: Connection
_last_report = 0.0


def prepare(reports: Connection, niceness: int) -> None:
    global _reports
    _reports = reports
    # Pebble's own handler could not run until a long call into C had returned.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform != "win32":
        os.nice(niceness)
    threading.Thread(target=_end_with_server, daemon=True).start()


def _end_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)


def _report(share: float) -> None:
    global _last_report
    if time.monotonic() - _last_report > REPORT_SECONDS:
        _last_report = time.monotonic()
        _reports.send(float(share))


def request(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> bytes:
    """A call for `work` to make, in the caller's language."""
    return pickle.dumps((function, args, kwargs, current_language()))


def work(call: bytes) -> bytes:
    """From a `request` to (result, what is wrong with the input).

    Both are pickled here, because Pebble hangs on an answer that it cannot unpickle.
    """
    function, args, kwargs, language = pickle.loads(call)
    set_language(language)
    if "progress" in inspect.signature(function).parameters:
        kwargs["progress"] = _report
    try:
        return pickle.dumps((function(*args, **kwargs), None))
    except InputError as error:
        return pickle.dumps((None, error.text))
