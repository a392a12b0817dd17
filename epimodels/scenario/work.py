"""Everything that a saved file or a link holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from epimodels.cases import CaseSeries
from epimodels.model import Model
from epimodels.scenario.plan import Plan

Choice: TypeAlias = bool | int | float | str | list[str] | None


@dataclass(frozen=True)
class Work:
    """`model` is the Explore page's, and `custom` a typed model that Explore is not showing.

    `choices` are the pages' settings, by name. A reader ignores those that it does not know.
    """

    plan: Plan | None = None
    model: Model | None = field(default=None, kw_only=True)
    choices: Mapping[str, Choice] = field(default_factory=dict, hash=False, kw_only=True)
    custom: Model | None = field(default=None, kw_only=True)
    page: str | None = field(default=None, kw_only=True)
    series: CaseSeries | None = field(default=None, kw_only=True)

    def without_data(self) -> "Work":
        return replace(self, plan=self.plan and self.plan.without_data(), series=None)
