"""Plotly figures on a page."""

from typing import Any

import streamlit as st
from babel.dates import get_month_names

from epimodels.language import _, current_language
from epimodels.reporting.style import Figure


def plotly_config() -> dict[str, Any]:
    words = {
        "Download plot as a PNG": _("Download the chart"),
        "Zoom": _("Zoom"),
        "Pan": _("Pan"),
        "Reset axes": _("Reset the axes"),
        "Double-click to zoom back out": _("Double-click to zoom back out"),
        "Double-click on legend to isolate one trace": _("Double-click a name to show it alone"),
    }
    return {
        "displaylogo": False,
        "showSendToCloud": False,
        "modeBarButtonsToRemove": ["select2d", "lasso2d", "zoomIn2d", "zoomOut2d", "autoScale2d"],
        "toImageButtonOptions": {"filename": "epimodels", "scale": 2},
        "locale": current_language(),
        "locales": {current_language(): {"dictionary": words, "format": _date_words()}},
    }


def _date_words() -> dict[str, list[str]]:
    return {
        field: [get_month_names(width, locale=current_language())[month] for month in range(1, 13)]  # type: ignore[arg-type]
        for field, width in (("months", "wide"), ("shortMonths", "abbreviated"))
    }


def chart(figure: Figure, key: str, alt: str | None = None) -> None:
    st.plotly_chart(figure, key=key, config=plotly_config(), alt=alt)
