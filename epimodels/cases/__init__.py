"""Reading case files."""

from epimodels.cases.series import CaseSeries, Observations

__all__ = ["CaseSeries", "Observations"]
