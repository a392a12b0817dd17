"""Charts of every region. A point that stands for a region has the region's name as its `customdata`."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from epimodels.cases.series import add_days, day_number
from epimodels.forecasting.regional.result import Region, Regions
from epimodels.language import _
from epimodels.reporting.regions.heat import Heat, heat, short_name
from epimodels.reporting.regions.table import table_cells
from epimodels.reporting.regions.tiles import ALERT_COLOUR, TILE_COLOURS, TILE_MARKS, Tile, tile_key, tiles
from epimodels.reporting.style import (
    BLUE,
    DATE_FORMAT,
    GREY,
    VERMILION,
    Figure,
    add_band,
    chart_text,
    new_figure,
    time_figure,
)

# In pixels: a row of the heat map, its axis and its key.
_ROW_HEIGHT, _AXIS_HEIGHT, _KEY_HEIGHT = 18, 56, 64
# A longer name would leave a phone no room for the picture.
_LONGEST_LABEL = 18
# Tuned: the letters of a key's labels that fit across a phone.
_KEY_LETTERS = 30
# A tile's text follows the window's width, to fit a phone and still be read on a projector.
_TILE_TEXT = '<span style="font-size:clamp(8px,2.1vw,13px)">%{text}</span>'
# A value exactly on a step takes the upper shade, even in single precision.
_JUST_UNDER = 1 - 1e-5
_ALERT_MARKER = {
    "symbol": "diamond",
    "size": 11,
    "color": ALERT_COLOUR,
    "line": {"color": "#000", "width": 1},
}


def _shade_key(shown: Heat) -> str:
    """As text, since a legend keeps to the plot's width, and on a phone would crowd out the rows."""
    entries = [
        f'<span style="color:{colour}">█</span> {chart_text(label)}' for _least, label, colour in shown.shades
    ]
    if sum(len(label) for _least, label, _colour in shown.shades) > _KEY_LETTERS:
        entries[len(entries) // 2 + 1] = "<br>" + entries[len(entries) // 2 + 1]
    return f"{shown.title}<br>{'  '.join(entries)}"


def _stepped(edges: Sequence[float], colours: Sequence[str]) -> list[tuple[float, str]]:
    """A colour scale that keeps each colour from its edge up to the next."""
    return [(edges[i + side], colour) for i, colour in enumerate(colours) for side in (0, 1)]


def heat_map(result: Regions, most: int = 40) -> Figure | None:
    """The first regions by week or month, with rates if all have populations. None if none has counts."""
    if not (shown := heat(result, most)):
        return None
    ends, rows = shown.ends, range(len(shown.regions))
    dated, days = isinstance(ends[0], date), day_number(ends[-1]) - day_number(ends[0])
    figure = time_figure(dated, days, "", height=_AXIS_HEIGHT + _KEY_HEIGHT + _ROW_HEIGHT * len(rows))
    top = 2 * float(np.nanmax(shown.values)) or 1.0
    edges = [least * _JUST_UNDER / top for least, _label, _colour in shown.shades]
    time = "%{x}" if not dated else "%{x|%b %Y}" if shown.monthly else f"%{{x|{DATE_FORMAT}}}"
    when = time if dated and shown.monthly else _("Up to {time}", time=time)
    figure.add_heatmap(
        # A month is drawn at its middle, so that it stands over its own name.
        x=[add_days(end, -15) for end in ends] if dated and shown.monthly else ends,
        y=list(rows),
        z=shown.values.astype(np.float32),
        customdata=[[region.name] * len(ends) for region in shown.regions],
        zmin=0,
        zmax=top,
        colorscale=_stepped([*edges, 1], [colour for _least, _label, colour in shown.shades]),
        showscale=False,
        ygap=1,
        hoverongaps=False,
        hovertemplate=f"<b>%{{y}}</b><br>{when}<br>{shown.title}: %{{z:,.6~r}}<extra></extra>",
    )
    labels = [chart_text(short_name(region.title, _LONGEST_LABEL)) for region in shown.regions]
    figure.update_yaxes(
        tickvals=list(rows), ticktext=labels, range=[len(rows) - 0.5, -0.5], showgrid=False, zeroline=False
    )
    corner = {"xref": "paper", "x": 1, "xanchor": "right", "yref": "paper", "y": 0, "yanchor": "top"}
    figure.add_annotation(text=_shade_key(shown), showarrow=False, align="right", yshift=-8, **corner)
    figure.update_xaxes(tickangle=0, side="top")
    return figure.update_layout(hovermode="closest", margin_b=_KEY_HEIGHT)


def channel_chart(region: Region) -> Figure | None:
    """The last year's counts, over the endemic channel if there is one. None if there are no counts."""
    if not (history := region.history):
        return None
    channel = region.channel
    count = len(channel.upper) if channel else 12 if history.monthly else 52
    counts, dated = np.array(history.counts[-count:]), isinstance(history.ends[0], date)
    times = list((history.starts if history.monthly else history.ends)[-count:])
    what = _("Cases a month") if history.monthly else _("Cases a week")
    figure = time_figure(dated, day_number(times[-1]) - day_number(times[0]), what, height=340)
    line = {"color": BLUE, "width": 2}
    figure.add_scatter(x=times, y=counts, mode="lines+markers", line=line, marker_size=5, name=_("Reported"))
    if channel:
        lower, usual, upper = (np.round(edge, 1) for edge in (channel.lower, channel.usual, channel.upper))
        add_band(figure, times, lower, upper, GREY, "usual")
        name = _("Usual, from {years} earlier years", years=channel.years)
        line = {"color": GREY, "width": 1.5}
        figure.add_scatter(x=times, y=usual, mode="lines", line=line, name=name, legendgroup="usual")
        line = {"color": VERMILION, "width": 1.5, "dash": "dash"}
        figure.add_scatter(x=times, y=upper, mode="lines", line=line, name=_("Alert threshold"))
        if len(above := np.flatnonzero(counts > np.array(channel.upper))):
            marked = {"x": [times[i] for i in above], "y": counts[above], "marker": _ALERT_MARKER}
            figure.add_scatter(**marked, mode="markers", name=_("Above usual"), hoverinfo="skip")
    if dated and history.monthly:
        figure.update_xaxes(hoverformat="%b %Y")
    figure.update_xaxes(tickangle=0)
    return figure.update_yaxes(rangemode="tozero", tickformat=",~r", hoverformat=",.1~f")


def _add_tiles(figure: Figure, shown: Sequence[Tile], states: list[str], told: dict[str, str]) -> None:
    """They are a heat map's cells, so that they fill any width."""
    size = (max(t.province.row for t in shown) + 1, max(t.province.column for t in shown) + 1)
    z, hover, names = np.full((3, *size), None)
    for tile in shown:
        at = tile.province.row, tile.province.column
        z[at], names[at] = states.index(tile.state) + 0.5, tile.region and tile.region.name
        hover[at] = told[tile.region.name] if tile.region else f"{tile.province.name}<br>{_('No data')}"
    fills = [TILE_COLOURS[state][0] for state in states]
    figure.add_heatmap(
        z=z.tolist(),
        hovertext=hover.tolist(),
        customdata=names.tolist(),
        hoverinfo="text",
        hoverongaps=False,
        zmin=0,
        zmax=len(states),
        colorscale=_stepped([i / len(states) for i in range(len(states) + 1)], fills),
        showscale=False,
        xgap=2,
        ygap=2,
    )
    figure.add_scatter(
        x=[tile.province.column for tile in shown],
        y=[tile.province.row for tile in shown],
        text=[f"{tile.province.short}<br>{TILE_MARKS[tile.state]}" for tile in shown],
        texttemplate=_TILE_TEXT,
        textfont_color=[TILE_COLOURS[tile.state][1] for tile in shown],
        mode="text",
        hoverinfo="skip",
        showlegend=False,
    )
    figure.update_xaxes(visible=False, fixedrange=True, range=[-0.5, size[1] - 0.5])
    figure.update_yaxes(visible=False, fixedrange=True, range=[size[0] - 0.5, -0.5])


def tile_map(result: Regions) -> Figure | None:
    """Indonesia's provinces by their trend, with alerts marked. None if the regions are not provinces."""
    if not (shown := tiles(result)):
        return None
    headers, rows = table_cells(result)
    keys = [key for key in headers if key not in ("name", "note")]
    told = {
        row["name"]: "<br>".join(
            [
                f"<b>{chart_text(row['name'])}</b>",
                *(chart_text(f"{headers[k]}: {row[k]}") for k in keys if row[k]),
            ]
            + [_("No result")] * (not row["trend"])
        )
        for row in rows
    }
    figure, key = new_figure(height=400), tile_key(shown)
    _add_tiles(figure, shown, list(key), told)
    for state, label in key.items():
        marker = {"symbol": "square", "size": 14, "color": TILE_COLOURS[state][0]}
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=marker, name=label)
    if alerts := [tile.province for tile in shown if tile.region and tile.region.alert]:
        corners = {"x": [p.column + 0.3 for p in alerts], "y": [p.row + 0.3 for p in alerts]}
        figure.add_scatter(
            **corners, mode="markers", marker=_ALERT_MARKER, name=_("Above usual"), hoverinfo="skip"
        )
    legend = {"itemclick": False, "itemdoubleclick": False}
    return figure.update_layout(hovermode="closest", legend=legend, margin={"l": 0, "b": 0})
