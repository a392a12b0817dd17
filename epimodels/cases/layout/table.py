"""Named columns of cells, whose rows remember where in the file they stood."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epimodels.cases import vocabulary
from epimodels.cases.accounting import Reason
from epimodels.cases.cells import CellType
from epimodels.cases.grid import Ints, Mask, Texts
from epimodels.cases.options import Record
from epimodels.cases.vocabulary import fold
from epimodels.language import Finding, InputError, Message, message

HEADING = "(heading)"
# More lines than any sheet has.
SHEET_STEP = 2**32
_HEADING_TYPES: dict[str, CellType] = {"month": "date", "week": "number", "year": "number"}


@dataclass(frozen=True, eq=False)
class Table:
    """`names` are unique. `meanings` add what the rows above say of a column: its group, or a legend.

    In a wide table, `wide_columns` lists the columns whose names are dates. `counted` is what else they say.
    A row's id is its line, plus SHEET_STEP for each of the joined `sheets` before its own. A line that holds
    several reports becomes several rows with one id.
    """

    names: tuple[str, ...]
    meanings: tuple[str, ...]
    types: tuple[CellType, ...]
    codes: NDArray[np.int32]
    texts: Texts
    ids: Ints
    titles: tuple[str, ...] = ()
    wide_columns: tuple[int, ...] = ()
    rows_above: int = 0
    counted: str = ""
    sheets: tuple[str, ...] = ()
    notes: tuple[Finding, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def lines(self) -> Ints:
        return self.ids % SHEET_STEP

    @cached_property
    def file_rows(self) -> int:
        return len(pd.unique(self.ids))

    def take(self, rows: Ints | Mask) -> "Table":
        """Some rows, to look at. Use `keep` to go on without the others."""
        return replace(self, codes=self.codes[rows], ids=self.ids[rows])

    def keep(self, rows: Ints | Mask, reason: Reason, record: Record) -> "Table":
        """These rows, with the others entered as left out."""
        if len(rows) == len(self) and (rows.dtype != bool or rows.all()):
            return self
        kept = self.take(rows)
        record.leave_out(reason, self.file_rows - kept.file_rows)
        return kept

    def fault(self, row: int, text: Message) -> InputError:
        """An error that gives a row's line needs its sheet too, where several were joined."""
        if self.sheets:
            text = message(
                "Sheet “{name}”: {problem}", name=self.sheets[self.ids[row] // SHEET_STEP], problem=text
            )
        return InputError(text)

    def only(self, columns: list[int]) -> "Table":
        return replace(
            self,
            names=tuple(self.names[column] for column in columns),
            meanings=tuple(self.meanings[column] for column in columns),
            types=tuple(self.types[column] for column in columns),
            codes=self.codes[:, columns],
        )

    def with_headings(self, meaning: str, labels: list[str], index: Ints) -> "Table":
        """A new last column, which gives each row the heading that it stood under."""
        own, texts = pd.factorize(np.array(labels, dtype=object))
        return replace(
            self,
            names=(*self.names, HEADING if HEADING not in self.names else f"({meaning or len(self.names)})"),
            meanings=(*self.meanings, meaning),
            types=(*self.types, _HEADING_TYPES.get(meaning, "text")),
            codes=np.column_stack([self.codes, (len(self.texts) + own[index]).astype(np.int32)]),
            texts=np.concatenate([self.texts, texts]),
        )

    def cell(self, row: int, column: int) -> str:
        return str(self.texts[self.codes[row, column]])

    def row_text(self, row: int) -> str:
        return " ".join(filter(None, self.texts[self.codes[row]]))

    def distinct(self, column: int) -> tuple[list[str], Ints]:
        """The column's texts in order of appearance, and each row's position among them."""
        index, codes = pd.factorize(self.codes[:, column])
        return list(self.texts[codes]), index

    def keys(self, columns: list[int]) -> Ints:
        """One number for each combination of these columns' cells."""
        keys = np.zeros(len(self), dtype=np.int64)
        for column in columns:
            keys = pd.factorize(keys * len(self.texts) + self.codes[:, column])[0]
        return keys

    def columns(self, *types: CellType) -> list[int]:
        across = set(self.wide_columns)
        return [i for i, kind in enumerate(self.types) if kind in types and i not in across]

    def says(self, column: int, terms: frozenset[str]) -> bool:
        return bool(vocabulary.words(self.meanings[column]) & terms)

    def find(self, name: str) -> int | None:
        for headers, form in ((self.names, str.strip), (self.names, fold), (self.meanings, fold)):
            for column, header in enumerate(headers):
                if form(header) == form(name):
                    return column
        wanted = fold(name)
        ending = [i for i, header in enumerate(self.meanings) if fold(header).endswith(" " + wanted)]
        return next((i for i in ending if self.meanings[i].count("\n")), None)

    def filled_down(self, column: int) -> "Table":
        """Blanks take the value above them, as merged cells mean."""
        codes = self.codes.copy()
        above = np.maximum.accumulate(np.where(codes[:, column] > 0, np.arange(len(self)), 0))
        codes[:, column] = codes[above, column]
        return replace(self, codes=codes)
