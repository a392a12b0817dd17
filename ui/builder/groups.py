"""The builder's form that gives a model age or risk groups."""

import re
from collections.abc import Callable
from typing import Any

import streamlit as st

from epimodels.language import InputError, _, message, parse_numbers
from epimodels.model.adding_groups import with_group_table
from epimodels.model.contact_table import read_contacts
from epimodels.model.countries import AGES, INDONESIA, credit
from epimodels.model.limits import MAX_FILE_BYTES
from epimodels.model.loading import decode_text
from epimodels.model.schema import check_file_size
from epimodels.reporting.groups import country_names
from ui import text, widgets
from ui.builder.editor import draft

_KEY = "builder.groups"
# Sizes that sum to more than this are people or percentages, not shares.
_MOST_SHARES = 1.5


def _country() -> Callable[[], dict[str, Any]]:
    with st.container(horizontal=True):
        country = widgets.choose(_("Country"), country_names(), f"{_KEY}.country", INDONESIA)
        ages = widgets.text_box(_("Groups begin at these ages"), f"{_KEY}.ages", "; ".join(map(str, AGES)))
    ageing = widgets.switch(
        _("People age from one group to the next"),
        f"{_KEY}.ageing",
        help=_("For runs of many years. Births then enter the first group, so the ages and R₀ will shift."),
    )
    text.caption(credit())
    return lambda: {"country": country, "ages": parse_numbers(ages.replace(",", " ")), "ageing": ageing}


def _take_upload() -> None:
    if upload := st.session_state[f"{_KEY}.file"]:
        try:
            check_file_size(upload.size)
            if upload.getvalue().startswith((b"PK", b"\xd0\xcf")):
                raise InputError(message("This is a workbook. Save its sheet as CSV, or paste the cells."))
            st.session_state[f"{_KEY}.contacts"] = decode_text(upload.getvalue())
        except InputError as error:
            st.session_state[f"{_KEY}.refused"] = error.text


def _own() -> Callable[[], dict[str, Any]]:
    with st.container(horizontal=True):
        names = widgets.text_box(_("Names"), f"{_KEY}.names", _("young; old"))
        sizes = widgets.text_box(_("Sizes, in people or shares"), f"{_KEY}.sizes", "70; 30")
    contacts = widgets.text_box(
        _("Contacts a day: a row for each group, and a column for each group that it meets"),
        f"{_KEY}.contacts",
        "12  3\n7  5",
        lines=True,
        max_chars=MAX_FILE_BYTES,
    )
    st.file_uploader(
        _("Or upload them as CSV"), key=f"{_KEY}.file", on_change=_take_upload, max_upload_size=1
    )

    def table() -> dict[str, Any]:
        groups, shares = [name.strip() for name in re.split("[;,]", names.strip(" ;,"))], parse_numbers(sizes)
        total = sum(shares) if sum(shares) > _MOST_SHARES else 1.0
        matrix = read_contacts(contacts, groups)
        return {"names": groups, "shares": [share / total for share in shares], "contacts": matrix.tolist()}

    return table


def edit_groups(start_from: Callable[[str], None]) -> None:
    """`start_from` takes the rewritten model."""
    text.say(
        _(
            "Repeat the model over age or risk groups. Its infections are rewritten to follow the contacts, "
            "and R₀ stays as it is. Then give any value for each group under Tables, as in 0.2; 0.1."
        )
    )
    ways = {"country": _("A country's ages"), "own": _("My own groups")}
    way = widgets.pick(_("Groups"), ways, f"{_KEY}.way", label_visibility="collapsed")
    table = _country() if way == "country" else _own()
    pressed = st.button(_("Apply these groups"), icon=":material/groups:")
    if f"{_KEY}.refused" in st.session_state:
        text.fail(st.session_state.pop(f"{_KEY}.refused"))
    if pressed:
        with text.explained():
            start_from(with_group_table(draft(), table()))
            st.rerun()
