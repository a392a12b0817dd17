"""The choices behind a fit. The defaults need only a series and a population."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Literal, get_args

from epimodels.fitting.constants import LARGEST_POPULATION
from epimodels.language import InputError, message, unknown_name

Method = Literal["lm", "ga", "pso"]
LossName = Literal["negbin", "poisson", "sse", "mape"]
Transmission = Literal["auto", "constant", "weekly"]
Companion = Literal["recoveries", "deaths"]
COMPANION_ROLES = {"recoveries": "recovery", "deaths": "disease-death"}

# The name under which the reporting share is estimated.
REPORTING = "reporting"
# Where a model has no flow of deaths, the share of removals that are deaths.
FATALITY = "fatality share"
# The limits of a forecast, in days, and of a population method's work. Tuned.
LONGEST_FORECAST, MOST_GENERATIONS = 28, 2000


def check_population(population: object) -> None:
    if not (isinstance(population, Real) and 1 <= float(population) <= LARGEST_POPULATION):
        raise InputError(
            message("The population must be a number from 1 to {most}.", most=LARGEST_POPULATION)
        )


def check_cases(cases: float, population: float) -> None:
    if cases > population:
        raise InputError(
            message(
                "There are more cases ({cases}) than people ({population}). Check the population, "
                "and whether the counts are running totals.",
                cases=cases,
                population=population,
            )
        )


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The keywords of `fit` and `backtest`.

    Attributes:
        free: The parameters, compartments or "reporting" to estimate. By default, transmission and the
            first infected.
        fixed: Values to assume, by name, in the model's own units.
        bounds: (low, high) for an estimate, by name, in the model's own units.
        method: Levenberg–Marquardt ("lm"), a genetic algorithm ("ga") or a particle swarm ("pso").
        loss: The negative-binomial or Poisson deviance ("negbin", "poisson"), the sum of squared errors
            ("sse") or the mean absolute percentage error ("mape").
        transmission: "constant", "weekly", or "auto", which is weekly where that fits clearly better.
        reporting: The share of cases that is reported, above 0 and at most 1.
        immune: The share of the population that is already immune on the first day, from 0 to below 1.
            They start as recovered, unless the susceptible or the recovered are `fixed` or `free`.
        flows: The flows that new cases count, by name or by position from 0. By default, the infection flows.
        compartments: The compartments that active cases count. By default, the infected ones.
        alongside: Further series of the file to fit: "recoveries", "deaths" or both.
        weekday: Whether to allow for a weekday pattern in reports. None does so where the data show one.
        generations: The most that "ga" or "pso" may run, from 1 to 2000.
        forecast: The days to forecast, from 0 to 28.
        seed: Of the random draws. The same seed gives the same result.
    """

    free: Sequence[str] | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    method: Method = "lm"
    loss: LossName = "negbin"
    transmission: Transmission = "auto"
    reporting: float = 1.0
    immune: float = 0.0
    flows: Sequence[int | str] = ()
    compartments: Sequence[str] = ()
    alongside: Sequence[Companion] = ()
    weekday: bool | None = None
    generations: int = 200
    forecast: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        choices = [(self.method, Method), (self.loss, LossName), (self.transmission, Transmission)]
        for chosen, known in [*choices, *((name, Companion) for name in self.alongside)]:
            if chosen not in get_args(known):
                raise InputError(unknown_name(str(chosen), get_args(known)))
        if self.free is not None and not self.free:
            raise InputError(message("Choose at least one quantity to estimate."))
        if not 0 < self.reporting <= 1:
            raise InputError(message("The reporting share must be above 0 and at most 1."))
        if not (isinstance(self.immune, Real) and 0 <= self.immune < 1):
            raise InputError(message("The share already immune must be at least 0 and below 1, such as 0.3."))
        if self.forecast not in range(LONGEST_FORECAST + 1):
            raise InputError(
                message("A forecast must be a whole number of days from 0 to {most}.", most=LONGEST_FORECAST)
            )
        if self.generations not in range(1, MOST_GENERATIONS + 1):
            raise InputError(
                message("Generations must be a whole number from 1 to {most}.", most=MOST_GENERATIONS)
            )
        if not (isinstance(self.seed, int) and self.seed >= 0):
            raise InputError(message("The seed must be a whole number, 0 or more."))
