"""Fitting a model to reported cases, forecasting from it, and Rt."""

from epimodels.fitting.result import Backtest, Estimate, Fit, FittedState

__all__ = ["Backtest", "Estimate", "Fit", "FittedState"]
