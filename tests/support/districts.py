"""Small files of districts, and work that kills its own process."""

import os
import signal
from datetime import date, timedelta
from pathlib import Path

MONDAY = date(2019, 1, 7)


def weeks(count):
    return [MONDAY + timedelta(7 * week) for week in range(count)]


def weekly_file(districts, people=None):
    """From counts by name, each from the same first week."""
    rows = [
        f"{week},{name},{count}" + (f",{people}" if people else "")
        for name, counts in districts.items()
        for week, count in zip(weeks(len(counts)), counts, strict=True)
    ]
    return "\n".join(["date,district,new cases" + (",population" if people else ""), *rows]).encode()


def growing(first, factor, count=12):
    return [round(first * factor**week) for week in range(count)]


def square_or_die(item):
    """From a number, and None or a path. If that path is missing, the process tries to make it, and dies."""
    number, mark = item
    if mark and not Path(mark).exists():
        if Path(mark).parent.exists():
            Path(mark).touch()
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return number**2, os.getpid()
