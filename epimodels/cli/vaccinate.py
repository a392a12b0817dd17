from datetime import date
from typing import Any

import click

from epimodels.cases import read_cases
from epimodels.cli.output import columns, json_option, lang_option, place_option, print_json, print_notes
from epimodels.forecasting.diseases import DISEASES
from epimodels.language import InputError, message, using_language
from epimodels.reporting.files import same_file
from epimodels.reporting.outlook import outlook
from epimodels.reporting.vaccination import sentences
from epimodels.reporting.vaccination.api import vaccinate
from epimodels.reporting.vaccination.table import orders_table, plain_table
from epimodels.vaccination.strategies import Vaccination


def _shares(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def _order(text: str) -> list[str]:
    return text.split(",")


def _time(text: str) -> date | int:
    return int(text) if text.lstrip("-").isdecimal() else date.fromisoformat(text)


@click.command("vaccinate")
@click.option("--disease", required=True, metavar="ID", help=f"One of: {', '.join(DISEASES)}.")
@click.option("--population", type=float, metavar="N", help="The number of people.")
@click.option("--r0", type=float, metavar="R", help="The basic reproduction number.")
@click.option("--r0-range", type=float, nargs=2, metavar="LOW HIGH", help="[default: R/1.25 and 1.25 R]")
@click.option("--cases", metavar="FILE", help="Start from this case file's outlook, in place of --r0.")
@click.option("--region", help="The region of that file.")
@click.option("--reporting", type=float, metavar="SHARE", help="The share of infections that it reports.")
@click.option("--doses-a-day", type=float, required=True, metavar="D", help="Of any dose of the course.")
@click.option("--supply", type=float, metavar="S", help="All the doses.  [default: no limit]")
@click.option("--start", type=_time, metavar="DATE", help="The first dose, as 2027-03-01 or a day number.")
@click.option("--by", type=_time, metavar="DATE", help="Find the pace that brings R under 1 by then.")
@click.option("--effectiveness", type=float, metavar="E", help="Of a full course, against infection.")
@click.option("--against-death", type=float, metavar="E", help="The effectiveness against death.")
@click.option("--doses", type=int, help="In a course.  [default: the disease's, or 1 with --effectiveness]")
@click.option("--interval", type=float, metavar="DAYS", help="Between doses.  [default: 28]")
@click.option("--delay", type=float, metavar="DAYS", help="From a dose to its protection.  [default: 14]")
@click.option("--uptake", type=_shares, metavar="SHARE", help="The most that coverage reaches.  [default: 1]")
@click.option("--covered", type=_shares, metavar="SHARE", help="Already vaccinated. They get no more doses.")
@click.option("--immune", type=_shares, metavar="SHARE", help="Already immune, but given doses all the same.")
@click.option("--fatality", type=_shares, metavar="SHARE", help="Of infections, in place of the disease's.")
@click.option("--admitted", type=_shares, metavar="SHARE", help="The same for admission to hospital.")
@click.option("--order", type=_order, metavar="A,B", help="Your own order to compare, such as 60+,5-19.")
@click.option("--country", metavar="C", help="Whose ages and contacts to use.  [default: IDN]")
@click.option("--incidence", type=float, metavar="N", help="Infections a day today.  [default: 1]")
@click.option("--generation-time", type=float, metavar="DAYS", help="In place of the disease's own.")
@click.option("--today", type=date.fromisoformat, metavar="DATE", help="Day 0, with --r0.  [default: today]")
@click.option("--days", default=365, show_default=True, help="How far to look ahead.")
@place_option("The name to print in the brief.")
@click.option("--pdf", metavar="FILE", help="Also write a brief for health officials.")
@lang_option
@json_option
def command(
    cases: str | None, region: str | None, reporting: float | None, lang: str, as_json: bool, **options: Any
) -> None:
    """Say how many doses bring R under 1 and by when, and compare whom to vaccinate first.

    A SHARE is one number, or five with commas between, for the ages 0-4, 5-19, 20-49, 50-59 and 60+.
    """
    given = {name: value for name, value in options.items() if value is not None}
    with using_language(lang):
        if cases:
            if "pdf" in given and same_file(given["pdf"], cases):
                raise InputError(message("The brief would replace the case file. Give it another name."))
            known = {name: options[name] for name in ("disease", "population", "generation_time")}
            series = read_cases(cases, region=region)
            given["outlook"] = outlook(series, **known, reporting=reporting, track_record=False)
        elif region or reporting is not None:
            raise InputError(message("--region and --reporting are for a case file. Add --cases."))
        result = vaccinate(**given)
        if as_json:
            print_json(result.to_dict())
            return
        click.echo("\n".join(_report(result)))
        print_notes(result.warnings)


def _report(result: Vaccination) -> list[str]:
    notes = (sentences.notice(), *sentences.assumptions(result), sentences.range_meaning())
    return [
        " ".join(sentences.needs(result)),
        *sentences.best_orders(result),
        "",
        columns(plain_table(result)),
        orders_table(result).note,
        "",
        *(f"- {note}" for note in notes),
    ]
