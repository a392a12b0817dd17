"""Run one function on many items, through an `Executor`: this machine's cores, or a Dask cluster."""

import hashlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from epimodels.language import InputError, message

Item = TypeVar("Item")
Result = TypeVar("Result")

# A process is started for each so many seconds of work, which is about twice what its imports take. Tuned.
SECONDS_A_PROCESS = 1.5
# An item is given up once it has lost this many local processes.
ATTEMPTS = 2
# The seconds to wait for a scheduler, and for a cluster that has no workers; and between checks of that.
CONNECT_SECONDS, WORKERLESS_SECONDS, CHECK_SECONDS = 10.0, 60.0, 1.0

_PACKAGE = Path(__file__).parent
# A worker takes the caller's own copy of this package. The caller's folders come last on its path, so that a
# random.py in one of them is not imported. Ctrl-C is left to the caller.
_WORKER = """
import importlib, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path.insert(0, sys.argv[1])
import epimodels
sys.path[:] = sys.path[1:] + sys.argv[2:]
importlib.import_module("epimodels.parallel").serve()
"""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def serve() -> None:
    """A worker's loop. It ends when its input closes, so it cannot outlive the caller."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    sys.stdout = sys.stderr
    with suppress(EOFError, BrokenPipeError), answers:
        while True:
            request = pickle.load(sys.stdin.buffer)
            try:
                function, args, kwargs = pickle.loads(request)
                answer = pickle.dumps((function(*args, **kwargs), None))
            except Exception as error:
                answer = pickle.dumps((None, error))
            pickle.dump(answer, answers)
            answers.flush()


def _end(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), process:
        process.kill()


class LocalProcesses(ThreadPoolExecutor):
    """Each thread hands its calls to a process of its own, so a lost process spoils no other call.

    Pools built on `multiprocessing` would run the caller's script again, or import from the current folder,
    unless the caller's whole process were patched.
    """

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._closed = threading.Lock(), False

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        return super().submit(self._call, fn, args, kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Without `wait`, what is left is cancelled, as Dask does it."""
        super().shutdown(wait, cancel_futures=cancel_futures or not wait)
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        super().shutdown()
        while self._processes:
            _end(self._processes.popitem()[1])

    def _own_process(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise CancelledError
            if (thread := threading.get_ident()) not in self._processes:
                command = [sys.executable, "-P", "-c", _WORKER, str(_PACKAGE.parent), *map(str, sys.path)]
                self._processes[thread] = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | _ONE_THREAD
                )
            return self._processes[thread]

    def _call(self, *call: Any) -> Any:
        for _attempt in range(ATTEMPTS):
            process = self._own_process()
            assert process.stdin and process.stdout
            try:
                pickle.dump(pickle.dumps(call), process.stdin)
                process.stdin.flush()
                answer = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                with self._lock:
                    _end(self._processes.pop(threading.get_ident()))
                continue
            result, error = pickle.loads(answer)
            if error is not None:
                raise error
            return result
        raise BrokenExecutor


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _completed(
    executor: Executor,
    function: Callable[[Item], Result],
    items: Sequence[Item],
    lost: Callable[[Item], Result],
    loss: type[Exception] = BrokenExecutor,
    check: Callable[[], None] = lambda: None,
) -> Iterator[Result]:
    """`loss` is how the executor says that it gave an item up. `check` is called while nothing arrives."""
    try:
        pending = {executor.submit(function, item): item for item in items}
        while pending:
            if not (done := wait(pending, CHECK_SECONDS, FIRST_COMPLETED).done):
                check()
            for future in done:
                item = pending.pop(future)
                yield lost(item) if isinstance(future.exception(), loss) else future.result()
    finally:
        executor.shutdown(wait=False)


def _on_this_machine(
    function: Callable[[Item], Result], items: Sequence[Item], lost: Callable[[Item], Result]
) -> Iterator[Result]:
    """In this process, until the pace shows that the rest is worth starting others for."""
    spent = 0.0
    for done, item in enumerate(items):
        # The first call fills caches, and says little of the pace.
        ahead = spent / max(done - 1, 1) * (len(items) - done)
        workers = min(cores(), len(items) - done, int(ahead / SECONDS_A_PROCESS))
        if workers > 1 and sys.executable:
            yield from _completed(LocalProcesses(workers), function, items[done:], lost)
            return
        begun = time.perf_counter()
        result = function(item)
        spent += time.perf_counter() - begun if done else 0.0
        yield result


def fingerprint() -> str:
    """Of this package's code. Another version on a worker would give other numbers."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*.py")):
        # Only an installed copy holds the dashboard.
        if not name.startswith("_dashboard/"):
            digest.update((_PACKAGE / name).read_text("utf-8").encode())
    return digest.hexdigest()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            message(
                "A scheduler needs Dask, which is not installed. Install it with: {command}",
                command='pip install "dask[distributed]"',
            )
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            message(
                "No Dask scheduler answers at “{address}”. Check that it is running, "
                "and give its address in the form tcp://host:8786.",
                address=address,
            )
        ) from None


def _await_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKERLESS_SECONDS)
    except TimeoutError:
        raise InputError(
            message("The Dask cluster has no workers. Start one, or leave out the scheduler.")
        ) from None


def _check_version(client: Any) -> None:
    if set(client.run(fingerprint, on_error="return").values()) - {fingerprint()}:
        raise InputError(
            message("A Dask worker lacks this version of EpiModels. Install the same one on every machine.")
        )


def _on_cluster(
    function: Callable[[Item], Result], items: Sequence[Item], lost: Callable[[Item], Result], address: str
) -> Iterator[Result]:
    with _connect(address) as client:
        from distributed import KilledWorker

        try:
            _await_workers(client)
            _check_version(client)
            executor = client.get_executor(pure=False)
            yield from _completed(
                executor, function, items, lost, KilledWorker, lambda: _await_workers(client)
            )
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                message(
                    "The Dask cluster failed ({error}). Check that its scheduler is still running and has "
                    "EpiModels installed, or leave out the scheduler.",
                    error=type(error).__name__,
                )
            ) from error


def map_unordered(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    lost: Callable[[Item], Result],
    scheduler: str | None = None,
) -> Iterator[Result]:
    """The results as they come, from this machine or from the Dask cluster at `scheduler`.

    An item whose worker dies is run again. If that keeps happening, `lost` gives its result.
    """
    if scheduler is None:
        return _on_this_machine(function, items, lost)
    return _on_cluster(function, items, lost, scheduler)
