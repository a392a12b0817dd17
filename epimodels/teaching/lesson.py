"""Lesson files: their shape, and where they are found."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from epimodels.language import InputError, current_language, message
from epimodels.model import BUILT_IN, Model, limits, load_model
from epimodels.model.loading import decode_text
from epimodels.model.schema import read_toml

FOLDER = Path(__file__).parent / "lessons"
FOLDER_VARIABLE = "EPIMODELS_LESSONS"

# One string, or one for each language.
Text: TypeAlias = Annotated[
    dict[str, str],
    BeforeValidator(lambda text: {"": text} if isinstance(text, str) else text),
    Field(min_length=1),
]


def local(text: Text) -> str:
    return text.get(current_language()) or next(iter(text.values()))


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Prediction(_Part):
    """`correct` counts the choices from 1."""

    question: Text
    choices: list[Text] = Field(min_length=2)
    correct: int = Field(ge=1)

    @model_validator(mode="after")
    def _among_choices(self) -> Self:
        if self.correct > len(self.choices):
            raise ValueError("correct")
        return self


class ControlProblem(_Part):
    parameter: str
    bound: float
    weights: dict[str, float]
    effort: float = 1.0


class Task(_Part):
    """Read `measure` at `values`; or, with `find`, the value of that slider at which it `equals` a target."""

    question: Text
    hint: Text
    worked: Text
    measure: Literal[
        "r0", "r_effective", "peak", "peak_day", "infections", "level", "eigenvalue", "optimal_cost"
    ]
    values: dict[str, float] = {}
    find: str | None = None
    equals: float = 1.0
    of: str = ""
    at: Annotated[int, Field(ge=1)] | Literal["peak", "equilibrium"] = "equilibrium"
    control: ControlProblem | None = None
    percent: bool = False
    tolerance: float = Field(0.02, gt=0)


class Observed(_Part):
    """Points on the chart, simulated from other values."""

    values: dict[str, float]
    days: list[Annotated[int, Field(ge=0, le=limits.MAX_DAYS)]] = Field(min_length=1)


class LessonFile(_Part):
    format: Literal[1]
    title: Text
    goal: Text
    text: Text
    takeaway: Text
    model: str
    preset: str | None = None
    values: dict[str, float] = {}
    days: int = Field(365, ge=1, le=limits.MAX_DAYS)
    sliders: tuple[str, ...] = Field(min_length=1)
    log: bool = False
    page: Literal["explore", "analysis", "fit", "vaccination", "scenarios", "control"] = "explore"
    observed: Observed | None = None
    prediction: Prediction
    tasks: list[Task] = Field(min_length=1)


def lesson_files() -> dict[str, Path]:
    """The built-in lessons, then the teacher's. A file of the same name takes a built-in one's place."""
    folders = [FOLDER, *map(Path, filter(None, [os.environ.get(FOLDER_VARIABLE)]))]
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.toml"))}


def load_lesson(path: Path) -> tuple[LessonFile, Model]:
    """The lesson, and the model that it starts from."""
    try:
        return _read(path, path.stat().st_mtime_ns)
    except ValidationError as error:
        first = error.errors()[0]
        place = " › ".join(str(part + 1 if isinstance(part, int) else part) for part in first["loc"][:3])
        problem: object = f"{place}: {first['msg']}"
    except (InputError, OSError) as error:
        problem = error.text if isinstance(error, InputError) else error.strerror
    raise InputError(message("Mend the lesson file {name}. {problem}", name=path.name, problem=problem))


@lru_cache(maxsize=64)
def _read(path: Path, modified: int) -> tuple[LessonFile, Model]:
    lesson = LessonFile.model_validate(read_toml(decode_text(path.read_bytes())))
    source = lesson.model if lesson.model in BUILT_IN else path.parent / lesson.model
    model = load_model(source, preset=lesson.preset, values=lesson.values)
    for name in (*lesson.sliders, *(task.find for task in lesson.tasks if task.find)):
        model.quantity(name)
    for task in lesson.tasks:
        model.with_values(task.values)
    return lesson, model
