"""The builder's tab for printed equations: the text, its questions, its values and how it was read."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from epimodels.language import Finding, InputError, Message, Severity, _, message
from epimodels.model import parse_model
from epimodels.model.declaration import Declaration
from epimodels.model.editing import Value, typed_value, value_text
from epimodels.model.notation import symbol_text
from epimodels.model.pasting import Paste, with_vectors
from epimodels.model.printed.infected import infected_species
from epimodels.model.printed.printing import as_printed, printed_formula
from epimodels.model.printed.reading import MAX_CHARACTERS
from epimodels.model.printed.tokens import Question
from epimodels.model.schema import at, read_model_file
from epimodels.reporting.flow_table import flow_rows
from ui import state, text, widgets
from ui.builder.editor import SHEET_OF, blank, draft, heading, replace_draft, unit_names

_KEY = "builder.sheet"
_TEXT, _BASE, _REFUSED = f"{_KEY}.text", f"{_KEY}.base", f"{_KEY}.refused"
# Each is a dict of what the visitor chose: by question, by name, and by setting.
_ANSWERS, _TYPED, _CHOSEN = f"{_KEY}.answers", f"{_KEY}.typed", f"{_KEY}.chosen"
_PENDING = f"{_KEY}.pending"
_BOX_WIDTH = 104


class Unfinished(InputError):
    """Nothing is wrong, but an answer or a value is still needed. `sketch` is the structure so far."""

    def __init__(self, text: Message, sketch: Declaration | None = None) -> None:
        super().__init__(text)
        self.sketch = sketch


def _opening_text(base: str) -> str:
    # The example's values are in its text, so that they go when it is pasted over.
    return as_printed(read_model_file(base or blank()), with_values=not base)


def _open() -> None:
    """On the draft, unless that is what this tab made last."""
    keys = (SHEET_OF, _TEXT, _BASE, _ANSWERS, _TYPED, _CHOSEN)
    for key in keys:
        state.hold(key)
    if any(key not in st.session_state for key in keys) or st.session_state[SHEET_OF] != state.key_for(
        draft()
    ):
        base = "" if draft() == blank() else draft()
        st.session_state.update(
            {_TEXT: _opening_text(base), _BASE: base, _ANSWERS: {}, _TYPED: {}, _CHOSEN: {}}
        )
        st.session_state[SHEET_OF] = state.key_for(draft())


def _keep(where: str, name: str, value: object) -> None:
    st.session_state[where] = st.session_state[where] | {name: value}


def _bound(where: str, name: str, shown: Any) -> dict[str, Any]:
    return widgets.bind(f"{where}.{state.key_for(name)}", shown, partial(_keep, where, name))


def _ask(questions: Sequence[Question]) -> None:
    answers = st.session_state[_ANSWERS]
    for question in questions:
        label = _("Line {line:d}: what is “{printed}”?", line=question.line, printed=question.printed)
        answer = answers.get(question.printed)
        st.segmented_control(
            text.plain(label),
            question.options,
            format_func=_option_text,
            **_bound(_ANSWERS, question.printed, answer if answer in question.options else None),
        )
    if any(answers.get(question.printed) not in question.options for question in questions):
        raise Unfinished(message("The text can be read in more than one way. Answer each question."))


def _option_text(option: str) -> str:
    is_name = option.isidentifier() and "·" not in option
    return text.plain(_("{name} (one name)", name=option) if is_name else option)


def _take_value(paste: Paste, name: str, typed: str) -> None:
    """A value that the text gives is changed there, so that the two agree."""
    try:
        with at(symbol_text(name)):
            value = typed_value(typed, [*paste.values, *paste.definitions]) if typed.strip() else None
    except InputError as error:
        st.session_state[_REFUSED] = error.text
        return
    now = Paste(st.session_state[_TEXT], paste.base, paste.answers)
    with suppress(InputError):
        if name in now.reading.values and isinstance(value, float | str):
            start, end = now.reading.spans[name]
            new = f"1/({printed_formula(value)})" if name in now.reading.inverted else printed_formula(value)
            st.session_state[_TEXT] = now.text[:start] + new + now.text[end:]
            return
    _keep(_TYPED, name, value)


def _start_at_zero(names: Sequence[str]) -> None:
    # The click may have sent a value that was still being typed.
    for name in names:
        _keep(_TYPED, name, st.session_state[_TYPED].get(name) or 0)


def _labels(paste: Paste) -> dict[str, str]:
    return {name: symbol_text(name) + "(0)" * (name in paste.reading.equations) for name in paste.values}


def _value_boxes(paste: Paste) -> None:
    heading(_("Values"), _("Numbers, or formulas such as 1/(70*365), N - 10 or S + I + R."))
    starts = list(paste.reading.equations)
    for names in ([name for name in paste.values if name not in starts], starts):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for name in names:
                shown, take = value_text(paste.values[name]), partial(_take_value, paste, name)
                bound = widgets.bind(f"{_KEY}.value.{name}", shown, take)
                st.text_input(_labels(paste)[name], **bound, autocomplete="off", width=_BOX_WIDTH)
            empty = [name for name in names if paste.values[name] is None]
            if names is starts and 0 < len(empty) < len(starts):
                st.button(_("Start the rest at 0"), on_click=_start_at_zero, args=(empty,))
    if _REFUSED in st.session_state:
        text.fail(st.session_state.pop(_REFUSED))


def _time(paste: Paste, sketch: Declaration) -> tuple[str, Value]:
    chosen, units, period = st.session_state[_CHOSEN], unit_names(), paste.period
    unit = paste.reading.time_unit or chosen.get("unit") or paste.time_unit
    with st.container(horizontal=True):
        st.selectbox(
            _("Time unit"),
            list(units),
            format_func=units.__getitem__,
            help=_("All rates are in this unit. Nothing is converted."),
            disabled=bool(paste.reading.time_unit),
            width=2 * _BOX_WIDTH,
            **_bound(_CHOSEN, "unit", unit),
        )
        if sketch.system.clock is None:
            return unit, ""
        # A period that was typed belongs to the formulas that it was typed for.
        slot = f"period {period}"
        typed = st.text_input(
            _("Period"),
            help=_("Only if the rates repeat in time."),
            autocomplete="off",
            width=2 * _BOX_WIDTH,
            **_bound(_CHOSEN, slot, chosen.get(slot, value_text(period))),
        )
    text.caption(_("t is read as time. If it is a parameter, give its value in the text: t = 0.1."))
    with at(message("Period")):
        if typed != value_text(period):
            period = typed_value(typed, [*paste.values, *paste.definitions]) if typed else ""
    return unit, period


def _name(paste: Paste) -> str:
    """One that was typed belongs to the model that it was typed for."""
    slot = f"name {state.key_for(paste.name)}"
    shown = st.session_state[_CHOSEN].get(slot, paste.name)
    st.text_input(_("Name"), autocomplete="off", width=4 * _BOX_WIDTH, **_bound(_CHOSEN, slot, shown))
    return str(shown).strip()


def _corrected(label: str, options: Mapping[str, str], proposed: Sequence[str]) -> list[str]:
    """A correction holds for as long as there are the same things to choose among."""
    slot = state.key_for(list(options))
    return st.multiselect(
        label,
        list(options),
        format_func=options.__getitem__,
        select_all=False,
        placeholder=_("None"),
        **_bound(_CHOSEN, slot, st.session_state[_CHOSEN].get(slot, list(proposed))),
    )


def _infections(sketch: Declaration) -> list[int] | None:
    """The positions of the flows that were chosen, unless they are those proposed."""
    rows = flow_rows(sketch)
    arrivals = [
        i
        for i, f in enumerate(sketch.flows)
        if f.target in sketch.infected and f.source not in sketch.infected
    ]
    options = {
        f"{i} {rows[i][1]}": f"{rows[i][0]}: {rows[i][1]}"
        for i in sorted({*arrivals, *sketch.system.infection_flows})
    }
    proposed = [option for option in options if int(option.split()[0]) in sketch.system.infection_flows]
    chosen = _corrected(_("New infections"), options, proposed)
    return None if set(chosen) == set(proposed) else [int(option.split()[0]) for option in chosen]


def _vectors(paste: Paste, sketch: Declaration) -> list[tuple[str, ...]]:
    species = {" ".join(members): members for members in infected_species(sketch)}
    if len(species) < 2:
        return paste.vectors(sketch)
    options = {key: ", ".join(map(symbol_text, members)) for key, members in species.items()}
    proposed = [" ".join(members) for members in paste.vectors(sketch)]
    chosen = _corrected(_("Vectors, which are not counted as people"), options, proposed)
    return [species[key] for key in chosen]


def _edit(paste: Paste) -> tuple[str, Declaration]:
    """The model file, and the structure of the equations as they were typed."""
    _ask(paste.reading.questions)
    _value_boxes(paste)
    unit, period = _time(paste, paste.sketch(paste.infected))
    name = _name(paste)

    heading(_("How it was read"), _("Check it before you use the model."))
    names = {name: symbol_text(name) for name in paste.reading.equations}
    infected = _corrected(_("Infected compartments"), names, paste.infected)
    if not infected:
        raise Unfinished(message("Choose the compartments that carry the infection."))
    sketch = paste.sketch(infected)
    infections, vectors = _infections(sketch), _vectors(paste, sketch)
    widgets.table([_("Flow"), _("Rate"), _("Read as")], flow_rows(sketch))
    text.caption(_("To correct a flow, mend its term above. To give labels and roles, open Tables."))
    if missing := [label for key, label in _labels(paste).items() if paste.values[key] is None]:
        raise Unfinished(message("To get R₀, give a value for {names}.", names=missing), sketch)
    source = with_vectors(paste.source(infected, unit, period, name), infected_species(sketch), vectors)
    parse_model(source)
    return paste.with_marks(source, infections), sketch


def is_pending() -> bool:
    """Whether the tab holds equations that the draft does not have yet."""
    return bool(st.session_state.get(_PENDING)) and st.session_state.get(SHEET_OF) == state.key_for(draft())


def edit_equations() -> tuple[Finding, ...]:
    """Returns the doubts about the equations. While it raises InputError, the draft stays as it was."""
    _open()
    session = st.session_state
    typed = widgets.text_box(
        _("Paste the equations, as they are printed or in LaTeX"),
        _TEXT,
        "",
        lines=True,
        height=min(max(170, 40 + 22 * session[_TEXT].count("\n")), 420),
        max_chars=MAX_CHARACTERS,
        help=_(
            "Write dS/dt = … or S' = …, on as many lines as you like. Definitions such as N = S + I + R and "
            "values such as β = 0.3 or S(0) = 990 may follow. Greek letters may be spelled out: beta."
        ),
    )
    # Leaving the box sends its text, so the button needs no action.
    st.button(_("Read the equations"), icon=":material/function:")
    paste = Paste(typed, session[_BASE], session[_ANSWERS], session[_TYPED])
    untouched = typed == _opening_text(paste.base) and not (session[_TYPED] or session[_CHOSEN])
    session[_PENDING] = not untouched
    try:
        source, sketch = _edit(paste)
    except InputError:
        if not (untouched and paste.base):
            raise
        # What is wrong with a file is better said of the file itself, if anything is.
        text.caption(_("This model cannot be edited here as it stands. Open Tables or TOML."))
        return ()
    session[_PENDING] = False
    # Until something changes, the draft keeps its comments and layout.
    source = paste.base or blank() if untouched else source
    if source != draft():
        if paste.base and not paste.edited:
            session["builder.undo"] = paste.base
        replace_draft(source)
        session[SHEET_OF] = state.key_for(source)
    return tuple(found for found in sketch.corrections if found.severity == Severity.CAUTION)
