"""Carrying a stated R0 into a plan, so that other options can be tried beside a roll-out."""

import numpy as np

from epimodels.forecasting.diseases import disease_name
from epimodels.language import _, significant
from epimodels.model import Array, parse_model
from epimodels.model.countries import AGES
from epimodels.model.editing import write_toml
from epimodels.model.groups import leading_eigenvalue
from epimodels.model.schema import FORMAT
from epimodels.scenario.plan import Plan
from epimodels.vaccination import Rollout
from epimodels.vaccination.outbreak import Members, Outbreak

_DIGITS = 10
# The share of the susceptible that each of E and I may start with.
_MOST_ILL = 0.25


def _short(values: Array) -> list[float]:
    return [significant(value, _DIGITS) for value in values.tolist()]


def plan_from_outbreak(outbreak: Outbreak, rollout: Rollout, days: int) -> Plan:
    """SEIR by age, with the outbreak's R0 and generation time, and the roll-out's people."""
    community, profile = rollout.community, rollout.community.profile
    people, rate = community.people, 2 / outbreak.generation_time
    at_risk = people * Members(rollout, outbreak.r, outbreak.basic).today[0]
    ill = at_risk * min(outbreak.incidence / rate / (at_risk.sum() or 1.0), _MOST_ILL)
    # The ill count among the immune if they can, so that R today is the outbreak's.
    susceptible = np.minimum(at_risk, people - 2 * ill)
    scale = significant(float(leading_eigenvalue(community.transmission)), _DIGITS)
    force = "contact(I / N)" if profile.by_contact else "total(I) / total(N)"
    starts = {
        "S": (susceptible, "Susceptible"),
        "E": (ill, "Exposed"),
        "I": (ill, "Infectious"),
        "R": (np.maximum(people - susceptible - 2 * ill, 0), "Recovered"),
    }
    parameters = {
        "b": {"value": outbreak.r.value, "label": "R₀ with no vaccine", "role": "transmission"},
        "gamma": {"value": rate, "label": "Recovery rate", "unit": "per day", "role": "recovery"},
        "sigma": {"value": rate, "label": "Rate of becoming infectious", "unit": "per day", "role": "onset"},
        "s": {"value": profile.susceptibility_by_age or 1.0, "label": _("Relative susceptibility")},
    }
    flows: list[dict[str, object]] = [
        {"from": "S", "to": "E", "rate": f"q * b * s * S * {force}", "infection": True},
        {"from": "E", "to": "I", "rate": "sigma * E"},
        {"from": "I", "to": "R", "rate": "gamma * I"},
    ]
    if fatality := community.risk("fatality"):
        starts["D"] = (0 * people, "Dead")
        parameters["f"] = {"value": _short(fatality[0]), "label": "Share of cases that die", "unit": "share"}
        flows[-1] |= {"rate": "(1 - f) * gamma * I"}
        flows.append({"from": "I", "to": "D", "rate": "f * gamma * I", "role": "disease-death"})
    document = {
        "format": FORMAT,
        "name": _("SEIR by age, for {disease}", disease=disease_name(community.disease)),
        "units": "people",
        "infected": ["E", "I"],
        "levers": ["b"],
        "groups": {"country": community.country, "ages": AGES},
        "compartments": {
            name: {"value": _short(values), "label": label, "role": label.lower()}
            for name, (values, label) in starts.items()
        },
        "parameters": parameters,
        "let": {"N": " + ".join(starts), "q": significant(rate / scale, _DIGITS)},
        "flows": flows,
    }
    ranges = {"b": (outbreak.r.lower, outbreak.r.upper)}
    return Plan(parse_model(write_toml(document)), days=days, start=outbreak.today, ranges=ranges)
