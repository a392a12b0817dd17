"""Every region's series, from one reading of a file."""

from dataclasses import dataclass, replace
from typing import Literal

from epimodels.cases.layout.table import Table
from epimodels.cases.options import ALL, ChoiceError, Options, Record
from epimodels.cases.reader import read_table
from epimodels.cases.series import CaseSeries
from epimodels.language import Finding, InputError, Message

Level = Literal["country", "province", "district", "region"]


@dataclass(frozen=True)
class RegionSeries:
    """Either a `series` or a `problem`. `options` read the same series from the file on its own."""

    name: str
    options: Options
    series: CaseSeries | None = None
    problem: Message | None = None
    is_total: bool = False


@dataclass(frozen=True)
class RegionFile:
    """Names are unique. `notes` are about the whole file; each series has its own too."""

    regions: tuple[RegionSeries, ...]
    level: Level = "region"
    notes: tuple[Finding, ...] = ()


def split_regions(table: Table, options: Options, record: Record, by: str | None = None) -> RegionFile:
    """`by` names the column of regions, and `options.region` a larger region to keep the parts of."""
    try:
        names: tuple[str, ...] = (read_table(table, options, record).region or ALL,)
    except ChoiceError as error:
        if error.option != "region":
            raise
        names = tuple(name for name in error.choices if name != ALL)

    def read(name: str) -> RegionSeries:
        own = replace(options, region=name)
        try:
            return RegionSeries(name, own, read_table(table, own, Record()))
        except InputError as error:
            return RegionSeries(name, own, problem=error.text)

    return RegionFile(tuple(map(read, names)))
