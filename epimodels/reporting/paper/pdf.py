"""A document as a PDF. Formulas reach Typst as trees in JSON, so nothing is evaluated there."""

from dataclasses import asdict
from pathlib import Path

from epimodels.reporting.brief.typesetting import as_pdf, typeset
from epimodels.reporting.paper.blocks import Block, Document, Heading, Maths, Paragraph, breakable
from epimodels.reporting.paper.maths import tree

_TEMPLATE = Path(__file__).with_name("template.typ")
_POINTS = 10.5


def _block(block: Block) -> dict[str, object]:
    fields = asdict(block) | {"kind": type(block).__name__}
    if isinstance(block, Maths):
        fields["lines"] = [[tree(piece) for piece in line] for line in block.lines]
    if isinstance(block, Heading | Paragraph):
        fields["text"] = breakable(block.text)
    return fields


def to_pdf(document: Document) -> bytes:
    content = {
        "title": breakable(document.title),
        "byline": [breakable(document.byline)] if document.byline else [],
        "headings": {"kind": document.kind, "made": document.footer},
        "language": document.language,
        "size": _POINTS,
        "blocks": [_block(block) for block in document.blocks],
    }
    return as_pdf(typeset(_TEMPLATE, content))
