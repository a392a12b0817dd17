"""In a crowd, the runs and analyses behind the sliders go to processes of their own, to use every core."""

import threading

from epimodels.analysis.time_budget import is_large
from epimodels.language import InputError
from epimodels.model import Model
from epimodels.reporting.overview import Overview, is_known, overview, remember
from ui import turns
from ui.jobs.queue import CORES, MAX_WORKERS, Job, JobQueue
from ui.jobs.worker import request

_WORKERS = min(CORES, MAX_WORKERS) if CORES > 1 else 0
# A queue apart, so that no slider waits behind a fit.
QUICK = JobQueue(_WORKERS, heavy=False)
# After this long the server does the work itself. It covers the restart of a worker. Tuned.
LONGEST_WAIT_SECONDS = 10
_first_jobs: list[Job] = []
_lock = threading.Lock()


def _submitted(model: Model, days: int) -> Job:
    job = Job(request(overview, model, days), connected=lambda: True)
    QUICK.submit(job)
    return job


def _ready(model: Model, days: int) -> bool:
    """The processes take seconds to start, so they get jobs that nobody waits for, until they answer."""
    with _lock:
        _first_jobs[:] = [job for job in _first_jobs if not job.interrupted]
        _first_jobs.extend(_submitted(model, days) for _worker in range(_WORKERS - len(_first_jobs)))
        return bool(_first_jobs) and all(job.finished.is_set() and not job.interrupted for job in _first_jobs)


def overview_of(model: Model, days: int) -> Overview:
    """As `overview`, which afterwards has the result at hand."""
    if (
        turns.crowded()
        and not is_known(model, days)
        and not is_large(model.declaration)
        and _ready(model, days)
    ):
        turns.give_up()
        job = _submitted(model, days)
        if not job.finished.wait(LONGEST_WAIT_SECONDS):
            QUICK.cancel(job)
        turns.make_way()
        if job.result:
            remember(model, days, job.result)
        elif job.problem and not job.interrupted:
            raise InputError(job.problem)
    return overview(model, days)
