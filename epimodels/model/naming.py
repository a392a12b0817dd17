"""What a quantity's name or label suggests.

A name is weak evidence. It only settles what the structure leaves open, as between R and D in an SIRD model.
"""

import re

from epimodels.model.elements import Quantity

_DEATH_WORDS = re.compile(r"dead|death|\bdie|deceas|mortal|fatal|\b(ke)?mati|meninggal", re.IGNORECASE)
_DEATH_NAMES = re.compile(r"([Dd]|mu|miu|mort)(_\w+|[A-Z\d]\w*|[a-z])?")
# For "mati" or "meninggal". Elsewhere M is mosquitoes, the media or maternal immunity.
_DEAD_END_NAMES = re.compile(r"M(_?\w)?")
_RECOVERED_NAMES = re.compile(r"[Rr]_?\w?\d*|(?i:recover|immune|sembuh)\w*")
_POPULATION_WORDS = re.compile(
    r"^(pop|total|people$|persons?$|orang$)|populat|populasi|penduduk", re.IGNORECASE
)
_POPULATION_NAMES = re.compile(r"N\w{0,6}|[nHMP]_?0?")
_CONTROL_NAMES = re.compile(r"u(_?\d+|_\w+)?")
_BIRTH_NAMES = re.compile(r"(Lambda|[Pp]i)(_\w+|\d+)?")


def _is_death(name: str, label: str = "") -> bool:
    return bool(_DEATH_NAMES.fullmatch(name) or _DEATH_WORDS.search(f"{name.replace('_', ' ')} {label}"))


def named_as_death(quantity: Quantity) -> bool:
    return _is_death(quantity.stem, quantity.label)


def names_the_dead(name: str, role: str | None = None) -> bool:
    """Of a compartment that nobody leaves."""
    return role == "dead" if role else _is_death(name) or bool(_DEAD_END_NAMES.fullmatch(name))


def named_as_recovered(compartment: Quantity) -> bool:
    if compartment.role:
        return compartment.role == "recovered"
    return bool(_RECOVERED_NAMES.fullmatch(compartment.stem)) and not named_as_death(compartment)


def names_a_control(name: str) -> bool:
    return bool(_CONTROL_NAMES.fullmatch(name))


def names_a_count(name: str) -> bool:
    """Of people: a population, or its births."""
    return bool(_BIRTH_NAMES.fullmatch(name) or _POPULATION_NAMES.fullmatch(name))


def lever_rank(name: str) -> tuple[bool, bool, bool]:
    """Controls sort first, then transmission. Births, deaths and populations come last."""
    return _is_death(name) or names_a_count(name), not names_a_control(name), not name.startswith("beta")


def named_as_population(parameter: Quantity) -> bool:
    texts = (parameter.stem, parameter.label, parameter.unit)
    return bool(_POPULATION_NAMES.fullmatch(parameter.stem)) or any(map(_POPULATION_WORDS.search, texts))
