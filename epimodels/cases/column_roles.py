"""Which column counts the cases, and whether they are new, cumulative or active."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.grid import Floats
from epimodels.cases.layout.labels import is_place, lists_diseases
from epimodels.cases.layout.table import Table
from epimodels.cases.limits import SPLIT_GAIN
from epimodels.cases.options import ChoiceError, Record, excerpt
from epimodels.cases.series import KINDS, Kind, consistent_totals
from epimodels.cases.vocabulary import Role, fold
from epimodels.language import Message, message

# Tuned: a measure column has few labels, a fair share of which name a count.
MOST_MEASURES = 60
MEASURE_LABEL_SHARE = 0.25
# Tuned: the rows sampled from a column, and the fewest that can be told for row numbers.
SAMPLE = 50
FEWEST_ROW_NUMBERS = 4
# Tuned: two columns agree if they are equal on this share of enough rows.
AGREEING_SHARE, FEWEST_COMPARED = 0.8, 4
# Tuned: the rises that suggest a running total, that prove one if it never falls, and that prove one anyway.
FEWEST_RISES, SURE_RISES, SURE_RISES_WITH_FALLS = 6, 20, 40
# Tuned: the share of a running total's changes that may be falls, by what its header calls it.
FALL_SHARE, FALL_SHARE_IF_TOTAL, FALL_SHARE_IF_CUMULATIVE = 0.1, 0.25, 0.35
FALLS_ALWAYS_ALLOWED = 2
# Tuned: a running total's lasting falls as a share of its range, and the share of it that must be consistent.
REVISED_SHARE, CONSISTENT_SHARE = 0.2, 0.7
# Tuned: a last total that drops below this share of the one before, after so many rises, is a typing error.
LAST_TYPO_SHARE, LAST_TYPO_RISES = 0.5, 15
# Tuned: counts that never fall are a total if they are this many (more, with one rise), or rise this little.
LONG_PLATEAU, LONG_PLATEAU_ONE_RISE, SMALL_RISE_SHARE = 10, 30, 0.2


@dataclass(frozen=True)
class Measure:
    """Something counted: a column, or the rows of one where another column names what they count."""

    name: str
    meaning: str
    column: int
    label: tuple[int, str] | None = None


def find_measure_column(table: Table, when: list[int]) -> int | None:
    """A column whose cells say what each row counts: confirmed, recovered, deaths."""
    for column in table.columns("text"):
        if column in when or len(labels := table.distinct(column)[0]) > MOST_MEASURES:
            continue
        if lists_diseases(table, column):
            continue
        mentions_cases = any(
            vocabulary.words(text) & (vocabulary.CASES | vocabulary.ACTIVE) for text in labels
        )
        needed = max(min(2, len(labels)), MEASURE_LABEL_SHARE * len(labels))
        if mentions_cases and sum(map(_names_a_count, labels)) >= needed:
            # Remarks mention cases too, but they do not tell one row of a date from the next.
            splits_dates = table.keys([*when, column]).max() > SPLIT_GAIN * table.keys(when).max()
            if splits_dates or len(labels) == 1:
                return column
    return None


def _names_a_count(label: str) -> bool:
    """“Dengue” and “Total” name a group of rows, and not what they count."""
    said = vocabulary.words(label)
    names_group = said <= vocabulary.DISEASES | vocabulary.WHOLE
    others = vocabulary.OTHER_COUNTS | vocabulary.DERIVED
    return bool(vocabulary.role(label) or said & others) and not names_group


def count_columns(table: Table, taken: list[int]) -> list[int]:
    aside = vocabulary.IDENTIFIER | vocabulary.POPULATION | vocabulary.TIME
    return [
        column
        for column in table.columns("number")
        if column not in taken and (vocabulary.role(table.meanings[column]) or not table.says(column, aside))
    ]


def garbled_counts(table: Table) -> list[int]:
    """Columns of cases whose cells only begin like numbers. They get an error, and are never passed over."""
    return [
        column
        for column in table.columns("text")
        if vocabulary.role(table.meanings[column]) == "cases"
        and not vocabulary.qualifiers(table.meanings[column])
        and np.mean([text[:1].isdigit() for text in table.texts[table.codes[:SAMPLE, column]]]) > 1 / 2
    ]


def _is_row_number(table: Table, column: int) -> bool:
    texts = table.texts[table.codes[:SAMPLE, column]]
    return len(texts) >= FEWEST_ROW_NUMBERS and any(
        list(texts) == [str(i + first) for i in range(len(texts))] for first in (0, 1)
    )


def list_measures(table: Table, columns: list[int], measure_column: int | None) -> list[Measure]:
    if measure_column is None:
        unnamed = [c for c in columns if not table.meanings[c] and _is_row_number(table, c)]
        columns = [c for c in columns if c not in unnamed] or columns
        return [Measure(table.names[column], table.meanings[column], column) for column in columns]
    measures = []
    for label, column in product(table.distinct(measure_column)[0], columns):
        name = label if len(columns) == 1 else f"{label} {table.names[column]}"
        # The rows say what is counted; the header adds at most whether it is new or cumulative.
        added = vocabulary.words(table.meanings[column]) - vocabulary.CASES - vocabulary.COUNT
        measures.append(Measure(name, " ".join([label, *sorted(added)]), column, (measure_column, label)))
    return measures


def choose_measure(table: Table, measures: list[Measure], name: str | None, record: Record) -> Measure:
    if name is not None:
        named = [m for m in measures if m.name == name] or [m for m in measures if fold(m.name) == fold(name)]
        if named:
            return named[0]
        column = table.find(name)
        if column is None:
            raise record.ask("column", message("The file has no column called “{name}”.", name=name))
        measures = [m for m in measures if m.column == column]
        measures = measures or [Measure(table.names[column], table.meanings[column], column)]
    if _of_several_diseases(measures) or _beside_unknown_counts(table, measures):
        raise record.ask("column", message("The file holds several diseases. Which one do you want?"))
    best = measures if len(measures) == 1 else best_measures(measures, "cases")
    if not best:
        best = [
            m
            for m in measures
            if not vocabulary.role(m.meaning) and vocabulary.words(m.meaning) & vocabulary.SUSPECTED
        ]
    if len(best) != 1:
        raise record.ask("column", message("Which column holds the cases?"))
    said = vocabulary.words(best[0].meaning)
    other = said & (vocabulary.DERIVED | vocabulary.OTHER_COUNTS | vocabulary.OUTCOMES)
    if said & vocabulary.NOT_INFECTIONS and not said & vocabulary.CASES:
        return best[0]  # It gets a plainer warning, whoever chose it.
    if name is None and other and vocabulary.role(best[0].meaning) != "cases":
        text = message("The only counts are “{name}”, which may not be cases.", name=best[0].name)
        record.warn("doubtful-column", text)
    elif name is None and said & vocabulary.PARTIAL:
        text = message(
            "The counts come from “{name}”, which may be only some of the cases.", name=best[0].name
        )
        record.warn("doubtful-column", text)
    elif sum(vocabulary.role(measure.meaning) not in ("deaths", "recoveries") for measure in measures) > 1:
        record.note("column", message("The counts come from the column “{name}”.", name=best[0].name))
    return best[0]


def _of_several_diseases(measures: list[Measure]) -> bool:
    """Beside the rows of one known disease, a label that names no count is taken for another."""
    live = [
        m for m in measures if not vocabulary.words(m.meaning) & (vocabulary.OUTCOMES | vocabulary.DERIVED)
    ]
    labels = {measure.label[1] for measure in live if measure.label}
    unknown = any(not _names_a_count(label) and not vocabulary.defines_cases(label) for label in labels)
    return vocabulary.several_diseases(m.meaning for m in live) or (
        unknown and any(map(vocabulary.diseases, labels))
    )


def _beside_unknown_counts(table: Table, measures: list[Measure]) -> bool:
    """Next to a column headed only “Campak”, whole numbers under an unknown name may be another disease."""
    cases = [m for m in measures if vocabulary.role(m.meaning) == "cases"]
    if not cases or any(
        vocabulary.words(m.meaning) & (vocabulary.CASES - vocabulary.DISEASES) for m in cases
    ):
        return False
    known = vocabulary.NOT_CASES | vocabulary.POPULATION | vocabulary.OUTCOMES | vocabulary.IDENTIFIER
    unknown = [
        m
        for m in measures
        if not m.label and vocabulary.qualifiers(m.meaning) and not vocabulary.words(m.meaning) & known
    ]
    return any(vocabulary.diseases(m.meaning) for m in cases) and any(
        all(text.isdecimal() for text in table.distinct(m.column)[0][:SAMPLE] if text)
        for m in unknown
        if m not in cases
    )


def warn_if_not_infections(table: Table, measure: Measure, record: Record) -> None:
    """Under a header that does not say, a label that all the rows share may, or else a title."""
    shared = [c for c in table.columns("text") if not is_place(table, c) and not np.ptp(table.codes[:, c])]
    for text in (measure.meaning, *(table.cell(0, column) for column in shared), " ".join(table.titles)):
        said = vocabulary.words(text)
        if said & (vocabulary.CASES | vocabulary.ACTIVE | vocabulary.OUTCOMES | vocabulary.SUSPECTED):
            return
        if said & vocabulary.NOT_INFECTIONS:
            warning = message(
                "By “{name}”, these are counts of vaccinations or tests, not of infections. "
                "A fit or an outlook would take them for infections.",
                name=excerpt(measure.name if text == measure.meaning else text),
            )
            record.warn("doubtful-column", warning)
            return


def best_measures(measures: list[Measure], role: Role) -> list[Measure]:
    ranks = {m: vocabulary.preference(m.meaning) for m in measures if vocabulary.role(m.meaning) == role}
    return [measure for measure, rank in ranks.items() if rank == max(ranks.values())]


def companion(measures: list[Measure], cases: Measure, role: Role) -> Measure | None:
    """The recoveries or deaths of the same place and group as the cases."""
    own = vocabulary.qualifiers(cases.meaning)
    offered = [measure for measure in measures if vocabulary.role(measure.meaning) == role]
    offered = [m for m in offered if not vocabulary.several_diseases([m.meaning, cases.meaning])]
    alike = [measure for measure in offered if vocabulary.qualifiers(measure.meaning) == own]
    if not alike and vocabulary.role(cases.meaning) == "cases" and not own & vocabulary.PARTIAL:
        # With cases for only one place or group, all outcomes are taken to be its own.
        groups = {vocabulary.qualifiers(m.meaning) for m in measures if vocabulary.role(m.meaning) == "cases"}
        alike = offered if len(groups) == 1 or not own else []
    best = best_measures(alike, role)
    return best[0] if len({vocabulary.words(m.meaning) for m in best}) == 1 and cases not in offered else None


def kind_from_columns(values: Floats, others: dict[Measure, Floats]) -> Kind | None:
    """A total's steps are new cases, and a total less recoveries and deaths is active cases."""

    def same(a: Floats, b: Floats) -> bool:
        known = ~np.isnan(a + b) & (a != 0)
        return bool(known.sum() >= FEWEST_COMPARED and (a == b)[known].mean() > AGREEING_SHARE)

    # Between columns S and R stands the I of an SIR model.
    if {"s", "r"} <= {fold(measure.name) for measure in others}:
        return "active"
    removed = [v for m, v in others.items() if vocabulary.role(m.meaning) in ("recoveries", "deaths")]
    for measure, other in others.items():
        if vocabulary.role(measure.meaning) == "cases":
            if same(values[1:], np.diff(other)):
                return "new"
            if same(np.diff(values), other[1:]):
                return "cumulative"
            gone = np.nansum(removed, axis=0)
            if np.any(gone) and same(values, other - gone) and not same(values, other):
                return "active"
    return None


def kind_from_title(table: Table, measure: Measure, record: Record) -> Kind | None:
    """Under a header as bare as “Jumlah”, the title says what is counted."""
    title = vocabulary.words(" ".join(table.titles))
    if title & (vocabulary.OUTCOMES):
        if not title & vocabulary.CASES and vocabulary.words(measure.meaning) <= vocabulary.COUNT:
            record.warn("doubtful-column", message("By the title, the counts may not be cases."))
    elif (
        title & vocabulary.ILL_NOW
        and not title & {"new", "baru"}
        and not vocabulary.stated_kind(measure.meaning)
    ):
        record.note("kind", message("The counts were read as active cases, as the title says."))
        return "active"
    return None


def _rises_and_falls(values: Floats) -> tuple[int, int]:
    steps = np.diff(values)
    return int((steps > 0).sum()), int((steps < 0).sum())


def _accumulates(values: Floats, fall_share: float) -> bool:
    """Whether the values only rise, but for a few small corrections and typing errors."""
    rises, falls = _rises_and_falls(values)
    if not falls:
        return rises > 0
    ends_falling = (np.diff(values)[-2:] < 0).all()
    if ends_falling or falls > fall_share * (falls + rises):
        return False
    # An error in the last total has no later total to show it up.
    if falls == 1 and rises >= LAST_TYPO_RISES and values[-1] < LAST_TYPO_SHARE * values[-2]:
        values = values[:-1]
    kept = values[consistent_totals(values.tolist())]
    steps = np.diff(kept)
    revised = -steps[steps < 0].sum()
    return bool(revised <= REVISED_SHARE * np.ptp(kept) and len(kept) > CONSISTENT_SHARE * len(values))


def infer_kind(measure: Measure, values: Floats, record: Record, *, like: Kind | None = None) -> Kind:
    """`values` are in order of time. `like` is the kind to assume where they say too little."""
    values = values[values >= 0]
    rises, falls = _rises_and_falls(values)
    if stated := vocabulary.stated_kind(measure.meaning):
        _check_stated_kind(measure, stated, rises, falls, record)
        return stated
    # Rows made ready for days to come, and days with no report, may hold zeros.
    nonzero_rises, nonzero_falls = _rises_and_falls(values[values > 0])
    if nonzero_rises > FEWEST_RISES and not nonzero_falls:
        values, falls = values[values > 0], 0

    said = vocabulary.words(measure.meaning)
    expect_total = bool(said & vocabulary.TOTAL) or like == "cumulative"
    if _looks_cumulative(values, rises, falls, expect_total):
        if expect_total or rises >= (SURE_RISES_WITH_FALLS if falls else SURE_RISES):
            record.note("kind", message("The counts keep rising, so they were read as a running total."))
        else:
            text = message(
                "The counts were read as a running total, but they could be new cases that are still rising."
            )
            _doubt_kind(record, text)
        return "cumulative"
    if not falls:
        text = message("The counts were read as new cases, but they never fall and may be a running total.")
        _doubt_kind(record, text)
    elif said & vocabulary.ILL and not said & vocabulary.COUNT:
        text = message(
            "The counts were read as new cases. If they count everyone ill on each day, choose active cases."
        )
        _doubt_kind(record, text)
    else:
        record.note("kind", message("The counts rise and fall, so they were read as new cases."))
    return "new"


def _doubt_kind(record: Record, text: Message) -> None:
    record.warn("doubtful-kind", text)
    record.doubts.add("kind")


def _looks_cumulative(values: Floats, rises: int, falls: int, expect_total: bool) -> bool:
    if expect_total:
        return bool(_accumulates(values, FALL_SHARE_IF_TOTAL) if falls else values.any())
    if rises >= FEWEST_RISES and _accumulates(values, FALL_SHARE):
        return True
    if falls or not rises:
        return False
    # A series that climbs briefly and then holds still is a total too.
    if rises == 1:
        return len(values) > LONG_PLATEAU_ONE_RISE
    return bool(len(values) > LONG_PLATEAU or np.ptp(values) < SMALL_RISE_SHARE * values[0])


def _check_stated_kind(measure: Measure, stated: Kind, rises: int, falls: int, record: Record) -> None:
    """Ask or warn where the values contradict their header."""
    if stated == "cumulative" and falls > max(
        FALLS_ALWAYS_ALLOWED, FALL_SHARE_IF_CUMULATIVE * (rises + falls)
    ):
        text = message(
            "“{name}” is called cumulative, but its values often fall. What does it count?", name=measure.name
        )
        raise ChoiceError(text, "kind", KINDS)
    if stated == "new" and rises >= SURE_RISES and not falls:
        # “Daily” and “weekly” may only say how often a running total is reported.
        plainly_new = vocabulary.NEW - {"daily", "harian", "weekly", "mingguan"}
        if not vocabulary.words(measure.meaning) & plainly_new:
            text = message("“{name}” never falls. What does it count?", name=measure.name)
            raise ChoiceError(text, "kind", KINDS)
        text = message(
            "“{name}” never falls. If it is a running total, read it as cumulative.", name=measure.name
        )
        _doubt_kind(record, text)
