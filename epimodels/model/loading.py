"""Finding a model: a built-in one, a file or typed text."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from epimodels.language import InputError, message
from epimodels.model import limits
from epimodels.model.declaration import Declaration
from epimodels.model.model import Model, from_preset
from epimodels.model.parser import read_declaration
from epimodels.model.schema import check_file_size
from epimodels.model.time_units import DAY

BUILT_IN = ("scpuqr", "sir", "svir", "sv1v2ir", "ssbir", "seir", "dengue")


@cache
def built_in_model(id: str) -> Model:
    """Unlike `load_model`, this never reads a path, so it is safe for a name from a visitor."""
    if id not in BUILT_IN:
        raise InputError(
            message("There is no built-in model “{name}”. Use {known:or}.", name=id[:60], known=BUILT_IN)
        )
    return from_preset(
        read_declaration((Path(__file__).parent / "catalog" / f"{id}.toml").read_text("utf-8")), id
    )


def decode_text(content: bytes) -> str:
    """Text as editors save it: UTF-8, or UTF-16 with a byte-order mark, with any line ends."""
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(
            message("The file is not UTF-8 text. Save it again with the encoding UTF-8.")
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_model(content: str | bytes) -> Model:
    check_file_size(len(content))
    declaration = read_declaration(decode_text(content) if isinstance(content, bytes) else content)
    for preset in declaration.presets:
        from_preset(declaration, None, preset)  # Refuses bad values now, not when the preset is chosen.
    return from_preset(declaration)


def in_days(model: Model) -> Model:
    """The same model with a day as its unit of time, for work with dates. Parameters keep their values."""
    return (
        model if model.time_unit == DAY else _retimed(model, read_declaration(model.declaration.source, True))
    )


def as_declared(model: Model) -> Model:
    """The reverse of `in_days`."""
    own = model.time_unit == model.declaration.declared_unit
    return model if own else _retimed(model, read_declaration(model.declaration.source))


def _retimed(model: Model, declaration: Declaration) -> Model:
    factor = model.time_unit.days / declaration.time_unit.days
    numbers = [
        model.values[name] * (factor if q.role == "time" else 1) for name, q in declaration.quantities.items()
    ]
    return Model(declaration, model.id, model.preset, tuple(numbers))


def load_model(
    model: str | os.PathLike[str], *, preset: str | None = None, values: Mapping[str, float] | None = None
) -> Model:
    """Load a built-in model or a model file.

    Args:
        model: A built-in id, such as "sir", or the path of a TOML model file.
        preset: The name of one of the model's presets. By default, the first.
        values: Parameters (rates are per day, or per the model's own time unit) and starting values
            (people, or shares if the model is in shares) that replace the preset's.

    Example:
        >>> import epimodels
        >>> epimodels.load_model("seir", values={"beta": 0.4}).values["beta"]
        0.4
    """
    loaded = (
        built_in_model(model) if isinstance(model, str) and model in BUILT_IN else _from_path(Path(model))
    )
    return (loaded if preset is None else loaded.with_preset(preset)).with_values(values)


def _from_path(path: Path) -> Model:
    try:
        with path.open("rb") as file:
            return parse_model(file.read(limits.MAX_FILE_BYTES + 1))
    except OSError:
        raise InputError(
            message(
                "“{name}” is neither a built-in model nor a readable file. "
                "Give a model file's path, or {known:or}.",
                name=str(path),
                known=BUILT_IN,
            )
        ) from None
