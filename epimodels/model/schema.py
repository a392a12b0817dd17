"""The shape of a model file. Format 2 adds equations, time, groups, formulas as values, and flows' names."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal

from pydantic import (
    AliasChoices,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    model_validator,
)

from epimodels.language import InputError, Message, message, unknown_name
from epimodels.model import limits
from epimodels.model.time_units import TimeUnitName

FORMAT = 2

CompartmentRole = Literal[
    "susceptible", "vaccinated", "exposed", "infectious", "quarantined", "hospital", "recovered", "dead",
    "vector",
]  # fmt: skip
ParameterRole = Literal[
    "transmission", "vaccination", "coverage", "protection", "campaign", "onset", "recovery", "waning",
    "birth", "natural-death", "disease-death",
]  # fmt: skip
FlowRole = Literal["vaccination", "onset", "recovery", "waning", "birth", "natural-death", "disease-death"]

Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]
Label = Annotated[str, Field(max_length=120)]
Prose = Annotated[str, Field(max_length=2000)]
Numbers = Annotated[list[Number], Field(min_length=1)]
# So that an error is of the form that was typed, not of the first that was tried.
_ONE, _EACH, _FORMULA = "<one>", "<each>", "<formula>"
_BY_FORM = Discriminator(lambda value: _EACH if isinstance(value, list) else _ONE)
Values = Annotated[
    Annotated[Number, Tag(_ONE)] | Annotated[Numbers, Tag(_EACH)] | Annotated[str, Tag(_FORMULA)],
    Discriminator(lambda value: {list: _EACH, str: _FORMULA}.get(type(value), _ONE)),
]
Horizon = Annotated[
    int | None, Field(ge=1, le=limits.MAX_DAYS, validation_alias=AliasChoices("days", "horizon"))
]
Ageing = Annotated[Annotated[bool, Tag(_ONE)] | Annotated[list[Number], Tag(_EACH)], _BY_FORM]


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class _Quantity(_Entry):
    value: Values
    label: Label = ""
    symbol: Annotated[str, Field(max_length=16)] = ""
    unit: Label = ""
    range: tuple[Number, Number] | None = None
    scale: Literal["linear", "log"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_value(cls, entry: Any) -> Any:
        return entry if isinstance(entry, dict) else {"value": entry}


class CompartmentEntry(_Quantity):
    role: CompartmentRole | None = None

    @property
    def number(self) -> float:
        """All groups together."""
        return sum(self.value) if isinstance(self.value, list) else float(self.value)


class ParameterEntry(_Quantity):
    role: ParameterRole | None = None

    @property
    def number(self) -> float:
        """The largest of the groups' values, so that a flow that runs in any group is seen to run."""
        return max(self.value, key=abs) if isinstance(self.value, list) else float(self.value)


class FlowEntry(_Entry):
    name: Label = ""
    source: Label | None = Field(None, alias="from")
    target: Label | None = Field(None, alias="to")
    rate: str | Number
    infection: bool = False
    label: Label = ""
    role: FlowRole | None = None


class PresetEntry(_Entry):
    label: Label = ""
    days: Horizon = None
    values: dict[str, Values] = {}


class GroupsEntry(_Entry):
    names: list[Label] = []
    shares: list[Number] = []
    contacts: list[list[Number]] | None = None
    country: Label = ""
    ages: list[Annotated[Number, Field(ge=0, le=150)]] = []
    ageing: Ageing = False


class ModelFile(_Entry):
    format: int
    name: Label
    description: Prose = ""
    credit: Prose = ""
    notes: Prose = ""
    units: Literal["people", "shares"] | None = None
    population: Number | None = Field(None, ge=1, le=limits.MAX_VALUE)
    time_unit: TimeUnitName = "day"
    period: str | Number | None = None
    days: Horizon = None
    infected: list[str] = Field(min_length=1)
    levers: list[str] = []
    requires: list[str] = Field([], max_length=limits.MAX_LETS)
    groups: GroupsEntry | None = None
    compartments: dict[str, CompartmentEntry] = Field(min_length=1, max_length=limits.MAX_COMPARTMENTS)
    parameters: dict[str, ParameterEntry] = Field({}, max_length=limits.MAX_PARAMETERS)
    let: dict[str, str | Number] = Field({}, max_length=limits.MAX_LETS)
    flows: list[FlowEntry] = Field([], max_length=limits.MAX_FLOWS)
    equations: dict[str, str | Number] = Field({}, max_length=limits.MAX_COMPARTMENTS)
    presets: dict[Label, PresetEntry] = Field({}, max_length=limits.MAX_PRESETS)


_SECTIONS: dict[object, type[BaseModel]] = {
    "compartments": CompartmentEntry,
    "parameters": ParameterEntry,
    "flows": FlowEntry,
    "presets": PresetEntry,
    "groups": GroupsEntry,
}


@contextmanager
def at(place: Message | str) -> Iterator[None]:
    """Say where in the file an error is."""
    try:
        yield
    except InputError as error:
        raise InputError(message("{place}: {problem}", place=place, problem=error.text)) from None


def check_file_size(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            message(
                "A model file may hold up to {size} kB. Choose a smaller one.",
                size=limits.MAX_FILE_BYTES / 1000,
            )
        )


def read_toml(text: str) -> dict[str, Any]:
    """Forgives what pasting from a web page adds: a byte-order mark, no-break spaces and a code fence."""
    check_file_size(len(text))
    text = re.sub(r"(?m)^```\w*\r?$", "", text.lstrip("\ufeff").replace("\u00a0", " "))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_not_toml(text, str(error))) from None


def read_model_file(text: str) -> ModelFile:
    document = read_toml(text)
    version = document.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(
            message("The model has format {version:d}. Update EpiModels to open it.", version=version)
        )
    if version not in range(1, FORMAT + 1):
        raise InputError(message("A model file starts with the line “format = 1”, or 2. Write it just so."))
    try:
        file = ModelFile.model_validate(document)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the cause.
        raise InputError(
            _explain(min(error.errors(), key=lambda e: e["type"] != "extra_forbidden"))
        ) from None
    if file.format == 1:
        _check_format_1(file)
    if file.flows and file.equations:
        raise InputError(message("The file has both [equations] and [[flows]]. Keep one of them."))
    if not (file.flows or file.equations):
        with at("flows"):
            raise InputError(message("This is missing or empty. Give [[flows]], or [equations]."))
    return file


def _check_format_1(file: ModelFile) -> None:
    if file.groups or any(flow.name for flow in file.flows):
        raise InputError(message("Groups and names of flows need format 2. Write “format = 2” at the top."))
    for key in sorted(file.model_fields_set & {"equations", "time_unit", "period"}):
        raise InputError(message("“{key}” needs format 2. Write “format = 2” at the top.", key=key))
    values = {f"compartments › {name}": entry.value for name, entry in file.compartments.items()}
    values |= {f"parameters › {name}": entry.value for name, entry in file.parameters.items()}
    for name, preset in file.presets.items():
        values |= {f"presets › {name} › {key}": value for key, value in preset.values.items()}
    for place in (place for place, value in values.items() if isinstance(value, str)):
        with at(place):
            raise InputError(
                message("Give a finite number, without quotes. For a formula, write “format = 2” at the top.")
            )


def _not_toml(text: str, detail: str) -> Message:
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", detail)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    return message(
        "Line {number:d} is not valid TOML: “{line}”. Put text in straight quotes, close every bracket, "
        "write decimals with a point, and give each name once.",
        number=number,
        line=lines[number - 1].strip()[:80],
    )


def _explain(error: Any) -> Message:
    path = [part for part in error["loc"] if part not in (_ONE, _EACH, _FORMULA)]
    kind, context = error["type"], error.get("ctx", {})
    place = " › ".join(str(part + 1 if isinstance(part, int) else part)[:40] for part in path[:3])
    if kind == "extra_forbidden":
        fields = (_SECTIONS[path[0]] if len(path) > 1 else ModelFile).model_fields
        problem = unknown_name(path[-1], [field.alias or name for name, field in fields.items()])
        if path[-1] == "horizon" and "days" in fields:
            problem = message("“days” and “horizon” are the same thing. Keep one of them.")
    elif kind in ("missing", "too_short"):
        problem = message("This is missing or empty. Fill it in.")
    elif kind in ("too_long", "string_too_long"):
        problem = message("This is too long. The limit is {limit}.", limit=context["max_length"])
    elif kind == "literal_error":
        problem = message("Use one of: {choices}.", choices=context["expected"].replace(" or ", ", "))
    elif kind in ("greater_than_equal", "less_than_equal"):
        problem = message(
            "This is out of range. The limit is {limit}.", limit=context.get("ge", context.get("le"))
        )
    elif kind.startswith(("float", "int", "finite")):
        problem = message("Give a finite number, without quotes.")
    elif kind.startswith("bool"):
        problem = message("Write true or false.")
    elif kind.startswith("string"):
        problem = message("Give text in quotes.")
    elif kind.startswith(("list", "tuple")):
        problem = message("Give a list in square brackets.")
    else:
        problem = message("Give a table of names and values.")
    return message("{place}: {problem}", place=place, problem=problem)
