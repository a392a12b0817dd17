"""One warm worker process, run by Pebble. Each has its own pool, so that a crash spoils no other job."""

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future, wait

from pebble import ProcessPool

from ui.internals import spawn_without_main
from ui.jobs import worker

# Forking a threaded server is unsafe, and Windows has only this.
SPAWN = multiprocessing.get_context("spawn")
# A safe path keeps a random.py in the working folder from being imported.
ENVIRONMENT = dict.fromkeys(("PYTHONSAFEPATH", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
# The server has many short steps, so it goes first; then sliders, then heavy work. Tuned.
QUICK_NICENESS, HEAVY_NICENESS = 8, 16
# A task that does nothing ends well within this. Tuned.
_EMPTYING_SECONDS = 5


spawn_without_main()


class Worker:
    """Its process starts with the first job, and again after any job that did not end well."""

    def __init__(self, heavy: bool) -> None:
        self._heavy = heavy
        self._pool: ProcessPool | None = None
        self._emptying: list[Future[int]] = []

    def run(self, request: bytes, seconds: float, carry_on: Callable[[float], bool]) -> bytes:
        """`carry_on` is told the progress at intervals. If it answers no, this raises CancelledError."""
        try:
            pool, share = self._started(), 0.0
            future = pool.schedule(worker.work, (request,), timeout=seconds)
            while not wait([future], worker.REPORT_SECONDS).done:
                if not carry_on(share := self._progress(share)):
                    raise CancelledError
                if not pool.active:
                    raise BrokenExecutor("The worker ended before it took the job.")
            self._progress(share)
            answer = future.result()
            if self._heavy:
                # Pebble holds on to its last task, with the visitor's case data, until it gets another.
                self._emptying = [pool.schedule(int)]
            return answer
        except BaseException:
            # A pool is never reused: a process that died while writing leaves its pipe locked.
            self.stop()
            raise

    def stop(self) -> None:
        pool, self._pool, self._emptying = self._pool, None, []
        if pool:
            pool.stop()
            pool.join()

    def _started(self) -> ProcessPool:
        # If the process died in that last task, Pebble would start another on a pipe that is still locked.
        done, pending = wait(self._emptying, _EMPTYING_SECONDS)
        if pending or any(task.exception() for task in done) or not (self._pool and self._pool.active):
            self.stop()
            os.environ.update(ENVIRONMENT)
            self._reports, writer = SPAWN.Pipe(duplex=False)
            arguments = writer, HEAVY_NICENESS if self._heavy else QUICK_NICENESS
            self._pool = ProcessPool(1, initializer=worker.prepare, initargs=arguments, context=SPAWN)
        return self._pool

    def _progress(self, share: float) -> float:
        while self._reports.poll():
            share = self._reports.recv()
        return share
