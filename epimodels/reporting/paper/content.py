"""What the document of a model's analysis says, in the reader's language."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache

from epimodels.analysis import Equilibrium, analyse
from epimodels.analysis.routh_hurwitz import routh_hurwitz
from epimodels.analysis.sensitivity import nudged_r0
from epimodels.analysis.symbolic.common import LeftOut
from epimodels.analysis.symbolic.direction import direction
from epimodels.language import Message, _, current_language, format_number, translate
from epimodels.model import Model
from epimodels.reporting.analysis import sentences, symbols, tables
from epimodels.reporting.analysis.caveats import lesser_warnings, serious_warnings
from epimodels.reporting.analysis.latex import jacobian_symbols, number_latex, polynomial_latex, r0_steps
from epimodels.reporting.analysis.periodic import PERIODIC_LATEX, floquet_note, periodic_sentences
from epimodels.reporting.analysis.verdict import equilibrium_title, verdict_sentence
from epimodels.reporting.groups import groups_sentence
from epimodels.reporting.paper import figures
from epimodels.reporting.paper.blocks import Block, Document, Heading, Paragraph, maths, table
from epimodels.reporting.structure import equations_latex

# The most rows of F and V, and of a Routh–Hurwitz table, that fit across the page.
_WIDEST_MATRIX, _WIDEST_TABLE = 10, 10


def analysis_document(model: Model, days: int) -> Document:
    return _document(model, days, current_language())


@lru_cache(maxsize=4)
def _document(model: Model, days: int, language: str) -> Document:
    declaration = model.declaration
    parts = {
        _("In brief"): _verdict(model),
        _("The model"): _model(model),
        _("Trajectories"): figures.trajectories(model, days),
        _("The basic reproduction number"): _r0(model),
        _("Equilibria and their stability"): _equilibria(model),
        _("Sensitivity"): _sensitivity(model),
        _("Bifurcation"): _bifurcation(model),
    }
    blocks: list[Block] = []
    for title, part in parts.items():
        if body := list(part):
            blocks += [Heading(title), *body]
    preset = _("Preset: {preset}", preset=translate(declaration.presets[model.preset].label))
    byline = preset if len(declaration.presets) > 1 else ""
    title = translate(declaration.name)
    return Document(title, byline, _("Model analysis"), _("Made with EpiModels"), language, blocks)


def _paragraphs(*texts: object) -> list[Block]:
    return [Paragraph(str(text)) for text in texts if str(text).strip()]


def _section(section: symbols.Section) -> Iterator[Block]:
    yield Heading(str(section.title), 2)
    for block in section.blocks:
        yield Paragraph(str(block)) if isinstance(block, Message) else maths(block)


def _verdict(model: Model) -> Iterator[Block]:
    yield from _paragraphs(f"{verdict_sentence(model)} {sentences.changes_sentence(model)}")
    yield from (Paragraph(str(found.message), warning=True) for found in serious_warnings(model))
    yield from (Paragraph(str(found.message), warning=True) for found in lesser_warnings(model))


def _model(model: Model) -> Iterator[Block]:
    declaration = model.declaration
    yield from _paragraphs(translate(declaration.description), translate(declaration.credit))
    yield maths([equations_latex(declaration)], stacked=True)
    yield from _paragraphs(groups_sentence(declaration.groups) if declaration.groups else "")
    yield Paragraph(symbols.time_sentence(model))
    for title, quantities in (
        (_("Parameter"), declaration.parameters),
        (_("At the start"), declaration.compartments),
    ):
        rows = [
            [q.short, translate(q.label), format_number(model.values[q.name], 8), translate(q.unit)]
            for q in quantities
            if q.role != "time"
        ]
        if rows:
            yield table([title, _("Meaning"), _("Value"), _("Unit")], rows)


def _r0(model: Model) -> Iterator[Block]:
    if math.isnan(basic := analyse(model).r0):
        return
    if analyse(model).time_dependence != "none":
        yield from (Paragraph(" ".join(periodic_sentences(model))), maths([PERIODIC_LATEX]))
        yield Paragraph(floquet_note())
        return
    yield Paragraph(sentences.r0_sentence(basic))
    if model.declaration.groups:
        yield Paragraph(_("With groups, R₀ is a large matrix's eigenvalue, so it is given as a number only."))
    if len(model.declaration.infected) > _WIDEST_MATRIX:
        return
    for step in r0_steps(model):
        yield from (Heading(str(step.title), 2), Paragraph(str(step.text)))
        yield from (
            maths(formulas) for formulas in ([step.symbols], step.where, [step.numbers]) if any(formulas)
        )


def _equilibria(model: Model) -> Iterator[Block]:
    equilibria = analyse(model).equilibria
    if analyse(model).time_dependence != "none":
        return
    if not equilibria:
        yield Paragraph(_("There is no equilibrium at these values: the population never comes to rest."))
        return
    if jacobian := jacobian_symbols(model.declaration):
        yield from (Heading(_("Jacobian"), 2), maths([jacobian]))
    if model.declaration.groups:
        yield from _paragraphs(*symbols.spectrum_section(model).blocks)
    else:
        yield from (*_section(symbols.spectrum_section(model)), *_section(symbols.endemic_section(model)))
    for equilibrium in equilibria:
        yield from _equilibrium(model, equilibrium)


def _equilibrium(model: Model, equilibrium: Equilibrium) -> Iterator[Block]:
    yield Heading(equilibrium_title(equilibrium), 2)
    names = (model.declaration.latex_names[x] for x in model.system.x)
    state = zip(names, equilibrium.state.values(), strict=True)
    yield maths(f"{{{name}}}^{{*}} = {number_latex(value, 7)}" for name, value in state)
    yield Paragraph(
        " ".join(
            [
                sentences.stability_sentence(equilibrium),
                *sentences.approach_sentences(equilibrium, model.time_unit),
            ]
        )
    )
    yield maths(_eigenvalues(equilibrium.eigenvalues))
    if len(equilibrium.state) <= _WIDEST_TABLE:
        routh = routh_hurwitz(equilibrium)
        yield maths(
            [polynomial_latex(routh.coefficients, len(equilibrium.state) - len(equilibrium.deciding))]
        )
        yield Paragraph(
            " ".join([f"{_('Routh–Hurwitz table')}.", *sentences.routh_sentences(routh, equilibrium)])
        )
        yield table(*tables.routh_rows(routh))
        yield from _paragraphs(*sentences.repair_notes(routh))


def _eigenvalues(values: Iterable[complex]) -> Iterator[str]:
    for number, value in enumerate(values, 1):
        imaginary = rf" {'+' if value.imag > 0 else '-'} {number_latex(abs(value.imag), 6)}\,i"
        yield rf"\lambda_{{{number}}} = {number_latex(value.real, 6)}{imaginary if value.imag else ''}"


def _sensitivity(model: Model) -> Iterator[Block]:
    indices = analyse(model).sensitivity
    if not any(abs(index) > 0 for index in indices.values()):
        return
    yield Paragraph(sentences.sensitivity_sentence(model, indices))
    yield from figures.sensitivity_bars(model)
    yield table(*tables.nudge_table(model, nudged_r0(model)))
    yield Paragraph(
        _("A dash marks a value that the model does not allow, or no R₀ = 1 within the slider's range.")
    )
    yield from _section(symbols.indices_section(model))


def _bifurcation(model: Model) -> Iterator[Block]:
    analysis, preferred = analyse(model), list(model.declaration.levers)
    if not analysis.equilibria or math.isnan(analysis.r0):
        return
    with suppress(LeftOut):
        preferred.insert(0, direction(model).parameter.name)
    yield from figures.bifurcation(model, preferred)
    yield from _section(symbols.direction_section(model))
