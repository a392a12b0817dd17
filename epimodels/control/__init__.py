"""The cheapest schedules for some parameters, by Pontryagin's minimum principle."""

from epimodels.control.result import OptimalControl, Strategy
from epimodels.control.solving import compare_bounds, optimal_control

__all__ = ["OptimalControl", "Strategy", "compare_bounds", "optimal_control"]
