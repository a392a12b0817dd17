"""Visitors' pages run one after another.

Threads that share the interpreter slow each other down so much that a class waits less in a queue.
A page that takes long loses its claim, so it holds nobody up.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

PATIENCE_SECONDS = 0.4
# The server counts as crowded for this long after a page has had to wait behind two others. Tuned.
CROWDED_SECONDS = 300
# A long page goes to the back of the queue once it has run for this long. Tuned.
SLICE_SECONDS = 0.01


@dataclass(frozen=True)
class _Turn:
    begun: threading.Event = field(default_factory=threading.Event)
    over: threading.Event = field(default_factory=threading.Event)


_lock = threading.Lock()
_last: _Turn | None = None
_mine = threading.local()
_crowded_until = 0.0


def _queue_up() -> None:
    global _last, _crowded_until
    turn = _mine.turn = _Turn()
    with _lock:
        ahead, _last = _last, turn
    if ahead:
        if not ahead.begun.is_set():
            _crowded_until = time.monotonic() + CROWDED_SECONDS
        ahead.begun.wait()
        ahead.over.wait(PATIENCE_SECONDS)
    _mine.since = time.monotonic()
    turn.begun.set()


@contextmanager
def taken() -> Iterator[None]:
    _queue_up()
    try:
        yield
    finally:
        give_up()
        _mine.turn = None


def crowded() -> bool:
    return time.monotonic() < _crowded_until


def has_turn() -> bool:
    return getattr(_mine, "turn", None) is not None


def give_up() -> None:
    """Call this before waiting for something."""
    if turn := getattr(_mine, "turn", None):
        turn.over.set()


def make_way() -> None:
    """Call this between the steps of a long page, so that no slider waits for all of it."""
    if has_turn() and time.monotonic() - _mine.since > SLICE_SECONDS:
        give_up()
        _queue_up()
