"""Ready-made scenarios that suit a disease, or a model's levers. Their sizes are examples to be edited."""

import numpy as np

from epimodels.forecasting.assessment import Assessment
from epimodels.forecasting.diseases import OTHER, load_disease
from epimodels.language import InputError, message
from epimodels.model import Model
from epimodels.model.rate_constants import scaling_degrees, transmission_parameters
from epimodels.scenario.fit_record import FitRecord
from epimodels.scenario.plan import MAX_INTERVENTIONS, STOCK_NAMES, Plan, Scenario, plan_days
from epimodels.scenario.workspace import Work
from epimodels.simulation.interventions import Change
from epimodels.vaccination.community import with_own_vaccine
from epimodels.vaccination.rollout import USUAL_UPTAKE, Rollout, usual_pace
from epimodels.vaccination.vaccine import known_vaccine

# What a vaccination rate of 0 is taken for when a template multiplies it, a day. Tuned.
_MODEST_RATE = 0.005


def _contacts(model: Model) -> list[str]:
    """The transmission parameters, if they are declared so or scaling them scales every infection flow."""
    names = [name for name in transmission_parameters(model) if model.values[name] > 0]
    powers = scaling_degrees(model)[1][list(model.system.infection_flows)]
    whole = (powers[:, np.isin(model.parameter_names, names)].sum(axis=1) == 1).all()
    chosen = {name for name in names if whole or model.quantity(name).role == "transmission"}
    # Scaling a group's 0 does no harm, so a parameter is scaled as a whole.
    return list(dict.fromkeys(model.quantity(name).stem for name in names if name in chosen))


def _closer_to_all(share: float, part: float) -> float:
    return max(round(share + part * (1 - share), 2), share)


def _model_starters(model: Model) -> dict[str, list[Change]]:
    values, contacts = {name: model.value(name) for name in model.adjustable_names}, _contacts(model)

    def having(role: str) -> list[str]:
        return [name for name in model.declaration.template.levers if model.quantity(name).role == role]

    def faster(name: str, factor: float, **timing: float) -> Change:
        if values[name] > 0:
            return Change(name, "scale", factor, **timing)
        return Change(name, "set", factor * _MODEST_RATE * model.declaration.declared_unit.days, **timing)

    def wider(role: str, ramp: float) -> list[Change]:
        names = [member for name in having(role) for member in model.declaration.members(name)]
        changes = [Change(name, "set", _closer_to_all(values[name], 0.25), ramp=ramp) for name in names]
        return changes if len(changes) <= MAX_INTERVENTIONS else []

    vectors = model.system.vectors.any()
    drive = [faster(name, 4, end=28) for name in having("vaccination")]
    found = {
        "vaccination": [*(faster(name, 2, ramp=7) for name in having("vaccination")), *wider("coverage", 30)],
        "protection": wider("protection", 30),
        "vector-control" if vectors else "contacts": [Change(name, "scale", 0.7) for name in contacts],
        "later": [Change(name, "scale", 0.7, start=14) for name in contacts],
        "campaign": wider("campaign", 7),
        "drive": drive,
        "distancing": []
        if drive or having("campaign")
        else [Change(n, "scale", 0.6, end=28) for n in contacts],
        "isolation": [Change(name, "scale", 1.25, ramp=7) for name in having("recovery")],
    }
    # Mosquitoes keep no distance, and a few weeks are nothing to a disease that is counted in years.
    unsuited = {"later", "distancing"} if vectors else set()
    unsuited |= {"later", "distancing", "drive"} if model.declaration.declared_unit.name == "year" else set()
    return {key: changes for key, changes in found.items() if key not in unsuited}


def _measures(outlook: Assessment, model: Model) -> dict[str, list[Change]]:
    """Those that suit the disease, each as a cut in transmission."""
    disease = load_disease(outlook.disease, generation_time=outlook.future.generation_time)
    cuts: dict[str, tuple[float, dict[str, float]]] = {
        "contacts": (0.3, {}),
        "vector-control": (0.3, {"ramp": 7}),
        "tracing": (0.25, {"ramp": 7}),
        "isolation": (0.15, {"ramp": 7}),
        # Doses take two weeks to give, and the first protect after one.
        "immunisation": ((outlook.vaccine or 0.0) / 2, {"start": 7, "ramp": 14}),
    }
    chosen = {key: cuts[key] for key in disease.measures if cuts[key][0]}
    if "contacts" in chosen:
        chosen["later"] = (cuts["contacts"][0], {"start": 14})
    return {
        key: [Change(name, "scale", round(1 - cut, 2), **timing) for name in _contacts(model)]
        for key, (cut, timing) in chosen.items()
    }


def _rollout(fit: FitRecord) -> Rollout | None:
    """None unless the population and the vaccine's figures are known."""
    community, figure = fit.community, fit.outlook and fit.outlook.vaccine
    if not (community and figure):
        return None
    vaccine = known_vaccine(with_own_vaccine(community.profile, figure))
    assert vaccine
    return Rollout(community, vaccine, usual_pace(community.population), uptake=USUAL_UPTAKE)


def starters(base: Model | Plan) -> dict[str, Scenario]:
    """The outlook's measures. Unless it names a disease, also those that the model's levers allow."""
    model, fit = (base.model, base.fit) if isinstance(base, Plan) else (base, None)
    outlook = fit.outlook if fit else None
    offered = (
        {key: changes for key, changes in _measures(outlook, model).items() if changes} if outlook else {}
    )
    if not (outlook and offered and outlook.disease != OTHER):
        offered |= {key: changes for key, changes in _model_starters(model).items() if key not in offered}
    if fit:
        # Nobody can order more protection. An official orders doses.
        offered.pop("protection", None)
    scenarios = {
        key: Scenario(STOCK_NAMES[key].template, tuple(changes[:MAX_INTERVENTIONS]))
        for key, changes in offered.items()
        if changes
    }
    if not (fit and (rollout := _rollout(fit))):
        return scenarios
    campaign = {"rollout": Scenario(STOCK_NAMES["rollout"].template, rollout=rollout)}
    # It takes the place of the measure that stands for one.
    keys = dict.fromkeys(["rollout" if key == "immunisation" else key for key in (*scenarios, "rollout")])
    return {key: (scenarios | campaign)[key] for key in keys}


def first_scenarios(base: Model | Plan) -> tuple[Scenario, ...]:
    return tuple(starters(base).values())[:2]


def plan_of(work: Work) -> Plan:
    """The work's plan. Work saved before it had one gets the plan that the dashboard would start with."""
    if work.plan:
        return work.plan
    if (model := work.model) is None:
        raise InputError(message("The file holds no model. Save it again from the dashboard."))
    days, population = work.view.get("days", model.days), work.view.get("population")
    return Plan(
        model,
        first_scenarios(model),
        days=plan_days(model, days),
        population=population if model.declaration.units == "shares" else None,
    )
