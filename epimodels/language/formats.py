"""Numbers and dates with the reader's separators and month names."""

import math
import re
from datetime import date
from functools import cache

from babel import dates, numbers

from epimodels.language.current import current_language

_HALF_A_PERCENT = 0.005


@cache
def _separators(language: str) -> tuple[str, str]:
    return numbers.get_decimal_symbol(language), numbers.get_group_symbol(language)


def separators() -> tuple[str, str]:
    """The decimal mark and the thousands mark."""
    return _separators(current_language())


def significant(value: float, digits: int) -> float:
    """Rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


def format_number(value: float, digits: int = 3, *, decimals: int | None = None) -> str:
    """`digits` significant digits, never rounding whole units away; or a fixed count of `decimals`."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    size = abs(value)
    if decimals is not None and size < 1e15:
        text = f"{round(value, decimals) + 0:,.{decimals}f}"
    elif size == 0:
        text = "0"
    elif 1e-4 <= size < 1e15:
        text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(size)))}f}"
        text = text.rstrip("0").rstrip(".") if "." in text else text
    else:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        text = f"{float(mantissa):.{digits}g}e{int(exponent)}"
    decimal, group = separators()
    return text.translate({ord("."): decimal, ord(","): group, ord("-"): "−"})


def format_percent(share: float, digits: int = 3) -> str:
    return format_number(100 * share, digits) + "%"


def share_text(share: float) -> str:
    """In whole percent, and never all or none unless it is."""
    if 0 < share < _HALF_A_PERCENT:
        return "<" + format_percent(2 * _HALF_A_PERCENT)
    return ">" + format_percent(0.99) if 1 - _HALF_A_PERCENT <= share < 1 else format_percent(round(share, 2))


def percent_up(share: float, digits: int = 3) -> str:
    """Rounded up, as a requirement must be, but never up to 100%."""
    if share <= 0:
        return format_percent(0.0)
    for kept in range(digits, 12):
        unit = 10.0 ** (math.floor(math.log10(share)) - kept + 1)
        shown = math.ceil(round(share / unit, 6)) * unit
        if shown < 1 - 1e-12 or share >= 1:
            break
    return format_percent(shown, kept)


def format_date(day: date, *, year: bool = True) -> str:
    return dates.format_date(day, "d MMM y" if year else "d MMM", locale=current_language())


def exact_text(value: float) -> str:
    """For a box: every digit that matters, the reader's decimal mark, and no grouping."""
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.12g}").replace(".", separators()[0])


def parse_number(text: str) -> float:
    """Read a typed number, or raise ValueError.

    The reader's thousands mark counts as one only in full groups of three (1.500 in Indonesian).
    Otherwise a point and a comma are both decimal marks.
    """
    decimal, group = separators()
    text = re.sub(r"\s", "", text).replace("−", "-")
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{decimal}\d*)?", text):
        text = text.replace(group, "")
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(text)
    return value
