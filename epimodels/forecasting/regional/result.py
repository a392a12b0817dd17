"""What the outlook for every region returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from epimodels.cases.by_region import Level
from epimodels.cases.options import Options
from epimodels.cases.series import Time
from epimodels.forecasting.assessment import Direction, TrackRecord
from epimodels.forecasting.diseases import Disease
from epimodels.forecasting.result import Period
from epimodels.intervals import Estimate
from epimodels.language import Finding, Message

PER_PEOPLE = 100_000


@dataclass(frozen=True)
class History:
    """Cases by week, or by month for monthly reports, oldest first. NaN where there was no report.

    Count `i` runs from `starts[i]` to `ends[i]`, both included. Incomplete last reports are left out.
    """

    starts: tuple[Time, ...]
    ends: tuple[Time, ...]
    counts: tuple[float, ...]
    monthly: bool


@dataclass(frozen=True)
class Channel:
    """The endemic channel for a history's last counts, from so many earlier `years`. NaN where unknown.

    A count above `upper` raises an alert.
    """

    lower: tuple[float, ...]
    usual: tuple[float, ...]
    upper: tuple[float, ...]
    years: int


@dataclass(frozen=True)
class Population:
    people: float
    source: Message


@dataclass(frozen=True, kw_only=True)
class Region:
    """One region's outlook, or the `problem` that left it without one. It may still have a history.

    `ahead` is the next two weeks, or the next month for monthly reports. `alert` is None without a channel.
    `options` read this region from the file on its own.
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

    @property
    def latest(self) -> float | None:
        """The cases in the last complete week or month."""
        return self.history.counts[-1] if self.history else None

    @property
    def rate(self) -> float | None:
        """The latest count for every 100,000 people."""
        if self.latest is None or self.population is None:
            return None
        return PER_PEOPLE * self.latest / self.population.people


@dataclass(frozen=True, kw_only=True)
class Regions:
    """`regions` are ranked, the most pressing first. `totals` are the file's own, and are not among them."""

    regions: tuple[Region, ...]
    totals: tuple[Region, ...]
    disease: Disease
    level: Level = "region"
    source: str | Message = ""
    warnings: tuple[Finding, ...] = ()
