"""Every row of a file is used, or left out for a reason that the user chose or is told.

A step that drops rows enters their number and its reason. The rows that reach the series are counted on their
own, so any that went without a reason are left over, and get a caution.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from epimodels.export import Record
from epimodels.language import Finding, Message, Severity, message

Reason = Literal[
    "header",
    "no-counts",
    "other-regions",
    "other-groups",
    "other-counts",
    "other-periods",
    "second-table",
    "undated-rows",
    "total-row",
    "total-rows",
    "repeated-dates",
    "unexplained",
]
# These rows hold no counts, or the user chose others.
_NEED_NO_NOTE: tuple[Reason, ...] = ("header", "no-counts", "other-regions", "other-groups")
# The step that drops these writes its own note. Any other reason gets a general one.
_HAVE_A_NOTE: tuple[Reason, ...] = (
    "other-periods",
    "second-table",
    "undated-rows",
    "total-row",
    "total-rows",
    "repeated-dates",
)


@dataclass(frozen=True)
class RowTally:
    """A file's non-empty rows, before any window of dates. A row is used if any of its counts is."""

    total: int
    used: int
    left_out: tuple[tuple[Reason, int], ...]

    @property
    def description(self) -> Message:
        if not self.left_out:
            return message("Rows used: {used} of {total}.", used=self.used, total=self.total)
        reasons = [_phrase(reason, count) for reason, count in self.left_out]
        return message(
            "Rows used: {used} of {total}. Left out: {reasons}.",
            used=self.used,
            total=self.total,
            reasons=reasons,
        )

    def to_dict(self) -> Record:
        return {"total": self.total, "used": self.used, "left_out": dict(self.left_out)}


def _phrase(reason: Reason, count: int) -> Message:
    return {
        "header": message("{count} in the header or above it", count=count),
        "no-counts": message("{count} with no counts", count=count),
        "other-regions": message("{count} of other regions", count=count),
        "other-groups": message("{count} of other groups", count=count),
        "other-counts": message("{count} counting something else", count=count),
        "other-periods": message("{count} for a period of another length", count=count),
        "second-table": message("{count} in a second table", count=count),
        "undated-rows": message("{count} with no date", count=count),
        "total-row": message("{count} summing the rows above", count=count),
        "total-rows": message("{count} already in the file's own total", count=count),
        "repeated-dates": message("{count} repeating a date", count=count),
        "unexplained": message("{count} for no known reason", count=count),
    }[reason]


def balance(total: int, used: int, left_out: Mapping[Reason, int]) -> RowTally:
    reasons: dict[Reason, int] = {**left_out, "unexplained": total - used - sum(left_out.values())}
    return RowTally(total, used, tuple((reason, count) for reason, count in reasons.items() if count))


def untold(tally: RowTally) -> list[Finding]:
    """Notes for the rows whose loss nothing else mentions."""
    told, reasons = _NEED_NO_NOTE + _HAVE_A_NOTE, dict(tally.left_out)
    found = []
    if lost := reasons.pop("unexplained", 0):
        text = message(
            "Some rows ({count} in all) were left out for no known reason. Compare the counts with the file.",
            count=lost,
        )
        found.append(Finding("unexplained-rows", text, Severity.CAUTION))
    if silent := [_phrase(reason, count) for reason, count in reasons.items() if reason not in told]:
        text = message("Some rows were left out: {reasons}.", reasons=silent)
        found.append(Finding("rows-left-out", text, Severity.NOTE))
    return found
