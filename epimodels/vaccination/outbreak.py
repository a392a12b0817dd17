"""How fast the disease spreads when a roll-out is planned, and the draws of all that is uncertain."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epimodels.cases.series import Time
from epimodels.export import Array
from epimodels.forecasting.assessment import Assessment
from epimodels.forecasting.diseases import ODDS_DOUBT, OTHER, Disease, disease_name
from epimodels.forecasting.future import Z95, draws_of
from epimodels.intervals import Estimate
from epimodels.language import Finding, InputError, Message, Severity, at_least, message
from epimodels.model.groups import leading_eigenvalue
from epimodels.vaccination.checks import within
from epimodels.vaccination.community import Community
from epimodels.vaccination.rollout import Rollout

DRAWS = 200
LEAST_R, HIGHEST_R = 0.01, 100.0
# Assumed: how many times lower or higher a stated R0, today's infections and two groups' contacts may be.
R0_DOUBT, INCIDENCE_DOUBT, CONTACT_DOUBT = 1.25, 3.0, 1.5
# Infections a day that stand in for none, so that a quiet place still has a what-if.
_FEWEST_INFECTIONS = 0.1


def times_or_over(value: float, factor: float) -> Estimate:
    return Estimate(value, value / factor, value * factor)


@dataclass(frozen=True)
class Outbreak:
    """On `today`, which is day 0, there are `incidence` new infections a day.

    `r` is R₀ if it is `basic`, and otherwise today's R. `reported` is the share of infections that is.
    `warnings` are those of the outlook that it came from.
    """

    r: Estimate
    basic: bool
    today: Time
    generation_time: float
    generation_sd: float
    incidence: float
    reported: float = 1.0
    warnings: tuple[Finding, ...] = ()


def stated_outbreak(disease: Disease, r0: object, span: tuple[float, float] | None, today: Time) -> Outbreak:
    value = within(message("R₀"), r0, LEAST_R, HIGHEST_R)
    r = times_or_over(value, R0_DOUBT)
    if span is not None:
        low, high = span
        low = within(message("The lowest R₀"), low, LEAST_R, value)
        r = Estimate(value, low, within(message("The highest R₀"), high, value, HIGHEST_R))
    return Outbreak(r, True, today, disease.generation_time, disease.generation_sd, 1.0)


def check_disease(community: Community, outlook: Assessment) -> None:
    if outlook.disease not in (community.disease, OTHER):
        raise InputError(
            message(
                "The roll-out is against {planned}, but the outlook is for {disease}. Plan one for that.",
                planned=Message(community.profile.name),
                disease=disease_name(outlook.disease),
            )
        )


def outbreak_of(outlook: Assessment, disease: Disease, warnings: Iterable[Finding] = ()) -> Outbreak:
    future = outlook.future
    share = future.reporting or disease.usual_reporting
    reported = share.value if share else 1.0
    incidence = max(future.rates[0] / reported, _FEWEST_INFECTIONS)
    found = at_least(Severity.CAUTION, warnings)
    if not outlook.enough_cases or outlook.r.lower <= 1 <= outlook.r.upper:
        text = message("The outlook cannot tell whether R is above 1, so everything here is very uncertain.")
        found.insert(0, Finding("r-unclear", text, Severity.SERIOUS))
    return Outbreak(
        outlook.r,
        False,
        future.start,
        future.generation_time,
        future.generation_sd,
        incidence,
        reported,
        tuple(found),
    )


def member_draws(estimate: Estimate, stream: int) -> Array:
    """The best value, then the draws. Each quantity needs a `stream` of its own."""
    return draws_of(estimate, stream)[: DRAWS + 1]


def member_estimate(values: Array) -> Estimate:
    # Going outward takes draws as they are, which may be infinite.
    return Estimate.of(values[0], values[1:], outward=True)


@dataclass(frozen=True, eq=False)
class Members:
    """The best values, then `DRAWS` plausible ones. Arrays are (..., members, groups)."""

    rollout: Rollout
    r: Estimate
    basic: bool

    @cached_property
    def reproduction(self) -> Array:
        return member_draws(self.r, 1)

    @cached_property
    def _odds(self) -> Array:
        return member_draws(times_or_over(1.0, ODDS_DOUBT), 3)[:, None]

    def effectiveness(self, share: float) -> Array:
        """(members, 1). A vaccine that does better against one outcome does so against all."""
        return np.asarray(share * self._odds / (1 - share + share * self._odds))

    def unprotected(self, full: Array, part: Array | float = 0.0, against: float | None = None) -> Array:
        """The share still at risk, from the shares vaccinated. `against` is for an outcome of infection."""
        vaccine = self.rollout.vaccine
        whole = self.effectiveness(vaccine.effectiveness if against is None else against)
        left = 1 - whole * full - self.effectiveness(vaccine.first_dose) * part
        return np.asarray(np.subtract(1, self.rollout.community.immune) * np.maximum(left, 0.0))

    @cached_property
    def today(self) -> Array:
        return self.unprotected(np.array(self.rollout.community.covered))

    @cached_property
    def kernel(self) -> Array:
        """(members, groups, groups): the hazard for the row's group, if all of the column's were infected."""
        matrix = self.rollout.community.transmission
        errors = np.random.RandomState(0).standard_normal((DRAWS + 1, *matrix.shape))
        errors[0 if self.rollout.community.profile.by_contact else slice(None)] = 0.0
        matrix = matrix * CONTACT_DOUBT ** ((np.triu(errors) + np.triu(errors, 1).swapaxes(1, 2)) / Z95)
        size = leading_eigenvalue(matrix if self.basic else self.today[..., None] * matrix)
        if not size.all():
            raise InputError(
                message(
                    "Nobody is left to infect, yet there are cases. Lower the share vaccinated or immune."
                )
            )
        return np.asarray(matrix * (self.reproduction / size)[:, None, None])

    def r_with(self, unprotected: Array) -> Array:
        """(..., members)"""
        return leading_eigenvalue(unprotected[..., None] * self.kernel)


def age_pattern(generation: Array) -> Array:
    """The infections a person in each group, in proportion, that a stack of such matrices settles on."""
    values, vectors = np.linalg.eig(generation)
    leading = np.abs(values).argmax(axis=-1)[..., None, None]
    return np.asarray(np.abs(np.take_along_axis(vectors, leading, axis=-1)[..., 0]))
