"""A fit's numbers as rows, for pages and for CSV."""

from collections.abc import Sequence
from dataclasses import astuple, fields

from epimodels.cases.series import citation
from epimodels.fitting import Backtest, Fit, Rt
from epimodels.fitting.comparison import ModelFit
from epimodels.fitting.options import REPORTING
from epimodels.fitting.result import PastForecast
from epimodels.forecasting.result import outlook_in
from epimodels.intervals import Estimate, parameter_texts, ratio_texts, with_range
from epimodels.language import _, format_number, format_percent, time_label, translate
from epimodels.model import Model
from epimodels.reporting.csv_export import Rows, Table
from epimodels.reporting.fit.sentences import current_r, method_names


def quantity_title(model: Model, name: str) -> str:
    if name in model.compartment_names:
        return _("{name} on the first day", name=model.quantity(name).title)
    if name in model.values:
        return model.quantity(name).title
    return _("Reporting share") if name == REPORTING else _("Share of cases that die")


def _quantities(fit: Fit) -> list[tuple[str, Estimate]]:
    rows = []
    for name, estimate in fit.estimates.items():
        title = quantity_title(fit.state.model, name)
        latest = fit.weekly and name in fit.state.transmission
        rows.append((_("{name}, latest", name=title) if latest else title, estimate))
    return rows


def _reproduction_numbers(fit: Fit) -> list[tuple[str, Estimate]]:
    """R₀ only where the window shows it. A later transmission rate includes measures and immunity."""
    basic = [(_("R₀ at the first week's transmission"), fit.r0_at_start) if fit.weekly else ("R₀", fit.r0)]
    r, day = current_r(fit)
    unknown = (outlook := outlook_in(fit)) and not outlook.assessment.enough_cases
    current = [] if unknown else [(_("R under current conditions, {day}", day=time_label(day)), r)]
    return current if fit.late else basic + current


def estimates_table(fit: Fit) -> Table:
    texts = [(title, *parameter_texts(estimate)) for title, estimate in _quantities(fit)]
    texts += [(title, *ratio_texts(estimate)) for title, estimate in _reproduction_numbers(fit)]
    rows: Rows = [(title, value, span or "–") for title, value, span in texts]
    return (_("Quantity"), _("Estimate"), _("95% interval")), rows


def models_table(rivals: Sequence[ModelFit], names: Sequence[str] = ()) -> Table:
    header = (
        *(_("Model"), _("AIC above the best"), "AIC", _("MAPE"), _("Weekly MAPE"), "RMSE"),
        *("R₀", _("R by this model"), _("Transmission")),
    )
    best, rows = min(rival.fit.scores.aic for rival in rivals if rival.fit), Rows()
    for index, rival in enumerate(rivals):
        name = names[index] if names else translate(rival.model.declaration.name)
        if not (fit := rival.fit):
            rows.append((name, *"–" * 7, str(rival.problem)))
            continue
        scores = fit.scores
        kind = _("Weekly") if fit.weekly else _("Constant")
        rows.append(
            (
                name,
                *(format_number(aic, decimals=1) for aic in (scores.aic - best, scores.aic)),
                *(format_percent(mape / 100) for mape in (scores.mape, scores.weekly_mape)),
                format_number(scores.rmse),
                "–" if fit.late else with_range(*ratio_texts(fit.r0_at_start)),
                with_range(*ratio_texts(fit.r_effective)),
                kind if fit.search.converged else _("{kind}; did not converge", kind=kind),
            )
        )
    return header, rows


def methods_table(fits: Sequence[Fit]) -> Table:
    model, names = fits[0].state.model, list(fits[0].estimates)
    symbols = [
        model.quantity(name).short if name in model.values else quantity_title(model, name) for name in names
    ]
    rows: Rows = [
        (
            method_names()[fit.search.method],
            format_number(fit.search.loss, 6),
            int(fit.search.runs[-1]),
            *(
                format_number(e.value, 4)
                for e in (*fit.estimates.values(), fit.r_effective if fit.late else fit.r0_at_start)
            ),
            _("Yes") if fit.search.converged else _("No"),
        )
        for fit in fits
    ]
    return (
        _("Optimiser"),
        _("Loss"),
        _("Model runs"),
        *symbols,
        _("R by this model") if fits[0].late else "R₀",
        _("Converged"),
    ), rows


def fit_rows(fit: Fit) -> Rows:
    """Counts, then estimates, assumptions and warnings, so that the numbers never travel alone."""
    past, ahead = fit.fitted, fit.forecast
    rows: Rows = [("part", "time", "days", "observed", "value", "lower", "upper")]
    columns = (past.days, past.observed, past.value, past.lower, past.upper)
    rows += [("fitted", *row) for row in zip(past.times, *(c.tolist() for c in columns), strict=True)]
    if ahead:
        future = zip(
            ahead.times,
            *(c.tolist() for c in (ahead.days, ahead.value, ahead.lower, ahead.upper)),
            strict=True,
        )
        rows += [("forecast", time, days, "", *band) for time, days, *band in future]
    rows += [
        (title, "", "", "", *astuple(estimate))
        for title, estimate in _quantities(fit) + _reproduction_numbers(fit)
    ]
    data = citation(fit.state.source, fit.state.description)
    return [*rows, *((str(text),) for text in (data, *fit.assumptions, *(w.text for w in fit.warnings)))]


def backtest_rows(record: Backtest) -> Rows:
    return [[field.name for field in fields(PastForecast)], *map(astuple, record.rows)]


def rt_rows(rt: Rt) -> Rows:
    rows = rt.to_dict()["rows"]
    return [list(rows[0]), *(list(row.values()) for row in rows)]
