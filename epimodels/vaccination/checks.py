"""The limits on what is typed about a roll-out."""

from collections.abc import Iterable

from epimodels.forecasting.diseases import as_number
from epimodels.language import InputError, Message, message, out_of_range
from epimodels.model.countries import AGES
from epimodels.model.groups import age_names

GROUPS = age_names(AGES)


def within(title: Message, value: object, low: float, high: float, *, whole: bool = False) -> float:
    number = as_number(value)
    if low <= number <= high and not (whole and number % 1):
        return number
    raise InputError(out_of_range(title, value, low, high, whole=whole))


def share(title: Message, value: object) -> float:
    if not 0 <= as_number(value) <= 1:
        raise InputError(
            message(
                "{name} must be a share from 0 to 1, not “{value}”. For 20%, write 0.2.",
                name=title,
                value=str(value)[:40],
            )
        )
    return as_number(value)


def by_age(title: Message, value: object) -> tuple[float, ...]:
    """From one share for all ages, or one for each group."""
    each = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if len(each) not in (1, len(GROUPS)):
        raise InputError(
            message("{name} needs one share, or one for each of {groups}.", name=title, groups=GROUPS)
        )
    return tuple(share(title, part) for part in each) * (len(GROUPS) // len(each))
