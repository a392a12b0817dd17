"""The tables of an analysis, as a header and rows."""

import math
from collections.abc import Mapping, Sequence

from epimodels.analysis import Equilibrium, analyse
from epimodels.analysis.global_sensitivity import Influence
from epimodels.analysis.routh_hurwitz import RouthTable
from epimodels.analysis.sweep import SweepPoint
from epimodels.language import _, format_number
from epimodels.model import Model
from epimodels.reporting.analysis.latex import number_text
from epimodels.reporting.analysis.verdict import verdict_word
from epimodels.reporting.csv_export import Table
from epimodels.reporting.units import Units

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def complex_text(value: complex, digits: int = 5) -> str:
    real = format_number(value.real, digits)
    return f"{real} ± {format_number(abs(value.imag), digits)}i" if value.imag else real


def _symbols(model: Model) -> list[str]:
    return [compartment.short for compartment in model.declaration.compartments]


def state_table(model: Model, equilibrium: Equilibrium) -> Table:
    values = equilibrium.state.values()
    cells = [_("keeps growing") if math.isinf(value) else format_number(value, 7) for value in values]
    groups = model.declaration.groups
    names = groups.names if groups else [_("State")]
    header = ["", *(compartment.short for compartment in model.declaration.template.compartments)]
    return header, [[name, *cells[index :: len(names)]] for index, name in enumerate(names)]


def jacobian_table(model: Model, equilibrium: Equilibrium) -> Table:
    rows = zip(_symbols(model), equilibrium.jacobian.tolist(), strict=True)
    return ["", *_symbols(model)], [[f"{symbol}′", *row] for symbol, row in rows]


def eigenvalue_table(equilibrium: Equilibrium) -> Table:
    def motion(value: complex) -> str:
        if value.real < 0:
            return _("fades in waves") if value.imag else _("fades")
        if value.real > 0:
            return _("grows in waves") if value.imag else _("grows")
        return _("neither fades nor grows")

    rows: list[list[object]] = [
        [motion(value), format_number(value.real, 6), format_number(value.imag, 6)]
        for value in equilibrium.deciding
    ]
    rows += [[_("conserved: decides nothing"), 0, 0]] * (len(equilibrium.eigenvalues) - len(rows))
    return [_("Mode"), _("Real part"), _("Imaginary part")], rows


def routh_rows(table: RouthTable) -> Table:
    width = len(table.rows[0].entries)
    repairs = {None: "", "zero-row": _("was a row of zeros"), "zero-pivot": _("began with zero")}
    rows: list[list[object]] = []
    for index, row in enumerate(table.rows):
        turned = index > 0 and (row.entries[0] > 0) != (table.rows[index - 1].entries[0] > 0)
        notes = [repairs[row.repair], _("sign changes") if turned else ""]
        cells = [number_text(entry, 5) for entry in row.entries] + [""] * (width - len(row.entries))
        rows.append([f"λ{row.power}".translate(_SUPERSCRIPTS), *cells, "; ".join(filter(None, notes))])
    return [_("Row"), _("First column"), *[""] * width], rows


def nudge_table(model: Model, nudged: Mapping[str, tuple[float, float]]) -> Table:
    """The most influential parameter first."""
    analysis = analyse(model)
    indices = analysis.sensitivity

    def threshold(value: float | None) -> str:
        return "–" if value is None else format_number(value, 6)

    header = [_("Parameter"), _("Value"), _("Index"), _("R₀ at +5%"), _("R₀ at −5%"), _("R₀ = 1 at")]
    return header, [
        [
            model.quantity(name).title,
            format_number(model.values[name], 6),
            format_number(indices[name], decimals=5),
            *(format_number(value, 7) for value in nudged[name]),
            _("not searched") if name in analysis.unsearched else threshold(analysis.thresholds[name]),
        ]
        for name in by_influence(model)
    ]


def by_influence(model: Model) -> list[str]:
    indices = analyse(model).sensitivity
    return sorted(indices, key=lambda name: 0 if math.isnan(indices[name]) else -round(abs(indices[name]), 6))


def sweep_table(model: Model, name: str, points: Sequence[SweepPoint], units: Units) -> Table:
    absent = _("none") if model.system.clock is None else "–"

    def judged(point: SweepPoint, kind: str) -> str:
        cells = (
            " ".join([verdict_word(e.verdict), *(f"({complex_text(value, 4)})" for value in e.deciding[:1])])
            for e in point.equilibria
            if e.kind == kind
        )
        return "; ".join(cells).replace(" ± ", "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}") or absent

    header = [model.quantity(name).short, "R₀", _("Disease-free"), _("Endemic"), _("Peak")]
    return header, [
        [
            format_number(point.value, 6),
            format_number(point.r0, 7),
            judged(point, "disease-free"),
            judged(point, "endemic"),
            units.amount(point.peak.value),
        ]
        for point in points
    ]


def influence_table(model: Model, names: Sequence[str], influence: Influence) -> Table:
    columns = [
        (influence.prcc, influence.prcc_error),
        (influence.first, influence.first_error),
        (influence.total, influence.total_error),
    ]
    return [_("Quantity"), _("PRCC"), _("Sobol, alone"), _("Sobol, total")], [
        [
            model.quantity(names[index]).title,
            *(
                f"{format_number(value[index], decimals=2)} ± {format_number(error[index], decimals=2)}"
                for value, error in columns
            ),
        ]
        for index in (-influence.total).argsort().tolist()
    ]
