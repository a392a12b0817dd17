import multiprocessing.spawn
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

from epimodels.model import load_model
from tests.support import work
from ui.jobs import pool, queue as job_queue
from ui.jobs.queue import Job, JobQueue

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="It uses POSIX signals or priorities.")


@pytest.fixture(scope="module")
def queue():
    queue = JobQueue(workers=1)
    yield queue
    queue.close()


def submit(queue, function, *args, connected=lambda: True):
    job = Job(pickle.dumps((function, args, {}, "en")), connected)
    queue.submit(job)
    return job


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def finished(job):
    assert job.finished.wait(60)
    return job


def under_way(job):
    until(lambda: job.progress)
    return job


def worker_of(queue):
    """It also shows that the queue still works."""
    return psutil.Process(int(finished(submit(queue, work.process_id)).result))


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def online():
    online = threading.Event()
    online.set()
    return online


def test_jobs_wait_their_turn_and_a_cancelled_one_makes_way(queue):
    worker = worker_of(queue)
    first = under_way(submit(queue, work.endless))
    second, third, fourth = submit(queue, abs, -2), submit(queue, work.endless), submit(queue, abs, -4)
    assert [queue.ahead_of(job) for job in (first, second, third, fourth)] == [0, 1, 2, 3]
    queue.cancel(first)
    assert first.interrupted and "You cancelled" in str(first.problem)
    under_way(third)
    assert ended(worker) and second.result == 2 and not fourth.finished.is_set()
    queue.cancel(fourth)
    queue.cancel(third)
    assert worker_of(queue) and fourth.result is None


def test_a_running_job_finishes_while_its_visitor_is_away(queue, online, tmp_path, monkeypatch):
    monkeypatch.setattr(job_queue, "YIELD_SECONDS", 0)
    job = under_way(submit(queue, work.until_exists, tmp_path / "go", connected=online.is_set))
    online.clear()
    until(lambda: job.away_since)
    (tmp_path / "go").touch()
    assert finished(job).result == "done"


def test_absent_visitors_make_way_and_are_served_when_they_return(queue, online, tmp_path, monkeypatch):
    monkeypatch.setattr(job_queue, "YIELD_SECONDS", 0)
    running = under_way(submit(queue, work.until_exists, tmp_path / "go", connected=online.is_set))
    waiting = submit(queue, abs, -2, connected=online.is_set)
    online.clear()
    assert finished(submit(queue, abs, -3)).result == 3
    assert not running.finished.is_set() and not waiting.finished.is_set()
    (tmp_path / "go").touch()
    online.set()
    assert (finished(running).result, finished(waiting).result) == ("done", 2)


def test_jobs_are_given_up_when_their_visitor_stays_away(queue, online, monkeypatch):
    monkeypatch.setattr(job_queue, "ABSENT_SECONDS", 0)
    jobs = [submit(queue, work.endless, connected=online.is_set) for _ in range(2)]
    under_way(jobs[0])
    online.clear()
    assert all("connection was lost" in str(finished(job).problem) for job in jobs)
    assert worker_of(queue)


def test_a_job_has_a_time_limit(queue, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(job_queue, "MAX_SECONDS", 0.01)
        assert "ten minutes" in str(finished(submit(queue, work.endless)).problem)
    assert worker_of(queue)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ((work.out_of_memory,), "out of memory"),
        ((work.unpicklable,), "calculation failed"),
        ((work.Unreadable,), "calculation failed"),
        ((sys.exit,), "calculation failed"),
    ],
)
def test_a_failure_says_so_and_spares_the_next_job(queue, call, words):
    job = finished(submit(queue, *call))
    assert job.interrupted and words in str(job.problem)
    assert worker_of(queue)


def test_bad_input_is_explained_and_keeps_the_worker_warm(queue):
    worker = worker_of(queue)
    job = finished(submit(queue, load_model, "nothing"))
    assert not job.interrupted and "neither a built-in model" in str(job.problem)
    assert worker_of(queue) == worker


def test_a_killed_worker_fails_only_the_job_that_it_had(queue):
    worker = worker_of(queue)
    job, following = under_way(submit(queue, work.endless)), submit(queue, abs, -2)
    worker.kill()
    assert "stopped unexpectedly" in str(finished(job).problem)
    assert finished(following).result == 2


def test_a_worker_that_is_killed_while_idle_is_replaced(queue):
    worker = worker_of(queue)
    worker.kill()
    until(lambda: not worker.is_running())
    assert worker_of(queue) != worker


@pytest.mark.parametrize("fault", ["refused", "dies at once"])
def test_a_failed_start_fails_only_its_own_job(queue, monkeypatch, fault):
    def refuse(process):
        raise OSError("Too many open files")

    queue.close()
    with monkeypatch.context() as patch:
        if fault == "refused":
            patch.setattr(pool.SPAWN.Process, "start", refuse)
        else:
            command = [sys.executable, "-c", "raise SystemExit(1)"]
            patch.setattr(multiprocessing.spawn, "get_command_line", lambda **_: command)
        job = finished(submit(queue, work.size, bytes(1_000_000)))
    assert "could not start" in str(job.problem)
    assert worker_of(queue)


def test_a_large_argument_arrives_and_is_not_kept(queue):
    worker, size = worker_of(queue), 50_000_000
    before = worker.memory_info().rss
    job = finished(submit(queue, work.size, b"x" * size))
    assert job.result == size and not job.request
    until(lambda: worker.memory_info().rss < before + size / 2)


@posix_only
def test_a_worker_is_light_and_yields_to_the_pages(queue):
    assert finished(submit(queue, work.surroundings)).result == {"threads": "1", "streamlit": False}
    assert worker_of(queue).nice() == min(psutil.Process().nice() + 16, 19)


def test_a_full_queue_says_so(queue, monkeypatch):
    monkeypatch.setattr(job_queue, "MAX_WAITING", 0)
    assert "busy" in str(finished(submit(queue, abs, 1)).problem)


# Like a page's script, it has no guard against being run again.
SERVER = """
import pickle, time
from tests.support.work import endless
from ui.jobs.queue import QUEUE, Job

job = Job(pickle.dumps((endless, (), {}, "en")), lambda: True)
QUEUE.submit(job)
try:
    while not job.progress and not job.finished.wait(0.01):
        pass
    print(job.problem, flush=True)
    time.sleep(60)
except KeyboardInterrupt:
    QUEUE.close()
"""


@posix_only
@pytest.mark.parametrize("ending", ["Ctrl+C", "kill"])
def test_workers_run_no_stray_script_and_end_with_the_server(tmp_path, ending):
    (tmp_path / "server.py").write_text(SERVER)
    (folder := tmp_path / "student").mkdir()
    for name in ("random", "numpy", "signal"):
        (folder / f"{name}.py").write_text("open('imported', 'w')")
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "PYTHONSAFEPATH": ""}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, tmp_path / "server.py"]
    with psutil.Popen(command, cwd=folder, env=environment, **pipes) as server:
        assert server.stdout.readline() == "None\n"
        children = server.children()
        if ending == "kill":
            server.kill()
        else:
            for process in [*children, server]:
                process.send_signal(signal.SIGINT)
        errors = server.communicate(timeout=60)[1]
    until(lambda: all(ended(child) for child in children))
    assert "Traceback" not in errors and (ending == "kill" or not errors)
    assert len(list(folder.iterdir())) == 3
