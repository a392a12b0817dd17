"""What a fit returns. Every interval is 95%."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, TypeAlias

from epimodels.cases.series import Time
from epimodels.export import Array, Frame, Record, frame, record
from epimodels.fitting.options import FitOptions
from epimodels.intervals import Band, Estimate
from epimodels.language import Finding, Message

if TYPE_CHECKING:
    from epimodels.model import Model

Times: TypeAlias = tuple[Time, ...]


def _rows(band: Band[Times] | None) -> list[Record]:
    columns = asdict(band) if band else {}
    names = [{"times": "time", "residuals": "residual"}.get(name, name) for name in columns]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns.values(), strict=True)]


@dataclass(frozen=True, eq=False)
class Fitted(Band[Times]):
    """Reported counts, the model's counts, and the range in which a report should fall."""

    observed: Array
    residuals: Array


@dataclass(frozen=True)
class PastForecast:
    """One total, forecast from the days before `origin`."""

    origin: Time
    observed: float
    baseline: float
    predicted: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Backtest:
    """`relative_error` is the mean error over the baseline's: below 1, the forecast does better.

    Each row is a total over about `days` days.
    """

    rows: tuple[PastForecast, ...]
    relative_error: float
    coverage: float
    warnings: tuple[Finding, ...] = ()
    days: int = 14

    @property
    def origins(self) -> int:
        return len(self.rows)

    def to_dict(self) -> Record:
        """What `epimodels backtest --json` prints."""
        return record(
            rows=self.rows, relative_error=self.relative_error, coverage=self.coverage, warnings=self.warnings
        )

    def to_frame(self) -> Frame:
        """The past forecasts, by origin."""
        return frame([asdict(row) for row in self.rows], "origin")


@dataclass(frozen=True)
class Scores:
    """MAPE is in percent and leaves out zeros. `loss` is what the optimiser minimised."""

    mape: float
    weekly_mape: float
    rmse: float
    aic: float
    loss: float
    points: int
    parameters: float
    dispersion: float


@dataclass(frozen=True, eq=False)
class Search:
    """One optimiser's work: the best loss after each step, and the model runs made by then."""

    method: str
    best: Array
    losses: Array
    runs: Array
    converged: bool

    @property
    def loss(self) -> float:
        return float(self.losses[-1])


@dataclass(frozen=True, eq=False)
class FittedState:
    """Where a fit leaves off: all that is needed to carry it forward.

    `model` holds the state at `time` and the latest transmission, in its own units; `people_per_unit`
    turns those into people. `draws` are joint samples of its starting values and uncertain parameters.
    A report is `reporting` times the sum of `flows` over its days, or of `compartments` on its day.
    `drift` is the standard deviation of the weekly change in log transmission that forecasts allow for.
    """

    model: "Model"
    time: Time
    population: float
    people_per_unit: float
    reporting: float
    flows: tuple[int, ...]
    compartments: tuple[str, ...]
    transmission: tuple[str, ...]
    drift: float
    draws: Mapping[str, Array]
    estimates: Mapping[str, Estimate]
    r0: Estimate
    r_effective: Estimate
    assumptions: tuple[Message, ...]
    warnings: tuple[Finding, ...]
    first: Time
    last: Time
    description: Message
    track_record: Backtest | None
    source: str | Message = ""


@dataclass(frozen=True, eq=False)
class Fit:
    """`estimates` hold starting values on the first day, and transmission as in the latest week.

    `r0` goes with that latest transmission and `r0_at_start` with the first; they are equal unless
    `weekly`. `r_effective` is for the last day, and allows for those who are no longer susceptible.
    `start_model` is the model on the first day. `companions` are recoveries and deaths, where fitted.
    `forecast_warnings` are those among the `warnings` that concern only the forecast. In a `late` window
    the outbreak was already under way, so neither `r0` nor `r0_at_start` is the disease's own R0.
    """

    options: FitOptions
    state: FittedState
    start_model: "Model"
    weekly: bool
    r0_at_start: Estimate
    label: Message
    fitted: Fitted
    companions: Mapping[str, Fitted]
    transmission: Band[Times]
    reproduction: Band[Times]
    weekday_factors: tuple[float, ...] | None
    scores: Scores
    search: Search
    forecast: Band[Times] | None = None
    forecast_total: Estimate | None = None
    forecast_warnings: tuple[Finding, ...] = ()
    late: bool = False
    spacing: int = 1

    @property
    def estimates(self) -> Mapping[str, Estimate]:
        return self.state.estimates

    @property
    def r0(self) -> Estimate:
        return self.state.r0

    @property
    def r_effective(self) -> Estimate:
        return self.state.r_effective

    @property
    def assumptions(self) -> tuple[Message, ...]:
        return self.state.assumptions

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return self.state.warnings

    @property
    def track_record(self) -> Backtest | None:
        return self.state.track_record

    def to_dict(self) -> Record:
        """What `epimodels fit --json` prints."""
        past = self.track_record
        return record(
            estimates=self.estimates,
            r0=self.r0,
            r0_at_start=self.r0_at_start,
            r_effective=self.r_effective,
            late=self.late,
            transmission="weekly" if self.weekly else "constant",
            method=self.search.method,
            converged=self.search.converged,
            scores=self.scores,
            warnings=self.warnings,
            assumptions=self.assumptions,
            fitted=_rows(self.fitted),
            alongside={name: _rows(fitted) for name, fitted in self.companions.items()},
            transmission_over_time=_rows(self.transmission),
            r_effective_over_time=_rows(self.reproduction),
            weekday_factors=self.weekday_factors,
            forecast=_rows(self.forecast),
            forecast_total=self.forecast_total,
            track_record=past
            and record(origins=past.origins, relative_error=past.relative_error, coverage=past.coverage),
            last_state=record(time=self.state.time, values=self.state.model.values),
        )

    def to_frame(self) -> Frame:
        """By time. `part` is "fitted", then "forecast", where `observed` and `residual` are NaN."""
        parts = {"fitted": self.fitted, "forecast": self.forecast}
        return frame([{"part": part, **row} for part, band in parts.items() for row in _rows(band)], "time")
