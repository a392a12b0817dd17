"""Plotly figures on a page."""

import json
from html import unescape
from typing import Any

from babel.dates import get_month_names

from epimodels.language import _, current_language
from epimodels.reporting.style import Figure
from ui.components import mount_figure


def plotly_config() -> dict[str, Any]:
    words = {
        "Download plot as a PNG": _("Download the chart"),
        "Taking snapshot - this may take a few seconds": _("Preparing the picture…"),
        "Snapshot succeeded": _("The picture is ready"),
        "Zoom": _("Zoom"),
        "Pan": _("Pan"),
        "Reset axes": _("Reset the axes"),
        "Double-click to zoom back out": _("Double-click to zoom back out"),
        "Double-click on legend to isolate one trace": _("Double-click a name to show it alone"),
    }
    return {
        "displaylogo": False,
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
    """Draw with the live chart's Plotly; `st.plotly_chart` would download a second one."""
    spec = json.loads(figure.to_json())
    # Streamlit's template holds placeholders for colours. figure.js supplies the page's own.
    spec["layout"].pop("template", None)
    data = {
        "figure": spec,
        "config": plotly_config(),
        "alt": alt or _axes_in_words(figure),
        "words": {"open": _("Fullscreen"), "close": _("Close fullscreen")},
    }
    mount_figure(f"figure.{key}", data, figure.layout.height)


def _axes_in_words(figure: Figure) -> str:
    titles = (axis.title.text for axis in (figure.layout.yaxis, figure.layout.xaxis))
    return unescape(" · ".join(filter(None, titles)))
