"""A model file's `[groups]` table and its lists of values, checked."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from epimodels.export import Array, read_only
from epimodels.language import InputError, message
from epimodels.model import limits
from epimodels.model.countries import AGES, country_code, country_groups
from epimodels.model.groups import DAYS_A_YEAR, Groups, age_names, reciprocal
from epimodels.model.schema import GroupsEntry, ModelFile, at
from epimodels.model.time_units import TIME_UNITS

# Shares that were rounded may miss 1 by this much.
_SHARES_ERROR = 0.011
_NAME = re.compile(r"[^\[\]=,\x00-\x1f\x7f]{1,24}")


def read_groups(file: ModelFile, by_day: bool = False) -> Groups | None:
    """Ageing is in the file's unit of time, unless it is asked for `by_day`."""
    entry, lists = file.groups, _lists(file)
    if entry is None:
        for place in lists:
            with at(place):
                raise InputError(
                    message("A list has a value for each group. Add [groups], or give one number.")
                )
        return None
    ages = tuple(entry.ages or (AGES if entry.country else ()))
    with at("groups › ages"):
        if any(low >= high for low, high in pairwise(ages)):
            raise InputError(message("Give each group's first year of age, in rising order."))
    with at("groups › names"):
        names = _names(entry, ages)
    count = len(names)
    for place, values in ({"groups › ages": ages, "groups › shares": entry.shares} | lists).items():
        with at(place):
            _check_length(values or names, count)
    with at("groups › country"):
        country = country_code(entry.country) if entry.country else ""
    with at("groups › ages"):
        shares, contacts = country_groups(country, ages) if country else (None, None)
    if entry.shares or shares is None:
        with at("groups › shares"):
            shares = _shares(entry.shares or _starting_shares(file))
        contacts = None if contacts is None else reciprocal(contacts, shares)
    if entry.contacts is not None:
        with at("groups › contacts"):
            contacts = checked_contacts(entry.contacts, count)
    with at("groups › ageing"):
        days = TIME_UNITS[file.time_unit].days
        ageing = _ageing(entry.ageing, ages, count, days) / (days if by_day else 1)
    listed = tuple(name for name in file.parameters if any(p.endswith(f"› {name}") for p in lists))
    return Groups(names, read_only(shares), contacts, ageing, ages, country, listed)


def _lists(file: ModelFile) -> dict[str, Sequence[float]]:
    """By their place in the file."""
    values = {f"compartments › {name}": entry.value for name, entry in file.compartments.items()}
    values |= {f"parameters › {name}": entry.value for name, entry in file.parameters.items()}
    for preset, entry in file.presets.items():
        values |= {f"presets › {preset} › {name}": value for name, value in entry.values.items()}
    return {place: value for place, value in values.items() if isinstance(value, list)}


def _names(entry: GroupsEntry, ages: Sequence[float]) -> tuple[str, ...]:
    names = tuple(name.strip() for name in entry.names) or (age_names(ages) if ages else ())
    if not 1 <= len(names) <= limits.MAX_GROUPS:
        raise InputError(
            message("Name 1 to {most} groups, or give a country and ages.", most=limits.MAX_GROUPS)
        )
    for name in names:
        if not _NAME.fullmatch(name):
            raise InputError(
                message(
                    "“{name}” cannot name a group. Use 1 to 24 characters, without [ ] = or a comma.",
                    name=name[:60],
                )
            )
        if names.count(name) > 1:
            raise InputError(message("“{name}” is declared twice. Rename one of them.", name=name))
    return names


def _check_length(values: Sequence[object], count: int) -> None:
    if len(values) != count:
        raise InputError(
            message(
                "There are {count} groups, but this list has {given}. Give one value for each group.",
                count=count,
                given=len(values),
            )
        )


def _starting_shares(file: ModelFile) -> list[float]:
    lists = [entry.value for entry in file.compartments.values() if isinstance(entry.value, list)]
    if not np.sum(lists) > 0:
        raise InputError(message("This is missing or empty. Fill it in."))
    return list(np.sum(lists, axis=0) / np.sum(lists))


def _shares(shares: Sequence[float]) -> Array:
    if min(shares) <= 0:
        raise InputError(message("Every group needs a share above 0. Remove a group that is empty."))
    if abs(sum(shares) - 1) > _SHARES_ERROR:
        raise InputError(
            message("The shares sum to {total:.4g}, not 1. For 70%, write 0.7.", total=float(sum(shares)))
        )
    return np.asarray(np.divide(shares, sum(shares)))


def checked_contacts(rows: Sequence[Sequence[float]], count: int) -> Array:
    if len(rows) != count:
        raise InputError(
            message(
                "There are {count} groups, so the matrix needs {count} rows of {count} numbers. It has "
                "{given} rows.",
                count=count,
                given=len(rows),
            )
        )
    for number, row in enumerate(rows, 1):
        if len(row) != count:
            raise InputError(
                message(
                    "There are {count} groups, so each row needs {count} numbers. Row {row} has {given}.",
                    count=count,
                    row=number,
                    given=len(row),
                )
            )
        for column, value in enumerate(row, 1):
            if not 0 <= value <= limits.MAX_VALUE:
                raise InputError(
                    message(
                        "Row {row}, column {column} is {value}. Contacts cannot be negative or endless: "
                        "give 0 or more.",
                        row=number,
                        column=column,
                        value=value,
                    )
                )
    return read_only(np.array(rows, dtype=float))


def _ageing(given: bool | list[float], ages: Sequence[float], count: int, days: float) -> Array:
    if given is False:
        return np.zeros(count)
    if given is True:
        if not ages:
            raise InputError(message("Ageing needs the groups' “ages”, or a list of rates a day."))
        return np.append(days / np.diff(ages) / DAYS_A_YEAR, 0.0)
    rates = given[:-1] if len(given) == count and given[-1] == 0 else given
    if len(rates) != count - 1 or not all(0 <= rate <= limits.MAX_VALUE for rate in rates):
        raise InputError(message("Give a rate a day, 0 or more, for each group but the last."))
    return np.append(rates, 0.0)
