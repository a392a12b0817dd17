"""The Analysis page for a model whose rates change with time."""

import math

import streamlit as st

from epimodels.analysis import analyse
from epimodels.language import _
from epimodels.model import Model
from epimodels.reporting.analysis.periodic import (
    PERIODIC_LATEX,
    floquet_note,
    periodic_sentences,
    season_chart,
)
from ui import plotting, text


def periodic_tab(model: Model) -> None:
    sentences = periodic_sentences(model)
    if math.isnan(analyse(model).r0):
        text.note(" ".join(sentences))
        return
    text.lead(sentences[0])
    text.say(" ".join(sentences[1:]))
    plotting.chart(season_chart(model), "analysis.seasons", _("The reproduction number through one period"))
    st.latex(PERIODIC_LATEX)
    text.caption(floquet_note())
