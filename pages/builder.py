import streamlit as st

from epimodels.language import Finding, InputError, _, translate
from epimodels.model import BUILT_IN, built_in_model, parse_model
from epimodels.model.editing import without_credit
from epimodels.model.loading import decode_text
from epimodels.model.schema import check_file_size
from epimodels.model.validation import structure_warnings
from epimodels.reporting.analysis.verdict import verdict_sentence
from epimodels.reporting.overview import overview
from epimodels.reporting.structure import equations_latex, flow_diagram
from epimodels.teaching.glossary import define
from ui import model_views, navigation, state, text, widgets
from ui.builder import editor as builder_editor
from ui.builder.equations import Unfinished, edit_equations, is_pending
from ui.builder.groups import edit_groups


def start_from(source: str) -> None:
    st.session_state["builder.undo"] = builder_editor.draft()
    builder_editor.replace_draft(source)


def open_upload() -> None:
    if upload := st.session_state["builder.file"]:
        try:
            check_file_size(upload.size)
            start_from(decode_text(upload.getvalue()))
        except InputError as error:
            st.session_state["builder.refused"] = error.text


starts = {"": _("A blank model")} | {id: translate(built_in_model(id).declaration.name) for id in BUILT_IN}
if custom := state.custom_model():
    starts[state.CUSTOM] = _("Your model: {name}", name=custom.declaration.name)
with st.container(horizontal=True, vertical_alignment="bottom"):
    start = widgets.choose(_("Start from"), starts, "builder.start", width=420)
    source = without_credit(state.choices()[start].declaration.source) if start else builder_editor.blank()
    st.button(_("Load"), on_click=start_from, args=(source,))
    with st.popover(_("Open a model file"), icon=":material/folder_open:"):
        st.file_uploader(_("Model file (TOML)"), key="builder.file", on_change=open_upload, max_upload_size=1)
    if "builder.undo" in st.session_state:
        st.button(
            _("Back to the previous model"),
            icon=":material/undo:",
            on_click=start_from,
            args=(st.session_state["builder.undo"],),
        )
if "builder.refused" in st.session_state:
    text.fail(st.session_state.pop("builder.refused"))

editor, preview = st.columns([3, 2], gap="medium")
problem = None
slips: tuple[Finding, ...] = ()
with editor:
    modes = {"equations": _("Equations"), "tables": _("Tables"), "groups": _("Groups"), "text": "TOML"}
    mode, tab = widgets.tabs(modes, "builder.mode")
    try:
        with tab, st.container(key="builder-editor"):
            if mode == "equations":
                slips = edit_equations()
            elif mode == "groups":
                edit_groups(start_from)
            else:
                builder_editor.edit_tables() if mode == "tables" else builder_editor.edit_text()
        built = parse_model(builder_editor.draft())
        slips = tuple(dict.fromkeys([*slips, *structure_warnings(built.declaration)]))
        overview(built, built.days)
        st.session_state["builder.good"] = built
    except InputError as error:
        problem = error
        if mode == "tables" and "builder.tables" not in st.session_state:
            tab.caption(_("The tables appear once the text is mended. Open the TOML tab."))
        elif mode == "equations" and builder_editor.SHEET_OF not in st.session_state:
            tab.caption(_("This model cannot be edited here as it stands. Open Tables or TOML."))

# What was pasted may be another model altogether, so the last one's R0 is not shown beside it.
model = None if problem and mode == "equations" else st.session_state.get("builder.good")
with preview, st.container(key="in-view"):
    if isinstance(problem, Unfinished):
        text.note(problem)
        slips = problem.sketch.corrections if problem.sketch else ()
    elif problem:
        text.fail(problem)
    if mode != "equations" and is_pending():
        text.note(_("What you typed under Equations is not finished, so this is the model from before."))
    text.findings(slips)
    draft = builder_editor.draft()
    with st.container(horizontal=True):
        if st.button(_("Use this model"), type="primary", disabled=problem is not None) and model:
            state.set_model(model, model.days)
            navigation.go_to("explore")
        unsaved = problem is not None and mode == "equations"
        widgets.download(_("Model file"), lambda: draft, "model.toml", "application/toml", disabled=unsaved)
    if isinstance(problem, Unfinished) and problem.sketch:
        with st.container(key="flow-diagram"):
            st.graphviz_chart(flow_diagram(problem.sketch))
        st.latex(equations_latex(problem.sketch))
    if model is not None:
        analysis = overview(model, model.days).analysis
        if problem:
            text.caption(_("This is the last version that worked."))
        st.metric("R₀", _("{r0:.4g}", r0=analysis.r0), help=define("r0"))
        text.say(verdict_sentence(model))
        model_views.diagram(model)
        model_views.equations(model)
        model_views.contacts(model, "builder")
        text.findings(warning for warning in analysis.warnings if warning not in slips)
