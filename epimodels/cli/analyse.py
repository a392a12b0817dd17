from itertools import combinations

import click

from epimodels.analysis import Analysis, analyse
from epimodels.cli.model_options import value_options
from epimodels.cli.output import json_option, lang_option, print_json, print_notes
from epimodels.language import InputError, _, message, using_language
from epimodels.model import Model
from epimodels.reporting.analysis.caveats import (
    lesser_warnings,
    preset_sentence,
    serious_warnings,
    sound_preset,
)
from epimodels.reporting.analysis.periodic import periodic_sentences
from epimodels.reporting.analysis.symbols import time_sentence
from epimodels.reporting.analysis.verdict import equilibrium_title, verdict_sentence
from epimodels.reporting.files import same_file, write_file


@click.command("analyse")
@click.argument("model")
@value_options
@json_option
@click.option(
    "--pdf", metavar="FILE", help="Also write the whole analysis, with formulas and figures, as a PDF."
)
@click.option("--latex", metavar="FILE", help="Also write it as LaTeX source.")
@lang_option
def command(model: Model, as_json: bool, pdf: str | None, latex: str | None, lang: str) -> None:
    """Print R0, equilibria, sensitivity and thresholds of MODEL, a built-in id or a model file."""
    with using_language(lang):
        analysis = analyse(model)
        if pdf is not None or latex is not None:
            _write(model, pdf, latex)
        if as_json:
            print_json(analysis.to_dict())
        else:
            click.echo("\n".join(_report(model, analysis)))
            print_notes(lesser_warnings(model))


def _write(model: Model, pdf: str | None, latex: str | None) -> None:
    # The typesetter would slow down every other use of the command.
    from epimodels.reporting.paper.api import analysis_file

    paths = [path for path in (click.get_current_context().params["model"], pdf, latex) if path is not None]
    if any(same_file(*pair) for pair in combinations(paths, 2)):
        raise InputError(
            message("The model file, the PDF and the LaTeX source each need a name of their own.")
        )
    if pdf is not None:
        write_file(analysis_file(model, model.days, "pdf"), pdf)
    if latex is not None:
        write_file(analysis_file(model, model.days, "tex"), latex)


def _report(model: Model, analysis: Analysis) -> list[str]:
    # What undermines the verdict stays with it, even when the notes go elsewhere.
    lines = [verdict_sentence(model)]
    lines += [_("Check this first: {warning}", warning=found.text) for found in serious_warnings(model)]
    if preset := sound_preset(model):
        lines.append(f"{preset_sentence(preset)} (--preset {preset.preset})")
    lines += [
        "",
        f"R0 = {analysis.r0:.8g}",
        _("Effective R on {start} = {r:.8g}", start=model.time_unit.moment(0), r=analysis.r_effective),
        time_sentence(model),
    ]
    if analysis.time_dependence == "periodic":
        lines += periodic_sentences(model)[1:]
    for equilibrium in analysis.equilibria:
        eigenvalues = [f"{value if value.imag else value.real:.6g}" for value in equilibrium.eigenvalues]
        lines += [
            "",
            equilibrium_title(equilibrium),
            "  " + ", ".join(f"{name} = {value:.8g}" for name, value in equilibrium.state.items()),
            "  " + _("Eigenvalues: {values}", values=", ".join(eigenvalues)),
        ]
    if analysis.final_state:
        state = ", ".join(f"{name} = {value:.7g}" for name, value in analysis.final_state.items())
        lines += ["", _("End of the outbreak"), f"  {state}"]
    lines += ["", f"{_('Parameter'):<14}{_('Value'):>14}{_('Sensitivity'):>14}  {_('R0 = 1 at')}"]
    for name, index in analysis.sensitivity.items():
        threshold = analysis.thresholds[name]
        low, high = model.span(name)
        where = (
            _("no value from {low} to {high}", low=low, high=high)
            if threshold is None
            else f"{threshold:.7g}"
        )
        lines.append(f"{name:<14}{model.values[name]:>14.7g}{index:>+14.5f}  {where}")
    return lines
