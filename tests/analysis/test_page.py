"""What the Analysis page shows, against closed forms and an independent solution of the studies' models."""

import json
import math
import re
from base64 import b64decode
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from streamlit.testing.v1 import AppTest

from epimodels.model import load_model, parse_model
from tests.analysis import zoo
from tests.analysis.closed_forms import PRESETS, R0
from tests.support.models import by_hand
from tests.support.wording import assert_says, numbers
from ui import navigation
from ui.jobs import background

PAGE = str(Path(__file__).parents[2] / "pages" / "analysis.py")
TABS = {"r0": "r0", "stability": "stability"}
TABS |= dict.fromkeys(("indices", "sweep", "global"), "sensitivity")
TABS |= dict.fromkeys(("map", "bifurcation", "portrait", "population"), "thresholds")


@pytest.fixture(autouse=True)
def without_worker_or_menu(monkeypatch):
    monkeypatch.setattr(
        background, "computed", lambda key, inputs, work, *args, **kwargs: work(*args, **kwargs)
    )
    monkeypatch.setattr(navigation, "link_to", lambda page, label: None)


def shown(model, view, samples=128):
    app = AppTest.from_file(PAGE, default_timeout=120)
    app.session_state["model"] = model
    app.session_state["analysis.samples"] = samples
    app.session_state["analysis.tab"] = TABS[view]
    app.session_state[f"analysis.{TABS[view]}"] = view
    app.run()
    assert [problem.value for problem in (*app.exception, *app.error)] == [], view
    return app


def html(app, kind):
    return [element.proto.body for element in app.get("html") if f'class="em-{kind}"' in element.proto.body]


def answer(app):
    """The view's lead sentence, or the note in its place."""
    leads = [unescape(re.sub("<.*?>", "", lead)) for lead in html(app, "lead")]
    notes = (note for tab in app.tabs for note in (*tab.info, *tab.warning))
    (said,) = leads or [note.value.replace("\\", "") for note in notes]
    return said


def prose(app):
    """The paragraphs within the open tab."""
    return " ".join(text.value.replace("\\", "") for tab in app.tabs for text in tab.markdown)


def verdict(app):
    return app.markdown[0].value.replace("\\", "")


def tables(app):
    """Each table's rows of cells, without its header."""
    return [
        [list(map(unescape, re.findall("<td.*?>(.*?)</td>", row))) for row in table.split("<tr>")[2:]]
        for table in html(app, "table")
    ]


def by_parameter(model, rows):
    names = {model.quantity(name).title: name for name in model.parameter_names}
    return {names[title]: [(numbers(cell) or [None])[0] for cell in cells] for title, *cells in rows}


def r0(model, **changes):
    return R0[model.id](**{**model.values, **changes})


@pytest.mark.parametrize(("id", "preset"), PRESETS)
def test_r0_and_the_verdict(id, preset):
    model = load_model(id, preset=preset)
    app = shown(model, "r0")
    assert numbers(answer(app)) == approx([r0(model)], rel=1e-4)
    assert float(app.latex[-1].value.strip("$\n").rpartition(" = ")[2]) == approx(r0(model), rel=1e-5)
    course = "dies out" if r0(model) < 1 else "grows" if id in ("sir", "seir") else "persists"
    assert [words for words in ("dies out", "grows", "persists") if words in verdict(app)] == [course]


@pytest.mark.parametrize(
    ("id", "threshold", "percent"),
    [("scpuqr", 0.4043458, 100), ("svir", 0.2784728, 1), ("ssbir", 0.9470724, 100)],
)
def test_the_threshold_in_the_verdict_and_the_bifurcation(id, threshold, percent):
    app = shown(load_model(id), "bifurcation")
    assert numbers(verdict(app)) == approx([threshold * percent], abs=0.001 * percent)
    assert approx(threshold, abs=1e-4) in numbers(answer(app))
    assert_says(answer(app), "forward")


def test_the_endemic_state_is_stable_and_the_disease_free_one_is_not():
    model = load_model("svir")
    app = shown(model, "stability")
    state, eigenvalues, jacobian, routh = (
        [numbers(" ".join(row[1:])) for row in table] for table in tables(app)
    )
    endemic = np.array([0.25078915, 0.15453019, 0.25891366, 0.33576700])
    roots = np.array([-0.0682, -0.09866541, -0.12861424 + 0.06399754j, -0.12861424 - 0.06399754j])
    slopes = np.array([by_hand(model)(0, endemic + 1e-20j * step) for step in np.eye(4)]).imag.T * 1e20
    _, a1, a2, a3, a4 = np.poly(roots)
    assert_says(answer(app), "stable")
    assert state[0] == approx(endemic, rel=1e-6)
    assert [complex(*pair) for pair in eigenvalues] == approx(roots, rel=1e-5)
    assert jacobian == approx(slopes, rel=1e-3, abs=1e-7)
    b1 = a2 - a3 / a1
    assert [row[0] for row in routh] == approx([1, a1, b1, a3 - a1 * a4 / b1, a4], rel=1e-4)
    assert_says(prose(app), "98.2 days", "14.7 days", "43.9 days", "agrees")

    app.button_group[0].set_value(0).run()
    state, eigenvalues = (numbers(" ".join(table[0][1:])) for table in tables(app)[:2])
    growth = (0.09 + 0.0682) * (r0(model) - 1)
    assert_says(answer(app), "unstable")
    assert state == approx([0.0682 / 0.1182, 0.05 / 0.1182, 0, 0], rel=1e-6)
    assert eigenvalues == approx([growth, 0], rel=1e-5)
    assert_says(prose(app), "doubles", f"{math.log(2) / growth:.2f} days", "agrees")


@pytest.mark.parametrize(("id", "top", "way"), [("scpuqr", "beta", "raises"), ("svir", "mu", "lowers")])
def test_sensitivity_indices(id, top, way):
    model = load_model(id)
    app = shown(model, "indices")
    rows = by_parameter(model, tables(app)[0])
    assert rows.keys() == set(model.parameter_names)
    for name, (value, index, raised, lowered, threshold) in rows.items():
        up, down, nudged = (r0(model, **{name: model.values[name] * by}) for by in (1.05, 0.95, 1 + 1e-7))
        assert [value, raised, lowered] == approx([model.values[name], up, down], rel=1e-6)
        assert index == approx((nudged / r0(model) - 1) / 1e-7, abs=1e-5)
        assert threshold is None or r0(model, **{name: threshold}) == approx(1, rel=1e-5)
    assert rows["beta"][-1] is not None
    assert_says(answer(app), model.quantity(top).title, way)
    assert numbers(answer(app))[-1] == approx(abs(rows[top][1]), abs=0.05)


def test_a_sweep_across_the_threshold():
    model = load_model("svir")
    app = shown(model, "sweep")
    app.text_input[0].set_value("0.05; 0.27; 0.29; 0.75").run()
    ends = []
    for rho, row in zip((0.05, 0.27, 0.29, 0.75), tables(app)[0], strict=True):
        expected, slope = r0(model, rho=rho), by_hand(model.with_values(rho=rho))
        run = solve_ivp(slope, (0, 60), model.start, t_eval=np.linspace(0, 60, 6001), rtol=1e-9)
        ends.append([rho, expected, 100 * run.y[2].max()])
        assert numbers(" ".join([*row[:2], row[4]])) == approx(ends[-1], rel=5e-4)
        assert_says(row[2], "unstable" if expected > 1 else "stable")
        assert_says(row[3], "stable" if expected > 1 else "none")
        assert numbers(row[2]) == approx([max(0.1582 * (expected - 1), -0.0682)], rel=1e-3)
    assert sorted(numbers(answer(app))) == approx(sorted(ends[0] + ends[-1]), rel=5e-3)


def test_varying_all_at_once_matches_plain_monte_carlo():
    model, random = load_model("scpuqr"), np.random.default_rng(0)
    app = shown(model, "global", samples=512)
    rows, boxes = by_parameter(model, tables(app)[0]), {box.label: box.value for box in app.text_input}
    ranges = {
        name: [float(boxes[f"{model.quantity(name).short} {end}"]) for end in ("from", "to")] for name in rows
    }
    draws = {name: random.uniform(*ends, 100_000) for name, ends in ranges.items()}
    outcomes = r0(model, **draws)
    for name, (prcc, _alone, total) in rows.items():
        redrawn = r0(model, **draws | {name: random.permutation(draws[name])})
        assert total == approx(np.mean((outcomes - redrawn) ** 2) / 2 / outcomes.var(), abs=0.02)
        assert np.sign(prcc) == np.sign(np.corrcoef(draws[name], outcomes)[0, 1])
    assert_says(answer(app), model.quantity("beta").title, f"{rows['beta'][2]:.0%}")
    middle, _level, low, high, _one, above = numbers(prose(app))
    assert [low, middle, high] == approx(np.percentile(outcomes, [2.5, 50, 97.5]), rel=0.04)
    assert above == approx(100 * np.mean(outcomes > 1), abs=2)


def test_the_map_holds_r0_at_every_point():
    model = load_model("svir")
    app = shown(model, "map")
    contour = json.loads(app.get("bidi_component")[0].proto.json)["figure"]["data"][0]
    rho, beta, found = (
        np.frombuffer(b64decode(contour[key]["bdata"]), contour[key]["dtype"]).astype(float)
        for key in ("x", "y", "customdata")
    )
    assert found == approx(r0(model, rho=rho, beta=beta[:, None]).ravel(), rel=1e-5)
    assert_says(answer(app), "line", "below 1")


@pytest.mark.parametrize("state", ["endemic", "disease-free"])
def test_the_portrait_names_the_stable_state(state):
    assert_says(answer(shown(load_model("svir", preset=state), "portrait")), state, "stable")


def test_the_population_is_bounded_by_births_over_deaths():
    said = answer(shown(load_model("ssbir"), "population"))
    assert_says(said, f"{218 / 3.94e-5:,.0f}", f"{1 / 3.94e-5 / 365.25:.1f} years")


# Each model, its verdict, and what each view's answer must hold.
EDGES = {
    "no deaths": (
        lambda: load_model("svir", values={"mu": 0}),
        ["no verdict"],
        {
            "r0": ["undefined"],
            "stability": ["no equilibrium"],
            "indices": ["no sensitivity indices"],
            "sweep": ["0.02", "0.08"],
            "global": ["undefined"],
            "map": ["undefined"],
            "bifurcation": ["no equilibrium"],
            "portrait": ["no endemic"],
            "population": ["without limit"],
        },
    ),
    "no recovery and nobody infected": (
        lambda: load_model("sir", values={"gamma": 0, "I": 0}),
        ["nobody is infected", "persists"],
        {
            "r0": ["infinite"],
            "stability": ["stable"],
            "indices": ["no sensitivity indices"],
            "sweep": ["∞"],
            "global": ["γ"],
            "map": ["line", "below 1"],
            "bifurcation": ["no equilibrium"],
            "portrait": ["endemic", "stable"],
            "population": ["stays", f"{954_373 - 38:,}"],
        },
    ),
    "no parameters": (
        lambda: zoo.build({"I": 5}, {}, ["I> 0.1*I"], "I"),
        ["no verdict"],
        {"r0": ["no R₀"], "stability": ["stable"]}
        | {view: ["no parameters"] for view in ("indices", "sweep", "global")}
        # The population is the only view that such a model is offered.
        | {view: ["0", "10 days"] for view in ("map", "bifurcation", "portrait", "population")},
    ),
}


@pytest.mark.parametrize("name", EDGES)
def test_at_the_edge_every_view_gives_an_answer_or_says_why_not(name):
    build, overall, answers = EDGES[name]
    model = build()
    for view in TABS:
        app = shown(model, view)
        assert_says(verdict(app), *overall)
        assert_says(answer(app), *answers[view])


@pytest.mark.parametrize("view", ["r0", "stability"])
def test_seasons_replace_the_first_two_tabs_and_years_are_named(view):
    assert_says(prose(shown(load_model("dengue"), view)), "Floquet")
    yearly = parse_model(
        load_model("sir").declaration.source.replace("format = 1", 'format = 2\ntime_unit = "year"')
    )
    assert any("Time is in years" in caption.value for caption in shown(yearly, view).caption)
