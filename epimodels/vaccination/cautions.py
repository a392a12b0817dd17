"""Reasons to doubt a comparison of roll-outs."""

from collections.abc import Iterator

import numpy as np

from epimodels.export import Array
from epimodels.language import Finding, Message, Severity, message
from epimodels.model.groups import leading_eigenvalue
from epimodels.vaccination.outbreak import Members, Outbreak

# All are tuned. Measles is usually put at 12 to 18.
_HIGHEST_R0 = 25.0
# Measures alone seldom hold R₀ to this share of its usual value; and so many are still susceptible.
_FAR_BELOW, _NEARLY_ALL = 0.3, 0.9
# A group with more than this share both vaccinated and immune may have been counted twice.
_BOTH = 0.25
# An outbreak goes on if its last day holds this share of its peak's infections, and one a day or more.
_GOING_ON = 0.05
# Few campaigns vaccinate more than this share of everyone in a day.
_FASTEST = 0.1
# A season seldom keeps infections at so many times today's for long.
_FAR_ABOVE = 3.0


def cautions(members: Members, outbreak: Outbreak, infections: Array) -> Iterator[Finding]:
    """`infections` is (days, no roll-out and then each order), at the best values."""
    rollout = members.rollout
    community, disease = rollout.community, Message(rollout.community.profile.name)
    yield from outbreak.warnings
    if (basic := float(leading_eigenvalue(members.kernel[0]))) > _HIGHEST_R0:
        text = message(
            "These inputs imply an R₀ of {r0}, which is higher than that of measles. Check R, and that "
            "nobody is counted both as vaccinated and as immune for the same doses.",
            r0=basic,
        )
        yield Finding("r0-high", text)
    usual = community.profile.r0
    if not outbreak.basic and usual and basic < _FAR_BELOW * usual:
        text = message(
            "These inputs imply an R₀ of {r0}, against a usual {usual} for {disease}. So far more people "
            "may be immune than is entered here, and infections and deaths would then be far fewer.",
            r0=basic,
            usual=usual,
            disease=disease,
        )
        yield Finding("immunity-understated", text, Severity.SERIOUS)
    elif not outbreak.basic and members.today[0].min() > _NEARLY_ALL:
        text = message(
            "Almost nobody is taken to be immune. If many are, infections and deaths are overstated."
        )
        yield Finding("nobody-immune", text)
    times = infections[:, 0].mean() / outbreak.incidence
    if not outbreak.basic and community.profile.seasonal and times > _FAR_ABOVE:
        text = message(
            "Seasons are left out: today's growth goes on, to an average of {times:.2g} times today's "
            "infections. So the totals averted may be far too high. Scenarios gives them on the tested "
            "forecast.",
            times=times,
        )
        yield Finding("season-left-out", text, Severity.SERIOUS)
    if np.minimum(community.covered, community.immune).max() > _BOTH:
        text = message(
            "The shares vaccinated and immune are taken as independent, so together they protect {share:%} "
            "of people. If the same doses were counted in both, keep them in one.",
            share=1 - float(members.today[0] @ community.people) / community.population,
        )
        yield Finding("counted-twice", text, Severity.SERIOUS)
    if not community.profile.by_contact:
        text = message(
            "Everyday contacts do not describe how {disease} spreads, so all ages mix alike here. The order "
            "then makes little difference, and a vaccine may do less against its spread than is shown.",
            disease=disease,
        )
        yield Finding("even-mixing", text, Severity.SERIOUS)
    if (risk := community.risk("fatality")) is None:
        text = message(
            "We have no risk of death for {disease}. Give one, to compare deaths.", disease=disease
        )
        yield Finding("no-fatality", text)
    elif not np.ptp(risk[0]):
        text = message(
            "The risk of death is taken as the same at every age, so the orders differ in deaths only as "
            "they do in infections. If the young or the old are at more risk, give the risks by age."
        )
        yield Finding("flat-fatality", text)
    averts = infections[:, 0].sum() - infections.sum(axis=0) >= 1
    if (averts & (infections[-1] >= np.maximum(_GOING_ON * infections.max(axis=0), 1))).any():
        text = message(
            "The outbreak goes on after the last day, so part of what is averted may only be postponed."
        )
        yield Finding("postponed", text)
    if rollout.doses_a_day > _FASTEST * community.population:
        text = message(
            "That pace reaches {share:%} of people each day, which few campaigns could do.",
            share=rollout.doses_a_day / community.population,
        )
        yield Finding("vaccination-speed", text)
    if not rollout.courses:
        text = message(
            "No dose is given: the supply is 0, or the uptake is no more than the share vaccinated."
        )
        yield Finding("no-doses", text, Severity.SERIOUS)
