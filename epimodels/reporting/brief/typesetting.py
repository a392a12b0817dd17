"""Typesetting on A4, where a brief has two pages at most. Text reaches Typst as JSON, and so stays text."""

import json
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

import typst

MAX_PAGES = 2
# Templates in any folder under this one may import the shared look.
_ROOT = Path(__file__).parent.parent


@cache
def _fonts() -> typst.Fonts:
    # Typst's own fonts set the text. The system's only fill in for other scripts.
    return typst.Fonts()


def typeset(template: Path, content: Mapping[str, object]) -> typst.Compiler:
    inputs = {"content": json.dumps(content)}
    return typst.Compiler(template, root=_ROOT, font_paths=_fonts(), sys_inputs=inputs)


def first_that_fits(template: Path, versions: Iterable[Mapping[str, object]]) -> typst.Compiler | None:
    for version in versions:
        compiler = typeset(template, version)
        if json.loads(compiler.query("<pages>", field="value", one=True)) <= MAX_PAGES:
            return compiler
    return None


def as_pdf(compiler: typst.Compiler) -> bytes:
    pdf = compiler.compile(format="pdf")
    assert isinstance(pdf, bytes)
    return pdf
