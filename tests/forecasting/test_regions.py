"""Every region at once: the same numbers as one by one, in a sensible order, and said rightly."""

import json
import pickle
from datetime import timedelta

import numpy as np
import pytest
from click.testing import CliRunner

import epimodels
from epimodels.cases import CaseSeries
from epimodels.cases.by_region import RegionFile, RegionSeries
from epimodels.cases.options import Options
from epimodels.cli import main
from epimodels.forecasting.assessment import TrackRecord
from epimodels.forecasting.diseases import load_disease
from epimodels.forecasting.regional.sentences import Tally, bottom_line
from epimodels.forecasting.regional.survey import gather, without_result
from epimodels.language import message
from tests.support.districts import growing, weekly_file, weeks

DISTRICTS = {
    "Besar": growing(90_000, 0.85),
    "Datar": [400, 410, 395, 405] * 3,
    "Kecil": [1] * 11 + [3],
    "Lambat": growing(2000, 1.08),
    "Tajam": growing(1, 1.5),
}


def by_name(result):
    return {region.name: region for region in result.regions}


@pytest.mark.parametrize("people", [None, 900_000])
def test_a_regions_numbers_are_its_own_outlooks(people):
    data, end = weekly_file(DISTRICTS, people), weeks(11)[-1]
    result = epimodels.regions(data, "dengue", populations={"Tajam": 200}, end=end, generation_time=12)
    for row in result.to_dict()["regions"]:
        cases = epimodels.read_cases(data, region=row["name"], end=end)
        own = epimodels.outlook(cases, "dengue", generation_time=12, track_record=False).to_dict()
        for key in ("trend", "r", "chance_of_rise", "next_14_days", "incomplete"):
            assert row[key] == own[key]
    assert by_name(result)["Tajam"].rate == pytest.approx(DISTRICTS["Tajam"][10] / 200 * 100_000)
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_sure_sharp_rise_leads_and_neither_size_nor_one_to_three_does():
    result = epimodels.regions(weekly_file(DISTRICTS), "dengue")
    assert list(result.to_frame().index) == ["Tajam", "Lambat", "Datar", "Besar", "Kecil"]
    assert result.bottom_line[0] == "Cases are rising in 2 of 5 districts."
    assert "too few cases to tell in 1 of 5" in result.bottom_line[2]
    assert "takes 3 earlier years" in result.bottom_line[2]
    assert result.bottom_line[3] == "The forecasts were not tested on this file."


def test_unusual_regions_lead_their_group():
    usual = [100, 110, 90, 105] * 45
    districts = {
        "Biasa": usual + usual[:12],
        "Musim": usual + [20] * 4 + growing(10, 1.35, 8),
        "Tinggi": usual + [300] * 12,
        "Wabah": usual + growing(100, 1.15),
    }
    result = epimodels.regions(weekly_file(districts), "dengue")
    assert [(region.name, region.trend == "growing", region.alert) for region in result.regions] == [
        ("Wabah", True, True),
        ("Musim", True, False),
        ("Tinggi", False, True),
        ("Biasa", False, False),
    ]


def test_reports_that_stopped_are_not_rising_now():
    late = {"Berhenti": growing(5, 1.7, 10), "Telat": growing(100, 1.2, 11)}
    result = epimodels.regions(weekly_file(DISTRICTS | late), "dengue")
    stopped = result.regions[-1]
    assert (stopped.name, stopped.stopped, stopped.trend, stopped.latest) == ("Berhenti", True, None, None)
    assert stopped.reported_to == weeks(11)[-1] - timedelta(1) and "17 Mar 2019" in str(stopped.problem)
    assert "reports-behind" in {finding.code for finding in by_name(result)["Telat"].warnings}
    assert result.bottom_line[0] == "Cases are rising in 3 of 7 districts."
    assert "Reports have stopped in 1 of 7." in result.bottom_line[2]


def test_a_rise_before_reports_that_were_set_aside_is_said_with_its_doubt():
    result = epimodels.regions(weekly_file(DISTRICTS | {"Susut": [*growing(50, 1.3, 11), 40]}), "dengue")
    assert "In 1 of those rising, the last reports were set aside" in result.bottom_line[2]


def test_progress_shows_on_a_terminal_and_is_wiped(command, monkeypatch):
    assert "\r" not in command("cases.csv --disease dengue").stderr
    monkeypatch.setattr("click.testing._NamedTextIOWrapper.isatty", lambda _self: True)
    *_, last, blank, _notes = command("cases.csv --disease dengue").stderr.split("\r")
    assert last.endswith("100%") and blank == " " * len(last)


def test_regions_read_as_different_kinds_are_pointed_out():
    kinds = {"A": "new", "B": "cumulative", "C": "new"}
    found = tuple(
        RegionSeries(name, Options(), CaseSeries(kind, (1, 2), (3.0, 4.0), region=name))
        for name, kind in kinds.items()
    )
    (warning,) = gather([], RegionFile(found), load_disease("dengue"), {}, "").warnings
    assert "1 of 3, such as B" in warning.message


def test_an_unexpected_failure_stays_in_its_region(monkeypatch):
    from epimodels.forecasting.regional import survey

    def build(series, *arguments, real=survey.build_outlook, **keywords):
        return 1 / 0 if series.region == "Datar" else real(series, *arguments, **keywords)

    monkeypatch.setattr(survey, "build_outlook", build)
    *others, failed = epimodels.regions(weekly_file(DISTRICTS), "dengue").regions
    assert "ZeroDivisionError" in str(failed.problem) and failed.latest == DISTRICTS["Datar"][-1]
    assert all(region.trend for region in others)


def test_totals_stand_apart_and_any_part_can_be_gathered():
    found = [RegionSeries(name, Options(), is_total=name == "Total") for name in ("A", "Total")]
    done = [without_result(one, message("Rising: {names}.", names="")) for one in found]
    for count in range(3):
        result = gather(done[:count], RegionFile(tuple(found)), load_disease("dengue"), {}, "")
        assert (len(result.to_frame()), len(result.to_dict()["totals"])) == (min(count, 1), count // 2)
        assert result.bottom_line[0] == "These reports cannot tell where cases are rising."


def test_monthly_reports_forecast_the_next_month():
    rows = [f"2023-{m:02}-01,{name},{size * m}" for name, size in (("A", 9), ("B", 30)) for m in range(1, 10)]
    data = "\n".join(["date,district,new cases", *rows]).encode()
    row = next(row for row in epimodels.regions(data, "dengue").to_dict()["regions"] if row["name"] == "B")
    own = epimodels.outlook(epimodels.read_cases(data, region="B"), "dengue", track_record=False).to_dict()
    assert (row["next_month"], row["next_14_days"]) == (own["months"][0], own["next_14_days"])
    assert row["latest"] == {"start": "2023-09-01", "end": "2023-09-30", "cases": 270}


def test_track_records_are_pooled():
    random = np.random.default_rng(0)
    data = weekly_file({name: random.poisson(mean, 16) for name, mean in (("A", 20), ("B", 300))})
    rows = [
        row
        for name in "AB"
        for row in epimodels.outlook(epimodels.read_cases(data, region=name), "dengue")
        .track_record["near"]
        .rows
    ]
    observed, predicted, baseline = np.log1p([(r.observed, r.predicted, r.baseline) for r in rows]).T
    pooled = epimodels.regions(data, "dengue", track_record=True).track_record
    assert pooled.forecasts == len(rows)
    assert pooled.relative_error == pytest.approx(
        abs(predicted - observed).sum() / abs(baseline - observed).sum()
    )


def names(count):
    return tuple(f"N{number}" for number in range(count))


@pytest.mark.parametrize(
    ("state", "answer"),
    [
        (
            {"rising": names(9), "alerts": names(3), "checked": 27},
            "Cases are rising in 9 of 27 districts. Three are above their usual level for the season.",
        ),
        (
            {"rising": names(1), "alerts": names(1), "checked": 27, "level": "province"},
            "Cases are rising in 1 of 27 provinces. One is above its usual level for the season.",
        ),
        (
            {"rising": names(27), "alerts": names(27), "checked": 27, "level": "country"},
            "Cases are rising in all 27 countries. All are above their usual level for the season.",
        ),
        (
            {"checked": 27, "level": "region"},
            "Cases are not clearly rising in any of the 27 regions. "
            "None is above its usual level for the season.",
        ),
        (
            {"checked": 20, "failed": 7},
            "Cases are not clearly rising in any of the districts that have a result. "
            "Of those that can be compared, none is above its usual level for the season.",
        ),
        ({"few_cases": 25, "stopped": 2}, "These reports cannot tell where cases are rising."),
        ({"total": 1, "rising": ("Garut",)}, "Cases are rising."),
    ],
)
def test_the_answer_comes_first(state, answer):
    assert bottom_line(Tally(**{"level": "district", "total": 27} | state), None, None)[0] == answer


def test_chance_alerts_and_a_poor_record_are_said():
    tally = Tally(level="district", total=100, checked=100, alerts=names(12))
    said = " ".join(bottom_line(tally, None, TrackRecord(50, 14, 1.2, 0.9)))
    assert "N0, N1, N2, and 9 more" in said and "about 4 to 12 of 100" in said
    assert "worse than repeating the last count" in said
    assert "worse" not in " ".join(bottom_line(tally, None, TrackRecord(50, 14, 0.8, 0.9)))


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cases.csv").write_bytes(weekly_file(DISTRICTS))
    (tmp_path / "people.csv").write_text("district,population\nTajam,50000\nBesar,3000000\n")
    return lambda line: CliRunner().invoke(main, ["regions", *line.split()], catch_exceptions=False)


def test_the_command_prints_the_functions_result_and_writes_its_files(command, tmp_path):
    printed = command("cases.csv --disease dengue --populations people.csv --json --csv a.csv --pdf a.pdf")
    result = epimodels.regions("cases.csv", disease="dengue", populations="people.csv")
    assert json.loads(printed.stdout) == result.to_dict()
    assert result.to_dict()["regions"][0]["population"] == {
        "people": 50_000,
        "source": "the table “people.csv”",
    }
    assert "Tajam" in (tmp_path / "a.csv").read_text("utf-8-sig").splitlines()[1]
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert command("cases.csv --disease dengue").stdout.startswith("Cases are rising in 2 of 5 districts.")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("", "Name the disease"),
        ("--disease dengue --csv ./cases.csv", "another name"),
        ("--disease dengue --populations people.csv --pdf people.csv", "another name"),
        ("--disease dengue --csv same --pdf same", "another name"),
        ("--disease dengue --pdf nowhere/a.pdf", "cannot be written"),
        ("--disease dengue --populations none.csv", "cannot be opened"),
        ("--disease dengue --by town", "--by"),
        ("--disease dengue --column deaths", "--column"),
        ("--disease dengue --to 2001-01-01", "holds no counts"),
        ("--disease dengue --kind active", "not active ones"),
        ("--disease dengue --lang id --incomplete -1", "bilangan bulat"),
    ],
)
def test_bad_input_is_refused_and_no_input_is_replaced(command, options, said, tmp_path):
    result = command(f"cases.csv {options}")
    assert (result.exit_code, result.stdout) == (2, "") and said in result.stderr
    assert (tmp_path / "cases.csv").read_bytes() == weekly_file(DISTRICTS)
