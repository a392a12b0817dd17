"""The parts of a lesson. A student's progress is kept under the lesson's `key`."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from epimodels.language import InputError, _
from epimodels.model import Model
from epimodels.model.population import ASSUMED_POPULATION
from epimodels.reporting.overview import overview
from epimodels.reporting.style import GREY
from epimodels.simulation import simulate
from epimodels.teaching.lesson import LessonFile, load_lesson, local
from epimodels.teaching.marking import answer_text, mark_answer, solve_task, worked_answer
from ui import state, text
from ui.explore.live_chart import edited, live_chart, packed


def prediction(lesson: LessonFile, key: str) -> bool:
    """Whether the student has made one."""
    choices = [local(choice) for choice in lesson.prediction.choices]
    state.hold(f"{key}.prediction")
    made: int | None = st.session_state.get(f"{key}.prediction")
    st.subheader(_("First, predict"), anchor=False)
    st.markdown(local(lesson.prediction.question))
    if made is not None:
        text.caption(_("You predicted: {choice}", choice=choices[min(made, len(choices) - 1)]))
        return True
    for index, choice in enumerate(choices):
        st.button(
            choice,
            key=f"{key}.choice{index}",
            width="stretch",
            on_click=st.session_state.update,
            args=({f"{key}.prediction": index},),
        )
    return False


def conclusion(lesson: LessonFile, key: str) -> None:
    correct = lesson.prediction.correct - 1
    if st.session_state[f"{key}.prediction"] == correct:
        text.say(_("Your prediction was right."))
    else:
        text.say(_("The better prediction was: {choice}", choice=local(lesson.prediction.choices[correct])))
    st.markdown(local(lesson.takeaway))


@lru_cache(maxsize=256)
def _answer(path: Path, modified: int, index: int) -> float:
    lesson, model = load_lesson(path)
    return solve_task(lesson.tasks[index], model, lesson.days)


def task(path: Path, index: int, key: str) -> bool:
    """Whether the student has solved it."""
    this, key = load_lesson(path)[0].tasks[index], f"{key}.task{index}"
    state.hold(key)

    def answer() -> float:
        return _answer(path, path.stat().st_mtime_ns, index)

    with st.container(border=True, key=f"task{index + 1}"):
        st.markdown(f"**{index + 1}.** {local(this.question)}")
        with st.form(f"{key}.form", border=False), st.container(horizontal=True):
            typed = st.text_input(
                _("Answer to task {number}", number=index + 1),
                key=f"{key}.typed",
                placeholder=_("Your answer, in percent") if this.percent else _("Your answer"),
                label_visibility="collapsed",
                autocomplete="off",
                persist_state="session",
            )
            checked = st.form_submit_button(_("Check"))
        with st.container():
            try:
                if checked:
                    st.session_state[key] = None
                    st.session_state[key] = mark_answer(this, answer(), typed)
            except InputError as error:
                text.fail(error)
            match st.session_state.get(key):
                case "right":
                    st.success(
                        _("Right. The model gives {answer}.", answer=answer_text(this, answer())),
                        icon=":material/check_circle:",
                    )
                case "low":
                    text.warn(_("Not yet: that is too low."))
                case "high":
                    text.warn(_("Not yet: that is too high."))
        helps = {"hint": _("Hint"), "worked": _("Worked answer")}
        shown = st.pills(
            _("Help"),
            list(helps),
            format_func=helps.__getitem__,
            key=f"{key}.help",
            label_visibility="collapsed",
        )
        if shown:
            with text.explained():
                st.markdown(local(this.hint) if shown == "hint" else worked_answer(this, answer()))
    return st.session_state.get(key) == "right"


def model_in(start: Model, key: str) -> Model:
    """The lesson's model as the student has set it."""
    state.hold(f"{key}.values")
    try:
        return start.with_values(st.session_state.get(f"{key}.values", {}))
    except InputError:  # The lecturer has changed the lesson's file.
        return start


def chart(lesson: LessonFile, start: Model, key: str) -> None:
    model = edited(f"{key}.live", model_in(start, key), lesson.days, lesson.sliders)
    st.session_state[f"{key}.values"] = {
        name: value for name, value in model.values.items() if value != start.values[name]
    }
    people = model.declaration.units == "people"
    view = state.View(lesson.days, people, lesson.log, ASSUMED_POPULATION)
    backdrop = [_backdrop(lesson, start, view.units(start).on_chart)]
    live_chart(
        f"{key}.live", model, view, only=lesson.sliders, baseline=start, backdrop=backdrop, spoilers=False
    )


def _backdrop(lesson: LessonFile, start: Model, factor: float) -> dict[str, Any]:
    curve: dict[str, Any] = {"id": "backdrop", "upper": True}
    if lesson.observed:
        x = np.array(lesson.observed.days)
        y = simulate(start.with_values(lesson.observed.values), max(*x.tolist(), 1)).infected[x]
        curve |= {"name": _("Simulated data"), "points": True}
    else:
        run = overview(start, lesson.days).run
        x, y = run.times, run.infected
        curve |= {"name": _("Before your changes"), "short": _("Before"), "colour": GREY}
        curve |= {"dash": "dash", "width": 1.2}
    return curve | {"x": packed(x), "y": packed(y * factor)}
