"""Everything that a saved file or a link holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeAlias

from epimodels.model import Model
from epimodels.scenario.plan import Plan

if TYPE_CHECKING:
    from epimodels.cases import CaseSeries

Choice: TypeAlias = bool | int | float | str | None | list[str]


@dataclass(frozen=True)
class Work:
    """`model` and `view` are the Explore page's; `custom` is a typed model that Explore is not showing."""

    plan: Plan | None = None
    model: Model | None = field(default=None, kw_only=True)
    view: Mapping[str, Choice] = field(default_factory=dict, hash=False, kw_only=True)
    custom: Model | None = field(default=None, kw_only=True)
    page: str | None = field(default=None, kw_only=True)
    series: "CaseSeries | None" = field(default=None, kw_only=True)

    def without_data(self) -> "Work":
        plan = self.plan
        if plan and plan.fit and plan.fit.history:
            plan = replace(plan, fit=replace(plan.fit, history=None))
        return replace(self, plan=plan, series=None)
