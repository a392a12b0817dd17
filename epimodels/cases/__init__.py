"""Reading case files."""

from epimodels.cases.options import ChoiceError
from epimodels.cases.reader import read_cases
from epimodels.cases.series import CaseSeries, Observations

__all__ = ["CaseSeries", "ChoiceError", "Observations", "read_cases"]
