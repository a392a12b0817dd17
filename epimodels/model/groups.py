"""Age or risk groups: who is in them, and whom they meet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epimodels.export import Array
from epimodels.language import Finding, Severity, message

DAYS_A_YEAR = 365.25
# Contacts are reciprocal if two groups' totals with each other differ by less than this share. Tuned.
_IMBALANCE = 0.1
# A matrix looks transposed if turning it leaves no more than this share of its imbalance. Tuned.
_BETTER_TURNED = 0.5

# Dividing by the matrix's leading eigenvalue, under this name, keeps R0 as it was without groups.
MEAN_CONTACTS = "C_mean"


@dataclass(frozen=True, eq=False)
class Groups:
    """`contacts[i, j]` is how many people of group j one of group i meets in a day.

    `ageing` is the rate a day at which each group moves on to the next, and is 0 for the last. `ages` are
    the groups' first years, if they are age groups. `country` is set if the contacts are a country's.
    `listed` are the parameters that have a value for each group.
    """

    names: tuple[str, ...]
    shares: Array
    contacts: Array | None
    ageing: Array
    ages: tuple[float, ...] = ()
    country: str = ""
    listed: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    def members(self, name: str) -> tuple[str, ...]:
        """S is S[young] and S[old]."""
        return tuple(f"{name}[{group}]" for group in self.names)


def age_names(ages: Sequence[float]) -> tuple[str, ...]:
    """0, 5 and 20 give 0-4, 5-19 and 20+. They have a hyphen, so that they can be typed."""
    whole = all(age % 1 == 0 for age in ages)
    spans = ((low, high - whole) for low, high in pairwise(ages))
    return (*(f"{low:g}" if low == high else f"{low:g}-{high:g}" for low, high in spans), f"{ages[-1]:g}+")


def leading_eigenvalue(matrix: Array) -> Array:
    """Of a matrix with no negative entry, or of each of a stack."""
    return np.asarray(np.abs(np.linalg.eigvals(matrix)).max(axis=-1))


def reciprocal(contacts: Array, people: Array) -> Array:
    """With each two groups' total contacts with each other averaged."""
    totals = people[:, None] * contacts
    return np.asarray((totals + totals.T) / 2 / people[:, None])


def _imbalance(contacts: Array, people: Array) -> float:
    totals = people[:, None] * contacts * (1 - np.eye(len(people)))
    return float(np.abs(totals - totals.T).sum() / (totals.sum() or 1.0))


def contact_warnings(groups: Groups, people: Array) -> Iterator[Finding]:
    """`people` are the groups' sizes."""
    contacts = groups.contacts
    if contacts is None or (imbalance := _imbalance(contacts, people)) <= _IMBALANCE:
        return
    if _imbalance(contacts.T, people) < _BETTER_TURNED * imbalance:
        text = message(
            "The contact matrix looks transposed: it fits the groups' sizes far better with its rows and "
            "columns swapped. It is used as typed. A row must be the person who has the contacts."
        )
        yield Finding("contacts-transposed", text, Severity.SERIOUS)
        return
    totals = people[:, None] * contacts
    row, column = np.unravel_index((totals - totals.T).argmax(), totals.shape)
    text = message(
        "The contact matrix is not reciprocal. Each of “{first}” has {given} contacts with “{second}”, but "
        "the contacts of “{second}” imply {implied}. It is used as typed: check it, and the groups' sizes.",
        first=groups.names[row],
        second=groups.names[column],
        given=float(contacts[row, column]),
        implied=float(totals[column, row] / people[row]),
    )
    yield Finding("contacts-not-reciprocal", text)
