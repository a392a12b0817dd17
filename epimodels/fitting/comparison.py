"""The same data by several models, or by all three optimisers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from epimodels.cases import CaseSeries
from epimodels.fitting.build_result import build_result
from epimodels.fitting.model_selection import estimate, optimum_by, population_of, reference_of
from epimodels.fitting.options import FitOptions, Method
from epimodels.fitting.point_estimate import Optimum
from epimodels.fitting.result import Fit
from epimodels.fitting.uncertainty import parameter_draws
from epimodels.language import InputError, Message
from epimodels.model import Model
from epimodels.model.loading import in_days
from epimodels.progress import Progress, part_of

# The choices that mean the same for every model.
_SHARED = ("loss", "transmission", "reporting", "alongside", "weekday", "seed")
# The shares of the progress bar for the reference fit, and for each population method. Tuned.
REFERENCE_PROGRESS, METHOD_PROGRESS = 0.1, 0.45


@dataclass(frozen=True, eq=False)
class ModelFit:
    """A model's fit, or the reason why it has none."""

    model: Model
    fit: Fit | None
    problem: Message | None = None


def _result(optimum: Optimum, series: CaseSeries, population: float, options: FitOptions) -> Fit:
    draws = parameter_draws(optimum, np.random.default_rng(options.seed))
    return build_result(optimum, draws, series, population, options)


def compare_models(
    series: CaseSeries,
    models: Sequence[Model],
    population: float | None = None,
    *,
    progress: Progress = None,
    **choices: Any,
) -> tuple[ModelFit, ...]:
    """Lowest AIC first. Each model estimates its transmission and first cases, and keeps its other values."""
    options = FitOptions(**{name: choices[name] for name in _SHARED if name in choices})
    people, rivals = population_of(series, population), []
    for index, model in enumerate(models):
        watch = part_of(progress, index / len(models), (index + 1) / len(models))
        try:
            optimum = estimate(series, in_days(model), people, options, watch)
            rivals.append(ModelFit(model, _result(optimum, series, people, options)))
        except InputError as error:
            rivals.append(ModelFit(model, None, error.text))
    if rivals and rivals[0].problem and not any(rival.fit for rival in rivals):
        raise InputError(rivals[0].problem)
    return tuple(sorted(rivals, key=lambda rival: rival.fit.scores.aic if rival.fit else np.inf))


def compare_methods(
    series: CaseSeries,
    model: Model,
    population: float | None = None,
    *,
    progress: Progress = None,
    **choices: Any,
) -> tuple[Fit, ...]:
    """One fit for each optimiser, all of the same loss."""
    options, people = replace(FitOptions(**choices), forecast=0), population_of(series, population)
    reference = reference_of(
        series, in_days(model), people, options, part_of(progress, 0, REFERENCE_PROGRESS)
    )
    fits, done = [], REFERENCE_PROGRESS
    for method in get_args(Method):
        own = replace(options, method=method)
        share = 0.0 if method == "lm" else METHOD_PROGRESS
        optimum = optimum_by(reference, own, part_of(progress, done, done + share))
        fits.append(_result(optimum, series, people, own))
        done += share
    return tuple(fits)
