"""Scenarios against the baseline, draw by draw."""

from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, field, replace
from functools import lru_cache

import numpy as np

from epimodels.analysis.reproduction import effective_r, r0_many
from epimodels.export import Frame, Record, frame, record
from epimodels.forecasting.future import Passing, highest
from epimodels.intervals import Band, Estimate, limits
from epimodels.language import Finding, InputError, message
from epimodels.model import Array
from epimodels.progress import Progress, report
from epimodels.scenario.outcomes import Curve, is_daily, run_curves, run_draws
from epimodels.scenario.outlook_curves import outlook_curves
from epimodels.scenario.plan import Plan, Scenario, baseline_name
from epimodels.scenario.protection import depletion_warnings, model_warnings, population_warnings
from epimodels.simulation.interventions import Intervention, break_days, parameters_on
from epimodels.simulation.peaks import Crests
from epimodels.simulation.solver import INSTANT
from epimodels.vaccination import Rollout

# Restarting the solver moves a result by about this share, which is not an effect.
_NOISE = 1e-6
# A day, or a count of days, that moves by less than this has not moved. Tuned.
_DAY_NOISE = 0.01
# A curve is still rising if it grows by this factor in a day. Tuned.
_RISING = 1.001
_ZERO = Estimate(0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Outcome:
    """In people. `values` and `averted` hold "peak", "peak_day", and where they apply "infections",
    reported "cases", "deaths", "hospital" (its peak), "doses" and "days_above". `reduction` is what is
    averted, as a share of the baseline's. `passing` is the chance of passing the plan's capacity, where the
    plan follows an outlook. The baseline has no `scenario`.

    A range holds the best estimate and 95% of the draws. With no draws its ends equal the estimate.
    """

    scenario: Scenario | None
    values: Mapping[str, Estimate]
    averted: Mapping[str, Estimate]
    curves: Mapping[str, Band[Array]]
    reduction: Mapping[str, Estimate] = field(default_factory=dict)
    passing: Passing | None = None
    stress: bool = False

    @property
    def name(self) -> str:
        return self.scenario.title if self.scenario else baseline_name(self.stress)

    @property
    def rising(self) -> bool:
        """Whether the number infected still grows by over 0.1% a day at the end."""
        curve = self.curves["infected"]
        before = np.interp(curve.times[-1] - 1, curve.times, curve.value)
        return bool(curve.value[-1] > _RISING * before and curve.value[-1] >= 0.5)

    def to_dict(self) -> Record:
        return record(
            name=self.name,
            values=self.values,
            averted=self.averted,
            reduction=self.reduction,
            passing=self.passing,
            curves=self.curves,
        )


@dataclass(frozen=True, eq=False)
class Comparison:
    """`r_now` is the effective reproduction number on day 0, with no intervention.

    With vectors it is from person to person.
    """

    plan: Plan
    baseline: Outcome
    outcomes: tuple[Outcome, ...]
    r0: Estimate
    r_now: Estimate
    uncertain: bool
    warnings: tuple[Finding, ...]

    @property
    def best(self) -> Outcome | None:
        """The scenario that averts most deaths, or else infections; None if none averts even one."""
        # On an outlook deaths follow cases, but later: too late to rank options by within its horizon.
        for measure in ("cases",) if self.plan.outlook else ("deaths", "infections", "peak"):
            helpful = [o for o in self.outcomes if measure in o.averted and o.averted[measure].value >= 1]
            if helpful:
                return max(helpful, key=lambda outcome: outcome.averted[measure].value)
        return None

    def to_frame(self) -> Frame:
        """A row for each scenario and measure, unrounded. The baseline comes first."""
        rows = [
            {"scenario": outcome.name, "measure": measure, **asdict(estimate)}
            | {f"averted_{end}": number for end, number in asdict(outcome.averted[measure]).items()}
            for outcome in (self.baseline, *self.outcomes)
            for measure, estimate in outcome.values.items()
        ]
        return frame(rows, ["scenario", "measure"])

    def to_dict(self) -> Record:
        return record(
            baseline=self.baseline,
            outcomes=self.outcomes,
            best=self.best and self.best.name,
            r0=self.r0,
            r_now=self.r_now,
            warnings=self.warnings,
        )


def _estimate(members: Array) -> Estimate:
    """From the best estimate, followed by its draws."""
    return Estimate.of(members[0], members[1:], outward=True)


def _band(curve: Curve, peak: Crests | None, *, daily: bool) -> Band[Array]:
    best = curve.values[:, 0]
    columns = [curve.times, best, *limits(best, curve.values[:, 1:], outward=True)]
    if peak and (day := peak[1][0]) not in curve.times:
        # The drawn curve passes through the reported peak.
        top, at = peak[0][0], int(np.searchsorted(curve.times, day))
        lower, upper = (np.interp(day, curve.times, column) for column in columns[2:])
        point = (day, top, lower if curve.values.shape[1] > 1 else top, max(upper, top))
        columns = [np.insert(column, at, value) for column, value in zip(columns, point, strict=True)]
    times, *numbers = map(np.array, columns)
    return Band(times, np.full(len(times), int(daily)), *numbers)


def _curves(base: Plan, interventions: tuple[Intervention, ...], rollout: Rollout | None) -> dict[str, Curve]:
    """The best estimate, followed by its draws."""
    if base.outlook:
        return outlook_curves(base, base.outlook.future, interventions, rollout)
    curves = run_curves(base, interventions, rollout=rollout)
    for name, draws in (run_draws(base, interventions, rollout) or {}).items():
        curves[name] = replace(draws, values=np.hstack([curves[name].values, draws.values]))
    return curves


@lru_cache(maxsize=32)
def _run(
    base: Plan, interventions: tuple[Intervention, ...] = (), rollout: Rollout | None = None
) -> tuple[dict[str, Array], dict[str, Band[Array]], Passing | None]:
    curves = _curves(base, interventions, rollout)
    peaks: dict[str, Crests] = {load: curves[load].peak() for load in base.loads}
    measures = {"peak": peaks[base.main][0], "peak_day": peaks[base.main][1]}
    measures |= {
        name: curves[name].values[-1].copy()
        for name in ("cases", "infections", "deaths", "doses")
        if name in curves
    }
    if "hospital" in peaks:
        measures["hospital"] = highest(curves["hospital"].values) if base.outlook else peaks["hospital"][0]
    if base.capacity:
        measures["days_above"] = curves[base.limited].days_above(
            base.capacity, daily=is_daily(base, base.limited)
        )
    bands = {
        name: _band(curve, peaks.get(name), daily=is_daily(base, name)) for name, curve in curves.items()
    }
    passing = (
        Passing.of(curves[base.limited].values, base.capacity) if base.outlook and base.capacity else None
    )
    return measures, bands, passing


def _outcome(base: Plan, scenario: Scenario | None) -> Outcome:
    try:
        measures, bands, passing = (
            _run(base, scenario.interventions, scenario.rollout) if scenario else _run(base)
        )
    except InputError as error:
        if scenario is None:
            raise
        raise InputError(message("{place}: {problem}", place=scenario.title, problem=error.text)) from None
    averted, reduction = {}, {}
    # Only a roll-out may have doses.
    for name, before in ({"doses": 0 * measures["peak"]} | _run(base)[0]).items():
        if name not in measures:
            continue
        # Dates are given in whole days, so their shift is too.
        difference = (
            before.round() - measures[name].round() if name == "peak_day" else before - measures[name]
        )
        noise = _DAY_NOISE if name in ("peak_day", "days_above") else _NOISE * np.abs(before)
        difference = np.where(np.abs(difference) <= noise, 0.0, difference)
        averted[name] = _estimate(difference)
        if name != "peak_day" and before[0] > 0:
            reduction[name] = _estimate(difference[before > 0] / before[before > 0])
    values = {name: _estimate(members) for name, members in measures.items()}
    return Outcome(scenario, values, averted, bands, reduction, passing, base.is_stress_case)


def _warnings(plan: Plan, scenario: Scenario, baseline: Outcome) -> list[Finding]:
    found: list[Finding] = []
    name = scenario.title
    model, interventions = plan.model, scenario.interventions
    if rollout := scenario.rollout:
        found += population_warnings(plan.known_people or rollout.community.population, rollout, name)
        found += (
            depletion_warnings(plan.outlook, baseline.values["cases"].value, rollout, name)
            if plan.outlook
            else model_warnings(model, rollout, name)
        )
    if any(part and part.start >= plan.days for part in (*interventions, scenario.rollout)):
        text = message(
            "In “{name}”, an intervention starts after the last day shown. Look further ahead.", name=name
        )
        found.append(Finding("after-horizon", text))
    breaks = np.array(break_days(interventions, 0.0, plan.days))
    wanted = parameters_on(model, interventions, [*breaks[:-1], *(breaks[1:] - INSTANT)], capped=False)
    for quantity, values in zip(model.declaration.parameters, wanted, strict=True):
        if values.max() > quantity.bounds[1]:
            text = message(
                "In “{name}”, {symbol} would pass its limit of {limit}, so it is held there.",
                name=name,
                symbol=quantity.short,
                limit=quantity.bounds[1],
            )
            found.append(Finding("held-at-limit", text))
        elif (
            not values.any()
            and not model.values[quantity.name]
            and any(
                i.parameter in (quantity.name, quantity.stem) and getattr(i, "action", "") == "scale"
                for i in interventions
            )
        ):
            text = message(
                "In “{name}”, {symbol} is 0, so scaling it does nothing. Set it instead.",
                name=name,
                symbol=quantity.short,
            )
            found.append(Finding("scaled-zero", text))
    return found


def _postponed(outcomes: list[Outcome]) -> list[Finding]:
    names = [
        message("“{name}”", name=outcome.scenario.title)
        for outcome in outcomes
        if outcome.scenario and outcome.rising and outcome.averted.get("infections", _ZERO).value >= 1
    ]
    text = message(
        "Cases are still rising on the last day with {names}, so part of what is averted may only "
        "be postponed.",
        names=names,
    )
    return [Finding("postponed", text)] if names else []


def compare(plan: Plan, *, progress: Progress = None) -> Comparison:
    """Run each of a plan's scenarios against no change. The results are in people.

    Args:
        plan: The base, and the scenarios to try on it.
        progress: Called with the share of the work that is done.

    Example:
        >>> import epimodels
        >>> from epimodels.scenario import Change, Plan, Scenario, compare
        >>> masks = Scenario("Masks", (Change("beta", "scale", 0.7, start=14),))
        >>> comparison = compare(Plan(epimodels.load_model("seir"), (masks,), days=365))
        >>> comparison.outcomes[0].averted["infections"].value > 0
        True
    """
    base = plan.base
    outcomes = []
    for scenario in (None, *plan.scenarios):
        outcomes.append(_outcome(base, scenario))
        report(progress, len(outcomes) / (len(plan.scenarios) + 1))
    model = plan.model
    fit, members = (
        plan.fit,
        {name: np.append(model.values[name], column) for name, column in plan.draws().items()},
    )
    now = (fit and fit.r_now) or _estimate(effective_r(model.system, *model.varied(members)))
    return Comparison(
        plan,
        outcomes[0],
        tuple(outcomes[1:]),
        (fit and fit.r0) or _estimate(r0_many(model, members)),
        plan.outlook.r if plan.outlook else Estimate(*(r**model.system.generations for r in astuple(now))),
        bool(members or plan.outlook),
        (
            *(found for s in plan.scenarios for found in _warnings(plan, s, outcomes[0])),
            *_postponed(outcomes[1:]),
        ),
    )
