"""The outlook for every region in sentences, the same for the page, the command and the report."""

from dataclasses import dataclass

from epimodels.cases.by_region import Level
from epimodels.cases.series import Time
from epimodels.forecasting.assessment import TrackRecord
from epimodels.forecasting.backtesting import LOW_COVERAGE
from epimodels.forecasting.regional.channel import FALSE_ALERTS, FEWEST_YEARS
from epimodels.forecasting.sentences import record_text
from epimodels.intervals import between
from epimodels.language import _, format_number, time_label

# The most regions that a sentence names.
_MOST_NAMED = 3


@dataclass(frozen=True, kw_only=True)
class Tally:
    """How many of the `total` regions are in each state. `rising` and `alerts` name theirs, in rank order.

    `checked` have an endemic channel. `failed` have no result, for a reason other than having `stopped`.
    `set_aside` counts those that are rising only as far as their complete reports go.
    """

    level: Level
    total: int
    rising: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()
    checked: int = 0
    unclear: int = 0
    few_cases: int = 0
    stopped: int = 0
    failed: int = 0
    set_aside: int = 0
    monthly: bool = False


def _plural(level: Level) -> str:
    return {
        "country": _("countries"),
        "province": _("provinces"),
        "district": _("districts"),
        "region": _("regions"),
    }[level]


def _opening(count: int) -> str:
    """A count from 2 up, to open a sentence."""
    words = (_("Two"), _("Three"), _("Four"), _("Five"), _("Six"), _("Seven"), _("Eight"), _("Nine"))
    return dict(enumerate(words, 2)).get(count) or format_number(count)


def _rising(tally: Tally) -> str:
    count, total = len(tally.rising), tally.total
    if tally.few_cases + tally.stopped + tally.failed == total:
        return _("These reports cannot tell where cases are rising.")
    if total == 1:
        return _("Cases are rising.") if count else _("Cases are not clearly rising.")
    values = {"count": count, "total": total, "regions": _plural(tally.level)}
    if not count and (tally.stopped or tally.failed):
        return _("Cases are not clearly rising in any of the {regions} that have a result.", **values)
    if not count:
        return _("Cases are not clearly rising in any of the {total} {regions}.", **values)
    if count == total:
        return _("Cases are rising in all {total} {regions}.", **values)
    return _("Cases are rising in {count} of {total} {regions}.", **values)


def _unusual(tally: Tally) -> str:
    count = len(tally.alerts)
    if not tally.checked:
        return ""
    if tally.total == 1:
        return (
            _("They are above their usual level for the season.")
            if count
            else _("They are not above their usual level for the season.")
        )
    if not count:
        return (
            _("None is above its usual level for the season.")
            if tally.checked == tally.total
            else _("Of those that can be compared, none is above its usual level for the season.")
        )
    if count == 1:
        return _("One is above its usual level for the season.")
    if count == tally.total:
        return _("All are above their usual level for the season.")
    return _("{count} are above their usual level for the season.", count=_opening(count))


def _first_few(names: tuple[str, ...]) -> list[str]:
    if len(names) <= _MOST_NAMED + 1:
        return list(names)
    return [*names[:_MOST_NAMED], _("{count} more", count=len(names) - _MOST_NAMED)]


def _where(tally: Tally) -> list[str]:
    if tally.total == 1:
        return []
    said = [_("Rising: {names}.", names=_first_few(tally.rising))] if tally.rising else []
    if tally.alerts:
        said.append(_("Above the usual level: {names}.", names=_first_few(tally.alerts)))
        low, high = (round(share * tally.checked) for share in FALSE_ALERTS)
        if high:
            values = {"count": between(low, high) or high, "total": tally.checked}
            said.append(_("By chance alone, about {count} of {total} would be above it.", **values))
    return said


def _doubts(tally: Tally) -> list[str]:
    total, running = tally.total, tally.total - tally.stopped - tally.failed
    counted = (
        (tally.unclear, _("The trend is unclear in {count} of {total}.", count=tally.unclear, total=total)),
        (
            tally.few_cases,
            _("There are too few cases to tell in {count} of {total}.", count=tally.few_cases, total=total),
        ),
        (tally.stopped, _("Reports have stopped in {count} of {total}.", count=tally.stopped, total=total)),
        (tally.failed, _("There is no result for {count} of {total}.", count=tally.failed, total=total)),
    )
    said = [text for count, text in counted if count]
    if tally.set_aside:
        text = _(
            "In {count} of those rising, the last reports were set aside as incomplete. "
            "If they are complete, the rise may be over.",
            count=tally.set_aside,
        )
        said.append(text)
    if tally.monthly and tally.rising:
        # On West Java's dengue, the next month was higher after only a third of such rises.
        said.append(_("A rise in monthly reports is often over by the next month."))
    if running and not tally.checked:
        text = _(
            "Telling what is usual for the season takes {years} earlier years, and these reports have fewer.",
            years=FEWEST_YEARS,
        )
        said.append(text)
    elif running > tally.checked:
        text = _(
            "In {count} of {total}, there are too few earlier years to tell what is usual for the season.",
            count=running - tally.checked,
            total=total,
        )
        said.append(text)
    return said


def _tested(record: TrackRecord | None) -> list[str]:
    if record is None:
        return [_("The forecasts were not tested on this file.")]
    said = [_("The forecasts were tested on this file's past."), record_text(record)]
    if record.relative_error > 1:
        said.append(_("They did worse than repeating the last count, so treat them with caution."))
    if record.coverage < LOW_COVERAGE:
        said.append(_("Their ranges were too narrow."))
    return said


def bottom_line(tally: Tally, as_of: Time | None, record: TrackRecord | None) -> tuple[str, ...]:
    """The answer; the date and the names; what could not be told; and how far the forecasts were tested."""
    dated = [] if as_of is None else [_("Reports run to {time}.", time=time_label(as_of))]
    forecast = tally.total > tally.stopped + tally.failed
    paragraphs = (
        [_rising(tally), _unusual(tally)],
        dated + _where(tally),
        _doubts(tally),
        _tested(record) if forecast else [],
    )
    return tuple(" ".join(filter(None, sentences)) for sentences in paragraphs if sentences)
