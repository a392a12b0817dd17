"""The top of a page that works on case data: the file, how it was read, and the ways to correct that."""

from dataclasses import replace

import streamlit as st

from epimodels.cases import CaseSeries
from epimodels.cases.attempt import Attempt, attempt_reading
from epimodels.cases.formats.workbooks import SIGNATURES
from epimodels.cases.options import ROWS, Options
from epimodels.cases.validation import checked
from epimodels.language import InputError, Severity, _, at_least, notes_among
from epimodels.reporting.fit.case_chart import case_chart
from ui import plotting, text, widgets
from ui.cases import controls
from ui.cases.outline import missing_sentence
from ui.cases.source import Source, choose_source, source_in_use, template_button
from ui.jobs import background

# Tuned: anything larger, and any workbook, which may expand, is read in the worker.
QUICK_BYTES = 300_000
# Tuned to fit the page.
CHART_HEIGHT, CONTROLS_IN_A_ROW, MOST_NOTES_IN_A_LINE = 170, 4, 2


def case_input() -> CaseSeries | None:
    """The series within the chosen window. None while there is no file, or an error or a question."""
    with st.container(border=True, key="case-input"):
        left, right = st.columns([1, 2.4], gap="medium")
        with left:
            source = choose_source()
        with right:
            if source is None or source.missing:
                if source:
                    text.note(missing_sentence(source))
                invite()
                return None
            attempt = _read(source)
        if attempt is None:
            return None
        offered = controls.on_offer(source)
        shown = in_sight(source, offered)
        with left:
            for option in shown:
                controls.control(option, source)
            if attempt.series:
                controls.window(source, attempt.series)
        with right:
            series = _show(source, attempt)
        if source.data is not None:
            overrides(source, attempt, [option for option in offered if option not in shown])
    return series


def in_sight(source: Source, offered: list[str]) -> list[str]:
    """The pickers that people return to, and any open question."""
    return [
        option
        for option in offered
        if (source.attempt and option == source.attempt.asks)
        or (option in ("sheet", "region") and len(source.choices.get(option, ())) > 1)
        or (option == "group" and source.options.group)
    ]


def other_columns(series: CaseSeries) -> list[str]:
    """The columns of counts in the file in use, apart from the cases, recoveries and deaths of `series`."""
    source = source_in_use()
    if source is None or source.attempt is None:
        return []
    taken = {part.column for part in (series, series.recoveries, series.deaths) if part}
    taken |= {source.attempt.guesses.get("column"), ROWS}
    return [name for name in source.choices.get("column", ()) if name not in taken]


def read_other_column(name: str) -> CaseSeries | None:
    """One of `other_columns`, read as the cases were but with no window. None until the worker has it."""
    if (source := source_in_use()) is None:
        return None
    options = replace(source.options, column=name)
    if source.other is None or source.other[0] != options:
        if (attempt := _attempt(source, options, "cases.other")) is None:
            return None
        source.other = options, attempt
    if problem := source.other[1].problem:
        raise InputError(problem)
    return source.other[1].series


def invite() -> None:
    text.say(
        _(
            "Give a table with dates and counts of cases: CSV, text, xlsx, xls, ods or zip, up to 50 MB. "
            "Ministry exports and hand-kept sheets can be used as they are."
        )
    )
    text.caption(_("Your data stays in memory for this visit. It is never saved or shown to anyone else."))
    template_button()


def _attempt(source: Source, options: Options, job: str) -> Attempt | None:
    if source.data is None:
        return None
    if len(source.data) <= QUICK_BYTES and not source.data.startswith(SIGNATURES):
        attempt: Attempt | None = attempt_reading(source.data, options)
    else:
        attempt = background.computed(job, (source, options), attempt_reading, source.data, options)
    if attempt:
        background.forget(job)
    return attempt


def keep_attempt(source: Source, attempt: Attempt | None) -> None:
    source.attempt = attempt
    if attempt:
        # A reading that stops early must not take away the controls that could mend it.
        source.choices = (source.choices if attempt.problem else {}) | attempt.choices


def _read(source: Source) -> Attempt | None:
    if source.attempt is None:
        keep_attempt(source, _attempt(source, source.options, "cases"))
    return source.attempt


def show_problem(attempt: Attempt) -> None:
    (text.note if attempt.asks else text.fail)(attempt.problem)
    _preview(attempt)


def _show(source: Source, attempt: Attempt) -> CaseSeries | None:
    if attempt.series is None:
        show_problem(attempt)
        return None
    with text.explained():
        series = checked(attempt.series.window(source.start, source.end))
        series = replace(series, population=series.population or source.population, source=source.title)
        st.markdown(f"**{text.plain(series.description)}**")
        plotting.chart(case_chart(series, height=CHART_HEIGHT), "cases.chart", str(series.description))
        text.findings(at_least(Severity.CAUTION, series.notes))
        if remarks := [note.message for note in notes_among(series.notes)]:
            as_list = len(remarks) > MOST_NOTES_IN_A_LINE
            st.caption(text.bullets(remarks) if as_list else text.plain(" ".join(remarks)))
        if series.rows and any(reason != "header" for reason, _count in series.rows.left_out):
            text.caption(series.rows.description)
        return series
    return None


def _preview(attempt: Attempt) -> None:
    if attempt.preview:
        text.caption(_("The table begins:"))
        widgets.table(attempt.preview[0], attempt.preview[1:])


def overrides(source: Source, attempt: Attempt, options: list[str]) -> None:
    with st.expander(_("Change how the file is read"), icon=":material/tune:", key="cases.overrides"):
        for row in range(0, len(options), CONTROLS_IN_A_ROW):
            in_row = options[row : row + CONTROLS_IN_A_ROW]
            for column, option in zip(st.columns(CONTROLS_IN_A_ROW), in_row, strict=False):
                with column:
                    controls.control(option, source)
        with st.container(horizontal=True, vertical_alignment="center"):
            controls.blank_switch(source)
            st.button(
                _("Undo my choices"),
                icon=":material/restart_alt:",
                on_click=controls.start_afresh,
                args=(source,),
            )
            template_button()
        if not attempt.problem:
            _preview(attempt)
