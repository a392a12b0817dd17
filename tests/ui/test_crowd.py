import pytest

from epimodels import analyse, load_model
from epimodels.language import InputError
from epimodels.model import parse_model
from epimodels.reporting import overview as overviews
from tests.support.server import running_server
from tests.support.visitor import Visitor, run_async
from ui import turns
from ui.jobs import crowd, queue as job_queue
from ui.jobs.queue import JobQueue

LEAKING = """
format = 1
name = "Leak"
infected = ["I"]
compartments = { S = 100, I = 1 }
parameters = { beta = 0.001, drain = 0 }
flows = [{ from = "S", to = "I", rate = "beta * S * I", infection = true }, { from = "S", rate = "drain" }]
"""


@pytest.fixture(scope="module")
def warm():
    with pytest.MonkeyPatch.context() as patch:
        queue = JobQueue(1, heavy=False)
        for name, value in {"QUICK": queue, "_WORKERS": 1, "_first_jobs": []}.items():
            patch.setattr(crowd, name, value)
        patch.setattr(turns, "crowded", lambda: True)
        # Nobody waits for the workers to start: this one is worked out here.
        assert crowd.overview_of(load_model("seir", values={"beta": 0.31}), 50).analysis.r0 > 0
        assert crowd._first_jobs[0].finished.wait(120)
        yield queue
        queue.close()


@pytest.fixture
def nothing_solved_here(warm, monkeypatch):
    monkeypatch.setattr(overviews, "run_at", lambda *arguments: pytest.fail("Solved in the server."))


def test_in_a_crowd_a_worker_solves_and_the_server_keeps_its_answer(nothing_solved_here):
    model = load_model("seir", values={"beta": 0.77, "gamma": 0.11})
    found = crowd.overview_of(model, 60)
    assert found.analysis.r0 == pytest.approx(7)
    assert overviews.overview(model, 60) is found
    assert analyse(model) is found.analysis


def test_values_that_cannot_be_run_are_refused_in_the_same_words(nothing_solved_here):
    with pytest.raises(InputError, match="S falls below zero"):
        crowd.overview_of(parse_model(LEAKING).with_values(drain=50), 60)


def test_the_server_does_the_work_if_a_worker_cannot(warm, monkeypatch):
    monkeypatch.setattr(job_queue, "MAX_WAITING", 0)
    assert crowd.overview_of(
        load_model("seir", values={"beta": 0.6, "gamma": 0.1}), 60
    ).analysis.r0 == pytest.approx(6)


@pytest.mark.parametrize("fault", ["refused values", "full queue"])
def test_the_workers_come_into_use_after_a_first_job_that_failed(warm, monkeypatch, fault):
    monkeypatch.setattr(crowd, "_first_jobs", [])
    model = parse_model(LEAKING)
    with pytest.MonkeyPatch.context() as patch:
        if fault == "full queue":
            patch.setattr(job_queue, "MAX_WAITING", 0)
        crowd._ready(model.with_values(drain=50), 60)
        assert crowd._first_jobs[0].finished.wait(120)
        assert crowd._first_jobs[0].problem
    crowd._ready(model, 60)
    assert crowd._first_jobs[0].finished.wait(120)
    assert crowd._ready(model, 60)


def test_a_release_does_not_wait_long_for_a_worker_that_never_answers(warm, monkeypatch):
    monkeypatch.setattr(crowd, "QUICK", JobQueue(0))
    monkeypatch.setattr(crowd, "LONGEST_WAIT_SECONDS", 0.01)
    found = crowd.overview_of(load_model("seir", values={"beta": 0.8, "gamma": 0.1}), 60)
    assert found.analysis.r0 == pytest.approx(8)


@pytest.fixture(scope="module")
def url():
    with running_server() as (address, _process):
        yield address


@pytest.mark.parametrize(("page", "query"), [("", ""), ("learn", "lesson=3-vaccination-threshold")])
def test_a_release_redraws_only_what_the_values_change(url, page, query):
    async def release():
        async with Visitor(url, page, query) as visitor:
            before = dict(visitor.drawn)
            await visitor.release(v=0.5, rho=0.25)
            assert float(visitor.chart["result"]["r0"]) == pytest.approx(1.3430611 / 0.64 * 0.5 * 0.75)
            return [
                it.WhichOneof("type")
                for at, (it, _) in visitor.drawn.items()
                if it is not before.get(at, [None])[0]
            ]

    redrawn = run_async(release())
    assert "bidi_component" in redrawn
    assert not {"selectbox", "button", "graphviz_chart", "text_input"} & set(redrawn)
