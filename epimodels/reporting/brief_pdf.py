"""A brief as a PDF, shortened until it fits on two pages."""

import os
import textwrap
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from io import BytesIO
from pathlib import Path

import typst
from PIL import Image

from epimodels.language import LANGUAGES, InputError, _, message, unknown_name, using_language
from epimodels.progress import Progress
from epimodels.reporting.brief.content import Brief, headings, write_brief
from epimodels.reporting.brief.typesetting import as_pdf, first_that_fits
from epimodels.scenario import Plan, load_work
from epimodels.scenario.templates import plan_of

_TEMPLATE = Path(__file__).parent / "brief" / "template.typ"
# Enough for a preview's text, lines and bands. Tuned.
_COLOURS = 64


@dataclass(frozen=True)
class Printed:
    """`pages` are PNG pictures of the PDF's pages."""

    brief: Brief
    pdf: bytes
    pages: tuple[bytes, ...]


def _shortenings(brief: Brief) -> Iterator[tuple[Brief, float]]:
    """The brief with its type size, from the most comfortable to the most compact."""
    for size in (10.0, 9.5, 9.0, 8.5):
        yield brief, size
    annex = brief.annex
    note = _("The model is too long to list in full. The saved scenario file holds all of it.")
    for most in (24, 12, 0):
        equations = tuple(
            textwrap.shorten(line, 200, placeholder=" …") for line in annex.equations[: most // 2]
        )
        short = replace(
            annex, equations=equations, values=annex.values[:most], method=f"{annex.method} {note}"
        )
        if (short.equations, short.values) != (annex.equations, annex.values):
            brief = replace(brief, annex=short)
            yield brief, 8.5
    options = tuple((name, textwrap.shorten(said, 220, placeholder=" …")) for name, said in brief.options)
    brief = replace(brief, options=options)
    yield brief, 8.5
    for most in (12, 8, 4):
        if (left := len(brief.warnings) - most) > 0:
            more = _(
                "There are {count} more warnings. The dashboard's Brief page lists them all.", count=left
            )
            yield replace(brief, warnings=(*brief.warnings[:most], more)), 8.5


def typeset(brief: Brief) -> typst.Compiler:
    with using_language(brief.language):
        versions = (
            asdict(version) | {"size": size, "headings": headings()} for version, size in _shortenings(brief)
        )
        if compiler := first_that_fits(_TEMPLATE, versions):
            return compiler
    raise InputError(
        message("The brief does not fit on two pages. Shorten its heading, or remove a scenario.")
    )


def brief_pdf(plan: Plan) -> bytes:
    """The bytes of a PDF brief for officials, in the current language.

    Args:
        plan: The base and its scenarios.

    Example:
        >>> import epimodels
        >>> from epimodels.reporting.brief_pdf import brief_pdf
        >>> from epimodels.scenario import Plan
        >>> brief_pdf(Plan(epimodels.load_model("seir")))[:4]
        b'%PDF'
    """
    return as_pdf(typeset(write_brief(plan)))


def brief(scenario_path: str | os.PathLike[str], lang: str = "en") -> bytes:
    """The bytes of a PDF brief for officials, from a saved scenario file.

    Args:
        scenario_path: A file saved from the dashboard.
        lang: "en" or "id".

    Example:
        >>> import epimodels
        >>> epimodels.brief("data/example-scenario.json", lang="id")[:4]
        b'%PDF'
    """
    if lang not in LANGUAGES:
        raise InputError(unknown_name(lang, LANGUAGES))
    with using_language(lang):
        return brief_pdf(plan_of(load_work(scenario_path)))


def _with_palette(png: bytes) -> bytes:
    """A page has few colours, and with a palette it takes a quarter of the bytes."""
    smaller = BytesIO()
    page = Image.open(BytesIO(png)).convert("RGB").quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    page.save(smaller, "PNG", optimize=True)
    return smaller.getvalue()


def print_brief(plan: Plan, *, progress: Progress = None) -> Printed:
    brief = write_brief(plan, progress=progress)
    compiler = typeset(brief)
    pages = compiler.compile(format="png", ppi=130) or []
    pictures = pages if isinstance(pages, list) else [pages]
    return Printed(brief, as_pdf(compiler), tuple(map(_with_palette, pictures)))
