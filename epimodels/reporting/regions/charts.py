"""Charts of every region. A point that stands for a region has the region's name as its `customdata`."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from epimodels.cases.series import add_days, day_number
from epimodels.forecasting.regional.result import Region, Regions
from epimodels.language import _
from epimodels.reporting.regions.heat import heat, short_name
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
    translucent,
)

# In pixels: a row of the heat map, and its key and axis together.
_ROW_HEIGHT, _FRAME_HEIGHT = 18, 150
# A longer name would leave a phone no room for the picture.
_LONGEST_LABEL = 20
# A value exactly on a step takes the upper shade, even in single precision.
_JUST_UNDER = 1 - 1e-5
_ALERT_MARKER = {
    "symbol": "diamond",
    "size": 11,
    "color": ALERT_COLOUR,
    "line": {"color": "#000", "width": 1},
}


def _add_key(figure: Figure, label: str, colour: str) -> None:
    marker = {"symbol": "square", "size": 14, "color": colour}
    figure.add_scatter(x=[None], y=[None], mode="markers", marker=marker, name=chart_text(label))
    figure.layout.legend.update(itemclick=False, itemdoubleclick=False, y=1)


def _stepped(edges: Sequence[float], colours: Sequence[str]) -> list[tuple[float, str]]:
    """A colour scale that keeps each colour from its edge up to the next."""
    return [(edges[i + side], colour) for i, colour in enumerate(colours) for side in (0, 1)]


def heat_map(result: Regions, most: int = 40) -> Figure | None:
    """The first regions by week or month, with rates if all have populations. None if none has counts."""
    if not (shown := heat(result, most)):
        return None
    ends, rows = shown.ends, range(len(shown.regions))
    dated, days = isinstance(ends[0], date), day_number(ends[-1]) - day_number(ends[0])
    figure = time_figure(dated, days, "", height=_FRAME_HEIGHT + _ROW_HEIGHT * len(rows))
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
    for _least, label, colour in shown.shades:
        _add_key(figure, label, colour)
    labels = [chart_text(short_name(region.name, _LONGEST_LABEL)) for region in shown.regions]
    figure.update_yaxes(
        tickvals=list(rows), ticktext=labels, range=[len(rows) - 0.5, -0.5], showgrid=False, zeroline=False
    )
    figure.update_xaxes(
        tickangle=0, title_text=shown.title if dated else _("{what}, by day", what=shown.title)
    )
    return figure.update_layout(hovermode="closest", legend={"xref": "container", "itemwidth": 30})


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


def _add_tiles(figure: Figure, shown: Sequence[Tile], told: dict[str, str]) -> None:
    """Tiles of one state. They are a heat map's cells, whose text shrinks to fit a phone."""
    fill, ink = TILE_COLOURS[shown[0].state]
    left, top = min(tile.province.column for tile in shown), min(tile.province.row for tile in shown)
    size = (max(t.province.row for t in shown) + 1 - top, max(t.province.column for t in shown) + 1 - left)
    z, text, hover, names = (
        np.full(size, None),
        np.full(size, "", object),
        np.full(size, None),
        np.full(size, None),
    )
    for tile in shown:
        at = tile.province.row - top, tile.province.column - left
        # Text is sized by its letters, so padding gives every state the same size.
        z[at], text[at] = 1, f"{tile.province.short:\xa0^7}<br>{TILE_MARKS[tile.state] or chr(160)}"
        names[at] = tile.region and tile.region.name
        hover[at] = told[tile.region.name] if tile.region else f"{tile.province.name}<br>{_('No data')}"
    colour = fill if shown[0].region else translucent(GREY, 0.12)
    figure.add_heatmap(
        x0=left,
        y0=top,
        z=z.tolist(),
        text=text.tolist(),
        hovertext=hover.tolist(),
        customdata=names.tolist(),
        texttemplate="%{text}",
        textfont={"color": ink},
        hoverinfo="text",
        hoverongaps=False,
        colorscale=[(0, colour), (1, colour)],
        showscale=False,
        xgap=2,
        ygap=2,
    )
    _add_key(figure, tile_key(tuple(shown))[shown[0].state], colour)


def tile_map(result: Regions) -> Figure | None:
    """Indonesia's provinces by their trend, with alerts marked. None if the regions are not provinces."""
    if not (shown := tiles(result)):
        return None
    headers, rows = table_cells(result)
    told = {
        row["name"]: f"<b>{chart_text(short_name(row['name'], 40))}</b>"
        + "".join(
            f"<br>{headers[key]}: {row[key]}" for key in headers if row[key] and key not in ("name", "note")
        )
        for row in rows
    }
    figure = new_figure(height=400)
    for state in tile_key(shown):
        _add_tiles(figure, [tile for tile in shown if tile.state == state], told)
    if alerts := [(tile.province, tile.region.name) for tile in shown if tile.region and tile.region.alert]:
        figure.add_scatter(
            x=[province.column + 0.3 for province, _name in alerts],
            y=[province.row + 0.25 for province, _name in alerts],
            mode="markers",
            marker=_ALERT_MARKER,
            name=_("Above usual"),
            hoverinfo="skip",
        )
    columns, lines = max(t.province.column for t in shown), max(t.province.row for t in shown)
    figure.update_xaxes(visible=False, fixedrange=True, range=[-0.5, columns + 0.5])
    figure.update_yaxes(visible=False, fixedrange=True, range=[lines + 0.5, -0.5])
    return figure.update_layout(hovermode="closest", margin={"l": 0, "b": 0})
