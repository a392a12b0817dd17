"""A file's compartments and parameters, with the slider ranges that it leaves out."""

import math

from epimodels.language import InputError, message
from epimodels.model import limits
from epimodels.model.elements import Quantity
from epimodels.model.schema import CompartmentEntry, ParameterEntry
from epimodels.model.time_units import TimeUnit

SHARE_ROLES = ("coverage", "protection", "campaign")
# All are tuned. A slider whose ends are this far apart in ratio is logarithmic.
_LOG_RATIO = 1000
# A parameter below the first counts as 0. Below the second its slider is logarithmic, and below the third
# it reaches 20 times its value rather than 4.
_ZERO, _TINY_RATE, _SMALL_RATE = 1e-30, 1e-3, 0.05


def _quantity(
    name: str, entry: CompartmentEntry | ParameterEntry, unit: str, usual: tuple[float, float], most: float
) -> Quantity:
    low, high = entry.range or usual
    least = min(low, 0.0) if isinstance(entry, ParameterEntry) else 0.0
    if not least <= low < high <= most or (entry.scale == "log" and low <= 0):
        raise InputError(
            message(
                "The range of {name} must rise from its first number to its second, between "
                "{least} and {most}, "
                "and start above 0 on a log scale.",
                name=name,
                least=least,
                most=most,
            )
        )
    log = entry.scale == "log" if entry.scale else low > 0 and high / low >= _LOG_RATIO
    return Quantity(
        name,
        entry.number,
        entry.label,
        entry.symbol or name,
        unit,
        (low, high),
        (least, most),
        log,
        entry.role,
    )


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(max(value, _ZERO)))
    return min(float(f"{math.ceil(value / decade) * decade:.1e}"), limits.MAX_VALUE)


def compartment(name: str, entry: CompartmentEntry, units: str, total: float) -> Quantity:
    if units == "shares":
        return _quantity(name, entry, entry.unit or "share", (0.0, 1.0), 1.0)
    usual = (0.0, _round_up(min(max(2 * total, 1.0), limits.MAX_VALUE)))
    return _quantity(name, entry, entry.unit or "people", usual, limits.MAX_VALUE)


def clock(unit: TimeUnit, reach: float) -> Quantity:
    """The parameter that stands for time. Its slider covers a period, or else the horizon."""
    label, bounds = message("Time at the start").template, (0.0, limits.MAX_VALUE)
    return Quantity("t", 0.0, label, "t", unit.units.template, (0.0, reach), bounds, False, "time")


def parameter(name: str, entry: ParameterEntry) -> Quantity:
    if entry.unit == "share" or entry.role in SHARE_ROLES:
        return _quantity(name, entry, entry.unit or "share", (0.0, 1.0), 1.0)
    value = min(entry.number, limits.MAX_VALUE)
    if _ZERO < value < _TINY_RATE:
        usual = (_round_up(value) / 100, _round_up(value) * 100)
    elif _ZERO < value < _SMALL_RATE:
        usual = (0.0, _round_up(20 * value))
    else:
        usual = (0.0, max(1.0, _round_up(4 * value)))
    return _quantity(name, entry, entry.unit, usual, limits.MAX_VALUE)
