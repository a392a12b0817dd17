"""What the outlook for every region returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from epimodels.cases.by_region import Level
from epimodels.cases.options import ALL, BLANK, Options
from epimodels.cases.series import Time, add_days
from epimodels.export import Frame, Record, frame, record
from epimodels.fitting.result import PastForecast
from epimodels.forecasting.assessment import NEAR_DAYS, Direction, TrackRecord
from epimodels.forecasting.backtesting import score_forecasts
from epimodels.forecasting.diseases import Disease
from epimodels.forecasting.regional import sentences
from epimodels.forecasting.regional.channel import Channel as Channel
from epimodels.forecasting.regional.history import History as History
from epimodels.forecasting.result import Period
from epimodels.intervals import Estimate
from epimodels.language import Finding, Message, _

PER_PEOPLE = 100_000


@dataclass(frozen=True)
class Population:
    people: float
    source: Message


@dataclass(frozen=True, kw_only=True)
class Region:
    """One region's outlook, or the `problem` that left it without one. It may still have a history.

    `ahead` is the next two weeks, or the next month for monthly reports. `alert` is None without a channel.
    `options` read this region from the file on its own. `reported_to` is the last day that any report
    covers. If that is long before the others', the region has `stopped`, which is its `problem`.
    Without `enough_cases`, the trend is unclear and R should not be shown. The last `incomplete` reports
    were set aside.
    """

    name: str
    options: Options
    is_total: bool = False
    problem: Message | None = None
    history: History | None = None
    channel: Channel | None = None
    alert: bool | None = None
    population: Population | None = None
    trend: Direction | None = None
    r: Estimate | None = None
    chance_of_rise: float | None = None
    ahead: Period | None = None
    track_record: Mapping[str, TrackRecord] = field(default_factory=dict, hash=False)
    warnings: tuple[Finding, ...] = ()
    enough_cases: bool = True
    incomplete: int = 0
    reported_to: Time | None = None
    stopped: bool = False
    past_forecasts: tuple[PastForecast, ...] = ()

    @property
    def title(self) -> str:
        """The name, where the file gives one."""
        return _("Total") if self.name == ALL or (self.is_total and self.name == BLANK) else self.name

    @property
    def monthly(self) -> bool:
        return bool(self.history and self.history.monthly)

    @property
    def latest(self) -> float | None:
        """The cases in the last complete week or month. None if the reports have stopped."""
        return self.history.counts[-1] if self.history and not self.stopped else None

    @property
    def rate(self) -> float | None:
        """The latest count for every 100,000 people."""
        if self.latest is None or self.population is None:
            return None
        return PER_PEOPLE * self.latest / self.population.people

    @property
    def threshold(self) -> float | None:
        """The latest count raises an alert if it is above this."""
        return self.channel.upper[-1] if self.channel and not self.stopped else None

    def to_dict(self) -> Record:
        history, ahead, fortnight = self.history, self.ahead, self.ahead
        if ahead and self.monthly:
            fortnight = Period(ahead.start, add_days(ahead.start, NEAR_DAYS - 1), None, None)
        latest = history and {"start": history.starts[-1], "end": history.ends[-1], "cases": self.latest}
        channel = self.channel and {"usual": self.channel.usual[-1], "years": self.channel.years}
        return record(
            name=self.name,
            problem=self.problem,
            trend=self.trend,
            r=self.r,
            enough_cases=None if self.problem else self.enough_cases,
            chance_of_rise=self.chance_of_rise,
            next_14_days=fortnight,
            next_month=ahead if self.monthly else None,
            alert=self.alert,
            threshold=self.threshold,
            channel=None if self.stopped else channel,
            latest=None if self.stopped else latest,
            incomplete=self.incomplete,
            reported_to=self.reported_to,
            stopped=self.stopped,
            rate=self.rate,
            population=self.population,
            track_record=self.track_record or None,
            warnings=self.warnings,
        )


def _row(region: Region) -> Record:
    ahead, missing = region.ahead, float("nan")
    row: Record = {"name": region.name, "trend": region.trend, "alert": region.alert}
    for name in ("latest", "threshold", "rate", "chance_of_rise"):
        row[name] = missing if (value := getattr(region, name)) is None else value
    for name, estimate in (("r", region.r), ("cases", ahead.cases if ahead else None)):
        numbers = estimate.numbers if estimate else (missing,) * 3
        row |= zip((name, f"{name}_lower", f"{name}_upper"), numbers, strict=True)
    return row | record(start=ahead and ahead.start, end=ahead and ahead.end, problem=region.problem)


@dataclass(frozen=True, kw_only=True)
class Regions:
    """`regions` are ranked, the most pressing first. `totals` are the file's own, and are not among them.

    `as_of` is the last day that the up-to-date regions have reported. `citation` says how the file was read.
    """

    regions: tuple[Region, ...]
    totals: tuple[Region, ...]
    disease: Disease
    level: Level = "region"
    source: str | Message = ""
    warnings: tuple[Finding, ...] = ()
    as_of: Time | None = None
    citation: Message | None = None

    @cached_property
    def track_record(self) -> TrackRecord | None:
        """Every region's past forecasts of two weeks, or of a month, pooled. None if none was tested."""
        rows = tuple(row for region in self.regions for row in region.past_forecasts)
        days = [own.days for region in self.regions if (own := region.track_record.get("near"))]
        return TrackRecord.of(replace(score_forecasts(rows), days=max(days))) if rows and days else None

    @property
    def tally(self) -> sentences.Tally:
        regions = self.regions
        return sentences.Tally(
            level=self.level,
            total=len(regions),
            rising=tuple(region.name for region in regions if region.trend == "growing"),
            alerts=tuple(region.name for region in regions if region.alert),
            checked=sum(region.alert is not None for region in regions),
            unclear=sum(region.trend == "unclear" and region.enough_cases for region in regions),
            few_cases=sum(region.trend == "unclear" and not region.enough_cases for region in regions),
            stopped=sum(region.stopped for region in regions),
            failed=sum(region.problem is not None and not region.stopped for region in regions),
            set_aside=sum(region.trend == "growing" and region.incomplete > 0 for region in regions),
            monthly=any(region.monthly for region in regions),
        )

    @property
    def bottom_line(self) -> tuple[str, ...]:
        """Short paragraphs. The first is the answer."""
        return sentences.bottom_line(self.tally, self.as_of, self.track_record)

    def to_dict(self) -> Record:
        """What `epimodels regions --json` prints."""
        return record(
            disease=self.disease.id,
            level=self.level,
            as_of=self.as_of,
            bottom_line=self.bottom_line,
            regions=self.regions,
            totals=self.totals,
            track_record=self.track_record,
            warnings=self.warnings,
        )

    def to_frame(self) -> Frame:
        """A row for each region by its `name`, in rank order. `cases` are forecast from `start` to `end`."""
        return frame([_row(region) for region in self.regions] or {"name": []}, "name")
