from datetime import date

import pytest

from epimodels.cases.provinces import PROVINCES_34, PROVINCES_38, boundaries, find_province, match_provinces


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        (
            "Jawa Barat",
            "Jabar; Prov. Jawa Barat; 32 JAWA BARAT; 3200 Jawa Barat; West Java Province; jawa_barat",
        ),
        ("DI Yogyakarta", "DIY; D.I. Yogyakarta; D I YOGYAKARTA; Daerah Istimewa Jogjakarta"),
        ("DKI Jakarta", "DKI; D.K.I. Jakarta; Daerah Khusus Ibu Kota Jakarta"),
        ("Kepulauan Riau", "Kepri; KEP. RIAU; Riau Islands"),
        ("Riau", "R I A U; 4. Riau"),
        ("Kepulauan Bangka Belitung", "Babel; Kep. Bangka Belitung; Bangka-Belitung"),
        ("Sumatera Utara", "Sumut; Sumatra Utara; North Sumatera"),
        ("Aceh", "NAD; Provinsi Aceh"),
        ("Nusa Tenggara Barat", "NTB; N.T.B."),
        ("Sulawesi Tenggara", "Sultra; South East Sulawesi"),
        ("Sulawesi Tengah", "Sulteng"),
        ("Papua Barat Daya", "South-West Papua"),
    ],
)
def test_spellings(name, spellings):
    assert {find_province(spelling).name for spelling in spellings.split(";")} == {name}


@pytest.mark.parametrize(
    "name",
    [
        "Kota Jambi",
        "Kab. Gorontalo",
        "1571 JAMBI",
        "Aceh Barat",
        "Jawa",
        "Jawa Brat",
        "Papua New Guinea",
        "",
        "32",
    ],
)
def test_other_places_are_never_guessed(name):
    assert find_province(name) is None


def test_each_province_has_its_own_names_and_tile():
    assert (len(PROVINCES_34), len({(p.column, p.row) for p in PROVINCES_38})) == (34, 38)
    assert all(find_province(p.name) is p is find_province(p.short) for p in PROVINCES_38)


def test_the_names_are_judged_together():
    assert len(match_provinces(["Jambi", "Riau", "Bengkulu", "Unknown"])) == 3
    assert not match_provinces(["Gorontalo", "Boalemo", "Pohuwato", "Kota Gorontalo"])
    assert not match_provinces(["Jambi", "Bengkulu", "Yogyakarta"])
    assert len(match_provinces(["Jambi", "Bengkulu"], "province")) == 2
    assert not match_provinces(["Jambi", "Bali"], "district")
    assert not match_provinces(["Papua", "Mali", "Fiji"])
    assert list(match_provinces(["Jabar", "Jawa Barat", "Bali"])) == ["Bali"]


def test_boundaries_go_by_the_names_and_then_the_date():
    papua, south = find_province("Papua"), find_province("Papua Selatan")
    assert boundaries([papua, south], date(2021, 1, 1)) == 38
    assert boundaries(PROVINCES_34, date(2024, 1, 1)) == boundaries([papua], date(2021, 1, 1)) == 34
    assert boundaries([papua], date(2024, 1, 1)) is boundaries([papua], 100) is None
