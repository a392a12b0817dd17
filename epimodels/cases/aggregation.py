"""From a table's rows to one count for each day."""

import numpy as np
import pandas as pd

from epimodels.cases.grid import Floats, Ints, Mask
from epimodels.cases.options import Options, Record
from epimodels.cases.series import Time
from epimodels.cases.validation import first_few
from epimodels.language import message

# Tuned: repeated dates become a question above these shares: of the dates, whose counts differ;
# of the rows, that repeat; and of the rows, that repeat where parts are added up.
DIFFERING_SHARE, REPEATED_SHARE, REPEATED_SHARE_IN_SUM = 0.2, 0.5, 0.01


def one_count_a_day(
    times: dict[int, Time], days: Ints, part: Ints, values: Floats, options: Options, record: Record
) -> tuple[Ints, Floats, Mask]:
    """Settle repeated dates within each part, then add the parts up. The mask marks rows that gave way."""
    dropped = np.zeros(len(days), dtype=bool)
    if not part.any() and (np.diff(days) > 0).all():
        return days, values, dropped
    rows = pd.DataFrame({"part": part, "day": days, "value": values})
    if np.sign(np.diff(days)).sum() < 0:
        rows = rows[::-1]
    if (repeated := rows.duplicated(["part", "day"])).any():
        groups = rows.groupby(["part", "day"])["value"]
        differing = groups.nunique() > 1
        dates = first_few([times[day] for day in np.unique(rows["day"][repeated])])
        record.choices["repeats"] = ("sum", "first", "last")
        allowed = REPEATED_SHARE_IN_SUM if part.any() else REPEATED_SHARE
        if options.repeats is None and (differing.mean() > DIFFERING_SHARE or repeated.mean() > allowed):
            text = message(
                "Dates appear more than once: {times}. Should their counts be added, or only one kept?",
                times=dates,
            )
            raise record.ask("repeats", text)
        rule = options.repeats or "last"
        if rule == "sum":
            rows = groups.sum(min_count=1).reset_index()
        else:
            # A blank gives way to a count, wherever it stands.
            rows = rows.sort_values("value", key=pd.isna if rule == "first" else pd.notna, kind="stable")
            gives_way = rows.duplicated(["part", "day"], keep=rule)
            dropped[rows.index[gives_way]], rows = True, rows[~gives_way]
        texts = {
            "sum": message("Dates appear more than once: {times}. Their counts were added.", times=dates),
            "first": message(
                "Dates appear more than once: {times}. The first count of each was kept.", times=dates
            ),
            "last": message(
                "Dates appear more than once: {times}. The last count of each was kept.", times=dates
            ),
        }
        record.warn("repeated-dates", texts[rule])
    totals = rows.groupby("day")["value"].sum(min_count=1)
    if part.any():
        # A sum that lacks a part, between that part's first and last reports, is not the region's count.
        known = rows.dropna()
        spans = known.groupby("part")["day"]
        due = np.searchsorted(np.sort(spans.min()), totals.index, side="right")
        due -= np.searchsorted(np.sort(spans.max()), totals.index, side="left")
        short = known.groupby("day").size().reindex(totals.index, fill_value=0) < due
        if short.any() and not options.blank_is_zero:
            text = message(
                "Some parts of the sum have no count on {times}, so those totals may be too low.",
                times=first_few([times[day] for day in totals.index[short]]),
            )
            record.warn("incomplete-sum", text)
    return totals.index.to_numpy(), totals.to_numpy(), dropped
