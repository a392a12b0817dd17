"""The model being built, and its tables and text."""

from contextlib import suppress
from secrets import token_hex
from typing import Any, get_args

import pandas as pd
import streamlit as st

from epimodels.language import InputError, _, current_language, using_language
from epimodels.model.editing import BLANK, COLUMNS, Row, Tables, from_tables, to_tables, with_flows
from epimodels.model.limits import MAX_FILE_BYTES
from epimodels.model.schema import CompartmentRole, FlowRole, ParameterRole
from epimodels.model.time_units import TIME_UNITS
from ui import state, text

_TICKS = ("infected", "infection")
# Which draft the Equations tab stands for.
SHEET_OF = "builder.sheet.of"


def blank() -> str:
    return BLANK.replace("My model", _("My model"))


def draft() -> str:
    custom = state.custom_model()
    state.hold("builder.text")
    return str(st.session_state.setdefault("builder.text", custom.declaration.source if custom else blank()))


def replace_draft(source: str) -> None:
    st.session_state["builder.text"] = source
    st.session_state.pop(SHEET_OF, None)
    st.session_state.pop("builder.revision", None)
    st.session_state.pop("builder.tables", None)


def heading(title: str, hint: str) -> None:
    st.markdown(f"**{text.plain(title)}**" + (f" &nbsp; :gray[{text.plain(hint)}]" if hint else ""))


def edit_text() -> None:
    st.session_state["builder.box"] = draft()
    st.text_area(
        _("Model file (TOML)"),
        key="builder.box",
        height=640,
        max_chars=MAX_FILE_BYTES,
        on_change=lambda: replace_draft(st.session_state["builder.box"]),
    )


def role_names() -> dict[str, str]:
    return {
        "susceptible": _("susceptible"), "vaccinated": _("vaccinated"), "exposed": _("exposed"),
        "infectious": _("infectious"), "quarantined": _("quarantined"), "hospital": _("in hospital"),
        "recovered": _("recovered"), "dead": _("dead"), "vector": _("vector"),
        "transmission": _("transmission"),
        "vaccination": _("vaccination"), "coverage": _("coverage"), "protection": _("protection"),
        "campaign": _("campaign"), "onset": _("onset"), "recovery": _("recovery"), "waning": _("waning"),
        "birth": _("birth"), "natural-death": _("natural death"),
        "disease-death": _("death from the disease"),
    }  # fmt: skip


def unit_names() -> dict[str, str]:
    return {name: str(unit.axis) for name, unit in TIME_UNITS.items()}


def _columns(table: str) -> dict[str, Any]:
    config = st.column_config
    roles = {"compartments": CompartmentRole, "parameters": ParameterRole}.get(table, FlowRole)
    return {
        "name": config.TextColumn(_("Name")),
        "description": config.TextColumn(_("Description")),
        "time_unit": config.SelectboxColumn(
            _("Time unit"),
            options=TIME_UNITS,
            format_func=lambda name: unit_names().get(str(name), ""),
            required=True,
        ),
        "period": config.TextColumn(_("Period"), help=_("Only if the rates repeat in time.")),
        "value": config.TextColumn(_("Value")),
        "low": config.TextColumn(_("Slider from")),
        "high": config.TextColumn(_("Slider to")),
        "label": config.TextColumn(_("Label")),
        "unit": config.TextColumn(_("Unit")),
        "from": config.TextColumn(_("Source")),
        "to": config.TextColumn(_("Target")),
        "rate": config.TextColumn(_("Whole flow")),
        "formula": config.TextColumn(_("Formula")),
        "condition": config.TextColumn(_("Condition")),
        "infected": config.CheckboxColumn(_("Infected"), default=False),
        "infection": config.CheckboxColumn(_("Infection"), default=False),
        "role": config.SelectboxColumn(
            _("Role"),
            options=get_args(roles),
            format_func=lambda role: role_names().get(str(role), ""),
            help=_(
                "Optional. Roles let the other pages count deaths and doses, and check that values "
                "are plausible."
            ),
        ),
    }


def _editor(table: str, rows: list[Row]) -> list[Row]:
    """The grid reports changes against its first rows, so those stay fixed while it is open."""
    # Not a count: after a restart, the browser would apply its old changes to the restored draft again.
    revision = st.session_state.setdefault("builder.revision", token_hex(4))
    key = f"builder.{table}.{revision}.{current_language()}"
    if key not in st.session_state:
        kinds = {column: bool if column in _TICKS else "string" for column in COLUMNS[table]}
        st.session_state[f"builder.{table}.first"] = pd.DataFrame(rows, columns=COLUMNS[table]).astype(kinds)
    frame = st.data_editor(
        st.session_state[f"builder.{table}.first"],
        key=key,
        column_config=_columns(table),
        num_rows="fixed" if table == "about" else "dynamic",
        hide_index=True,
        placeholder="",
        row_height=30,
        height="content",
    )
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))


def _as_flows() -> None:
    # The page says what is wrong with a draft that does not open.
    with suppress(InputError):
        replace_draft(with_flows(draft()))


def edit_tables() -> None:
    """Raises InputError if the tables make no model file yet. They keep what was typed."""
    if "builder.tables" not in st.session_state:
        st.session_state.update({"builder.tables": to_tables(draft()), "builder.origin": draft()})
        st.session_state["builder.language"] = current_language()
    tables: Tables = st.session_state["builder.tables"]
    origin: str = st.session_state["builder.origin"]
    titles = {
        "about": (_("About"), ""),
        "compartments": (_("Compartments"), _("Starting values, in people or as shares of 1.")),
        "parameters": (
            _("Parameters"),
            _("A number, a formula such as 1/70, or one for each group: 0.2; 0.1."),
        ),
        "flows": (_("Flows"), _("Births have no source, and deaths no target.")),
        "equations": (_("Equations"), _("The right-hand side for each compartment, with * for products.")),
        "let": (_("Named expressions"), _("Each may use the ones above it.")),
        "requires": (_("Requirements"), _("Optional, such as gamma > 0.")),
    }
    edited = {}
    for table in tables:
        heading(*titles[table])
        edited[table] = _editor(table, tables[table])
        if table == "equations":
            st.button(
                _("Edit as flows"), on_click=_as_flows, help=_("To name the flows, or give them roles.")
            )
    st.session_state["builder.tables"] = edited
    # Cells keep the decimal mark of the language that they were filled in.
    with using_language(st.session_state["builder.language"]):
        # Until a cell changes, the text keeps its comments and layout.
        st.session_state["builder.text"] = (
            origin if edited == to_tables(origin) else from_tables(edited, origin)
        )
