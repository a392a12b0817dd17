"""A value as a table of parameters prints it: with a unit, a source, a range or a remark."""

import re
from collections.abc import Collection
from typing import NamedTuple

from epimodels.language import message
from epimodels.model.printed.typography import GAP, GREEK, Text

_NUMBER = r"\d[\d.,]{0,20}"
_TIME_UNITS = {
    "day": "day", "hari": "day", "week": "week", "minggu": "week", "pekan": "week",
    "month": "month", "bulan": "month", "bln": "month",
    "year": "year", "tahun": "year", "annum": "year", "yr": "year", "thn": "year",
}  # fmt: skip
_TIME_WORD = "|".join(_TIME_UNITS)
_UNIT_WORD = "|".join([_TIME_WORD, "people", "person", "individual", "orang", "jiwa", "individu", "ekor"])
# A PDF gives day⁻¹ as day−1.
_INVERSE = r"\^?[({]?-1[)}]?"
_UNIT = re.compile(rf"(?<=[\d)}}%])(?:{GAP}(?:per|/)?{GAP}(?:{_UNIT_WORD})s?{GAP}(?:{_INVERSE})?){{1,3}}$")
_OTHER_UNIT = re.compile(rf"(?<=[\d)}}%]){GAP}(?:per|/){GAP}(?:hour|jam|minute|menit|decade)")
_REMARK = re.compile(r"(?<=\d) \((?=[^()]*[a-z]{3})(?![^()]*\b[A-Z]\b)([A-Za-z ]{4,80})\)$")
_MULTIPLES = {"ribu": "*1000", "juta": "*10^6", "million": "*10^6", "persen": "%", "percent": "%"}
# Each is a pattern, and what takes its place.
_TIDYING = (
    (r"(?<=[\w)}%]) (?i:di)?(?i:asumsi(?:kan)?|estimasi|assumed|estimated|fitted)$", ""),
    # 0.2 (0.1–0.3) has a range, and 0.2 (1 − 0.3) a factor.
    (rf"(?<=\d) [(\[](?!1 ?-){_NUMBER} ?- ?{_NUMBER}[)\]]", ""),
    # 1/14 = 0.0714
    (rf" ?= ?{_NUMBER}(?=$| [a-z/])", ""),
    (rf"(?<=\d) \((?:1 ?)?/ ?({_TIME_WORD})s?\)$", r" per \1"),
    (rf"/ ?\(({_NUMBER}) ({_TIME_WORD})s?\)$", r"/\1 per \2"),
    (rf"^\(({_NUMBER}) ({_TIME_WORD})s?\){_INVERSE}$", r"1/\1 per \2"),
    (rf"(?<=\d) d{_INVERSE}$", " per day"),
    (rf"(?<=\d) y{_INVERSE}$", " per year"),
)
# 1 − 0.3 is a difference, but 0.1 − 0.3 and 1/7 − 1/14 are likelier ranges.
_RANGE = re.compile(rf"(?!1 ?-)(?:1/)?{_NUMBER} ?(?:-|to|sampai|hingga) ?(?:1/)?{_NUMBER}")


class Quantity(NamedTuple):
    """`unit` is the time unit that followed the formula. `lasts` is that as typed, unless it is of a rate."""

    formula: Text
    unit: str = ""
    lasts: str = ""


def read_quantity(text: Text, names: Collection[str]) -> Quantity:
    """`names` are known from elsewhere, and so are neither prose nor units."""
    for pattern, new in _TIDYING:
        text = text.sub(pattern, new)
    text = text.sub(rf"(?<=\d) ({'|'.join(_MULTIPLES)})\b", lambda found: _MULTIPLES[found[1]])
    remark = _REMARK.search(text.characters)
    if remark and not {*remark[1].split()} & {*names, *GREEK}:
        # 0.3 (per day) keeps its unit, and 0.3 (recovery rate) loses its remark.
        words = re.findall(rf"\b(?:per )?(?:{_UNIT_WORD})(?=s?\b)", remark[1])[:3]
        text = text.sub(_REMARK.pattern, "".join(f" {word}" for word in words))
    if other := _OTHER_UNIT.search(text.characters):
        problem = message(
            "Time is counted in days, weeks, months or years. Convert this value, as in 0.3*24."
        )
        raise text[other.start() :].strip().error(problem)
    found = _UNIT.search(text.characters)
    words = re.findall(_UNIT_WORD, found[0]) if found else []
    if not found or any(word in names for word in words):
        return Quantity(text)
    unit = next((_TIME_UNITS[word] for word in words if word in _TIME_UNITS), "")
    lasts = found[0].strip() if unit and not re.search("per(?!son)|/|-1", found[0]) else ""
    return Quantity(text[: found.start()], unit, lasts)


def refuse_range(formula: Text) -> None:
    if _RANGE.fullmatch(formula.characters):
        raise formula.error(
            message("If this is a range, give one value from it. If it is a difference, put it in brackets.")
        )
