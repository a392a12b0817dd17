"""A comparison of roll-outs, in sentences for an official."""

import math

from epimodels.forecasting.diseases import disease_name
from epimodels.intervals import about, count_texts, ratio_texts, with_range
from epimodels.language import _, duration, format_number, format_percent, time_label
from epimodels.language.formats import share_text
from epimodels.reporting.groups import country_credit
from epimodels.reporting.rollouts import (
    day_text,
    order_names,
    range_sentences,
    rounded_up,
    shares_text,
    threshold_sentences,
    who_is_protected,
)
from epimodels.vaccination.outbreak import CONTACT_DOUBT, DRAWS, INCIDENCE_DOUBT
from epimodels.vaccination.ranking import Ranking
from epimodels.vaccination.rollout import Rollout
from epimodels.vaccination.strategies import Strategy, Vaccination
from epimodels.vaccination.vaccine import known_vaccine

# All are tuned. An order is named if it needs under this share of the even doses.
_FEWER = 0.9
# The order is said to matter if it does in more than this share of the draws.
_SOMETIMES = 0.05


def _with_order(result: Vaccination, order: str) -> Strategy:
    return next(strategy for strategy in result.strategies if strategy.id == order)


def needs(result: Vaccination) -> list[str]:
    """With the pace for the deadline, and whether the outbreak would wait."""
    found, outbreak = result.threshold, result.outbreak
    said = threshold_sentences(found, result.rollout, outbreak.r, outbreak.basic, outbreak.today)
    said += range_sentences(found)
    if not 0 < found.doses.value < math.inf:
        return said
    if result.deadline is not None and result.pace is not None:
        time, vaccine = day_text(outbreak.today, result.deadline), result.rollout.vaccine
        said.append(
            _("To be there by {time}, give {pace} doses a day.", time=time, pace=rounded_up(result.pace))
            if math.isfinite(result.pace)
            else _(
                "No pace gets there by {time}: protection comes {period} after the first dose.",
                time=time,
                period=duration(vaccine.course + vaccine.delay),
            )
        )
    quickest = min(result.strategies, key=lambda strategy: strategy.doses_needed)
    if quickest.doses_needed < _FEWER * found.doses.value:
        said.append(
            _(
                "With the order “{order}”, {doses} doses would do, by {time}.",
                order=order_names()[quickest.id],
                doses=rounded_up(quickest.doses_needed),
                time=day_text(outbreak.today, quickest.day_under_one),
            )
        )
    even = _with_order(result, "everyone")
    # Even a roll-out that is in time turns the outbreak a little early, with the help of immunity.
    if (peak := result.baseline.peak_day) < min(found.day.value, result.days - 1) and even.peak_day:
        said.append(
            _(
                "Unchecked, the outbreak would peak sooner, around {time}, so speed matters.",
                time=day_text(outbreak.today, peak),
            )
        )
    return said


def _gain(strategy: Strategy, measure: str) -> str:
    number, span = count_texts(strategy.averted[measure], in_prose=True)
    what = (
        _("{number} deaths", number=number)
        if measure == "deaths"
        else _("{number} infections", number=number)
    )
    return with_range(what, span)


def _best(result: Vaccination, measure: str, ranking: Ranking) -> str:
    names = {id: f"“{name}”" for id, name in order_names().items()}
    best = _with_order(result, ranking.order)
    values = {
        "order": names[ranking.order],
        "gain": _gain(best, measure),
        "share": share_text(best.reduction[measure].value),
        "period": duration(result.days),
    }
    if len(ranking.equal) + 1 == len(result.strategies):
        said = _(
            "At the best estimate the order hardly matters: any averts about {gain} in {period}, a cut of "
            "{share}.",
            **values,
        )
        matters = _("It does matter in {share} of the draws.", share=share_text(1 - ranking.all_equal))
        return f"{said} {matters}" if 1 - ranking.all_equal > _SOMETIMES else said
    said = (
        _("{order} averts the most deaths: about {gain} in {period}, a cut of {share}.", **values)
        if measure == "deaths"
        else _("{order} averts the most infections: about {gain} in {period}, a cut of {share}.", **values)
    )
    equal = [_("{orders} would do about as well.", orders=[names[id] for id in ranking.equal])]
    return " ".join([said, *equal * bool(ranking.equal)])


def _doubt(result: Vaccination, ranking: Ranking) -> str:
    order = f"“{order_names()[ranking.order]}”"
    if ranking.rival is None:
        if ranking.all_equal > 1 - _SOMETIMES:
            return ""
        return _(
            "{order} does as well as any in {share} of the draws.",
            order=order,
            share=share_text(ranking.chance),
        )
    values = {
        "order": order,
        "rival": f"“{order_names()[ranking.rival]}”",
        "share": share_text(1 - ranking.chance),
    }
    if ranking.decides is None or ranking.cut is None:
        return _(
            "In {share} of the draws another order beats {order}, most often {rival}. That turns on several "
            "inputs together, and on who meets whom.",
            **values,
        )
    what, cut = {
        "r": ("R₀" if result.outbreak.basic else "R", format_number(ranking.cut, 3)),
        "effectiveness": (_("the effectiveness"), format_percent(ranking.cut, 2)),
        "incidence": (_("today's number of infections"), about(ranking.cut)),
    }[ranking.decides]
    where = _("above {cut}", cut=cut) if ranking.above else _("below {cut}", cut=cut)
    return _(
        "In {share} of the draws another order beats {order}, most often {rival}, and mostly where {what} is "
        "{where}.",
        what=what,
        where=where,
        **values,
    )


def best_orders(result: Vaccination) -> list[str]:
    said = [
        f"{_best(result, name, best)} {_doubt(result, best)}".strip()
        for name, best in result.rankings.items()
    ]
    orders = {(best.order, best.equal) for best in result.rankings.values()}
    if len(said) > len(orders):
        best = _with_order(result, result.rankings["deaths"].order)
        said[1] = _(
            "The same goes for infections: it averts about {gain}, a cut of {share}.",
            gain=_gain(best, "infections"),
            share=share_text(best.reduction["infections"].value),
        )
    return said or [_("No order averts anything in {period}.", period=duration(result.days))]


def notice() -> str:
    return _(
        "These are what-ifs, not forecasts. Transmission stays as today, but for immunity. In a real "
        "outbreak people take care, and growth usually slows far sooner."
    )


def _start(result: Vaccination) -> str:
    outbreak, community = result.outbreak, result.rollout.community
    values = {
        "disease": disease_name(community.disease),
        "people": format_number(community.population, decimals=0),
        "time": time_label(outbreak.today),
        "r": with_range(*ratio_texts(outbreak.r)),
        "incidence": format_number(outbreak.incidence, 2),
        "days": outbreak.generation_time,
        "reported": outbreak.reported,
    }
    if outbreak.basic:
        return _(
            "The disease is {disease}, among {people} people, with an R₀ of {r} as stated and a generation "
            "time of {days} days. On {time}, infections are {incidence} a day.",
            **values,
        )
    return _(
        "The disease is {disease}, among {people} people, with a generation time of {days} days. On {time}, "
        "the outlook has R at {r}. Infections are {incidence} a day, if {reported:%} of them are reported.",
        **values,
    )


def _vaccine(rollout: Rollout) -> str:
    vaccine, profile = rollout.vaccine, rollout.community.profile
    said = [
        _(
            "A full course is {infection:%} effective against infection, {admission:%} against admission and "
            "{death:%} against death, from {delay} after its last dose.",
            infection=vaccine.effectiveness,
            admission=vaccine.against_admission,
            death=vaccine.against_death,
            delay=duration(vaccine.delay),
        )
    ]
    if vaccine.doses > 1:
        said.append(
            _(
                "It has {doses} doses, {interval} apart. Before the last, protection is {first:%}.",
                doses=vaccine.doses,
                interval=duration(vaccine.interval),
                first=vaccine.first_dose,
            )
        )
    known = known_vaccine(profile, vaccine.doses)
    if known and known.effectiveness == vaccine.effectiveness:
        said.append(profile.source("vaccine"))
    return " ".join(said)


def _risks(result: Vaccination) -> list[str]:
    community, said = result.rollout.community, []
    for outcome in ("admitted", "fatality"):
        if (risk := community.risk(outcome, result.outbreak.reported)) is None:
            continue
        shares = shares_text(risk[0].tolist())
        line = (
            _("Infections admitted: {shares}.", shares=shares)
            if outcome == "admitted"
            else _("Infections who die: {shares}.", shares=shares)
        )
        figure = f"{outcome}_by_age" if getattr(community.profile, f"{outcome}_by_age") else outcome
        own = getattr(community, outcome) is not None
        said.append(f"{line} {_('As you set it.') if own else community.profile.source(figure)}")
    return said


def assumptions(result: Vaccination) -> list[str]:
    rollout, community = result.rollout, result.rollout.community
    young = _("Those under 20 are taken to be half as easily infected.")
    return [
        _start(result),
        who_is_protected(rollout),
        _vaccine(rollout),
        *_risks(result),
        *(
            [f"{young} {community.profile.source('susceptibility_by_age')}"]
            if community.profile.susceptibility_by_age
            else []
        ),
        country_credit(community.country),
        _(
            "Protection does not wane, nobody is born, and coverage is even within each age group. Pockets "
            "of the unvaccinated need more. Admissions and deaths are dated by the day of infection."
        ),
    ]


def range_meaning() -> str:
    return _(
        "Ranges hold 95% of {count} draws. These vary R and the risks within their ranges, the odds of the "
        "effectiveness twofold, today's infections by a factor of {incidence}, and each two groups' "
        "contacts by a factor of {contacts}. The last three are our assumptions.",
        count=DRAWS,
        incidence=INCIDENCE_DOUBT,
        contacts=CONTACT_DOUBT,
    )
