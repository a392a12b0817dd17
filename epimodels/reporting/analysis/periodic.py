"""What R0 means where rates repeat, in words, in symbols and as a picture."""

import math

import numpy as np

from epimodels.analysis import analyse, floquet
from epimodels.analysis.reproduction import effective_r, own_cycle
from epimodels.analysis.seasonal import log_multiplier
from epimodels.language import Severity, _, at_least
from epimodels.model import Model
from epimodels.reporting.style import BLUE, GREY, VERMILION, Figure, new_figure

PERIODIC_LATEX = (
    r"W' = \left(\frac{F(t)}{R_0} - V(t)\right) W, \quad W(0) = I, \quad \rho\left(W(T)\right) = 1"
)
# R0 and the average's are the same if they are within this share, and read alike in five digits.
_SAME = 1e-5
# The logarithm of a factor too large to print.
_HUGE = 600.0


def threshold_sentence(model: Model) -> str:
    analysis = analyse(model)
    values = {"period": model.time_unit.span(model.period or 0.0), "average": analysis.r0_average}
    if math.isclose(analysis.r0, analysis.r0_average or 0.0, rel_tol=_SAME):
        return _(
            "The rates repeat every {period}, so R₀ is the Floquet threshold and not that of the average "
            "rates, though here the two agree.",
            **values,
        )
    return _(
        "The rates repeat every {period}, so R₀ is the Floquet threshold and not that of the average rates, "
        "which would be {average:.5g}.",
        **values,
    )


def periodic_sentences(model: Model) -> list[str]:
    """For any model whose rates change with time. The first is the answer."""
    analysis = analyse(model)
    if math.isnan(analysis.r0):
        return [found.message for found in at_least(Severity.CRITICAL, analysis.warnings)]
    sentences = [
        _("R₀ = {r0:.5g}: above 1, a small outbreak grows from one period to the next.", r0=analysis.r0),
        threshold_sentence(model),
    ]
    if math.isfinite(analysis.r0) and abs(growth := log_multiplier(model)) < _HUGE:
        sentences.append(
            _(
                "While cases are few, each period multiplies them by {factor}. That is the largest Floquet "
                "multiplier of the disease-free cycle, which is stable if it is below 1.",
                factor=math.exp(growth),
            )
        )
    return [*sentences, no_equilibria_sentence()]


def floquet_note() -> str:
    return _(
        "F holds the new infections and V the other changes, along the disease-free cycle. R₀ is the number "
        "by which F must be divided for the spectral radius ρ to be 1 after one period T (Wang and Zhao "
        "2008)."
    )


def no_equilibria_sentence() -> str:
    return _("The rates change with time, so equilibria and their eigenvalues do not apply.")


def season_chart(model: Model) -> Figure:
    """What R0 would be if the rates and the mosquitoes stayed as they are at each time."""
    cycle, system = own_cycle(model), model.system
    times = floquet.nodes(cycle.F.shape[1] // 2) * (model.period or 0.0)
    parameters = model.with_values(t=0.0).parameters[:, None]
    frozen = effective_r(system, cycle.states[:, 1:, 0], system.parameters_at(parameters, times))
    figure = new_figure(str(model.time_unit.axis), _("Reproduction number"), height=320)
    figure.add_scatter(x=times, y=frozen, line_color=BLUE, mode="lines", name=_("If that moment lasted"))
    level = np.full(2, analyse(model).r0)
    figure.add_scatter(x=times[[0, -1]], y=level, line_color=VERMILION, mode="lines", name="R₀")
    figure.add_hline(y=1, line_dash="dot", line_color=GREY)
    return figure.update_yaxes(rangemode="tozero")
