"""What the user may say about a file, and how the reader asks when it must know."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from epimodels.cases.accounting import Reason, RowTally, balance
from epimodels.cases.series import Kind
from epimodels.language import Finding, InputError, Message, Severity, message

DateOrder = Literal["dmy", "mdy"]
Repeats = Literal["sum", "first", "last"]
DatedAt = Literal["start", "end"]
Decimal = Literal["point", "comma"]

# Choices that stand for something with no name in the file.
ALL = "(all)"
BLANK = "(blank)"
ROWS = "(rows)"
# Tuned: the start years that are accepted, and the characters of a cell that a message quotes.
START_YEARS = range(1000, 3000)
LONGEST_EXCERPT = 60


@dataclass(frozen=True, kw_only=True)
class Options:
    sheet: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    region: str | None = None
    group: tuple[str, ...] = ()
    column: str | None = None
    kind: Kind | None = None
    date_column: str | None = None
    date_order: DateOrder | None = None
    start_year: int | None = None
    dated_at: DatedAt | None = None
    decimal: Decimal | None = None
    blank_is_zero: bool = False
    repeats: Repeats | None = None

    def __post_init__(self) -> None:
        fixed = {
            "kind": Kind,
            "date_order": DateOrder,
            "dated_at": DatedAt,
            "decimal": Decimal,
            "repeats": Repeats,
        }
        for option, literal in fixed.items():
            if (value := getattr(self, option)) not in (None, *(choices := get_args(literal))):
                text = message("“{value}” is not one of {choices:or}.", value=value, choices=choices)
                raise ChoiceError(text, option, choices)
        if self.start_year is not None and not START_YEARS.start <= self.start_year < START_YEARS.stop:
            raise ChoiceError(message("Give the start year with four digits, such as 2020."), "start_year")


class ChoiceError(InputError):
    """The file can be read in several ways, or an option does not fit it.

    Attributes:
        text: The question or complaint, which `str()` gives in the current language.
        option: The name of the argument of `read_cases` that settles it, such as "region".
        choices: The values to choose from, as text. Empty if they cannot be listed, as for a year.
    """

    def __init__(self, text: Message, option: str, choices: Iterable[str] = ()) -> None:
        super().__init__(text)
        self.option = option
        self.choices = tuple(choices)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.text, self.option, self.choices)


@dataclass
class Record:
    """What a reading found on its way: its notes, what each option could be, and what it was taken for.

    Of the file's `rows`, those `left_out` so far are counted by reason.
    """

    notes: list[Finding] = field(default_factory=list)
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict)
    # The options whose guesses are in doubt.
    doubts: set[str] = field(default_factory=set)
    rows: int = 0
    left_out: dict[Reason, int] = field(default_factory=dict)

    def note(self, code: str, text: Message) -> None:
        """Say how the file was read."""
        self._add(Finding(code, text, Severity.NOTE))

    def warn(self, code: str, text: Message) -> None:
        """Say what may be wrong with the numbers."""
        self._add(Finding(code, text, Severity.CAUTION))

    def _add(self, finding: Finding) -> None:
        if finding not in self.notes:
            self.notes.append(finding)

    def copy(self) -> "Record":
        return Record(**{name: copy(value) for name, value in vars(self).items()})

    def leave_out(self, reason: Reason, count: int) -> None:
        self.left_out[reason] = self.left_out.get(reason, 0) + count

    def tally(self, used: int) -> RowTally:
        return balance(self.rows, used, self.left_out)

    def ask(self, option: str, text: Message) -> ChoiceError:
        return ChoiceError(text, option, self.choices.get(option, ()))


def excerpt(text: str) -> str:
    return text if len(text) <= LONGEST_EXCERPT else text[: LONGEST_EXCERPT - 1] + "…"


def file_label(name: str) -> str:
    """Valid text, with a long name's middle left out: files in a series differ at the end."""
    name, half = name.encode(errors="replace").decode(), LONGEST_EXCERPT // 2
    return name if len(name) <= LONGEST_EXCERPT else f"{name[: half - 1]}…{name[-half:]}"
