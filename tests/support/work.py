"""Work for a worker process, which must be able to import it."""

import os
import sys
import time
from pathlib import Path


def endless(progress):
    while True:
        progress(0.5)
        time.sleep(0.05)


def until_exists(path, progress):
    while not Path(path).exists():
        progress(0.5)
        time.sleep(0.05)
    return "done"


def process_id():
    return os.getpid()


def surroundings():
    return {"threads": os.environ["OPENBLAS_NUM_THREADS"], "streamlit": "streamlit" in sys.modules}


def out_of_memory():
    raise MemoryError


def unpicklable():
    return lambda: None


class Unreadable:
    """It can be pickled, but not unpickled."""

    def __reduce__(self):
        return int, ("no number",)


def size(data):
    return len(data)
