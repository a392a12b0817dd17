"""One roll-out, and what it takes to bring R under 1, in sentences for an official."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from epimodels.cases.series import Time
from epimodels.forecasting.diseases import disease_name
from epimodels.intervals import Estimate, about, between, ratio_texts, with_range
from epimodels.language import _, format_number, format_percent, time_label
from epimodels.language.formats import percent_up, share_text
from epimodels.vaccination.checks import GROUPS
from epimodels.vaccination.community import ByAge
from epimodels.vaccination.outbreak import Members
from epimodels.vaccination.rollout import OWN, Rollout
from epimodels.vaccination.strategies import LATEST_DAY, time_after
from epimodels.vaccination.threshold import Threshold, threshold
from epimodels.vaccination.vaccine import known_vaccine

# A chance above this is not worth a mention.
_SURE = 0.95


def ages(groups: Sequence[str]) -> list[str]:
    return [name.replace("-", "–") for name in groups]


def order_names() -> dict[str, str]:
    return {
        "none": _("No roll-out"),
        "oldest": _("Oldest first"),
        "working": _("Working ages first"),
        "children": _("Children first"),
        "everyone": _("Everyone alike"),
        OWN: _("My own order"),
    }


def order_text(rollout: Rollout) -> str:
    """The groups as they are served."""
    return " → ".join(_("{groups}", groups=ages(tier)) for tier in rollout.order)


def day_text(today: Time, day: float) -> str:
    time = time_after(today, day)
    return _("never") if time is None else str(time_label(time))


def rounded_up(count: float, digits: int = 3) -> str:
    """Rounded up, as a requirement must be."""
    unit = 10 ** max(math.floor(math.log10(max(count, 1))) + 1 - digits, 0)
    return format_number(math.ceil(round(count / unit, 6)) * unit, decimals=0)


def shares_text(shares: ByAge) -> str:
    each = np.atleast_1d(shares).tolist()
    if len(set(each)) == 1:
        return format_percent(each[0])
    return "; ".join(
        f"{group}: {format_percent(share)}" for group, share in zip(ages(GROUPS), each, strict=True)
    )


def who_is_protected(rollout: Rollout) -> str:
    return _(
        "Already vaccinated: {covered}. Already immune, but given doses: {immune}. Uptake: {uptake}.",
        covered=shares_text(rollout.community.covered),
        immune=shares_text(rollout.community.immune),
        uptake=shares_text(rollout.uptake),
    )


def rollout_name(rollout: Rollout) -> str:
    return _("Roll-out: {order}", order=order_names()[rollout.order_id].lower())


def describe_rollout(rollout: Rollout, today: Time) -> str:
    vaccine, even = rollout.vaccine, rollout.order_id == "everyone"
    values = {"pace": about(rollout.doses_a_day), "start": day_text(today, rollout.start)}
    return " ".join(
        [
            _("{pace} doses a day from {start}, to all ages alike.", **values)
            if even
            else _("{pace} doses a day from {start}, by age: {order}.", order=order_text(rollout), **values),
            _(
                "When it ends, that is {doses} doses for {people} people, {effectiveness:%} effective "
                "against {disease}.",
                doses=about(rollout.courses * vaccine.doses),
                people=about(rollout.courses),
                effectiveness=vaccine.effectiveness,
                disease=disease_name(rollout.community.disease),
            ),
            who_is_protected(rollout),
        ]
    )


def _no_coverage(found: Threshold, rollout: Rollout, r: Estimate, basic: bool) -> list[str]:
    vaccine = rollout.vaccine
    said = [
        _(
            "No coverage with this vaccine brings R under 1: with everyone vaccinated, it would be {r:.2f}.",
            r=math.ceil(round(100 * found.r_least, 6)) / 100,
        )
    ]
    if found.chance > 1 - _SURE:
        said.append(
            _("In {share} of the draws, a high enough coverage does.", share=share_text(found.chance))
        )
    better = known_vaccine(rollout.community.profile, vaccine.doses + 1)
    if better and better.effectiveness > vaccine.effectiveness and not np.any(rollout.community.covered):
        two = threshold(Members(replace(rollout, vaccine=better), r, basic))
        if two.possible:
            said.append(
                _("With a second dose, {coverage} would do.", coverage=percent_up(two.coverage.value))
            )
    if np.any(rollout.community.covered) and found.r_now.value * (1 - vaccine.effectiveness) < 1:
        said.append(
            _(
                "Those vaccinated already get no dose here. A campaign that doses everyone again may do: to "
                "try it, count the protected as immune instead."
            )
        )
    return said


def _shortfalls(found: Threshold, rollout: Rollout) -> list[str]:
    said, needed = [], found.doses.value
    if rollout.supply is not None and rollout.supply < needed:
        said.append(
            _("The supply is {short} doses short of that.", short=rounded_up(needed - rollout.supply))
        )
    short = np.maximum(rollout.uptake, rollout.community.covered) < found.coverage.value
    if short.all():
        said.append(
            _("It also needs more uptake than is assumed ({uptake}).", uptake=shares_text(rollout.uptake))
        )
    elif short.any():
        said.append(
            _(
                "It also needs more uptake than is assumed at ages {ages}.",
                ages=ages(list(compress(GROUPS, short))),
            )
        )
    return said


def threshold_sentences(
    found: Threshold, rollout: Rollout, r: Estimate, basic: bool, today: Time
) -> list[str]:
    """The coverage, the doses and the date. The first sentence stands alone."""
    if not found.possible:
        return _no_coverage(found, rollout, r, basic)
    coverage, doses, day = found.coverage, found.doses, found.day
    if not doses.value:
        now = with_range(*ratio_texts(found.r_now))
        return [_("At the best estimate R is not above 1, so that takes no more doses. It is {r}.", r=now)]
    values = {
        "coverage": percent_up(coverage.value),
        "doses": rounded_up(doses.value),
        "pace": about(rollout.doses_a_day),
        "time": day_text(today, day.value),
    }
    return [
        _(
            "To bring R under 1, raise coverage to {coverage} at every age that has less: {doses} more "
            "doses.",
            **values,
        )
        if np.any(rollout.community.covered)
        else _(
            "To bring R under 1, vaccinate {coverage} of people at every age: {doses} more doses.", **values
        ),
        _("At {pace} doses a day, they would be protected by {time}.", **values)
        if day.value <= LATEST_DAY
        else _("At {pace} doses a day, that would take over a century.", **values),
        *_shortfalls(found, rollout),
    ]


def range_sentences(found: Threshold) -> list[str]:
    coverage, doses = found.coverage, found.doses
    if not found.possible or doses.lower == doses.upper:
        return []
    if math.isinf(doses.upper):
        share = share_text(1 - found.chance)
        if not doses.value:
            return [_("But in {share} of the draws no coverage is enough.", share=share)]
        return [
            _(
                "The coverage needed may be as low as {coverage}, but in {share} of the draws no coverage "
                "is enough.",
                coverage=percent_up(coverage.lower, 2),
                share=share,
            )
        ]
    if not doses.value:
        return [_("At the top of its range, it would take {doses} doses.", doses=rounded_up(doses.upper))]
    return [
        _(
            "The range is {coverage} of people, or {doses} doses.",
            coverage=between(percent_up(coverage.lower, 2), percent_up(coverage.upper, 2))
            or percent_up(coverage.upper, 2),
            doses=between(rounded_up(doses.lower, 2), rounded_up(doses.upper, 2))
            or rounded_up(doses.upper, 2),
        )
    ]
