"""Writing a result to a file that the user named."""

import os
from pathlib import Path
from typing import TypeAlias

from epimodels.language import InputError, message

File: TypeAlias = str | os.PathLike[str]


def same_file(one: File, other: File) -> bool:
    try:
        return Path(one).samefile(other)
    except (OSError, ValueError):
        return os.path.realpath(one) == os.path.realpath(other)


def unwritable(path: File) -> InputError:
    return InputError(
        message("“{name}” cannot be written. Check its folder, and close it if it is open.", name=str(path))
    )


def write_file(data: bytes, path: File) -> None:
    try:
        Path(path).write_bytes(data)
    except OSError:
        raise unwritable(path) from None
