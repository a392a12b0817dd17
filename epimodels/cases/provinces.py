"""Indonesia's provinces: their spellings, and their places on a tile map."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal

from epimodels.cases.series import Time
from epimodels.cases.vocabulary import fold


@dataclass(frozen=True)
class Province:
    """`code` is that of Statistics Indonesia (BPS). Tiles count from the north-west corner."""

    code: int
    name: str
    short: str
    column: int
    row: int
    spellings: str = ""


PROVINCES_34 = (
    Province(11, "Aceh", "Aceh", 0, 0, "NAD, Nanggroe Aceh Darussalam, Nangroe Aceh Darussalam, DI Aceh"),
    Province(12, "Sumatera Utara", "Sumut", 0, 1, "North Sumatra"),
    Province(13, "Sumatera Barat", "Sumbar", 0, 2, "West Sumatra"),
    Province(14, "Riau", "Riau", 1, 2),
    Province(15, "Jambi", "Jambi", 1, 3),
    Province(16, "Sumatera Selatan", "Sumsel", 1, 4, "South Sumatra"),
    Province(17, "Bengkulu", "Bengk.", 0, 3),
    Province(18, "Lampung", "Lamp.", 1, 5),
    Province(
        19, "Kepulauan Bangka Belitung", "Babel", 2, 4, "Bangka Belitung, Bangka Belitung Islands, Kep Babel"
    ),
    Province(21, "Kepulauan Riau", "Kepri", 2, 1, "Riau Islands, Riau Kepulauan"),
    Province(
        31,
        "DKI Jakarta",
        "DKI",
        3,
        5,
        "Jakarta, Jakarta Raya, DK Jakarta, DKJ, Daerah Khusus Jakarta, Daerah Khusus Ibukota Jakarta, "
        "Special Capital Region of Jakarta, Jakarta Special Capital Region",
    ),
    Province(32, "Jawa Barat", "Jabar", 3, 6, "West Java"),
    Province(33, "Jawa Tengah", "Jateng", 4, 6, "Central Java"),
    Province(
        34,
        "DI Yogyakarta",
        "DIY",
        4,
        7,
        "Yogyakarta, Yogya, Jogja, Daerah Istimewa Yogyakarta, Special Region of Yogyakarta, "
        "Yogyakarta Special Region",
    ),
    Province(35, "Jawa Timur", "Jatim", 5, 6, "East Java"),
    Province(36, "Banten", "Banten", 2, 6),
    Province(51, "Bali", "Bali", 6, 7),
    Province(52, "Nusa Tenggara Barat", "NTB", 7, 7, "West Nusa Tenggara"),
    Province(53, "Nusa Tenggara Timur", "NTT", 8, 7, "East Nusa Tenggara"),
    Province(61, "Kalimantan Barat", "Kalbar", 3, 2, "West Kalimantan"),
    Province(62, "Kalimantan Tengah", "Kalteng", 3, 3, "Central Kalimantan"),
    Province(63, "Kalimantan Selatan", "Kalsel", 4, 3, "South Kalimantan"),
    Province(64, "Kalimantan Timur", "Kaltim", 4, 2, "East Kalimantan"),
    Province(65, "Kalimantan Utara", "Kaltara", 4, 1, "North Kalimantan, Kalut"),
    Province(71, "Sulawesi Utara", "Sulut", 7, 1, "North Sulawesi"),
    Province(72, "Sulawesi Tengah", "Sulteng", 6, 2, "Central Sulawesi"),
    Province(73, "Sulawesi Selatan", "Sulsel", 6, 4, "South Sulawesi"),
    Province(74, "Sulawesi Tenggara", "Sultra", 7, 4, "Southeast Sulawesi"),
    Province(75, "Gorontalo", "Goront.", 6, 1),
    Province(76, "Sulawesi Barat", "Sulbar", 6, 3, "West Sulawesi"),
    Province(81, "Maluku", "Maluku", 8, 3),
    Province(82, "Maluku Utara", "Malut", 8, 2, "North Maluku"),
    Province(91, "Papua Barat", "Pabar", 10, 3, "West Papua, Irian Jaya Barat, Papbar"),
    Province(94, "Papua", "Papua", 11, 3),
)
# Made in 2022: the first out of Papua Barat, and the others out of Papua.
NEW_PROVINCES = (
    Province(92, "Papua Barat Daya", "PBD", 10, 2, "Southwest Papua"),
    Province(95, "Papua Selatan", "Papsel", 11, 5, "South Papua"),
    Province(96, "Papua Tengah", "Papteng", 10, 4, "Central Papua"),
    Province(97, "Papua Pegunungan", "Papeg", 11, 4, "Highland Papua, Papua Highlands"),
)
PROVINCES_38 = PROVINCES_34 + NEW_PROVINCES
DIVIDED = frozenset(province for province in PROVINCES_34 if province.name.startswith("Papua"))
_FIRST_DIVISION = date(2022, 7, 25)
# Tuned: the share of a file's regions that must be provinces. The rest may be such as "Unknown".
_LEAST_SHARE = 0.75

_SAME_WORD = {"sumatra": "sumatera", "kep": "kepulauan", "jogjakarta": "yogyakarta"}
_FILLER = frozenset({"provinsi", "propinsi", "prov", "prop", "province", "of"})


def _key(name: str) -> str:
    # A row's number or a province's code may lead. A district's, such as 1571, stays and matches nothing.
    words = re.sub(r"^\d\d?(00)?(?!\d)", "", fold(name)).split()
    # Spaces go too, since official tables write B A L I.
    return "".join(_SAME_WORD.get(word, word) for word in words if word not in _FILLER)


_BY_KEY = {
    _key(spelling): province
    for province in PROVINCES_38
    for spelling in (province.name, province.short, *province.spellings.split(","))
    if spelling
}
_ALSO_CITIES = frozenset({"jambi", "bengkulu", "gorontalo", "yogyakarta", "yogya", "jogja", "jakarta"})


def find_province(name: str) -> Province | None:
    """By a known spelling only. A near miss could be another place."""
    return _BY_KEY.get(_key(name))


def is_also_a_city(name: str) -> bool:
    return _key(name) in _ALSO_CITIES


def match_provinces(names: Iterable[str], level: str = "region") -> dict[str, Province]:
    """The province that each name stands for. Empty unless the names, taken together, are provinces.

    Two names for one province each hold only a part of it, so neither is matched.
    """
    names = list(names)
    found = {name: province for name in names if (province := find_province(name))}
    if level in ("country", "district") or len(found) < _LEAST_SHARE * len(names):
        return {}
    if level != "province" and all(map(is_also_a_city, found)):
        return {}
    uses = Counter(found.values())
    return {name: province for name, province in found.items() if uses[province] == 1}


def boundaries(provinces: Collection[Province], last: Time | None = None) -> Literal[34, 38] | None:
    """Which set of provinces data up to the day `last` follow. None if it could be either."""
    if any(province in NEW_PROVINCES for province in provinces):
        return 38
    if len(provinces) == len(PROVINCES_34) or (isinstance(last, date) and last < _FIRST_DIVISION):
        return 34
    return None
