"""No control, each control alone and all together, by what they avert and what that costs."""

from collections.abc import Sequence

from epimodels.control import OptimalControl
from epimodels.control.cost_effectiveness import Ranked
from epimodels.language import _, format_number, message
from epimodels.reporting.control.summary import symbols
from epimodels.reporting.csv_export import Table
from epimodels.reporting.units import Units

_STATUSES = {
    "efficient": message("Efficient"),
    "equivalent": message("Same as a simpler one"),
    "dominated": message("Dominated"),
    "extendedly-dominated": message("Extendedly dominated"),
}


def strategy_name(result: OptimalControl, controls: Sequence[str], converged: bool) -> str:
    if not controls:
        return _("No control")
    names = symbols(result, controls)
    name = _("{names} together", names=names) if len(names) > 1 else _("{name} alone", name=names[0])
    return name if converged else _("{bound} (not converged)", bound=name)


def ranking_table(result: OptimalControl, units: Units) -> Table:
    def row(strategy: Ranked) -> list[str]:
        return [
            strategy_name(result, strategy.controls, strategy.converged),
            units.amount(strategy.infections_averted),
            format_number(strategy.cost, 5),
            format_number(strategy.effort, 5),
            "–" if strategy.icer is None else format_number(strategy.icer / units.on_chart, 4),
            str(_STATUSES[strategy.status]),
        ]

    header = [
        _("Strategy"),
        _("Infections averted"),
        _("Total cost"),
        _("Cost of effort"),
        _("ICER"),
        _("Assessment"),
    ]
    return header, [row(strategy) for strategy in result.strategies]


def ratio_note(result: OptimalControl, units: Units) -> str:
    each = (
        _("each further infection averted") if units.people else _("each further 1% of the population spared")
    )
    note = _(
        "The incremental cost-effectiveness ratio (ICER) is the extra cost of effort for {each}, against the "
        "efficient strategy above. It leaves out the cost of illness, which would count infections twice.",
        each=each,
    )
    if all(strategy.status in ("efficient", "equivalent") for strategy in result.strategies):
        return note
    marks = _(
        "A strategy is dominated if another averts as many for no more effort, and extendedly dominated "
        "if a mix of two others does."
    )
    return f"{note} {marks}"
