"""What a reader must know before trusting a fit: its ranges, its warnings and its assumptions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from epimodels.cases import CaseSeries
from epimodels.fitting.constants import DAYS_A_WEEK
from epimodels.fitting.immunity import immune_compartments
from epimodels.fitting.misfit import misses
from epimodels.fitting.options import REPORTING, FitOptions
from epimodels.fitting.parameter_space import Unknown, Unknowns, Values
from epimodels.fitting.point_estimate import Optimum
from epimodels.fitting.structure import days_infected
from epimodels.fitting.uncertainty import LOOSE_DEVIATION, ParameterDraws, interval, on_bounds
from epimodels.intervals import Estimate
from epimodels.language import Finding, Message, Severity, duration, message
from epimodels.model import Array
from epimodels.model.population import populations
from epimodels.model.transmission import flow_name

# Widths of an interval in the optimiser's coordinates. For a logarithm they span factors of 4 and 1.7. Tuned.
WIDE, MODERATE_WIDTH = 4 * LOOSE_DEVIATION, 1.5 * LOOSE_DEVIATION
# Estimates are confounded if strongly correlated with one wide, or collinear with a moderate width. Tuned.
STRONG_CORRELATION, NEAR_COLLINEAR = 0.7, 0.97
# Refits show a long ridge when their interval spans more than this factor. Tuned.
RIDGE_FACTOR = 4
# exp() overflows a little above this.
LARGEST_LOG = 700
# A fit is also poor when errors run together (a high inflation) and are also large (a low k). Tuned.
POOR_FIT_INFLATION, POOR_FIT_DISPERSION = 2.5, 50
# Limits for the other warnings: a share infected on the first day, a total, and a variance over mean. Tuned.
IMPLAUSIBLE_PREVALENCE, FEW_CASES, OVERDISPERSED = 0.5, 50, 2
# More days of illness than this mean that nobody recovers.
LONGEST_ILLNESS = 1e6


def _members_of(name: str, unknowns: Unknowns, values: Values) -> Array:
    model = unknowns.model
    if name in model.values:
        return np.asarray(np.vstack([values.start, values.parameters])[list(model.values).index(name)])
    return values.reporting if name == REPORTING else values.fatality


def estimates_of(optimum: Optimum, draws: ParameterDraws) -> dict[str, Estimate]:
    """Each interval comes from the loss's curvature, unless refits show more."""
    unknowns, found = optimum.problem.unknowns, {}
    for unknown, point, half_width in zip(unknowns.free, optimum.point, draws.half_widths, strict=False):
        drawn = interval(_members_of(unknown.name, unknowns, draws.values))
        ends = np.clip([point - half_width, point + half_width], -LARGEST_LOG, LARGEST_LOG)
        lower, upper = map(float, unknown.value(ends))
        if draws.refitted and unknown.log and 2 * half_width > WIDE:
            # An ellipse says nothing true of a long ridge, and the refits say what is.
            if drawn.upper > RIDGE_FACTOR * drawn.lower:
                lower, upper = drawn.lower, drawn.upper
        elif draws.refitted:
            lower, upper = min(lower, drawn.lower), max(upper, drawn.upper)
        found[unknown.name] = Estimate(drawn.value, min(lower, drawn.value), max(upper, drawn.value))
    if unknowns.estimates_share(REPORTING):
        # Fewer people taking part, with more of their cases reported, would give the same counts.
        highest = unknowns.free[unknowns.names.index(REPORTING)].high
        found[REPORTING] = replace(found[REPORTING], upper=highest)
    return found


def _width(unknown: Unknown, estimate: Estimate) -> float:
    return float(np.ptp(unknown.coordinate(np.array([estimate.lower, estimate.upper]))))


def _confounded(covariance: Array, widths: Array, of_interest: Array) -> Array:
    """Which estimates can trade off against another."""
    deviations = np.sqrt(np.diag(covariance))
    correlation = np.abs(covariance) / np.outer(deviations, deviations)
    wide = widths > WIDE
    correlated = (correlation > STRONG_CORRELATION) & np.logical_or.outer(wide, wide)
    collinear = (correlation > NEAR_COLLINEAR) & (widths > MODERATE_WIDTH)
    pairs = correlated | collinear
    np.fill_diagonal(pairs, False)

    chosen = pairs & np.logical_and.outer(of_interest, of_interest)
    if not chosen.any():
        # The first infected are named only when they alone explain another wide interval.
        unexplained = of_interest & wide
        chosen = pairs & np.logical_or.outer(unexplained, unexplained)
    return np.asarray(chosen.any(axis=1))


def _identifiability(
    unknowns: Unknowns, draws: ParameterDraws, estimates: Mapping[str, Estimate]
) -> Iterator[Finding]:
    count = len(unknowns.free)
    widths = np.array([_width(unknown, estimates[unknown.name]) for unknown in unknowns.free])
    # The first cases are rarely known well, and matter to nothing else that is reported.
    of_interest = np.array([name not in unknowns.model.declaration.infected for name in unknowns.names])
    confounded = np.zeros(count, dtype=bool)
    if draws.refitted:
        confounded = _confounded(draws.covariance[:count, :count], widths, of_interest)
    if confounded.sum() > 1:
        text = message(
            "These data cannot separate {names}: very different values fit about equally well. "
            "Do not rely on these estimates. Take one of them from other evidence, and fit again.",
            names=list(compress(unknowns.names, confounded)),
        )
        yield Finding("not-identifiable", text, Severity.SERIOUS)
    poorly_determined = (widths > WIDE) & of_interest & ~confounded
    if vague := [name for name in compress(unknowns.names, poorly_determined) if name != REPORTING]:
        text = message(
            "These data say little about {names}. Read the interval, not the estimate.", names=vague
        )
        yield Finding("poorly-determined", text)
    if unknowns.estimates_share(REPORTING):
        text = message(
            "These data cannot separate the reporting share from the population: a smaller population with "
            "fuller reporting gives the same counts. The estimate holds only if everyone can be infected."
        )
        yield Finding("not-identifiable", text, Severity.SERIOUS)


def _at_bounds(optimum: Optimum, estimates: Mapping[str, Estimate]) -> Iterator[Finding]:
    unknowns = optimum.problem.unknowns
    for name, held in zip(unknowns.names, on_bounds(optimum), strict=False):
        if held:
            text = message(
                "The estimate of {name} sits on a bound ({value}), so the bound decided it, not the data. "
                "Widen the bound, or give {name} a value.",
                name=name,
                value=estimates[name].value,
            )
            yield Finding("on-bound", text)


def _poor_fit(optimum: Optimum) -> Iterator[Finding]:
    problem, dispersion = optimum.problem, optimum.dispersions[0]
    if missed := misses(problem.streams[0].data, optimum.means[problem.parts[0]], dispersion):
        fault = message("The model misses {features}.", features=missed)
    elif problem.inflation > POOR_FIT_INFLATION and dispersion < POOR_FIT_DISPERSION:
        fault = message(
            "The model stays above or below the data for long stretches, so the intervals were widened."
        )
    else:
        return
    text = (
        message("{fault} Try a shorter window or another model.", fault=fault)
        if problem.unknowns.weekly
        else message("{fault} Try weekly transmission or a shorter window.", fault=fault)
    )
    yield Finding("poor-fit", text, Severity.CRITICAL)


def _goodness_of_fit(optimum: Optimum, draws: ParameterDraws, options: FitOptions) -> Iterator[Finding]:
    problem = optimum.problem
    counts, means = (column[problem.parts[0]] for column in (problem.counts, optimum.means))
    if not optimum.search.converged:
        yield Finding(
            "not-converged",
            message(
                "The fit did not converge, so better values may exist. "
                "Estimate fewer quantities, or shorten the window."
            )
            if options.method == "lm"
            else message(
                "The search did not converge: Levenberg–Marquardt finds a better fit. "
                "Use that, or allow more generations."
            ),
            Severity.CRITICAL,
        )
    yield from _poor_fit(optimum)
    ill = problem.unknowns.model.system.infected & problem.unknowns.people
    at_risk = (1 - problem.unknowns.immune) * problem.unknowns.total
    if draws.values.start[ill, 0].sum() > IMPLAUSIBLE_PREVALENCE * at_risk:
        text = message(
            "The fit needs most of the population to be infected on the first day. "
            "Check the population and the assumed rates."
        )
        yield Finding("implausible-start", text)
    if counts.sum() < FEW_CASES:
        text = message(
            "The fit rests on only {count} cases, so chance plays a large part.", count=counts.sum()
        )
        yield Finding("few-cases", text)
    variance_over_mean = np.mean(1 + means / optimum.dispersions[0])
    if options.loss == "poisson" and variance_over_mean > OVERDISPERSED:
        text = message(
            "The counts scatter more than Poisson counts do. The intervals allow for that, "
            "but the negative binomial would fit better."
        )
        yield Finding("overdispersed", text)
    if options.loss == "mape" and (zeros := int((problem.counts == 0).sum())):
        text = message(
            "MAPE is undefined where a count is zero, so the fit left out {count} zeros.", count=zeros
        )
        yield Finding("zeros-left-out", text)


def warnings_of(
    optimum: Optimum, draws: ParameterDraws, estimates: Mapping[str, Estimate], options: FitOptions
) -> Iterator[Finding]:
    yield from _goodness_of_fit(optimum, draws, options)
    yield from _identifiability(optimum.problem.unknowns, draws, estimates)
    yield from _at_bounds(optimum, estimates)
    system = optimum.problem.unknowns.model.system
    if sum(not (members & system.vectors).any() for members in populations(system)) > 1:
        text = message(
            "The model has separate groups, and the population was shared among them all. If one is not "
            "people, such as mosquitoes, mark it as a vector in the model builder."
        )
        yield Finding("separate-groups", text)
    if options.immune and not immune_compartments(optimum.problem.unknowns.model).any():
        text = message(
            "This model has no compartment for the immune, so their share ({share:%}) was not used. "
            "Choose a model in which the recovered are immune.",
            share=options.immune,
        )
        yield Finding("immunity-unused", text)


def _observation_assumptions(optimum: Optimum, series: CaseSeries) -> Iterator[Message]:
    unknowns, cases = optimum.problem.unknowns, optimum.problem.streams[0]
    model = unknowns.model
    if cases.compartments:
        names = model.declaration.stems(model.compartment_names[index] for index in cases.compartments)
        yield message("Active cases are the people in {names}.", names=names)
    elif cases.flows == model.system.case_flows:
        yield message("New cases are the model's new infections, with no delay before they are reported.")
    else:
        flows = [(i, model.declaration.typed_flows[i]) for i in model.declaration.typed_as(cases.flows)]
        yield message("New cases count: {flows}.", flows=[flow_name(n, f) for n, f in flows])
    if series.kind == "cumulative":
        yield message("Running totals were turned into new cases first.")
    if not unknowns.estimates_share(REPORTING):
        yield (
            message("Every case is reported.")
            if unknowns.reporting == 1
            else message("{share:%} of cases are reported.", share=unknowns.reporting)
        )
    if cases.weekday is not None:
        yield message("Reports follow a weekday pattern, which the fit allows for.")
    days_covered = np.sum(cases.data.ends - cases.data.starts)
    gaps = int(cases.data.ends.max() - days_covered)
    if gaps and cases.flows:
        yield message("Days with no usable count ({count}) were skipped, not read as zero.", count=gaps)


def _transmission_assumptions(unknowns: Unknowns, options: FitOptions) -> Iterator[Message]:
    days = unknowns.edges[-1] - unknowns.edges[-2]
    if not unknowns.weekly:
        yield message("Transmission is constant throughout.")
    elif days != DAYS_A_WEEK:
        yield message("Transmission changes every {days} days. The estimate is the latest.", days=days)
    elif options.transmission == "auto":
        yield message(
            "Transmission changes from week to week, because a constant rate cannot follow these data. "
            "The estimate is the latest week's."
        )
    else:
        yield message("Transmission changes from week to week. The estimate is the latest week's.")
    if tied := [name for name in unknowns.transmission if name not in unknowns.names]:
        yield message("{lead} and {names} keep their ratio.", lead=unknowns.transmission[0], names=tied)


def assumptions_of(
    optimum: Optimum, draws: ParameterDraws, series: CaseSeries, population: float, options: FitOptions
) -> Iterator[Message]:
    unknowns = optimum.problem.unknowns
    model, start = unknowns.model, draws.values.start[:, 0]
    yield from _transmission_assumptions(unknowns, options)
    estimated = (*unknowns.names, *unknowns.transmission)
    if held := [name for name in model.parameter_names if name not in estimated]:
        yield message(
            "Assumed, not estimated: {values}. "
            "R₀ depends on these values, and its interval takes them as exact.",
            values=[message("{name} = {value:.4g}", name=name, value=model.values[name]) for name in held],
        )
    days = days_infected(model, start, draws.values.parameters[:, 0])
    if 0 < days < LONGEST_ILLNESS:
        yield message("With these rates, a case stays infected for {time} on average.", time=duration(days))
    yield message(
        "The population is {population}. On the first day, {values}.",
        population=population,
        values=[
            message("{name} = {value:.4g}", name=name, value=value)
            for name, value in zip(model.compartment_names, start, strict=True)
        ],
    )
    if unknowns.immune:
        yield message(
            "{share:%} of the population is already immune on the first day.", share=unknowns.immune
        )
    elif options.immune and immune_compartments(model).any():
        yield message(
            "The share already immune ({share:%}) was not used, "
            "because the susceptible or the recovered were given or estimated.",
            share=options.immune,
        )
    if unknowns.seed and unknowns.seed not in unknowns.asked:
        yield message("{name} on the first day was not given, so it was estimated too.", name=unknowns.seed)
    yield from _observation_assumptions(optimum, series)
    if optimum.problem.inflation > 1:
        yield message("The residuals are autocorrelated, so the intervals were widened.")
