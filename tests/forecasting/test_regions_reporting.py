"""The table, charts and report, from results whose numbers are set here."""

import csv
import io
import math
import re
from dataclasses import replace
from datetime import date, timedelta
from xml.etree import ElementTree

import numpy as np
import pytest
from pypdf import PdfReader

from epimodels.cases.options import Options
from epimodels.cases.provinces import PROVINCES_34, PROVINCES_38, find_province
from epimodels.forecasting.diseases import load_disease
from epimodels.forecasting.regional.result import Channel, History, Population, Region, Regions
from epimodels.forecasting.result import Period
from epimodels.intervals import Estimate, Forecast
from epimodels.language import Finding, message, using_language
from epimodels.reporting.csv_export import to_csv
from epimodels.reporting.regions.charts import channel_chart, heat_map, tile_map
from epimodels.reporting.regions.heat import heat
from epimodels.reporting.regions.report import situation_report
from epimodels.reporting.regions.table import regions_rows, regions_table, sparkline
from tests.support.wording import assert_says

END, NAN = date(2025, 12, 28), math.nan
ODD = '=#panic("x") <b>$a$ %{y}'
BROKEN = Region(name="Broken", options=Options(), problem=message("Every case is reported."))


def region(name="A", counts=(10.0, 20.0, 50.0), end=END, people=None, limit=None, **fields):
    ends = tuple(end - timedelta(7 * back) for back in reversed(range(len(counts))))
    usual = {
        "history": History(tuple(day - timedelta(6) for day in ends), ends, tuple(counts), False),
        "channel": limit and Channel(*((level,) * len(counts) for level in (0.0, limit / 2, limit)), 4),
        "alert": limit and counts[-1] > limit,
        "population": people and Population(people, message("the file of cases")),
        "trend": "growing",
        "r": Estimate(1.52, 1.21, 1.93),
        "ahead": Period(END + timedelta(1), END + timedelta(14), Forecast(123.4, 61.0, 248.0, {}), None),
    }
    return Region(name=name, options=Options(), **usual | fields)


def monthly(name="A", counts=(5.0, 6.0, 7.0)):
    starts = tuple(date(2024, month, 1) for month in (1, 2, 3))
    return region(
        name, history=History(starts, (date(2024, 1, 31), date(2024, 2, 29), date(2024, 3, 31)), counts, True)
    )


def result(*regions, totals=(), as_of=END):
    return Regions(
        regions=regions, totals=totals, disease=load_disease("dengue"), source="d.csv", as_of=as_of
    )


def table(found):
    header, rows = regions_table(found)
    return [dict(zip(header, row, strict=True)) for row in rows]


def pages(found, place=None):
    reader = PdfReader(io.BytesIO(situation_report(found, place)))
    return [" ".join(page.extract_text().split()) for page in reader.pages]


def test_the_table():
    total = region("All", is_total=True)
    first, few, broken, last = table(
        result(
            region(people=4e5, limit=30.0),
            region("B", trend="unclear", enough_cases=False),
            BROKEN,
            totals=(total,),
        )
    )
    expected = ["1", "A", "50", "12.5", "Rising", "1.5 (1.2 to 1.9)", "120 (61 to 250)", "Above usual", ""]
    assert list(first.values()) == expected
    assert (few["Trend"], few["R"], few["Alert"]) == ("Too few cases", "", "Not known")
    assert set(broken.values()) == {"", "Broken", "Every case is reported."}
    assert (last["Rank"], last["Region"]) == ("", "All")


def test_empty_columns_are_left_out_and_months_are_named():
    assert regions_table(result(monthly()))[0] == (
        "Rank",
        "Region",
        "Latest month",
        "Trend",
        "R",
        "Next month",
    )
    assert regions_table(result(BROKEN))[0] == ("Region", "Note")


def test_a_count_from_another_week_says_so_and_a_small_rate_is_not_zero():
    rows = table(result(region(people=2e8), region("B"), region("C", end=END - timedelta(7))))
    assert rows[0]["Per 100,000"] in ("0.02", "0.03")
    assert [bool(row["Note"]) for row in rows] == [False, False, True]
    assert_says(rows[2]["Note"], "15 Dec 2025", "21 Dec 2025")


def test_the_csv_has_raw_numbers_and_no_formulas():
    text = to_csv(regions_rows(result(region(ODD, people=4e5, limit=30.0), BROKEN)))
    first, broken = csv.DictReader(io.StringIO(text))
    keys = ("region", "rate_per_100000", "r_lower", "forecast_cases", "alert", "latest_end", "data")
    assert [first[key] for key in keys] == ["'" + ODD, "12.5", "1.21", "123.4", "1", "2025-12-28", "d.csv"]
    assert (broken["r"], broken["alert"], broken["note"]) == ("", "", "Every case is reported.")


def test_a_curve_starts_from_zero_and_breaks_at_a_gap():
    limit, counts = ElementTree.fromstring(sparkline(region(counts=(0, 12, NAN, 24, 6), limit=12.0)))
    runs = [np.array(re.findall(r"-?\d+", run), int).reshape(-1, 2) for run in counts.get("d").split("M")[1:]]
    # The top is 24, as is the height.
    assert [(24 - run.cumsum(axis=0)[1:, 1]).tolist() for run in runs] == [[0, 12], [24, 6]]
    assert limit.get("d").startswith("M84 12")
    assert len(sparkline(region(counts=tuple(i * 37 % 100 for i in range(200)), limit=50.0))) < 500
    assert sparkline(BROKEN) == ""


def test_the_heat_map_aligns_by_date_and_keeps_gaps():
    early = region(ODD, (1.0, NAN, 3.0), END - timedelta(7), people=1e4)
    figure = heat_map(result(region(people=2e5), early, BROKEN))
    cells = figure.data[0]
    np.testing.assert_array_equal(cells.z, [[NAN, 5, 10, 25], [10, NAN, 30, NAN]])
    assert (cells.x[-1], cells.customdata[1][0]) == (END, ODD)
    assert not re.search(r"<|\$|%\{", figure.layout.yaxis.ticktext[1])
    assert heat(result(region(), early), 40).values[0, -1] == 50
    assert len(heat_map(result(region(), early), most=1).data[0].z) == 1
    assert heat_map(result(BROKEN)) is channel_chart(BROKEN) is None


def test_months_and_day_numbers_are_aligned_too():
    shown = heat(result(monthly(), monthly("B", (0.0, 0.0, 0.0)), region("C"), as_of=date(2024, 3, 31)), 40)
    assert (shown.values.tolist(), shown.ends[1]) == ([[5, 6, 7], [0, 0, 0]], date(2024, 2, 29))
    days = result(region(history=History((1, 8), (7, 14), (0.0, 0.0), False), ahead=None), as_of=14)
    assert list(heat_map(days).data[0].x) == list(channel_chart(days.regions[0]).data[0].x) == [7, 14]
    assert "day 14" in pages(days)[0]


def test_each_count_takes_the_shade_that_its_key_promises():
    counts = (0.0, 1.0, 9.0, 10.0, 99.0, 100.0, 1000.0, 50_000.0)
    found = result(region(counts=counts))
    cells, label_of = heat_map(found).data[0], {colour: label for _, label, colour in heat(found, 1).shades}
    shades = [[c for edge, c in cells.colorscale if edge <= count / cells.zmax][-1] for count in counts]
    expected = ["0", "<10", "<10", "10–100", "10–100", "100–1,000", "1,000–10,000", "≥10,000"]
    assert [label_of[shade] for shade in shades] == expected


def test_the_channel_marks_counts_above_it():
    traces = {trace.name: trace for trace in channel_chart(region(limit=20.0)).data}
    assert (list(traces["Alert threshold"].y), list(traces["Above usual"].x)) == ([20] * 3, [END])
    assert len(channel_chart(region()).data) == 1


def test_the_map_is_for_provinces_and_has_as_many_as_the_file_needs():
    assert tile_map(result(region("Kota Jambi"), region("Jambi"), region("Kerinci"))) is None
    for provinces in (PROVINCES_34, PROVINCES_38):
        assert len(tile_map(result(*(region(p.name) for p in provinces))).data[1].text) == len(provinces)
    figure = tile_map(result(region("JABAR", limit=30.0), region("Bali", trend="shrinking")))
    java, (cells, labels, *_, alerts) = find_province("Jabar"), figure.data
    assert cells.customdata[java.row][java.column] == "JABAR"
    assert {"Jabar<br>▲", "Bali<br>▼", "Aceh<br>"} <= set(labels.text)
    assert [(round(x), round(y)) for x, y in zip(alerts.x, alerts.y, strict=True)] == [
        (java.column, java.row)
    ]


def test_the_report_leads_with_the_answer_and_prints_names_as_they_are():
    doubt = Finding("few-cases", message("There were few cases lately, so chance alone can move the counts."))
    found = result(region(ODD, people=4e5, limit=30.0), region("B", warnings=(doubt,)), BROKEN)
    (text,) = pages(found, "#Riau")
    assert text.index(found.bottom_line[0][:30]) < text.index("Where to look first")
    assert_says(text, "Dengue in #Riau", "28 Dec 2025", "d.csv", ODD, "12.5", "From the file of cases")
    assert_says(text, "B: There were few cases", "Broken: Every case is reported.")
    with using_language("id"):
        assert_says(pages(found)[0], "28 Des 2025", "12,5")


def test_a_national_report_counts_what_it_leaves_out():
    doubts = tuple(Finding(str(i), message("{date}", date="A long doubt. " * 40)) for i in range(20))
    many = [
        region(f"Kabupaten {'Panjang ' * 9}{i}", limit=30.0 if i >= 500 else 90.0, warnings=doubts)
        for i in range(514)
    ]
    found = pages(result(*many))
    shown, left = map(int, re.search(r"first (\d+) of 514.*Left out: (\d+)", " ".join(found)).groups())
    assert (len(found), shown + left) == (2, 514)
    assert "Also above the usual level (14)" in " ".join(found)


def test_every_province_fits_beside_the_map():
    text = " ".join(pages(result(*(region(p.name.upper(), people=1e6, limit=30.0) for p in PROVINCES_38))))
    assert_says(text, "Kaltara", "PAPUA PEGUNUNGAN")
    assert "Left out" not in text


@pytest.mark.parametrize(
    "found", [result(BROKEN), result(totals=(replace(region(), is_total=True),)), result()]
)
def test_a_report_with_little_to_say(found):
    assert len(pages(found)) == 1
