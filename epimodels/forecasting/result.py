"""What an outlook returns."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise

from epimodels.cases.series import Time, add_days
from epimodels.export import Frame, Record, frame, record
from epimodels.fitting.constants import DAYS_A_WEEK
from epimodels.fitting.result import Backtest, Fit
from epimodels.forecasting import sentences
from epimodels.forecasting.assessment import (
    FAR_DAYS,
    FAR_MONTHS,
    NEAR_DAYS,
    Assessment,
    Direction,
    horizons,
    is_monthly,
    months_ahead,
)
from epimodels.forecasting.future import Future, Passing
from epimodels.forecasting.setting import Setting
from epimodels.intervals import Estimate, Forecast
from epimodels.language import Finding, Message


@dataclass(frozen=True)
class Period:
    """Reported cases and deaths from `start` to `end`, both included. None where there is no forecast."""

    start: Time
    end: Time
    cases: Forecast | None
    deaths: Forecast | None


@dataclass(frozen=True, eq=False)
class Outlook:
    """Where an outbreak stands, and its next four weeks, from the day after the last report ends.

    Monthly reports get `months`, and their weeks hold no forecast. `track_record` holds "near" and "far"
    for cases (two and four weeks, or one and three months) and "deaths", as far as they could be tested.
    `incomplete` is how many last reports were set aside.
    """

    assessment: Assessment
    setting: Setting
    incomplete: int
    track_record: Mapping[str, Backtest]
    assumptions: tuple[Message, ...]
    warnings: tuple[Finding, ...]
    first: Time
    points: int
    capacity: float | None = None
    source: str | Message = ""

    @property
    def future(self) -> Future:
        return self.assessment.future

    @property
    def trend(self) -> Direction:
        return self.assessment.trend

    @property
    def r(self) -> Estimate:
        return self.assessment.r

    @property
    def chance_of_rise(self) -> float:
        return self.assessment.chance_of_rise

    def _period(self, begin: int, end: int, *, monthly: bool = False) -> Period:
        future = self.future
        totals = future.total(begin, end) if monthly == is_monthly(future.spacing) else (None, None)
        return Period(add_days(future.start, begin), add_days(future.start, end - 1), *totals)

    @cached_property
    def weeks(self) -> tuple[Period, ...]:
        return tuple(self._period(day, day + DAYS_A_WEEK) for day in range(0, FAR_DAYS, DAYS_A_WEEK))

    @cached_property
    def months(self) -> tuple[Period, ...]:
        count = FAR_MONTHS if is_monthly(self.future.spacing) else 0
        edges = (months_ahead(self.future.start, month) for month in range(count + 1))
        return tuple(self._period(begin, end, monthly=True) for begin, end in pairwise(edges))

    @cached_property
    def next_14_days(self) -> Period:
        return self._period(0, NEAR_DAYS)

    @cached_property
    def next_28_days(self) -> Period:
        return self._period(0, FAR_DAYS)

    @cached_property
    def beds(self) -> tuple[Forecast, Passing | None] | None:
        """The most beds in use, and the chance of passing the capacity. Both are assumed, not tested."""
        future = self.future
        return future.busiest(horizons(future.start, future.spacing)[1], self.capacity)

    @property
    def bottom_line(self) -> tuple[str, ...]:
        return sentences.bottom_line(self.assessment, self.capacity)

    def to_dict(self) -> Record:
        """What `epimodels outlook --json` prints."""
        future, calls = self.future, self.assessment.calls
        tested = {
            name: {"days": past.days, "origins": past.origins, **past.to_dict()}
            for name, past in self.track_record.items()
        }
        most, passing = self.beds or (None, None)
        return record(
            disease=self.assessment.disease,
            trend=self.trend,
            chance_of_rise=self.chance_of_rise,
            r=self.r,
            incomplete=self.incomplete,
            weeks=self.weeks,
            months=self.months,
            next_14_days=self.next_14_days,
            next_28_days=self.next_28_days,
            deaths_assumed=future.deaths and future.deaths.assumed,
            beds=most,
            capacity=passing
            and {
                "beds": passing.capacity,
                "chance": passing.chance,
                "when": None if passing.day is None else add_days(future.start, passing.day),
            },
            track_record=(tested | {"direction": calls and {"right": calls[0], "origins": calls[1]}})
            if tested
            else None,
            bottom_line=self.bottom_line,
            assumptions=self.assumptions,
            warnings=self.warnings,
        )

    def to_frame(self) -> Frame:
        """A row for each week or month, by its `start`."""
        rows = []
        for period in self.months or self.weeks:
            row: Record = {"start": period.start, "end": period.end}
            for name, total in (("cases", period.cases), ("deaths", period.deaths)):
                row |= (
                    dict(zip((name, f"{name}_lower", f"{name}_upper"), total.numbers, strict=True))
                    if total
                    else {}
                )
            rows.append(row)
        return frame(rows, "start")


@dataclass(frozen=True, eq=False, kw_only=True)
class OutlookFit(Fit):
    """A fit whose forecast, and whose scenarios' future, are this outlook."""

    outlook: Outlook

    @classmethod
    def joining(cls, fit: Fit, outlook: Outlook) -> "OutlookFit":
        return cls(**{part.name: getattr(fit, part.name) for part in fields(fit)}, outlook=outlook)

    def to_dict(self) -> Record:
        return super().to_dict() | {"outlook": self.outlook.to_dict()}


def outlook_in(fit: Fit) -> Outlook | None:
    return fit.outlook if isinstance(fit, OutlookFit) else None
