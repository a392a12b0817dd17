"""What the tile map of Indonesia's provinces shows, for the page and the report alike."""

from dataclasses import dataclass

from epimodels.cases.provinces import PROVINCES_34, PROVINCES_38, Province, boundaries, match_provinces
from epimodels.forecasting.regional.result import Region, Regions
from epimodels.language import _
from epimodels.reporting.regions.table import TREND_MARKS, trend_names
from epimodels.reporting.style import GREY, translucent

# Each state's fill, and a text colour that can be read on it.
_DARK = "#1d2733"
TILE_COLOURS = {
    "growing": ("#c24e00", "#ffffff"),
    "shrinking": ("#7dbfe8", _DARK),
    "steady": ("#b5bdc6", _DARK),
    "unclear": ("#e6dcc3", _DARK),
    "failed": ("#626b75", "#ffffff"),
    "absent": (translucent(GREY, 0.12), GREY),
}
TILE_MARKS = TREND_MARKS | {"failed": "×", "absent": ""}
ALERT_COLOUR = "#ffd43b"


@dataclass(frozen=True)
class Tile:
    province: Province
    region: Region | None

    @property
    def state(self) -> str:
        return (self.region.trend or "failed") if self.region else "absent"


def tiles(result: Regions) -> tuple[Tile, ...]:
    """Empty unless the regions are provinces."""
    found = match_provinces((region.name for region in result.regions), result.level)
    regions = {found[region.name]: region for region in result.regions if region.name in found}
    provinces = PROVINCES_34 if boundaries(regions, result.as_of) == 34 else PROVINCES_38
    return tuple(Tile(province, regions.get(province)) for province in provinces) if regions else ()


def tile_key(shown: tuple[Tile, ...]) -> dict[str, str]:
    """The mark and name of each state that is on the map."""
    names = trend_names() | {"failed": _("No result"), "absent": _("No data")}
    states = {tile.state for tile in shown}
    return {state: f"{TILE_MARKS[state]} {name}".strip() for state, name in names.items() if state in states}
