"""The least move of one lever that meets a goal."""

import math
from dataclasses import asdict, dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Literal, TypeAlias

import numpy as np

from epimodels.analysis.equilibria import find_equilibria
from epimodels.analysis.reproduction import MARGIN, r0_many
from epimodels.export import Frame, Record, frame, record
from epimodels.forecasting.future import draws_of
from epimodels.language import InputError, message, unknown_name
from epimodels.model import Array
from epimodels.model.model import requirements_met
from epimodels.progress import Progress, report
from epimodels.scenario.outcomes import run_curves, run_draws
from epimodels.scenario.outlook_curves import outlook_curves
from epimodels.scenario.plan import Plan
from epimodels.simulation.interventions import Change

Target: TypeAlias = Literal["r0", "capacity"]
CONFIDENCE = 0.95
# Each zoom narrows the search 32 times. R0 is cheap to compute, and a peak is not.
_STEPS, _ZOOMS = 33, {"r0": 7, "capacity": 4}
# Enough for the three digits in which a lever is given.
_HALVINGS = 11
# A lever that must grow by more than this factor is set, not scaled. Tuned.
_LARGEST_FACTOR = 1e3


@dataclass(frozen=True)
class Goal:
    """`status` is "met" with no change, "found", "none" in the lever's range, or "undefined" (no R0).

    `value` is the lever's threshold, and `change` an intervention just past it, in few digits.
    With draws, `chance` is the share that meet the goal, and `cautious` meets it in 95% of them.
    `persists` warns that an established disease can outlast R0 < 1.
    """

    lever: str
    target: Target
    status: Literal["met", "found", "none", "undefined"]
    value: float | None = None
    change: Change | None = None
    chance: float | None = None
    cautious: Change | None = None
    persists: bool = False

    def to_frame(self) -> Frame:
        """One row, so that several goals can be joined into a table."""
        return frame([self.to_dict()], "lever")

    def to_dict(self) -> Record:
        return record(**asdict(self))


@dataclass(frozen=True)
class _Search:
    plan: Plan
    lever: str
    target: Target
    start: float

    @property
    def now(self) -> float:
        return self.plan.model.values[self.lever]

    def change(self, value: float) -> Change:
        """Transmission, and any uncertain lever, moves by a factor: its level is not in anyone's hands."""
        relative = (
            self.plan.model.quantity(self.lever).role == "transmission" or self.lever in self.plan.draws()
        )
        if relative and self.now > 0 and value < _LARGEST_FACTOR * self.now:
            return Change(self.lever, "scale", value / self.now, self.start)
        return Change(self.lever, "set", value, self.start)

    def rounded(self, value: float, rising: bool) -> Change:
        change = self.change(value)
        digits = 2 if change.action == "set" and self.plan.draws() else 3
        away = Context(prec=digits, rounding=ROUND_CEILING if rising else ROUND_FLOOR)
        return Change(
            self.lever, change.action, float(away.create_decimal(f"{change.value:.10g}")), self.start
        )

    def reproduction(self, values: dict[str, Array]) -> Array:
        """R0, or on an outlook, its R under current conditions moved in proportion to R0."""
        model, outlook = self.plan.model, self.plan.outlook
        if outlook is None:
            return r0_many(model, values)
        ratios = r0_many(model, values) / r0_many(model, {})[0]
        return np.asarray(outlook.r.value * ratios**model.system.generations)

    def peaks(self, change: Change, *, draws: bool) -> Array:
        """Of the limited curve, on the plan's outlook."""
        plan = self.plan
        assert plan.outlook
        return outlook_curves(plan, plan.outlook.future, [change], draws=draws)[plan.limited].peak()[0]

    def meets(self, values: Array) -> Array:
        """For each value of the lever, at the best estimate of everything else."""
        plan, model = self.plan, self.plan.model
        start, parameters = model.varied({self.lever: values})
        met: Array = np.ones(len(values), bool)
        if model.declaration.requirements:
            met &= requirements_met(model.declaration, start, parameters).all(axis=0)
        if self.target == "r0":
            return np.asarray(met & (self.reproduction({self.lever: values}) < 1 - MARGIN))
        if plan.outlook:
            met[met.copy()] = [
                self.peaks(self.change(value), draws=False)[0] <= plan.capacity for value in values[met]
            ]
        elif met.any():
            # Each member starts out at its own value, so until the measure begins all are held at today's.
            wait = [Change(self.lever, "set", self.now, end=self.start)] if self.start else []
            curves = run_curves(plan, wait, (start[:, met], parameters[:, met]))
            met[met.copy()] = curves[plan.limited].peak()[0] <= plan.capacity
        return met

    def chance(self, change: Change) -> float:
        plan, draws = self.plan, self.plan.draws()
        if plan.outlook and self.target == "capacity":
            return float(np.mean(self.peaks(change, draws=True)[1:] <= plan.capacity))
        if plan.outlook:
            moved = np.clip(
                change.apply(np.array([self.now]), self.start), *plan.model.quantity(self.lever).bounds
            )
            r = plan.outlook.r
            return float(
                np.mean(self.reproduction({self.lever: moved}) * draws_of(r)[1:] / r.value < 1 - MARGIN)
            )
        if self.target == "capacity":
            curves = run_draws(plan, [change]) or run_curves(plan, [change])
            return float(np.mean(curves[plan.limited].peak()[0] <= plan.capacity))
        moved = change.apply(draws.get(self.lever, np.array([self.now])), self.start)
        moved = np.clip(moved, *plan.model.quantity(self.lever).bounds)
        return float(np.mean(r0_many(plan.model, draws | {self.lever: moved}) < 1 - MARGIN))

    def steps(self, near: float, far: float, count: int) -> Array:
        log = self.plan.model.quantity(self.lever).log and near > 0 and far > 0
        return np.asarray((np.geomspace if log else np.linspace)(near, far, count))

    def threshold(self, end: float) -> float | None:
        """The first value that meets the goal, on the way from today's to `end`."""
        near, far = self.now, end
        for zoom in range(_ZOOMS[self.target]):
            values = self.steps(near, far, _STEPS)
            met = self.meets(values)
            if not met[1:].any():
                return far if zoom else None
            first = 1 + int(met[1:].argmax())
            near, far = float(values[first - 1]), float(values[first])
        return far

    def cautious(self, value: float, end: float) -> Change | None:
        def holds(candidate: float) -> bool:
            try:
                return self.chance(self.change(candidate)) >= CONFIDENCE
            except InputError:
                return False

        if not holds(end):
            return None
        near, far = value, end
        for _halving in range(_HALVINGS):
            middle = float(self.steps(near, far, 3)[1])
            near, far = (near, middle) if holds(middle) else (middle, far)
        return self.rounded(far, end > self.now)


def seek_goal(
    plan: Plan,
    lever: str,
    target: Target = "r0",
    *,
    start: float = 0.0,
    progress: Progress = None,
) -> Goal:
    """Find the least move of one parameter that meets a goal.

    Args:
        plan: The base. Its scenarios play no part.
        lever: The parameter to move, within its slider's range.
        target: "r0" to bring R0 under 1, or "capacity" to keep the peak within the plan's capacity.
            On a fit's outlook, "r0" stands for R under current conditions.
        start: The day from which the lever is moved.
        progress: Called with the share of the work that is done.

    Example:
        >>> import epimodels
        >>> from epimodels.scenario import Plan, seek_goal
        >>> model = epimodels.load_model("seir", values={"beta": 0.5, "gamma": 0.2})
        >>> round(seek_goal(Plan(model), "beta").value, 4)
        0.2
    """
    model = plan.model
    if not 0 <= start < plan.days:
        raise InputError(message("The measure must start before the last day shown."))
    if lever not in model.parameter_names:
        raise InputError(unknown_name(lever, model.parameter_names))
    if target not in ("r0", "capacity"):
        raise InputError(unknown_name(target, ("r0", "capacity")))
    if target == "capacity" and plan.capacity is None:
        raise InputError(message("Enter a capacity first."))
    search, uncertain = _Search(plan, lever, target, start), bool(plan.draws() or plan.outlook)
    if target == "r0" and math.isnan(r0_many(model, {})[0]):
        return Goal(lever, target, "undefined")
    if search.meets(np.array([search.now]))[0]:
        chance = search.chance(Change(lever, "scale", 1.0)) if uncertain else None
        ends = model.span(lever) if chance is not None and chance < CONFIDENCE else ()
        surer = (search.cautious(search.now, end) for end in ends if end != search.now)
        cautious = next(filter(None, surer), None)
        return Goal(lever, target, "met", None, None, chance, cautious, _persists(search, search.now))
    crossings = [(search.threshold(end), end) for end in model.span(lever) if end != search.now]
    found = [(value, end) for value, end in crossings if value is not None]
    if not found:
        return Goal(lever, target, "none")
    report(progress, 0.4)
    value, end = min(found, key=lambda pair: abs(pair[0] - search.now))
    change = search.rounded(value, end > search.now)
    chance, cautious = (search.chance(change), search.cautious(value, end)) if uncertain else (None, None)
    persists = _persists(search, float(change.apply(np.array(search.now), start)))
    return Goal(lever, target, "found", value, change, chance, cautious, persists)


def _persists(search: _Search, value: float) -> bool:
    if search.target != "r0" or search.plan.outlook:
        return False
    try:
        changed = search.plan.model.with_values({search.lever: value})
    except InputError:
        return False
    return any(equilibrium.kind == "endemic" for equilibrium in find_equilibria(changed))
