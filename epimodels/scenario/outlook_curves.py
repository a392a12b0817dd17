"""Options tried on the outlook's own draws.

The plan's model says only by what factor an option changes R. The disease's generation time and delay
then say what that does to each draw.
"""

from collections.abc import Sequence

import numpy as np

from epimodels.analysis.reproduction import effective_r
from epimodels.forecasting.future import Future, with_chance
from epimodels.model import Array
from epimodels.scenario.outcomes import Curve, run_curves
from epimodels.scenario.plan import Plan
from epimodels.simulation.interventions import Intervention, parameters_on, solve_with
from epimodels.vaccination import Rollout
from epimodels.vaccination.effects import effects


def transmission_factors(plan: Plan, interventions: Sequence[Intervention]) -> Array:
    """R with the interventions over R without, in the middle of each day."""
    model, middays = plan.model, np.arange(plan.days) + 0.5
    # With nobody infected, only measures such as vaccination use up the susceptible.
    start = np.where(model.system.infected, 0.0, model.start)

    def reproduction(changes: Sequence[Intervention]) -> Array:
        states = solve_with(model, changes, np.append(0.0, middays), start=start)[1:]
        return effective_r(model.system, np.maximum(states.T, 0.0), parameters_on(model, changes, middays))

    with np.errstate(all="ignore"):
        ratios = (reproduction(interventions) / reproduction(())) ** model.system.generations
    return np.nan_to_num(ratios, nan=1.0, posinf=1.0)


def _running(daily: Array) -> Array:
    return np.vstack([np.zeros(daily.shape[1]), np.cumsum(daily, axis=0)])


def _by_the_models_rates(
    plan: Plan, interventions: Sequence[Intervention], infected: Array
) -> dict[str, Array]:
    """What only the model knows: its doses, and its deaths and beds for each person infected."""
    declaration, days = plan.model.declaration, np.arange(plan.days + 1)
    counted = declaration.flows_with("disease-death") + declaration.flows_with("vaccination")
    if not (counted or declaration.compartments_with("hospital").any()):
        return {}
    curves = run_curves(plan, interventions)
    own: dict[str, Array] = {
        name: np.interp(days, curves[name].times, curves[name].values[:, 0])[:, None]
        for name in ("infected", "deaths", "hospital", "doses")
        if name in curves
    }
    with np.errstate(all="ignore"):
        scale = np.nan_to_num(infected / own.pop("infected")[:-1], posinf=0.0)
    if "deaths" in own:
        own["deaths"] = _running(np.diff(own["deaths"], axis=0) * scale)
    if "hospital" in own:
        own["hospital"] = own["hospital"][:-1] * scale
    if "doses" in own:
        own["doses"] = own["doses"] * np.ones(infected.shape[1])
    return own


def outlook_curves(
    plan: Plan,
    future: Future,
    interventions: Sequence[Intervention],
    rollout: Rollout | None = None,
    *,
    draws: bool = True,
) -> dict[str, Curve]:
    """As `run_curves` names them, and a running total of reported "cases". The central path comes first."""
    factors = transmission_factors(plan, interventions) if interventions else None
    vaccinated = effects(rollout, plan.days) if rollout else None
    if vaccinated:
        factors = vaccinated.r * (1.0 if factors is None else factors)
    cases = future.cases(plan.days, factors, draws=draws, stress=plan.stress)
    new = future.infections(cases)
    infected = new * future.generation_time
    series = _by_the_models_rates(plan, interventions, infected)
    series |= {
        "reported": cases,
        "cases": _running(cases),
        "new": new,
        "infections": _running(new),
        "infected": infected,
    }
    dying, admitted = cases, cases
    if rollout and vaccinated:
        # The vaccinated are less ill, and the cases shift to the ages that are served last.
        dying, admitted = (
            cases * future.delayed(risk)[:, None] for risk in (vaccinated.deaths, vaccinated.beds)
        )
        given = rollout.doses(np.arange(plan.days + 1))[:, None]
        series["doses"] = series.get("doses", np.zeros_like(series["cases"])) + given
    if future.deaths:
        series["deaths"] = with_chance(_running(future.deaths.of(dying)))
        series["deaths"][0] = 0.0
    if future.beds:
        series["hospital"] = future.beds.of(admitted)
    return {
        name: Curve(np.arange(len(values), dtype=float), values, np.zeros(len(values), bool))
        for name, values in series.items()
    }
