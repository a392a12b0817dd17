"""The unit in which a model's rates, its horizon and its results are given."""

from dataclasses import dataclass
from typing import Literal

from epimodels.language import Message, duration, message

TimeUnitName = Literal["day", "week", "month", "year"]
YEAR_DAYS = 365.25


@dataclass(frozen=True)
class TimeUnit:
    """`days` is its length. `horizon`, and the `step` between rows of output, hold unless others are given.

    The texts are "Day" for an axis, "Days" for a box, "days" in a sentence, "a day" after a rate, and the
    templates of `moment` and `span`.
    """

    name: TimeUnitName
    days: float
    horizon: int
    step: float
    axis: Message
    plural: Message
    units: Message
    per: Message
    _moment: Message
    _span: Message
    _one: Message

    def moment(self, time: float | str) -> Message:
        """Such as "day 30" or "year 2.31", to follow "on", "by" or "near"."""
        return Message(self._moment.template, {"time": time})

    def duration(self, length: float) -> Message:
        """In days, or in years if it is long, whatever the unit."""
        return duration(length * self.days)

    def span(self, length: float | str) -> Message:
        """Such as "30 days" or "1 year"."""
        one = not isinstance(length, str) and round(length, 2) == 1
        return self._one if one else Message(self._span.template, {"length": length})


DAY = TimeUnit(
    "day", 1.0, 365, 1.0, message("Day"), message("Days"), message("days"), message("a day"),
    message("day {time}"), message("{length} days"), message("1 day"),
)  # fmt: skip
WEEK = TimeUnit(
    "week", 7.0, 104, 0.25, message("Week"), message("Weeks"), message("weeks"), message("a week"),
    message("week {time}"), message("{length} weeks"), message("1 week"),
)  # fmt: skip
MONTH = TimeUnit(
    "month", YEAR_DAYS / 12, 60, 0.1, message("Month"), message("Months"), message("months"),
    message("a month"),
    message("month {time}"), message("{length} months"), message("1 month"),
)  # fmt: skip
YEAR = TimeUnit(
    "year", YEAR_DAYS, 20, 0.005, message("Year"), message("Years"), message("years"), message("a year"),
    message("year {time}"), message("{length} years"), message("1 year"),
)  # fmt: skip
TIME_UNITS: dict[str, TimeUnit] = {unit.name: unit for unit in (DAY, WEEK, MONTH, YEAR)}
