"""A known series, written in a random combination of forms, must read back the same."""

import os
import random
from datetime import date, timedelta
from itertools import accumulate

import pytest

from tests.cases.sheets import BULAN, HARI, delimited, indonesian, read, serial, values, workbook

SEEDS = range(int(os.environ.get("EPIMODELS_ROUND_TRIPS", 200)))
DATE_FORMS = {
    "cell": lambda d: d,
    "time": lambda d: f"{d} 00:00:00",
    "zulu": lambda d: f"{d}T08:30:00Z",
    "dmy": lambda d: f"{d:%d/%m/%Y}",
    "dmy short": lambda d: f"{d.day}-{d.month}-{d:%y}",
    "dots": lambda d: f"{d:%d.%m.%Y}",
    "mdy": lambda d: f"{d.month}/{d.day}/{d.year}",
    "mdy short": lambda d: f"{d.month}/{d.day}/{d:%y}",
    "english": lambda d: f"{d:%B} {d.day}, {d.year}",
    "indonesian": indonesian,
    "weekday": lambda d: f"{HARI[d.weekday()]}, {indonesian(d)}",
    "abbreviated": lambda d: f"{d.day} {BULAN[d.month - 1][:3]} {d:%y}",
    "serial": serial,
    "no year": lambda d: f"{d.day}/{d.month}",
    "no year named": lambda d: f"{d.day}-{d:%b}",
    "swapped": lambda d: f"{d.day}/{d.month}/{d.year}" if d.day <= 12 else f"{d.month}/{d.day}/{d.year}",
    "swapped cells": lambda d: date(d.year, d.day, d.month) if d.day <= 12 else f"{d:%d/%m/%Y}",
}
HEADERS = {
    "new": ["cases", "New cases", "Kasus Baru", "kasus\nharian", "Positif", "total_cases", "Jumlah"],
    "cumulative": ["cases", "Total Cases", "Kumulatif", "Positif", "confirmed"],
    "active": ["Active", "Kasus Aktif", "Dirawat"],
}


def known_series(rng):
    step, count = rng.choice([1, 1, 7]), rng.randint(35, 90)
    first = date(2019, 1, 1) + timedelta(rng.randrange(1500))
    height = rng.choice([30, 900, 4000, 60_000])
    counts = [round(height * 2 ** -((i / count * 6 - 3) ** 2) * rng.uniform(0.5, 1.5)) for i in range(count)]
    kind = rng.choice(list(HEADERS))
    if kind == "cumulative":
        counts = list(accumulate(counts, initial=rng.choice([0, 5000])))[1:]
    points = {first + timedelta(i * step): value for i, value in enumerate(counts)}
    for day in rng.sample(list(points)[1:-1], rng.choice([0, 3])):
        del points[day]
    points |= dict.fromkeys(rng.sample(list(points)[1:-1], rng.choice([0, 2])))
    return kind, step, points


def written_table(rng, kind, points):
    form = rng.choice(list(DATE_FORMS))
    mark, missing = rng.choice([None, ",", ".", " "]), rng.choice(["", "-", "NA", "#DIV/0!"])
    options = {"start_year": min(points).year} if form.startswith("no year") else {}

    def number(value):
        return missing if value is None else value if mark is None else f"{value:,}".replace(",", mark)

    pairs = [(DATE_FORMS[form](day), value) for day, value in points.items()][:: rng.choice([1, 1, -1])]
    layout = rng.choice(["one", "one", "numbered", "long", *(["wide", "bare"] if kind != "active" else [])])
    names = [rng.choice(["date", "Tanggal", "Tgl", ""]), rng.choice(HEADERS[kind])]
    regions = {"Kepulauan Riau": 2, "Riau": 1, "Indonesia": 9}
    if layout == "wide":
        rows = [[name, *(number(v and v * size) for _day, v in pairs)] for name, size in regions.items()]
        rows.insert(0, ["Provinsi", *(day for day, _value in pairs)])
    elif layout == "long":
        rows = [[day, name, number(v and v * size)] for day, v in pairs for name, size in regions.items()]
        rows = sorted(rows, key=lambda row: row[1]) if rng.random() < 0.5 else rows
        rows.insert(0, [names[0] or "Date", rng.choice(["Provinsi", "Location"]), names[1]])
    elif layout == "numbered":
        rows = [[i, day, rng.randrange(3), number(v), ""] for i, (day, v) in enumerate(pairs, 1)]
        rows.insert(0, ["No", names[0] or "Tanggal", "Meninggal", names[1], "Keterangan"])
    else:
        rows = [*([names] if layout == "one" else []), *([day, number(value)] for day, value in pairs)]
    if layout in ("wide", "long"):
        options["region"] = "Riau"
    if layout != "bare" and rng.random() < 0.3:
        rows[:0] = rng.choice([[["Laporan Dinas Kesehatan, 2021"], []], [["# Source: ministry"], ["# v2"]]])
    if rng.random() < 0.3:
        rows.insert(rng.randrange(len(rows) // 2 + 1, len(rows) + 1), [""] * len(rows[-1]))
    if layout == "one" and rng.random() < 0.4:
        rows += [["Total", number(sum(filter(None, points.values())))], [], ["Sumber: Dinkes"]]
    return rows, options


def saved(rng, rows):
    if rng.random() < 0.15:
        return workbook(rng.choice(["xlsx", "xls", "ods"]), Data=rows)
    separator, ending = rng.choice(",;\t"), rng.choice(["\n", "\r\n", "\r"])
    text = rng.choice(["", "", "", f"sep={separator}{ending}"])
    text += delimited(rows, separator, "\r\n").replace("\r\n", ending)
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_written_series_reads_back(seed):
    rng = random.Random(seed)
    kind, step, points = known_series(rng)
    rows, options = written_table(rng, kind, points)
    series = read(saved(rng, rows), **options)
    assert dict(zip(series.times, values(series), strict=True)) == points
    assert (series.kind, series.spacing) == (kind, step)
