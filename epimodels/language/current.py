"""The reader's language. A context variable, because each visitor has a thread and a language."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LANGUAGES = {"en": "English", "id": "Bahasa Indonesia"}

_language: ContextVar[str] = ContextVar("language", default="en")


def current_language() -> str:
    return _language.get()


def set_language(code: str) -> None:
    _language.set(code)


@contextmanager
def using_language(code: str) -> Iterator[None]:
    """Messages and numbers inside the block are in this language: "en" or "id"."""
    if code not in LANGUAGES:
        raise ValueError(f"There is no language {code!r}. Use {' or '.join(LANGUAGES)}.")
    token = _language.set(code)
    try:
        yield
    finally:
        _language.reset(token)
