"""Fitting a model to reported cases, forecasting from it, and Rt."""

from epimodels.fitting.api import backtest, fit
from epimodels.fitting.renewal import Rt, rt
from epimodels.fitting.result import Backtest, Estimate, Fit, FittedState

__all__ = ["Backtest", "Estimate", "Fit", "FittedState", "Rt", "backtest", "fit", "rt"]
