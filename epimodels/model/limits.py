"""What one model may ask of the machine, which may be a teacher's laptop shared with a class."""

import sys
import time
from collections.abc import Callable
from cProfile import Profile
from itertools import count
from typing import TypeVar

MAX_FILE_BYTES = 100_000
MAX_COMPARTMENTS = 40
MAX_PARAMETERS = 100
MAX_FLOWS = 200
MAX_GROUPS = 50
# In all groups together.
MAX_ALL_COMPARTMENTS, MAX_ALL_PARAMETERS, MAX_ALL_FLOWS, MAX_ALL_TERMS = 256, 512, 1024, 200_000
MAX_LETS = 50
MAX_PRESETS = 30
MAX_EXPRESSION_LENGTH = 1_000
MAX_NESTING = 20
MAX_EXPRESSION_TERMS = 1_000
MAX_MODEL_TERMS = 20_000
MAX_EXPONENT = 20
MAX_VALUE = 1e15
MAX_DAYS = 36_500
MAX_SOLVER_CALLS = 200_000
MAX_SOLVER_SECONDS = 3.0
MAX_SYMBOLIC_SECONDS = 3.0

T = TypeVar("T")


class _OutOfTime(BaseException):
    """Not an Exception, so that no handler inside SymPy swallows it."""


def within_effort(work: Callable[[], T], seconds: float = MAX_SYMBOLIC_SECONDS) -> T | None:
    """The result of symbolic work, or None once it has used this much processor time.

    No measure of an expression's size predicts how long SymPy takes, and a thread cannot be
    interrupted from outside, so a profile hook keeps the clock.
    """
    deadline = time.thread_time() + seconds
    calls = count()

    def watch(*event: object) -> None:
        if next(calls) % 512 == 0 and time.thread_time() > deadline:
            raise _OutOfTime

    previous = sys.getprofile()
    try:
        sys.setprofile(watch)
        return work()
    except (_OutOfTime, RecursionError):
        return None
    finally:
        # cProfile's hook is not a function, and only it can put the hook back.
        if isinstance(previous, Profile):
            previous.enable()
        else:
            sys.setprofile(previous)
