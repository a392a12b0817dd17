"""Epidemic models with vaccination: simulation, analysis, fitting and control."""

from importlib import import_module

# Not from `typing`: under `python -m`, this file runs while the current folder can still shadow that module.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from epimodels.analysis import analyse as analyse
    from epimodels.cases import ChoiceError as ChoiceError, read_cases as read_cases
    from epimodels.control import optimal_control as optimal_control
    from epimodels.fitting import rt as rt
    from epimodels.forecasting import backtest as backtest, fit as fit
    from epimodels.language import InputError as InputError, using_language as using_language
    from epimodels.model import load_model as load_model
    from epimodels.reporting.brief_pdf import brief as brief
    from epimodels.reporting.outlook import outlook as outlook
    from epimodels.reporting.regions.api import regions as regions
    from epimodels.reporting.vaccination.api import vaccinate as vaccinate
    from epimodels.simulation import simulate as simulate

# Each name loads on first use, so that a command pays only for what it needs.
_HOMES = {
    "load_model": "model",
    "simulate": "simulation",
    "analyse": "analysis",
    "read_cases": "cases",
    "fit": "forecasting",
    "backtest": "forecasting",
    "outlook": "reporting.outlook",
    "regions": "reporting.regions.api",
    "vaccinate": "reporting.vaccination.api",
    "rt": "fitting",
    "optimal_control": "control",
    "brief": "reporting.brief_pdf",
    "using_language": "language",
    "InputError": "language",
    "ChoiceError": "cases",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> "Any":
    if name not in _HOMES:
        raise AttributeError(f"module 'epimodels' has no attribute '{name}'")
    return getattr(import_module(f"epimodels.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
