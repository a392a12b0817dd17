"""The same results from this process, from local processes and from a Dask cluster, whatever is lost."""

import os
import socket
import subprocess
import sys

import psutil
import pytest

import epimodels
from epimodels import InputError, parallel
from tests.support.districts import growing, square_or_die, weekly_file
from tests.support.student import ROOT, student_folder

FILE = weekly_file({f"D{n}": growing(5 * n, 0.8 + n / 25, 20) for n in range(1, 13)})


def squares(items, scheduler=None):
    results = parallel.map_unordered(square_or_die, items, lambda item: (-item[0], None), scheduler)
    return dict(sorted(results))


@pytest.fixture
def eager(monkeypatch):
    """Processes take over after the first two items."""
    monkeypatch.setattr(parallel, "SECONDS_A_PROCESS", 1e-12)
    monkeypatch.setattr(parallel, "cores", lambda: 2)


def test_small_work_starts_no_process(monkeypatch):
    monkeypatch.setattr(parallel, "SECONDS_A_PROCESS", 1e6)
    assert squares([(n, None) for n in range(5)]) == {n * n: os.getpid() for n in range(5)}


def test_a_lost_process_costs_nothing_and_a_fatal_item_only_itself(eager, tmp_path):
    marks = {3: tmp_path / "died", 5: tmp_path / "never" / "made"}
    found = squares([(n, marks.get(n)) for n in range(8)])
    assert list(found) == [-5, 0, 1, 4, 9, 16, 36, 49] and marks[3].exists()
    assert not any(psutil.pid_exists(found[square]) for square in (4, 9, 16, 36, 49))


def test_an_error_reaches_the_caller_and_leaves_no_process(eager):
    before = set(psutil.Process().children())
    with pytest.raises(ValueError, match="'x'"):
        list(parallel.map_unordered(int, ["1", "2", "x", *"3456"], int))
    assert set(psutil.Process().children()) <= before


UNGUARDED = """
import sys, epimodels
from epimodels import parallel

print("once")
data = sys.stdin.buffer.read()
alone = epimodels.regions(data, "dengue").to_dict()
parallel.SECONDS_A_PROCESS, parallel.cores = 1e-12, lambda: 2
# As in a notebook, whose own imports came first.
sys.path.insert(0, "")
assert epimodels.regions(data, "dengue").to_dict() == alone
"""


@pytest.mark.thorough
def test_an_unguarded_script_among_a_students_files_gets_the_same_results(tmp_path):
    (script := student_folder(tmp_path) / "script.py").write_text(UNGUARDED)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONSAFEPATH": ""}
    run = subprocess.run(
        [sys.executable, "-P", script],
        input=FILE,
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        timeout=120,
    )
    assert (run.returncode, run.stdout.split(), run.stderr) == (0, [b"once"], b"")


def test_without_dask_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install"):
        squares([], "unused")


@pytest.mark.thorough
def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for scheme in ("tcp", "nonsense"):
            with pytest.raises(InputError, match="No Dask scheduler answers"):
                squares([], f"{scheme}://127.0.0.1:{silent.getsockname()[1]}")


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    # Without an address of its own, the scheduler's status server would take a fixed port.
    status = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=status
    ) as cluster:
        yield cluster


@pytest.mark.thorough
def test_a_cluster_gives_identical_results_though_a_worker_is_killed_midway(cluster):
    alive = [worker.pid for worker in cluster.workers.values()]

    def kill_one(share):
        if share > 0.2 and len(alive) == 2:
            psutil.Process(alive.pop()).kill()

    options = {"disease": "dengue", "track_record": True}
    result = epimodels.regions(FILE, **options, scheduler=cluster.scheduler_address, progress=kill_one)
    assert len(alive) == 1 and not any(region.problem for region in result.regions)
    assert result.to_dict() == epimodels.regions(FILE, **options).to_dict()


@pytest.mark.thorough
def test_on_a_cluster_an_item_is_run_again_and_a_fatal_one_is_given_up(cluster, tmp_path):
    address = cluster.scheduler_address
    found = squares([(n, tmp_path / "died" if n == 2 else None) for n in range(5)], address)
    assert list(found) == [0, 1, 4, 9, 16] and os.getpid() not in found.values()
    assert list(squares([(5, tmp_path / "never" / "made")], address)) == [-5]


@pytest.mark.thorough
def test_a_cluster_that_cannot_do_the_work_is_refused(cluster, monkeypatch, tmp_path):
    address = cluster.scheduler_address
    with monkeypatch.context() as patch, pytest.raises(InputError, match="lacks this version"):
        patch.setattr(parallel, "_PACKAGE", tmp_path)
        squares([(1, None)], address)
    cluster.scale(0)
    cluster.sync(cluster._correct_state)
    monkeypatch.setattr(parallel, "WORKERLESS_SECONDS", 0.3)
    with pytest.raises(InputError, match="no workers"):
        squares([(1, None)], address)


@pytest.mark.thorough
def test_a_scheduler_that_is_lost_midway_ends_in_an_error(cluster, monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 3.0)
    address = cluster.scheduler_address
    with pytest.raises(InputError, match="Dask cluster"):
        epimodels.regions(
            FILE, "dengue", track_record=True, scheduler=address, progress=lambda _: cluster.close()
        )
