"""Orders of priority side by side, each against no roll-out in the same draws."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epimodels.cases.series import Time, add_days
from epimodels.export import Array, Frame, Record, frame, record
from epimodels.intervals import Estimate
from epimodels.language import Finding
from epimodels.vaccination.cautions import cautions
from epimodels.vaccination.checks import GROUPS
from epimodels.vaccination.outbreak import Members, Outbreak, member_estimate
from epimodels.vaccination.projection import Projection, project
from epimodels.vaccination.ranking import Ranking, ranking
from epimodels.vaccination.rollout import ORDERS, Rollout
from epimodels.vaccination.threshold import Threshold, pace_for, people_needed, threshold

MEASURES = ("infections", "admissions", "deaths")
# Without births or waning, the projection suits no longer span.
MAX_DAYS = 1095
# A date further off than this is given as none.
LATEST_DAY = 36_500


def time_after(today: Time, days: float) -> Time | None:
    """Rounded up to a whole day. None if it is too far off."""
    return add_days(today, math.ceil(round(days, 6))) if days <= LATEST_DAY else None


@dataclass(frozen=True, eq=False)
class Strategy:
    """One order of priority, in people. `values`, `averted` and `reduction` hold "infections", and
    "admissions" and "deaths" where their risks are known. `curves` are the best values by day of infection.

    `doses` are all that are given. R is under 1 after `doses_needed` of them, on `day_under_one`; both are
    infinite if it never is. With no roll-out, `rollout` is None.
    """

    rollout: Rollout | None
    doses: float
    values: Mapping[str, Estimate]
    averted: Mapping[str, Estimate]
    reduction: Mapping[str, Estimate]
    doses_per_death: Estimate | None
    doses_needed: float
    day_under_one: float
    curves: Mapping[str, Array]
    infections_by_age: Mapping[str, float]

    @property
    def id(self) -> str:
        return self.rollout.order_id if self.rollout else "none"

    @property
    def peak_day(self) -> int:
        return int(self.curves["infections"].argmax())

    def estimates(self) -> dict[str, Estimate | None]:
        return (
            {name: self.values.get(name) for name in MEASURES}
            | {f"{name}_averted": self.averted.get(name) for name in MEASURES}
            | {"doses_per_death_averted": self.doses_per_death}
        )

    def to_dict(self) -> Record:
        estimates = self.estimates()
        return record(
            id=self.id,
            first=self.rollout.order[0] if self.rollout else (),
            order=self.rollout.order if self.rollout else (),
            doses=self.doses,
            **{name: estimate and estimate.value for name, estimate in estimates.items()},
            ranges=estimates,
            doses_needed=self.doses_needed,
            day_under_one=self.day_under_one,
            infections_by_age=self.infections_by_age,
        )


@dataclass(frozen=True, eq=False)
class Vaccination:
    """A what-if over `days`, in which transmission stays as it is but for immunity.

    `rankings` say which order is best for "infections" and "deaths". `pace` is the doses a day that bring R
    under 1 by the `deadline`, a day from today; it is infinite if none does.
    """

    rollout: Rollout
    outbreak: Outbreak
    days: int
    threshold: Threshold
    deadline: float | None
    pace: float | None
    baseline: Strategy
    strategies: tuple[Strategy, ...]
    rankings: Mapping[str, Ranking]
    warnings: tuple[Finding, ...]

    @property
    def coverage_needed(self) -> float | None:
        """The even coverage that brings R under 1, with those vaccinated already. None if none does."""
        return self.threshold.coverage.value if self.threshold.possible else None

    def time(self, day: float) -> Time | None:
        """The first whole day by then, as a date or a day number."""
        return time_after(self.outbreak.today, day)

    def to_dict(self) -> Record:
        """What `epimodels vaccinate --json` prints."""
        found = self.threshold
        return record(
            coverage_needed=self.coverage_needed,
            doses_needed=found.doses.value,
            date_reached=self.time(found.day.value),
            doses_a_day_needed=self.pace,
            ranges={"coverage_needed": found.coverage, "doses_needed": found.doses, "day_reached": found.day},
            r_now=found.r_now,
            today=self.outbreak.today,
            days=self.days,
            vaccine=self.rollout.vaccine,
            baseline=self.baseline,
            strategies=self.strategies,
            best=self.rankings,
            warnings=self.warnings,
        )

    def to_frame(self) -> Frame:
        """A row for each order, unrounded. No roll-out comes first."""
        rows = [
            {"order": strategy.id, "doses": strategy.doses}
            | {
                name: estimate.value if estimate else math.nan
                for name, estimate in strategy.estimates().items()
            }
            for strategy in (self.baseline, *self.strategies)
        ]
        return frame(rows, "order")


def _strategy(members: Members, rollout: Rollout, run: Projection, index: int) -> Strategy:
    """The first of the projection's roll-outs is none at all."""
    totals = {name: daily.sum(axis=0) for name, daily in run.daily.items()}
    averted = {name: total[0] - total[index] for name, total in totals.items()}
    doses, needed = float(rollout.doses([len(run.daily["infections"])])[0]), people_needed(members, rollout)
    saved = averted.get("deaths", np.zeros(1))
    with np.errstate(all="ignore"):
        per_death = np.where(saved > 0, doses / saved, np.inf)
        reduction = {name: np.nan_to_num(averted[name] / total[0]) for name, total in totals.items()}
    return Strategy(
        rollout if index else None,
        doses,
        {name: member_estimate(total[index]) for name, total in totals.items()},
        {name: member_estimate(values) for name, values in averted.items()},
        {name: member_estimate(values) for name, values in reduction.items()},
        member_estimate(per_death) if saved[0] > 0 else None,
        needed * rollout.vaccine.doses,
        rollout.day_protected(needed) if 0 < needed < math.inf else needed,
        {name: daily[:, index, 0].copy() for name, daily in run.daily.items()},
        dict(zip(GROUPS, run.by_age[index].tolist(), strict=True)),
    )


def compare_orders(
    rollout: Rollout, outbreak: Outbreak, days: int, deadline: float | None = None
) -> Vaccination:
    """The usual orders, and the roll-out's own if it is another."""
    members = Members(rollout, outbreak.r, outbreak.basic)
    orders = dict.fromkeys([*ORDERS.values(), rollout.order])
    rollouts = [replace(rollout, supply=0), *(replace(rollout, order=order) for order in orders)]
    run, found = project(members, outbreak, rollouts, days), threshold(members)
    baseline, *strategies = (_strategy(members, each, run, index) for index, each in enumerate(rollouts))
    inputs = {
        "r": members.reproduction,
        "effectiveness": members.effectiveness(rollout.vaccine.effectiveness)[:, 0],
        "incidence": run.incidence,
    }
    ids = [strategy.id for strategy in strategies]
    rankings = {
        name: ranking(ids, run.daily[name].sum(axis=0), inputs)
        for name in ("deaths", "infections")
        if name in run.daily
    }
    pace = None if deadline is None else pace_for(rollout, found.doses.value, deadline)
    infections = run.daily["infections"][:, :, 0]
    return Vaccination(
        rollout,
        outbreak,
        days,
        found,
        deadline,
        0.0 if pace and not found.doses.value else pace,
        baseline,
        tuple(strategies),
        {name: best for name, best in rankings.items() if best},
        tuple(cautions(members, outbreak, infections)),
    )
