from collections import Counter

from hypothesis import given, settings, strategies as st

from epimodels.cases.layout import data_rows
from epimodels.language import Severity
from tests.cases.sheets import MONTHS, NEW, across, codes, lines, read

PLACES, DISEASES = ["Siak", "Kampar", "Dumai"], ["DBD", "Malaria"]


def assert_accounted(series, fates):
    """`fates` says what should become of each line that was written."""
    expected = Counter(fates)
    assert (series.rows.total, series.rows.used) == (len(fates), expected.pop("used"))
    assert dict(series.rows.left_out) == expected
    assert series.rows.used + sum(count for _, count in series.rows.left_out) == len(fates)
    for reason in expected.keys() - {"header", "no-counts", "other-regions", "other-groups"}:
        assert codes(series) & {reason, "rows-left-out"}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    months=st.integers(8, 24),
    places=st.integers(1, 3),
    diseases=st.integers(1, 2),
    clutter=st.sets(
        st.sampled_from(["title", "year", "repeat", "sexes", "deaths", "tests", "total", "note"])
    ),
    random=st.randoms(use_true_random=False),
)
def test_the_rows_of_a_long_file_add_up(months, places, diseases, clutter, random):
    written = [("Laporan bulanan", "header"), ("", None)] if "title" in clutter else []
    written.append(("bulan,kota,penyakit,kelamin,ukuran,jumlah", "header"))
    measures = {"kasus baru": "used"} | ({"meninggal": "used"} if "deaths" in clutter else {})
    measures |= {"spesimen": "other-counts"} if "tests" in clutter else {}
    sexes = {"Total": None} | ({"L": "total-rows", "P": "total-rows"} if "sexes" in clutter else {})
    blocks = [(place, disease) for place in PLACES[:places] for disease in DISEASES[:diseases]]
    for place, disease in random.sample(blocks, len(blocks)):
        other = "other-regions" if place != "Siak" else "other-groups" if disease != "DBD" else None
        for i, (month, count) in enumerate(zip(MONTHS[:months], NEW, strict=False)):
            start = f"{month:%b %Y},{place},{disease}"
            if i == 3 and "repeat" in clutter:
                written.append((f"{start},Total,kasus baru,999", other or "repeated-dates"))
            if i == 5 and "year" in clutter:
                written.append((f"Q1 2019,{place},{disease},Total,kasus baru,999", other or "other-periods"))
            for sex, part in sexes.items():
                written += [
                    (f"{start},{sex},{name},{1 if part else count}", other or part or fate)
                    for name, fate in measures.items()
                ]
    written += [("Total,,,,,725", "undated-rows")] if "total" in clutter else []
    written += [("Sumber: Dinkes", "no-counts")] if "note" in clutter else []
    series = read("\n".join(line for line, _ in written), region="Siak", group="DBD")
    assert list(series.values) == NEW[:months]
    assert_accounted(series, [fate for _, fate in written if fate])


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    fates=st.lists(st.sampled_from(["other-regions", "no-counts"]), max_size=6),
    position=st.integers(0, 6),
    suffixes=st.sampled_from([[""], [" p", " m"], [" L", " P"]]),
)
def test_the_rows_of_a_wide_file_add_up(fates, position, suffixes):
    fates = [*fates[:position], "used", *fates[position:]]
    header = across(f"{month:%b %Y}{suffix}" for month in MONTHS for suffix in suffixes)
    counts = across(count for count in NEW for _ in suffixes)
    rows = [
        f"{'Siak' if fate == 'used' else f'Kota {i}'},{'' if fate == 'no-counts' else counts}"
        for i, fate in enumerate(fates)
    ]
    assert_accounted(read("\n".join([f"Kota,{header}", *rows]), region="Siak"), ["header", *fates])


def test_the_rows_of_a_list_of_cases_add_up():
    series = read(lines("nama,tanggal,kota", "A,{d},Siak\nB,{d},Dumai", below="C,,Siak"), region="Siak")
    assert_accounted(series, ["header", *["used", "other-regions"] * 24, "undated-rows"])


def test_a_step_that_drops_rows_without_a_reason_is_caught(monkeypatch):
    monkeypatch.setattr(data_rows, "unmerge_times", lambda table, _axis: table.take(table.lines > 4))
    series = read(lines("date,new cases", "{d},{n}"))
    assert dict(series.rows.left_out) == {"header": 1, "unexplained": 3}
    assert [(note.code, note.severity) for note in series.notes] == [("unexplained-rows", Severity.CAUTION)]


def test_the_tally_as_a_sentence():
    series = read(lines("date,kota,cases", "{d},A,{n}\n{d},B,1"), region="A")
    assert str(series.rows.description) == (
        "Rows used: 24 of 49. Left out: 1 in the header or above it and 24 of other regions."
    )
