"""Scenarios on one base: comparing them, seeking a goal, and saving them."""

from epimodels.scenario.comparison import Comparison, compare
from epimodels.scenario.from_fit import plan_from_fit
from epimodels.scenario.goals import Goal, seek_goal
from epimodels.scenario.plan import Cover, Plan, Scenario
from epimodels.scenario.saving import from_json, from_link, load_work, to_json, to_link
from epimodels.scenario.workspace import Work
from epimodels.simulation.interventions import Change, Schedule
from epimodels.vaccination import Community, Rollout, Vaccine

__all__ = [
    "Change",
    "Community",
    "Comparison",
    "Cover",
    "Goal",
    "Plan",
    "Rollout",
    "Scenario",
    "Schedule",
    "Vaccine",
    "Work",
    "compare",
    "from_json",
    "from_link",
    "load_work",
    "plan_from_fit",
    "seek_goal",
    "to_json",
    "to_link",
]
