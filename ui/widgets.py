"""Inputs and outputs that the pages share.

An input keeps its value in `st.session_state[key]`, apart from its widget. So the value survives a
change of page or language, and code may set it at any time.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any, TypeVar

import streamlit as st

from epimodels.language import _, current_language, format_number, out_of_range, parse_number, translate
from epimodels.language.formats import exact_text
from epimodels.reporting.csv_export import to_csv
from ui import state, text, turns
from ui.language import in_language

T = TypeVar("T")


def bind(key: str, value: T, edit: Callable[[T], object]) -> dict[str, Any]:
    """The arguments that make one of Streamlit's widgets show `value`, and hand a change to `edit`."""
    turns.make_way()
    # The browser keeps a widget's old labels unless its key changes with the language.
    widget = f"{key}.{current_language()}"
    st.session_state[widget] = value
    state.hold(key)
    return {"key": widget, "on_change": in_language(lambda: edit(st.session_state[widget]))}


def _stored(key: str, default: Any, on_change: Callable[[Any], None] | None = None) -> dict[str, Any]:
    """`bind`, to the value in the session."""

    def store(value: Any) -> None:
        st.session_state[key] = value
        if on_change:
            on_change(value)

    return bind(key, st.session_state.setdefault(key, default), store)


def _among(options: Mapping[T, str], key: str, default: T | None, on_change: Any) -> dict[str, Any]:
    if st.session_state.get(key, object()) not in options:
        st.session_state[key] = default if default in options else next(iter(options))
    return _stored(key, None, on_change)


def choose(
    label: str,
    options: Mapping[T, str],
    key: str,
    default: T | None = None,
    *,
    on_change: Callable[[T], None] | None = None,
    **more: Any,
) -> T:
    """A drop-down over {id: label}."""
    bound = _among(options, key, default, on_change)
    st.selectbox(label, list(options), format_func=options.__getitem__, **bound, **more)
    return st.session_state[key]  # type: ignore[no-any-return]


def pick(
    label: str,
    options: Mapping[T, str],
    key: str,
    default: T | None = None,
    *,
    on_change: Callable[[T], None] | None = None,
    **more: Any,
) -> T:
    """A row of buttons over {id: label}."""
    bound = _among(options, key, default, on_change)
    st.segmented_control(
        label, list(options), format_func=lambda id: text.plain(options[id]), required=True, **bound, **more
    )
    return st.session_state[key]  # type: ignore[no-any-return]


def choose_many(
    label: str, options: Mapping[T, str], key: str, default: Sequence[T] = (), **more: Any
) -> list[T]:
    st.session_state[key] = [id for id in st.session_state.get(key, default) if id in options]
    more.setdefault("placeholder", _("Choose one or more"))
    st.multiselect(
        label,
        list(options),
        format_func=options.__getitem__,
        select_all=False,
        **_stored(key, []),
        **more,
    )
    return list(st.session_state[key])


def switch(label: str, key: str, default: bool = False, **more: Any) -> bool:
    return st.toggle(label, **_stored(key, default), **more)


def text_box(label: str, key: str, default: str, *, lines: bool = False, **more: Any) -> str:
    if lines:
        st.text_area(label, **_stored(key, default), **more)
    else:
        st.text_input(label, **_stored(key, default), autocomplete="off", **more)
    return str(st.session_state[key])


def number_box(
    label: str,
    key: str,
    default: float,
    *,
    low: float = 0.0,
    high: float = 1e15,
    whole: bool = False,
    on_change: Callable[[float], None] | None = None,
    **more: Any,
) -> float:
    """A box that takes a decimal comma or point. A bad entry gets a message, and the old value stays."""
    refused = f"{key}.refused"
    if not low <= st.session_state.setdefault(key, default) <= high:
        st.session_state[key] = min(max(default, low), high)

    def store(typed: str) -> None:
        try:
            value = parse_number(typed)
        except ValueError:
            value = math.nan
        if low <= value <= high and not (whole and value % 1):
            st.session_state[key] = value
            if on_change:
                on_change(value)
        else:
            st.session_state[refused] = typed[:40]

    st.text_input(
        text.plain(label), **bind(key, exact_text(st.session_state[key]), store), autocomplete="off", **more
    )
    if refused in st.session_state:
        text.fail(out_of_range(label, st.session_state.pop(refused), low, high, whole=whole))
    return float(st.session_state[key])


def optional_list(
    label: str, key: str, limits: tuple[float, float], usual: float | None, count: int, **more: Any
) -> tuple[float, ...]:
    """The one number or the `count` numbers typed, if any. Until then, and once cleared, it shows `usual`.

    With whole `limits`, the numbers must be whole too.
    """
    (low, high), refused, whole = limits, f"{key}.refused", isinstance(limits[0], int)

    def checked(parts: Sequence[Any], read: Callable[[Any], float]) -> tuple[float, ...]:
        try:
            values = tuple(map(read, parts))
        except (TypeError, ValueError):
            return ()
        fine = all(low <= value <= high and not (whole and value % 1) for value in values)
        return values if fine and len(values) in (1, count) else ()

    def store(typed: str) -> None:
        parts = (typed.replace("%", "") if "%" in label else typed).strip(" ;").split(";")
        values = checked(parts, parse_number)
        if not typed.strip() or values == (usual,):
            st.session_state[key] = None
        elif values:
            # Saved work holds lists of text only.
            st.session_state[key] = values[0] if len(values) == 1 else list(map(repr, values))
        else:
            st.session_state[refused] = typed[:40]

    kept = st.session_state.get(key)
    given = checked(kept if isinstance(kept, list) else [kept], float)
    shown = "; ".join(map(exact_text, given or (() if usual is None else (usual,))))
    st.text_input(text.plain(label), **bind(key, shown, store), autocomplete="off", **more)
    if refused in st.session_state:
        problem = str(out_of_range(label, st.session_state.pop(refused), low, high, whole=whole))
        each = _("Or give {count} such numbers, with semicolons between.", count=count)
        text.fail(f"{problem} {each}" if count > 1 else problem)
    return given


def optional_box(
    label: str, key: str, limits: tuple[float, float], usual: float | None = None, **more: Any
) -> float | None:
    """The same for one number."""
    return next(iter(optional_list(label, key, limits, usual, 1, **more)), None)


def tabs(labels: Mapping[str, str], key: str) -> tuple[str, Any]:
    """The open tab's id and its container. Draw only that one, so that only it computes."""
    ids = {label: id for id, label in labels.items()}
    if st.session_state.get(key) not in labels:
        st.session_state[key] = next(iter(labels))
    bound = bind(
        key, labels[st.session_state[key]], lambda label: st.session_state.update({key: ids.get(label)})
    )
    containers = dict(zip(labels, st.tabs(list(ids), **bound), strict=True))
    return st.session_state[key], containers[st.session_state[key]]


def model_picker() -> None:
    """Model and preset, side by side. They set the model for every page."""
    model, models = state.model(), state.choices()
    names = {
        key: translate(m.declaration.name) if m.id else _("Your model: {name}", name=m.declaration.name)
        for key, m in models.items()
    }
    presets = {name: translate(preset.label) for name, preset in model.declaration.presets.items()}
    st.session_state.update({"picker.model": state.key_of(model), "picker.preset": model.preset})
    left, right = st.columns([3, 2])
    with left:
        choose(_("Model"), names, "picker.model", on_change=lambda key: state.set_model(state.choices()[key]))
    with right:
        choose(
            _("Preset"),
            presets,
            "picker.preset",
            on_change=lambda name: state.set_model(model.with_preset(name)),
        )


def table(header: Sequence[object], rows: Iterable[Sequence[object]], *, digits: int = 4) -> None:
    """Numbers are formatted for the reader. A column that holds only numbers is set to the right."""
    cells = [
        [format_number(c, digits) if isinstance(c, int | float) else str(c) for c in row] for row in rows
    ]
    numeric = [
        ' class="em-number"'
        if all(re.fullmatch(r"[-−+–∞\d.,%e ±i()]*", row[i]) for row in cells) and i
        else ""
        for i in range(len(header))
    ]

    def line(tag: str, row: Sequence[object]) -> str:
        pairs = zip(numeric, row, strict=True)
        return (
            "<tr>" + "".join(f"<{tag}{style}>{escape(str(cell))}</{tag}>" for style, cell in pairs) + "</tr>"
        )

    body = "".join(line("td", row) for row in cells)
    head = f"<thead>{line('th', header)}</thead>"
    st.html(f'<div class="em-scroll"><table class="em-table">{head}{body}</table></div>')


def download(label: str, make: Callable[[], str | bytes], file_name: str, mime: str, **more: Any) -> None:
    """The file is made on the click, in another thread: `make` must not touch the session."""
    st.download_button(
        label, in_language(make), file_name, mime, on_click="ignore", icon=":material/download:", **more
    )


def named_for(stem: str, *data: object) -> str:
    """The name of a CSV file whose rows cannot say which data they came from."""
    names = " ".join(dict.fromkeys(str(name) for name in data if name))
    return "-".join([stem, *re.findall(r"\w+", names)]) + ".csv"


def download_csv(
    label: str, rows: Callable[[], Iterable[Sequence[object]]], file_name: str, **more: Any
) -> None:
    # The byte-order mark makes Excel read UTF-8.
    download(label, lambda: to_csv(rows()).encode("utf-8-sig"), file_name, "text/csv", **more)
