"""A control for each guess that the reader makes, and the date window."""

from dataclasses import fields, replace
from datetime import date
from typing import Any

import streamlit as st

from epimodels.cases import CaseSeries
from epimodels.cases.options import ALL, BLANK, ROWS, Options
from epimodels.cases.series import Time
from epimodels.language import _
from ui import widgets
from ui.cases.source import Source

AUTOMATIC = ""
EARLIEST_YEAR = 1800


def _labels() -> dict[str, str]:
    return {
        "sheet": _("Sheet"),
        "region": _("Region"),
        "group": _("Only rows labelled"),
        "column": _("Column of cases"),
        "kind": _("The counts are"),
        "date_column": _("Column of dates"),
        "date_order": _("Date order"),
        "start_year": _("Year of the first date"),
        "dated_at": _("A period is dated by"),
        "decimal": _("Decimal mark"),
        "repeats": _("Repeated dates"),
        "header_row": _("Header row"),
        "encoding": _("Text encoding"),
    }


def _choices(option: str, source: Source) -> dict[Any, str]:
    fixed = {
        "kind": {"new": _("New cases"), "cumulative": _("Cumulative cases"), "active": _("Active cases")},
        "date_order": {"dmy": _("Day first (31/12)"), "mdy": _("Month first (12/31)")},
        "dated_at": {"start": _("Its first day"), "end": _("Its last day")},
        "decimal": {"point": _("Point (1,234.5)"), "comma": _("Comma (1.234,5)")},
        "repeats": {"sum": _("Add them"), "first": _("Keep the first"), "last": _("Keep the last")},
    }
    if option in fixed:
        return fixed[option]
    if option == "start_year":
        return {year: str(year) for year in range(date.today().year, EARLIEST_YEAR - 1, -1)}
    if option == "header_row":
        return {0: _("No header")} | {row: str(row) for row in range(1, 51)}
    special = {ALL: _("All together"), BLANK: _("(blank)"), ROWS: _("Count the rows")}
    return {name: special.get(name, name) for name in source.choices.get(option, ())}


def overrides(source: Source) -> list[str]:
    """The options that the visitor has set."""
    return [f.name for f in fields(Options) if getattr(source.options, f.name) != f.default]


def on_offer(source: Source) -> list[str]:
    always = {"kind", "decimal", "header_row", *overrides(source)}
    open_ended = {"start_year", "date_order", "dated_at"}
    return [
        option
        for option in _labels()
        if option in always or source.choices.get(option) or option in open_ended & set(source.choices)
    ]


def _set(source: Source, **changes: Any) -> None:
    # What was said of one sheet or column does not hold for another.
    if "sheet" in changes:
        source.options, source.choices, source.start, source.end = Options(), {}, None, None
    if "column" in changes:
        changes["kind"] = None
    source.options, source.attempt = replace(source.options, **changes), None


def start_afresh(source: Source) -> None:
    _set(source, sheet=None)


def control(option: str, source: Source) -> None:
    key, given, choices = f"cases.{option}", getattr(source.options, option), _choices(option, source)
    if option == "group":
        labels = {name: name for name in given} | choices
        st.multiselect(
            _labels()[option],
            list(labels),
            format_func=labels.__getitem__,
            **widgets.bind(key, list(given), lambda chosen: _set(source, group=tuple(chosen))),
            placeholder=_("All rows"),
            select_all=False,
        )
        return
    attempt = source.attempt
    guess = attempt.guesses.get(option) if attempt and given is None else None
    unset = (
        _("Automatic: {guess}", guess=choices.get(guess, _("All together") if guess == ALL else guess))
        if guess
        else _("Automatic")
    )
    if attempt and attempt.asks == option and given is None:
        unset = _("Choose one")
    choices = {AUTOMATIC: unset} | ({} if given in (None, *choices) else {given: str(given)}) | choices
    st.session_state[key] = AUTOMATIC if given is None else given
    widgets.choose(
        _labels()[option],
        choices,
        key,
        on_change=lambda value: _set(source, **{option: None if value == AUTOMATIC else value}),
    )


def blank_switch(source: Source) -> None:
    bound = widgets.bind(
        "cases.blanks", source.options.blank_is_zero, lambda on: _set(source, blank_is_zero=on)
    )
    st.toggle(_("A blank or a dash means zero"), **bound)


def window(source: Source, whole: CaseSeries) -> None:
    first, last = whole.times[0], whole.times[-1]
    with st.container(horizontal=True):
        _limit(_("From") if whole.dated else _("From day"), source, "start", first, (first, last))
        _limit(_("To") if whole.dated else _("To day"), source, "end", last, (first, last))


def last_day(source: Source, series: list[CaseSeries]) -> None:
    """For several series at once."""
    first, last = min(one.times[0] for one in series), max(one.times[-1] for one in series)
    _limit(_("To") if series[0].dated else _("To day"), source, "end", last, (first, last))


def _limit(label: str, source: Source, name: str, edge: Time, span: tuple[Any, Any]) -> None:
    given, key = getattr(source, name), f"cases.{name}.{type(edge).__name__}"
    if type(given) is not type(edge) or not span[0] <= given <= span[1]:
        setattr(source, name, given := None)

    def store(time: Time) -> None:
        setattr(source, name, None if time == edge else time)

    shared = widgets.bind(key, edge if given is None else given, store) | {
        "min_value": span[0],
        "max_value": span[1],
    }
    if isinstance(edge, date):
        st.date_input(label, format="DD/MM/YYYY", **shared)
    else:
        st.number_input(label, step=1, **shared)
