from pathlib import Path

import streamlit as st

from epimodels.language import InputError, _
from epimodels.teaching.glossary import GLOSSARY
from epimodels.teaching.lesson import lesson_files, load_lesson, local
from ui import fragments, lesson_views, navigation, state, text, widgets


def title(path: Path) -> str:
    try:
        return local(load_lesson(path)[0].title)
    except InputError:
        return path.name


def show_glossary() -> None:
    entries = sorted((str(term), str(meaning)) for term, meaning in GLOSSARY.values())
    widgets.table([_("Term"), _("Meaning")], entries)


def show_lesson() -> None:
    files = lesson_files()
    names = {id: f"{number}. {title(path)}" for number, (id, path) in enumerate(files.items(), 1)}
    reading, picture = st.columns([2, 3], gap="medium")
    with reading:
        id = widgets.choose(
            _("Lesson"), names, "learn.lesson", st.query_params.get("lesson"), label_visibility="collapsed"
        )
    if st.query_params.get("lesson") != id:
        st.query_params["lesson"] = id
    (lesson, start), key = load_lesson(files[id]), f"learn.{id}"

    with picture, st.container(key="in-view"):
        fragments.run_apart(lambda: lesson_views.chart(lesson, start, key))
        with st.container(horizontal=True):
            st.button(
                _("Reset"),
                icon=":material/restart_alt:",
                on_click=st.session_state.pop,
                args=(f"{key}.values", None),
            )
            if st.button(
                _("Open on the {page} page", page=navigation.title(lesson.page)),
                icon=":material/arrow_forward:",
            ):
                state.set_model(lesson_views.model_in(start, key), lesson.days)
                navigation.go_to(lesson.page)

    with reading:
        text.lead(local(lesson.goal))
        if not lesson_views.prediction(lesson, key):
            return
        st.markdown(local(lesson.text))
        st.subheader(_("Tasks"), anchor=False)
        solved = [lesson_views.task(files[id], index, key) for index in range(len(lesson.tasks))]
        st.progress(
            sum(solved) / len(solved), _("{done} of {count} solved", done=sum(solved), count=len(solved))
        )
        with st.expander(_("What to take away"), expanded=all(solved)):
            lesson_views.conclusion(lesson, key)
        if following := list(files)[list(files).index(id) + 1 :]:
            st.button(
                _("Next lesson"),
                icon=":material/arrow_forward:",
                on_click=st.session_state.update,
                args=({"learn.lesson": following[0]},),
            )


part, tab = widgets.tabs({"lessons": _("Lessons"), "glossary": _("Glossary")}, "learn.part")
with tab:
    (show_lesson if part == "lessons" else show_glossary)()
