"""The files in fixtures/ were written by the version of the format that they name. Never write them again."""

import base64
import json
import random
import zlib
from dataclasses import astuple, replace
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epimodels.cases import CaseSeries
from epimodels.forecasting import fit
from epimodels.language import InputError
from epimodels.model import built_in_model, parse_model
from epimodels.reporting.brief_pdf import brief_pdf
from epimodels.scenario import (
    Plan,
    Work,
    compare,
    from_json,
    from_link,
    load_work,
    plan_from_fit,
    to_json,
    to_link,
)
from epimodels.scenario.templates import plan_of
from tests.scenario.plans import HOSPITAL_SOURCE, fitted, read_pdf

FIXTURES = Path(__file__).parent / "fixtures"
FILE = (FIXTURES / "version1.json").read_text("utf-8")
LINK = (FIXTURES / "version1.link").read_text().strip()


def unpacked(link):
    return zlib.decompress(base64.urlsafe_b64decode(link[2:] + "==")).decode()


def packed(text):
    return "1." + base64.urlsafe_b64encode(zlib.compress(text.encode())).decode().rstrip("=")


def edited(path, value):
    document = entry = json.loads(FILE)
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        entry = entry[step]
    entry[last] = value
    return json.dumps(document)


def test_the_version_1_file_opens_with_the_same_results():
    work = load_work(FIXTURES / "version1.json")
    assert (work.model.id, work.model.values["rho"], work.model.values["beta"]) == ("svir", 0.75, 0.5)
    assert work.view == {"days": 90, "people": True, "log": True, "population": 2e6}
    assert (work.custom.declaration.name, work.page, sum(work.series.values)) == ("Beds", "scenarios", 6292)
    assert (work.plan.start, work.plan.cover.place) == (date(2020, 11, 1), "Pekanbaru")

    saved = json.loads(FILE)["plan"]["model"]["values"]

    def slope(t, y):
        factor = np.interp(t, [3, 10], [1, 0.5]) if t < 30 else 1
        u = np.interp(t, [10, 20, 50], [0, 0.6, 0.1]) if t < 50 else 0
        new = (1 - u) * factor * saved["beta"] * y[0] * y[1] / 954_373
        return [-new, new - saved["gamma"] * y[1]]

    run = solve_ivp(slope, (0, 60), [saved["S"], saved["I"]], rtol=1e-11, atol=1e-9)
    infections = compare(work.plan).outcomes[1].values["infections"]
    assert infections.value == pytest.approx(saved["S"] - run.y[0, -1], rel=1e-5)
    # As recorded when the file was made.
    assert (infections.lower, infections.upper) == pytest.approx((537.9132, 1219.624), rel=1e-5)
    assert "Thisforecastisuntested" in read_pdf(brief_pdf(work.plan))[1]


def test_version_2_opens_with_the_same_draws():
    file = load_work(FIXTURES / "version2.json").plan
    assert from_link((FIXTURES / "version2.link").read_text().strip()).plan == file.without_data()
    assert (file.outlook.recent.place, file.outlook.recent.set_aside, file.capacity) == (
        "Simulated town",
        2,
        300,
    )
    found, rates = compare(file), file.outlook.future.rates
    # An exponential curve between the weekly knots, then the draws as recorded when the file was made.
    assert found.baseline.values["cases"].value == pytest.approx(
        sum(7 * (a - b) / np.log(a / b) for a, b in pairwise(rates[:5])), rel=0.005
    )
    assert found.baseline.values["deaths"].numbers == pytest.approx((782.0875, 293.3353, 2239.981), rel=1e-5)
    assert found.outcomes[0].values["cases"].numbers == pytest.approx(
        (32152.58, 14848.94, 83887.48), rel=1e-5
    )


def test_the_version_1_link_opens_with_the_same_results():
    work = from_link(LINK)
    assert work.model == work.plan.model == parse_model(HOSPITAL_SOURCE)
    assert (work.plan.capacity, work.plan.time(2)) == (800, date(2024, 3, 1))
    infections = compare(work.plan).baseline.values["infections"]
    # The final size at R0 = 3, then the range as recorded when the link was made.
    assert infections.value == pytest.approx(94_048 - 10, rel=1e-4)
    assert (infections.lower, infections.upper) == pytest.approx((89_546.11, 96_503.84), rel=1e-5)


@pytest.mark.parametrize(("id", "was"), json.loads((FIXTURES / "version1-models.json").read_text()).items())
def test_saved_work_can_rely_on_a_built_in_models_equations(id, was):
    """Saved work names the model and its flows' positions. Other equations need another id."""
    model = built_in_model(id)
    declaration = model.declaration
    assert (declaration.units, list(declaration.infected)) == (was["units"], was["infected"])
    assert [f"{flow.source}>{flow.target}" for flow in declaration.flows] == was["flows"]
    assert model.system.rates(*model.varied(was["values"]))[:, 0] == pytest.approx(was["rates"])


def test_nothing_saved_depends_on_a_default():
    model = built_in_model("sv1v2ir")
    saved = json.loads(to_json(Work(Plan(model))))["plan"]
    assert (saved["model"]["values"], saved["population"]) == (model.values, 2_282_215)
    assert from_json(edited("plan.model.preset", "since-renamed")).plan == from_json(FILE).plan


def test_round_trips():
    work = from_json(FILE)
    assert from_json(to_json(work, with_data=True)) == work
    assert from_json(to_json(work)) == from_link(to_link(work)) == work.without_data()
    assert (
        from_json(edited("plan.days", 60.0))
        == from_json(json.dumps(json.loads(FILE), sort_keys=True))
        == work
    )
    assert from_json(edited("plan.scenarios.0.name", " Fewer\u00a0\ncontacts\0")) == work
    for encoding in ("utf-8-sig", "utf-16"):
        assert from_json(FILE.replace("\n", "\r\n").encode(encoding)) == work


def test_case_data_travel_only_in_a_file_and_only_when_asked():
    work = Work(fitted(), series=CaseSeries.from_values([4321, None, 7]))
    for text in (unpacked(to_link(work)), to_json(work)):
        assert "4321" not in text
        assert "Secret" not in text
    assert to_json(work, with_data=True).count("4321") == 3
    assert np.isnan(from_json(to_json(work, with_data=True)).series.values[1])
    assert from_link(packed(FILE)).series is None


@pytest.mark.parametrize("id", ["seir", "scpuqr"])
def test_a_fit_goes_on_from_its_last_day_and_fits_in_a_link(id):
    counts = np.random.default_rng(1).poisson(200 * np.exp(0.03 * np.arange(42)))
    found = fit(
        CaseSeries.from_values(counts), built_in_model(id), 50_000_000, transmission="constant", reporting=0.5
    )
    plan = plan_from_fit(found)
    assert (plan.start, plan.fit.history.ends[-1], plan.people) == (43, 0, pytest.approx(50_000_000))
    assert ("deaths-assumed" in [remark.code for remark in plan.fit.warnings]) == (id == "scpuqr")
    comparison = compare(from_link(to_link(Work(plan))).plan)
    assert comparison.baseline.values == compare(plan).baseline.values
    assert astuple(comparison.r_now) == pytest.approx(astuple(found.r_effective))
    assert comparison.baseline.curves["reported"].value[0] == pytest.approx(200 * np.exp(0.03 * 42), rel=0.08)


def test_work_without_scenarios_still_makes_a_plan():
    plan = plan_of(Work(model=built_in_model("svir"), choices={"view.days": 30, "view.population": "many"}))
    assert (plan.days, plan.people, len(plan.scenarios)) == (30, 1_000_000, 2)


@pytest.mark.parametrize(
    ("link", "said"),
    [
        (LINK[:-1], "incomplete"),
        (LINK[:200], "incomplete"),
        (LINK[:90] + "AA" + LINK[92:], "has been changed"),
        ("", "incomplete"),
        ("2" + LINK[1:], "newer version"),
        (packed(edited("version", 4)), "newer version"),
        (LINK * 100, "holds more"),
        (packed(" " * 2_000_000), "holds more"),
    ],
    ids=range(8),
)
def test_bad_links(link, said):
    with pytest.raises(InputError, match=said):
        from_link(link)


def test_work_too_large_for_a_link_goes_in_a_file():
    work = Work(model=parse_model(f"# {random.Random(0).randbytes(8000).hex()}{HOSPITAL_SOURCE}"))
    with pytest.raises(InputError, match="Save it as a file"):
        to_link(work)
    assert from_json(to_json(work)) == work


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (FILE[:900], "cut short"),
        (FILE + " " * 5_000_000, "up to 5 MB"),
        ("[" * 100_000, "not an EpiModels"),
        (b"%PDF\xff\xfe\xfd", "not an EpiModels"),
        (FILE.replace("Pekanbaru", "Pékanbaru").encode("cp1252"), "not UTF-8"),
        (FILE.replace('"days": 60', '"days": 60, "days": 9'), "given twice"),
        (edited("version", 4), "newer version"),
        (edited("plan.days", "60"), "plan › days"),
        (edited("plan.dayz", 60), "dayz” is not known"),
        (edited("plan.start", "01/11/2020"), "plan › start.*2021-06-30"),
        (edited("plan.start", 5), "mixes dates"),
        (edited("plan.capacity", float("nan")), "capacity"),
        (edited("plan.model.id", str(FIXTURES / "version1.json")), "no built-in model"),
        (edited("plan.model.values.beta", -1), "beta must be"),
        (edited("plan.scenarios.0.interventions.0.parameter", "betta"), "betta"),
        (edited("plan.fit.draws.beta", [0.1]), "differ in length"),
        (edited("plan.fit.flows", [9]), "what its data counted"),
        (edited("plan.fit.r_now.lower", 9), "outside its own range"),
    ],
    ids=range(18),
)
def test_bad_files(content, said):
    with pytest.raises(InputError, match=said):
        from_json(content)


def test_a_plan_with_a_fit_takes_no_ranges():
    with pytest.raises(InputError, match="its own uncertainty"):
        replace(fitted(), ranges={"beta": (0.1, 0.2)})
