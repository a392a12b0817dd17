"""The sentence that goes before each picture of an analysis."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from epimodels.analysis import Equilibrium
from epimodels.analysis.bifurcation import Event
from epimodels.analysis.demography import Bound
from epimodels.analysis.global_sensitivity import Influence
from epimodels.analysis.routh_hurwitz import RouthTable
from epimodels.analysis.sweep import R0Map, SweepPoint
from epimodels.language import _, significant
from epimodels.model import Model
from epimodels.model.time_units import DAY, TimeUnit
from epimodels.reporting.units import Units


def r0_sentence(r0: float) -> str:
    if math.isinf(r0):
        return _("R₀ is infinite: a case never stops infecting others.")
    return _("R₀ = {r0:.5g}: where nobody is infected yet, each case causes that many more.", r0=r0)


def stability_sentence(equilibrium: Equilibrium) -> str:
    if equilibrium.verdict == "stable":
        return _("Stable: the dominant eigenvalue has a negative real part, so nearby runs come back.")
    if equilibrium.verdict == "unstable":
        return _("Unstable: an eigenvalue has a positive real part, so nearby runs move away.")
    if equilibrium.verdict == "unsettled":
        return _("Not settled: a run from beside this state does not do what the eigenvalues say.")
    return _("Marginal: the largest real part is zero, so the eigenvalues cannot tell which way runs go.")


def approach_sentences(equilibrium: Equilibrium, unit: TimeUnit = DAY) -> list[str]:
    """Whether runs near the equilibrium oscillate, with what period, and how fast they come or go."""
    if not equilibrium.deciding or equilibrium.verdict == "unsettled":
        return []
    leading = equilibrium.deciding[0]
    if equilibrium.verdict == "stable":
        fading = _(
            "The relaxation time is {time}: a small disturbance decays by 63% in that time, "
            "and by 95% in {longer}.",
            time=unit.duration(-1 / leading.real),
            longer=unit.duration(-math.log(20) / leading.real),
        )
        return [_swings(next((value for value in equilibrium.deciding if value.imag), None), unit), fading]
    sentences = []
    if leading.real > 0:
        sentences.append(
            _("A small disturbance doubles every {time}.", time=unit.duration(math.log(2) / leading.real))
        )
    if leading.imag:
        sentences.append(_("It oscillates, with a period of {period}.", period=_period(leading, unit)))
    return sentences


def _period(eigenvalue: complex, unit: TimeUnit) -> object:
    return unit.duration(2 * math.pi / abs(eigenvalue.imag))


def _swings(pair: complex | None, unit: TimeUnit) -> str:
    if pair is None:
        return _("The approach does not oscillate.")
    kept = math.exp(2 * math.pi * pair.real / abs(pair.imag))
    if kept < 0.01:
        return _(
            "The approach oscillates, with a period of {period}, but is so damped that it hardly overshoots.",
            period=_period(pair, unit),
        )
    return _(
        "The approach oscillates, with a period of {period}. Each wave is {share:%} as high as the last.",
        period=_period(pair, unit),
        share=kept,
    )


def routh_sentences(table: RouthTable, equilibrium: Equilibrium) -> list[str]:
    if table.right:
        found = _(
            "Sign changes in the first column: {count}. That many eigenvalues have a positive real part.",
            count=table.right,
        )
    elif table.on_axis:
        found = _(
            "The first column keeps its sign, but a row of zeros shows eigenvalues with a real part of zero: "
            "{count}.",
            count=table.on_axis,
        )
    else:
        found = _("The first column keeps its sign, so every root has a negative real part.")
    if equilibrium.verdict == "unsettled":
        return [found]
    if (table.verdict, table.right) == (equilibrium.verdict, sum(v.real > 0 for v in equilibrium.deciding)):
        return [found, _("This agrees with the eigenvalues.")]
    return [
        found,
        _("This differs from the eigenvalues, which are too close to the axis to be trusted here."),
    ]


def repair_notes(table: RouthTable) -> list[str]:
    repairs = {row.repair for row in table.rows}
    notes = {
        "zero-row": _(
            "A row of zeros is replaced by the derivative of the auxiliary polynomial in the row above."
        ),
        "zero-pivot": _(
            "A row that starts with k zeros is added to (−1)ᵏ times itself, moved k places left. "
            "This counts the roots as a small ε would, but exactly."
        ),
    }
    return [note for repair, note in notes.items() if repair in repairs]


def sensitivity_sentence(model: Model, indices: Mapping[str, float]) -> str:
    known = {name: index for name, index in indices.items() if abs(index) > 0}
    if not known:
        return _("R₀ has no sensitivity indices at these values: it is 0, infinite, undefined or fixed.")
    largest = max(map(abs, known.values()))
    name, *tied = (name for name, index in known.items() if abs(index) > largest * (1 - 1e-6))
    values = {"name": model.quantity(name).short, "change": abs(known[name]) / 100}
    names = [model.quantity(each).title for each in (name, *tied[:3])]
    if known[name] > 0:
        return _(
            "R₀ is most sensitive to {names}. Raising {name} by 1% raises it by about {change:.2%}.",
            names=names,
            **values,
        )
    return _(
        "R₀ is most sensitive to {names}. Raising {name} by 1% lowers it by about {change:.2%}.",
        names=names,
        **values,
    )


def influence_sentence(model: Model, names: tuple[str, ...], influence: Influence) -> str:
    if np.isnan(influence.total).all():
        return _("None of these quantities changes this outcome, within these ranges.")
    top = int(np.argmax(influence.total))
    return _(
        "{name} matters most: with its interactions, it accounts for about {share:.2%} of the variance.",
        name=model.quantity(names[top]).title,
        share=min(float(influence.total[top]), 1.0),
    )


def map_sentence(found: R0Map) -> str:
    known = found.r0[~np.isnan(found.r0)]
    if not known.size:
        return _("R₀ is undefined everywhere on this map.")
    if known.min() > 1:
        return _("R₀ is above 1 everywhere on this map: these two alone cannot stop an outbreak.")
    if known.max() < 1:
        return _("R₀ is below 1 everywhere on this map.")
    return _("On the blue side of the line R₀ is below 1, and a small outbreak dies out.")


def event_sentence(model: Model, name: str, event: Event) -> str:
    values = {"name": model.quantity(name).short, "value": significant(event.value, 4)}
    match event.kind:
        case "forward":
            return _(
                "At {name} = {value:.4g}, R₀ crosses 1 and an endemic branch grows from zero on the side "
                "where R₀ > 1: a forward bifurcation.",
                **values,
            )
        case "backward":
            return _(
                "At {name} = {value:.4g}, R₀ crosses 1, but the endemic branch bends back into R₀ < 1: a "
                "backward bifurcation. R₀ below 1 is not enough.",
                **values,
            )
        case "fold":
            return _("At {name} = {value:.4g}, two endemic states meet and vanish: a fold.", **values)
        case "hopf":
            return _("At {name} = {value:.4g}, lasting waves begin or end: a Hopf bifurcation.", **values)
    return _("At {name} = {value:.4g}, an equilibrium changes its stability.", **values)


def portrait_sentence(equilibria: tuple[Equilibrium, ...]) -> str:
    stable = [equilibrium.kind for equilibrium in equilibria if equilibrium.verdict == "stable"]
    if len(stable) > 1:
        return _("More than one state is stable, so where a run ends depends on where it starts.")
    if stable == ["endemic"]:
        return _("The endemic state is the only stable one, and draws in the runs that come near it.")
    if stable:
        return _("The disease-free state is stable, and infection fades in the runs that come near it.")
    if any(equilibrium.kind == "endemic" for equilibrium in equilibria):
        return _("No equilibrium is stable, so the runs do not come to rest.")
    return _("There is no endemic state for the runs to settle at.")


def bound_sentence(bound: Bound | None, level: str, unit: TimeUnit) -> str:
    """`level` is the bound's limit, in the reader's units."""
    if bound is None:
        return _(
            "People enter or leave at rates that are not linear or not constant, so no bound is derived."
        )
    if math.isinf(bound.level):
        return _("Births can outrun natural deaths, so the bound on the total grows without limit.")
    if math.isclose(bound.level, bound.start, rel_tol=1e-9):
        if bound.exact:
            return _("The total stays at {level}.", level=level)
        return _("The total never rises above {level}.", level=level)
    values = {"level": level, "time": unit.duration(1 / bound.rate)}
    if bound.level > bound.start:
        return _("The total never rises above {level}. Its bound has a relaxation time of {time}.", **values)
    return _(
        "The total is drawn down to {level} or less. Its bound has a relaxation time of {time}.", **values
    )


def sweep_sentence(model: Model, name: str, points: Sequence[SweepPoint], units: Units) -> str:
    first, last = points[0], points[-1]
    return _(
        "As {name} goes from {low:.4g} to {high:.4g}, R₀ goes from {first} to {last}, and the peak from "
        "{first_peak} to {last_peak}.",
        name=model.quantity(name).short,
        low=first.value,
        high=last.value,
        first=first.r0,
        last=last.r0,
        first_peak=units.amount(first.peak.value),
        last_peak=units.amount(last.peak.value),
    )


def changes_sentence(model: Model) -> str:
    """Empty while the values are the preset's."""
    usual = model.with_preset(model.preset).values
    changes = [
        _("{name} = {value:.4g}", name=model.quantity(name).short, value=value)
        for name, value in model.values.items()
        if value != usual[name]
    ]
    return _("Changed from the preset: {changes}.", changes=changes) if changes else ""
