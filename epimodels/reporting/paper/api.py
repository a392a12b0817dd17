"""A model's analysis as a file."""

from typing import Literal

from epimodels.model import Model
from epimodels.reporting.paper.content import analysis_document
from epimodels.reporting.paper.pdf import to_pdf
from epimodels.reporting.paper.tex import to_tex


def analysis_file(model: Model, days: int, form: Literal["pdf", "tex"]) -> bytes:
    """In the reader's language, with trajectories up to `days` in the model's time unit."""
    document = analysis_document(model, days)
    return to_pdf(document) if form == "pdf" else to_tex(document).encode()
