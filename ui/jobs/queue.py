"""Heavy jobs, first come first served among the visitors who are connected."""

import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import Any

from epimodels.language import Message
from epimodels.parallel import cores
from ui.jobs import problems
from ui.jobs.pool import Worker

MAX_WORKERS, MAX_WAITING, MAX_SECONDS = 3, 100, 600
# Once its visitor has been away this long, a running job makes way for others, to start afresh later.
YIELD_SECONDS = 10
# And after this long any job is given up. It covers a long drop and the browser's wait to reconnect.
ABSENT_SECONDS = 300
CHECK_SECONDS = 0.5


@dataclass(eq=False)
class Job:
    """`connected` tells whether the visitor is there. `interrupted` is a problem that a retry may mend."""

    request: bytes
    connected: Callable[[], bool]
    progress: float = 0.0
    result: Any = None
    problem: Message | None = None
    interrupted: bool = False
    away_since: float | None = None
    finished: threading.Event = field(default_factory=threading.Event)

    def away_for(self, seconds: float) -> bool:
        return self.away_since is not None and time.monotonic() - self.away_since >= seconds


class JobQueue:
    def __init__(self, workers: int, *, heavy: bool = True) -> None:
        self._changed = threading.Condition()
        self._unfinished: list[Job] = []
        self._running: set[Job] = set()
        # A stack, so that a second process starts only when the first is busy.
        self._idle = [Worker(heavy) for _ in range(workers)]
        for _ in range(workers):
            threading.Thread(target=self._serve, daemon=True).start()

    def submit(self, job: Job) -> None:
        with self._changed:
            self._unfinished.append(job)
            if len(self._line()) > MAX_WAITING:
                self.cancel(job, problems.BUSY)
            self._changed.notify_all()

    def ahead_of(self, job: Job) -> int:
        with self._changed:
            line = self._line()
            return line.index(job) + len(self._running) if job in line else 0

    def cancel(self, job: Job, problem: Message = problems.CANCELLED) -> None:
        self._finish(job, None, problem, interrupted=True)

    def close(self) -> None:
        with self._changed:
            for job in self._unfinished[:]:
                self.cancel(job)
            self._changed.wait_for(lambda: not self._running)
            for worker in self._idle:
                worker.stop()

    def _finish(self, job: Job, result: Any, problem: Message | None, interrupted: bool = False) -> None:
        with self._changed:
            if job in self._unfinished:
                self._unfinished.remove(job)
                job.request, job.result, job.problem, job.interrupted = b"", result, problem, interrupted
                job.finished.set()

    def _line(self) -> list[Job]:
        """An absent visitor's job keeps its place, but is passed over."""
        return [job for job in self._unfinished if job not in self._running and job.away_since is None]

    def _check_visitors(self) -> list[Job]:
        """Returns the line."""
        with self._changed:
            for job in self._unfinished[:]:
                job.away_since = None if job.connected() else job.away_since or time.monotonic()
                if job.away_for(ABSENT_SECONDS):
                    self.cancel(job, problems.ABANDONED)
            return self._line()

    def _serve(self) -> None:
        while True:
            self._run_next()  # A call of its own, so that an idle thread keeps no visitor's data.

    def _run_next(self) -> None:
        with self._changed:
            while not self._check_visitors():
                self._changed.wait(CHECK_SECONDS if self._unfinished else None)
            job, worker = self._line()[0], self._idle.pop()
            self._running.add(job)

        def carry_on(progress: float) -> bool:
            job.progress = progress
            in_the_way = self._check_visitors() and job.away_for(YIELD_SECONDS)
            return not (in_the_way or job.finished.is_set())

        try:
            self._finish(job, *pickle.loads(worker.run(job.request, MAX_SECONDS, carry_on)))
        except CancelledError:
            job.progress = 0.0
        except BaseException as error:  # Pebble passes on even a job's SystemExit.
            self.cancel(job, problems.explain(error))
        with self._changed:
            self._running.remove(job)
            self._idle.append(worker)
            self._changed.notify_all()


CORES = cores()
# One core stays free for the pages.
WORKERS = max(1, min(MAX_WORKERS, CORES - 1))
QUEUE = JobQueue(WORKERS)
