"""Where an outbreak stands, and where it is heading."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from datetime import date
from typing import Literal

import numpy as np
from scipy import special

from epimodels.cases import CaseSeries
from epimodels.cases.incomplete import cut_off, incomplete_reports
from epimodels.cases.series import MONTH, Time
from epimodels.export import Array
from epimodels.fitting.options import check_cases
from epimodels.fitting.result import Backtest
from epimodels.forecasting.burden import assumed_burden, death_burden
from epimodels.forecasting.combination import Path, combined_path
from epimodels.forecasting.future import Z95, Future, period_of, shortened
from epimodels.forecasting.immunity import cases_left
from epimodels.forecasting.renewal import reproduction_number
from epimodels.forecasting.reports import Reports, day_after
from epimodels.forecasting.setting import Setting
from epimodels.forecasting.trend import MONTHLY, WEEKLY, YEAR, Trend
from epimodels.intervals import TAILS, Estimate
from epimodels.language import InputError, message

Direction = Literal["growing", "shrinking", "steady", "unclear"]
# The two horizons that are tested: in days, and for monthly reports in months.
NEAR_DAYS, FAR_DAYS, FAR_MONTHS = 14, 28, 3
FEWEST_PERIODS = 2

# All tuned. A trend needs this growth a period, and this chance that its sign is right.
# Steady needs this precision.
_CLEAR_GROWTH, _CLEAR_CHANCE, _STEADY_SD = 0.05, 0.8, 0.12
# A last period that is late holds about this share of its cases. It tails off if its newest days hold this
# share of what its older ones do.
_LATE_SHARE, _LATE_DAYS, _TAILING_OFF = 0.55, 3, 0.65
# Only a tail of so many days can be taken to hold that share.
_LONG_TAIL = 5
# If it holds less than this share of what the trend before it implies, the rise may as well be over.
_BROKEN_OFF = 0.35
# With fewer cases than this in the last two periods, no trend is named.
FEW_CASES = 10
# No R is given below this.
_LEAST_R = 0.01
# A chart shows the reports of so many periods, or of fewer if they are daily.
_PERIODS_SHOWN, _DAILY_PERIODS_SHOWN = 18, 10


@dataclass(frozen=True)
class TrackRecord:
    """Past forecasts, `days` ahead: their error over that of assuming no change, and the share in range."""

    forecasts: int
    days: int
    relative_error: float
    coverage: float

    @classmethod
    def of(cls, past: Backtest) -> "TrackRecord":
        return cls(past.origins, past.days, float(past.relative_error), float(past.coverage))


@dataclass(frozen=True)
class Recent:
    """The latest reports, in days from the future's start. The last `set_aside` were not used."""

    starts: tuple[int, ...]
    ends: tuple[int, ...]
    counts: tuple[float, ...]
    set_aside: int = 0
    place: str = ""

    def __post_init__(self) -> None:
        if not len(self.starts) == len(self.ends) == len(self.counts) > self.set_aside:
            raise InputError(message("The case data's columns differ in length. Save the file again."))


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What an outlook found, in plain numbers that can be saved.

    `records` hold "near" and "far" for cases, and "deaths". `calls` counts the past forecasts that told a
    rise from a fall rightly, and all of them.
    """

    future: Future
    disease: str
    trend: Direction
    r: Estimate
    chance_of_rise: float
    enough_cases: bool = True
    vaccine: float | None = None
    records: Mapping[str, TrackRecord] = field(default_factory=dict, hash=False)
    calls: tuple[int, int] | None = None
    recent: Recent | None = None


@dataclass(frozen=True)
class Workings:
    """How an assessment was reached. `latest` is the total of the last two weeks, or of the last month."""

    incomplete: int
    years: int
    latest: float
    reports: Reports


def months_ahead(start: Time, months: int) -> int:
    """In days."""
    if not isinstance(start, date):
        return months * MONTH
    year, month = divmod(start.month - 1 + months, 12)
    return (date(start.year + year, month + 1, 1) - start.replace(day=1)).days


def is_monthly(spacing: int) -> bool:
    return spacing > NEAR_DAYS


def horizons(start: Time, spacing: int) -> tuple[int, int]:
    """The days that the near and the far forecast cover."""
    return (
        (months_ahead(start, 1), months_ahead(start, FAR_MONTHS))
        if is_monthly(spacing)
        else (NEAR_DAYS, FAR_DAYS)
    )


def _check(series: CaseSeries) -> None:
    if series.kind == "active":
        raise InputError(
            message("An outlook needs new or cumulative cases, not active ones. Choose another column.")
        )
    if series.spacing > MONTH:
        raise InputError(
            message(
                "Counts that come every {days} days are too coarse for an outlook. "
                "Give daily, weekly or monthly counts.",
                days=series.spacing,
            )
        )


def is_suitable(series: CaseSeries) -> bool:
    """Whether these complete reports of new or cumulative cases are fine and long enough for an outlook."""
    totals = Reports.of(series, day_after(series)).totals(period_of(series.spacing))
    return series.spacing <= MONTH and np.isfinite(totals).sum() >= FEWEST_PERIODS


def _totals(reports: Reports, period: float, population: float | None) -> Array:
    totals = reports.totals(period)
    if np.isfinite(totals).sum() < FEWEST_PERIODS:
        raise InputError(
            message(
                "An outlook needs complete reports for at least {days:.0f} days. Give a longer series.",
                days=FEWEST_PERIODS * period,
            )
        )
    if population:
        check_cases(reports.counts[reports.ends > -YEAR].sum(), population)
    return totals


def _corrected(reports: Reports, every: Reports, path: Path) -> Reports | None:
    """With the days that were set aside, scaled up, if no usual delay explains how low they are.

    A sharp turn looks like late reports at first, and the trend before it must not be carried on.
    """
    days = reports.gap - every.gap
    most = every.counts[every.ends > reports.ends[-1]].sum() / _LATE_SHARE
    if days < _LONG_TAIL or not 0 < most < path.unreported[:days].sum():
        return None
    added = zip(astuple(reports), (reports.ends[-1], every.ends[-1], most), strict=True)
    return Reports(*(np.append(column, value) for column, value in added))


def _broke_off(reports: Reports, every: Reports, path: Path) -> bool:
    days = reports.gap - every.gap
    reported = every.counts[every.ends > reports.ends[-1]].sum()
    return bool(days >= _LONG_TAIL and 0 < reported < _BROKEN_OFF * path.unreported[:days].sum())


def _may_hide_a_rise(every: Reports, period: int, incomplete: int) -> bool:
    """Whether late reports could explain the last period's fall. `every` includes those set aside."""
    daily = every.daily()
    if len(daily) < 2 * period:
        return False
    before, last = daily[-2 * period :].reshape(2, period) + 1 / period
    older, newest = (
        last[part].sum() / before[part].sum() for part in np.split(np.arange(period), [-_LATE_DAYS])
    )
    return bool((incomplete or newest < _TAILING_OFF * older) and last.sum() > _LATE_SHARE * before.sum())


def _direction(trend: Trend, chance_of_rise: float, may_be_late: bool) -> Direction:
    if abs(trend.growth) < _CLEAR_GROWTH:
        return "steady" if trend.growth_sd < _STEADY_SD else "unclear"
    if special.ndtr(abs(trend.growth) / trend.growth_sd) < _CLEAR_CHANCE:
        return "unclear"
    sure = abs(trend.growth) > Z95 * trend.growth_sd
    if trend.growth > 0:
        return "growing" if sure or chance_of_rise > 0.5 else "unclear"
    # Late reports make a rise look like a fall, so a fall that follows straight on a rise is not yet named.
    settled = trend.earlier_growth < _CLEAR_GROWTH and not may_be_late
    return "shrinking" if (sure or chance_of_rise < 0.5) and settled else "unclear"


def _recent(series: CaseSeries, used: Reports, every: Reports) -> Recent:
    aside = every.ends > used.ends[-1]
    periods = _DAILY_PERIODS_SHOWN if series.spacing == 1 else _PERIODS_SHOWN
    shown = used.ends > used.ends[-1] - periods * period_of(series.spacing)
    starts, ends, counts = (
        tuple(np.append(getattr(used, name)[shown], getattr(every, name)[aside]).tolist())
        for name in ("starts", "ends", "counts")
    )
    return Recent(starts, ends, counts, int(aside.sum()), series.region or "")


def assess(series: CaseSeries, setting: Setting, start: Time | None = None) -> tuple[Assessment, Workings]:
    """From every row of `series`, with no track record. By default the future starts as the last row ends."""
    _check(series)
    start = day_after(series) if start is None else start
    disease, period, monthly = setting.disease, period_of(series.spacing), is_monthly(series.spacing)
    incomplete = incomplete_reports(series) if setting.incomplete is None else setting.incomplete
    complete = replace(cut_off(series, incomplete), whole=None)
    used = Reports.of(complete, start)
    reports, every = used.without_backlogs(), Reports.of(series, start) if incomplete else used
    totals = _totals(reports, period, setting.population)

    susceptible, ceiling = cases_left(used, setting)
    pace = MONTHLY if monthly else WEEKLY
    path = combined_path(reports, totals, period, pace, disease, susceptible)
    detected = setting.incomplete is None and series.spacing == 1
    broke_off = detected and _broke_off(reports, every, path)
    if detected and (bounded := _corrected(reports, every, path)):
        reports = bounded
        path = combined_path(reports, reports.totals(period), period, pace, disease, susceptible)
    daily, present = np.append(reports.daily(), path.unreported), path.present
    died = complete.deaths
    deaths = Reports.of(died, start).without_backlogs() if died and died.kind != "active" else None
    future = Future(
        start=start,
        spacing=series.spacing,
        rates=shortened(path.rates),
        spreads=shortened(path.spreads),
        growth=shortened([present.growth / period])[0],
        generation_time=disease.generation_time,
        generation_sd=disease.generation_sd,
        delay=disease.incubation + disease.report_delay,
        susceptible=susceptible,
        ceiling=ceiling,
        reporting=setting.reporting,
        deaths=death_burden(daily, deaths, used.gap, setting),
        beds=assumed_burden("beds", daily, setting),
    )

    near = horizons(start, series.spacing)[0]
    last = float(
        np.append(used.daily(), daily[len(daily) - used.gap :])[
            months_ahead(start, -1) if monthly else -near :
        ].sum()
    )
    # A total must pass the last by half a case to round to more.
    chance = float(np.mean(future.cases(near).sum(axis=0)[1:] > last + 0.5))
    growths = (present.growth + present.growth_sd * special.ndtri([0.5, *TAILS])) / period
    r = np.maximum(reproduction_number(growths, disease.generation_time, disease.generation_sd), _LEAST_R)
    enough = bool(totals[np.isfinite(totals)][-FEWEST_PERIODS:].sum() >= FEW_CASES)
    trend = _direction(present, chance, _may_hide_a_rise(every, round(period), incomplete))
    assessment = Assessment(
        future=future,
        disease=disease.id,
        trend=trend if enough and not (broke_off and trend == "growing") else "unclear",
        enough_cases=enough,
        r=Estimate(*shortened(r)),
        chance_of_rise=chance,
        vaccine=disease.vaccine,
        recent=_recent(series, used, every),
    )
    return assessment, Workings(incomplete, path.years, last, used)
