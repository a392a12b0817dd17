"""Showing text as text: nothing in a label, a header or a file name is read as markup."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape

import streamlit as st

from epimodels.language import Finding, InputError, _


def plain(text: object) -> str:
    """Escape for Streamlit's Markdown."""
    # Links and :emoji: are found after escapes are read, so an invisible joiner breaks them up.
    broken = re.sub(r"(:(?=[\w/+-])|@|(?i:www)(?=\.))", "\\1\u2060", " ".join(str(text).split()))
    # Screen readers hear a label's escapes, so marks that mean nothing by themselves are left alone.
    return re.sub(r"([!#$&*+\-.:<=>@\[-`{-~]|(?<=\d)\))", r"\\\1", broken)


def lead(text: object) -> None:
    """The page's answer, in a sentence."""
    st.html(f'<p class="em-lead">{escape(str(text))}</p>')


def say(text: object) -> None:
    st.markdown(plain(text))


def caption(text: object) -> None:
    st.caption(plain(text))


def code(text: str) -> None:
    """Text to copy, by a button that frame.js serves. `st.code` would download a 500 kB highlighter."""
    button = f'<button data-done="{escape(_("Copied"))}">{escape(_("Copy"))}</button>'
    box = f'<pre class="em-code" tabindex="0"><code>{escape(text)}</code></pre>'
    st.html(f'<div class="em-copy">{box}{button}</div>')


def note(text: object) -> None:
    st.info(plain(text), icon=":material/info:")


def warn(text: object) -> None:
    st.warning(plain(text), icon=":material/warning:")


def fail(text: object) -> None:
    st.error(plain(text), icon=":material/error:")


def bullets(items: Iterable[object]) -> str:
    return "\n".join(f"- {plain(item)}" for item in items)


def findings(found: Iterable[Finding]) -> None:
    messages = [finding.message for finding in found]
    if len(messages) == 1:
        warn(messages[0])
    elif messages:
        st.warning(bullets(messages), icon=":material/warning:")


def doubts(messages: Sequence[object], *, expanded: bool = False) -> None:
    """Reasons not to trust a model's numbers."""
    if messages:
        label = _("Check before you rely on these numbers ({count})", count=len(messages))
        st.expander(label, icon=":material/warning:", expanded=expanded).markdown(bullets(messages))


@contextmanager
def explained() -> Iterator[None]:
    """Show bad input as a message, and carry on after the block."""
    try:
        yield
    except InputError as error:
        fail(error)
