"""Plotly figures on a page."""

import json
from base64 import b64decode, b64encode
from collections.abc import Callable
from html import unescape
from typing import Any

import numpy as np
from babel.dates import get_month_names

from epimodels.language import _, current_language
from epimodels.reporting.style import Figure
from ui import turns
from ui.components import mount_figure

# Single precision keeps seven digits: within these sizes, more than any label shows.
_SMALLEST, _LARGEST = 1e-37, 1e6


def plotly_config() -> dict[str, Any]:
    words = {
        "Download plot as a PNG": _("Download the chart"),
        "Preparing image - this may take a few seconds": _("Preparing the picture…"),
        "Image download succeeded": _("The picture is ready"),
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


def chart(
    figure: Figure, key: str, alt: str | None = None, on_pick: Callable[[Any], None] | None = None
) -> None:
    """Draw with the live chart's Plotly; `st.plotly_chart` would download a second one.

    `on_pick` gets the `customdata` of a point that is clicked.
    """
    turns.make_way()
    spec = json.loads(figure.to_json())
    for trace in spec["data"]:
        trace |= {axis: _halved(trace[axis]) for axis in ("x", "y", "z") if axis in trace}
    data = {
        "figure": spec,
        "config": plotly_config(),
        "alt": alt or _axes_in_words(figure),
        "words": {"open": _("Fullscreen"), "close": _("Close fullscreen"), "reset": _("Reset the axes")},
    }
    mount_figure(f"figure.{key}", data, figure.layout.height, on_pick)


def _halved(array: Any) -> Any:
    """One of Plotly's typed arrays, in half the bytes where that cannot show."""
    if not isinstance(array, dict) or array["dtype"] != "f8":
        return array
    values = np.frombuffer(b64decode(array["bdata"]))
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if ((sizes < _SMALLEST) | (sizes > _LARGEST)).any():
        return array
    return array | {"dtype": "f4", "bdata": b64encode(values.astype(np.float32).tobytes()).decode()}


def _axes_in_words(figure: Figure) -> str:
    titles = (axis.title.text for axis in (figure.layout.yaxis, figure.layout.xaxis))
    return unescape(" · ".join(filter(None, titles)))
