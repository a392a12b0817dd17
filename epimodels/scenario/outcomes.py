"""Running a plan, and reading curves, peaks and totals from the runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epimodels.model import Array
from epimodels.model.population import cases_in
from epimodels.scenario.plan import Plan
from epimodels.scenario.protection import hosts, transfers
from epimodels.simulation.interventions import Intervention, break_days, solve_with
from epimodels.simulation.peaks import find_peak, interpolated_crests
from epimodels.vaccination import Rollout

# A run's times, all tuned. The step is the shortest of these, in days, that needs no more than so many.
_STEPS, _EVEN_POINTS = (0.125, 0.25, 0.5), 500
# After each change come geometric steps from this many days: so many in all, within limits for each change.
_EARLIEST, _FINE_POINTS, _FINE_POINTS_EACH = 1e-4, 400, (8, 96)
# Times that agree to these decimals are one.
_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Curve:
    """`values` is (times, members), in people. `smooth` marks the times around which a peak is refined."""

    times: Array
    values: Array
    smooth: Array

    def peak(self) -> tuple[Array, Array]:
        """Each member's highest value, and its day."""
        return find_peak(self.times, self.values, interpolated_crests(self.times, self.values, self.smooth))

    def days_above(self, level: float, *, daily: bool) -> Array:
        excess = self.values - level
        if daily:
            return np.asarray((excess > 0).sum(axis=0), dtype=float)
        low, high = np.minimum(excess[:-1], excess[1:]), np.maximum(excess[:-1], excess[1:])
        with np.errstate(all="ignore"):
            share = np.where(low > 0, 1.0, np.where(high > 0, high / (high - low), 0.0))
        return np.asarray(np.diff(self.times) @ share)


def is_daily(plan: Plan, curve: str) -> bool:
    """Whether the curve counts events in each day, dated by the day's start."""
    if plan.outlook and curve in plan.loads:
        return True
    return curve == "new" or (curve == "reported" and plan.fit is not None and plan.fit.kind == "new")


def _times(days: int, breaks: Array) -> Array:
    """Every day, and finer steps after each change, where a stiff run can rise and fall within an hour."""
    step = next((step for step in _STEPS if days / step <= _EVEN_POINTS), 1.0)
    count = np.clip(_FINE_POINTS // len(breaks), *_FINE_POINTS_EACH)
    fine = breaks[:-1, None] + np.geomspace(_EARLIEST, 4 * step, count)
    times = np.unique(np.concatenate([np.arange(0, days, step), breaks, fine.ravel()]).round(_DECIMALS))
    return times[times <= days]


def run_curves(
    plan: Plan,
    interventions: Sequence[Intervention],
    members: tuple[Array, Array] | None = None,
    *,
    reporting: Array | None = None,
    rollout: Rollout | None = None,
) -> dict[str, Curve]:
    """The plan's loads, "new" infections, and running totals of "infections", "deaths" and "doses".

    `members` holds starts and parameters with a column each; without it, the best estimate runs alone.
    """
    model, declaration, fit = plan.model, plan.model.declaration, plan.fit
    breaks = np.array(break_days(interventions, 0.0, plan.days)).round(_DECIMALS)
    times = _times(plan.days, breaks)
    counted = {
        "infections": model.system.case_flows,
        "deaths": declaration.flows_with("disease-death"),
        "doses": declaration.flows_with("vaccination"),
        "reported": model.declaration.parts_of(fit.flows) if fit else (),
    }
    counted = {name: flows for name, flows in counted.items() if flows}
    start, parameters = members or (None, None)
    solution = solve_with(
        model,
        interventions,
        times,
        start=start,
        parameters=parameters,
        tallies=tuple(counted.values()),
        transfers=transfers(model, rollout, plan.days) if rollout else None,
    )
    solution = solution.reshape(*solution.shape[:2], -1) * plan.scale
    states, tallies = np.split(solution, [len(declaration.compartments)], axis=1)

    series = {name: np.maximum(tallies[:, index], 0.0) for index, name in enumerate(counted)}
    if rollout:
        given = rollout.doses(times) * hosts(plan.model, plan.people) / rollout.community.population
        series["doses"] = series.get("doses", np.zeros(states.shape[::2])) + given[:, None]
    series["infected"] = states[:, cases_in(model.system)].sum(axis=1)
    if "hospital" in plan.loads:
        series["hospital"] = states[:, declaration.compartments_with("hospital")].sum(axis=1)
    if fit:
        if fit.kind == "active":
            series["reported"] = states[:, np.isin(model.compartment_names, fit.compartments)].sum(axis=1)
        series["reported"] = series["reported"] * (fit.reporting if reporting is None else reporting)
    if "infections" in series:
        series["new"] = series["infections"]

    whole, smooth = times % 1 == 0, ~np.isin(times, breaks)
    return {
        name: Curve(
            times[whole][:-1], np.maximum(np.diff(values[whole], axis=0), 0.0), np.zeros(plan.days, bool)
        )
        if is_daily(plan, name)
        else Curve(times, values, smooth)
        for name, values in series.items()
    }


def run_draws(
    plan: Plan, interventions: Sequence[Intervention], rollout: Rollout | None = None
) -> dict[str, Curve] | None:
    """The same curves for every plausible draw, or None if nothing is uncertain."""
    if not (draws := plan.draws()):
        return None
    reporting = np.array(plan.fit.reporting_draws) if plan.fit and plan.fit.reporting_draws else None
    return run_curves(plan, interventions, plan.model.varied(draws), reporting=reporting, rollout=rollout)
