"""What one model may ask of the machine, which may be a teacher's laptop shared with a class."""

import sys
import time
from collections.abc import Callable
from cProfile import Profile
from inspect import CO_GENERATOR
from itertools import count
from types import FrameType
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

# The clock is read once in so many calls and returns.
_EVENTS_A_CHECK = 512

T = TypeVar("T")


class _OutOfTime(BaseException):
    """Not an Exception, so that no handler inside SymPy swallows it.

    Python drops a hook that raises. So if this is swallowed all the same, its end puts the hook back.
    """

    def __init__(self, resume: Callable[[], None]) -> None:
        self.resume = resume

    def __del__(self) -> None:
        self.resume()


def within_effort(work: Callable[[], T], seconds: float = MAX_SYMBOLIC_SECONDS) -> T | None:
    """The result of symbolic work, or None once it has used this much processor time.

    No measure of an expression's size predicts how long SymPy takes, and a thread cannot be
    interrupted from outside, so a profile hook keeps the clock.
    """
    deadline = time.thread_time() + seconds
    events, overdue, working = count(), count(), True
    late = stopped = False

    def watch(frame: FrameType, event: str, argument: object) -> None:
        nonlocal late, stopped
        late = late or (next(events) % _EVENTS_A_CHECK == 0 and time.thread_time() > deadline)
        if late and working and event in ("call", "c_call"):
            # Python ignores what a finaliser raises, or a generator that is being closed.
            code = frame.f_code
            if (
                not (code.co_flags & CO_GENERATOR or code.co_name == "__del__")
                or next(overdue) > _EVENTS_A_CHECK
            ):
                stopped = True
                raise _OutOfTime(resume)

    def resume() -> None:
        if working:
            sys.setprofile(watch)

    previous = sys.getprofile()
    try:
        sys.setprofile(watch)
        result = work()
        # Work that went on after a swallowed stop has a hole in it.
        return None if stopped else result
    except (_OutOfTime, RecursionError):
        working = False
        return None
    finally:
        working = False
        # cProfile's hook is not a function, and only it can put the hook back.
        if isinstance(previous, Profile):
            previous.enable()
        else:
            sys.setprofile(previous)
