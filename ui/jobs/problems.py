"""Why a job has no result, and what to do about it."""

import traceback
from concurrent.futures import BrokenExecutor

from pebble import ProcessExpired

from epimodels.language import Message, message

BUSY = message("The server is busy with other visitors' work. Try again in a minute.")
CANCELLED = message("You cancelled this work. You can start it again.")
ABANDONED = message("The work was stopped because your connection was lost for five minutes. Start it again.")


def explain(error: BaseException) -> Message:
    if isinstance(error, TimeoutError):
        return message("The work was stopped after ten minutes. Ask for less at a time.")
    if isinstance(error, ProcessExpired | MemoryError):
        return message(
            "The work stopped unexpectedly: the server may have run out of memory. "
            "Start it again, and if it stops again, ask for less at a time."
        )
    traceback.print_exception(error)
    if isinstance(error, BrokenExecutor | OSError):
        return message("The server could not start this work. Try again, or tell whoever runs the server.")
    return message("The calculation failed. Try again with other values.")
