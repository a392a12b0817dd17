"""What is known of each disease, read from the files in `profiles/`.

A profile gives each figure as a table: a `value`, for some shares a 95% `range`, and where it comes from.
That is a `source` (with its `doi`), a `note`, or both. `assumed = true` marks a value that is ours.
A risk says whether it is `per` infection or per reported case. `words` name the disease in a case file,
unless they are part of a phrase in `unlike`.
"""

import math
import re
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from epimodels.cases import vocabulary
from epimodels.intervals import Estimate
from epimodels.language import InputError, Message, _, message, translate

if TYPE_CHECKING:
    from epimodels.model import Model
from epimodels.language import unknown_name

OTHER = "other"
DISEASES = (
    "covid-19",
    "covid-19-omicron",
    "influenza",
    "dengue",
    "measles",
    "pertussis",
    "mpox",
    "diphtheria",
    OTHER,
)
# The least and the most that a duration may be, in days. Tuned: daily counts resolve no shorter generation.
DURATIONS = {
    "generation_time": (1.5, 100.0),
    "generation_sd": (0.1, 100.0),
    "incubation": (0.0, 100.0),
    "report_delay": (0.0, 60.0),
    "death_delay": (0.0, 60.0),
    "stay": (0.5, 100.0),
}
SHARES = ("vaccine", "admitted", "fatality")
FIGURES = (*DURATIONS, *SHARES)
# A share given without a range may have odds this many times lower or higher. Assumed.
ODDS_DOUBT = 2.0
# The widest spread of a generation time, in means. Tuned: beyond it, most infections fall on the first day.
WIDEST_SPREAD = 2.0

Outcome = Literal["admitted", "fatality"]


@dataclass(frozen=True)
class Source:
    """Where a figure comes from. The `note` is in English, and is translated when shown."""

    figure: str
    citation: str = ""
    doi: str = ""
    note: str = ""
    assumed: bool = False


@dataclass(frozen=True)
class Risk:
    """The share that has an outcome, among all infections or among reported cases."""

    share: Estimate
    per: Literal["infection", "case"]


@dataclass(frozen=True)
class Disease:
    """A disease's figures. Durations are means, in days. None stands for a figure that is not known.

    Attributes:
        name: In English, as in mid-sentence. Show it through `translate`.
        generation_time: From one infection to those that it causes; `generation_sd` is its spread.
        incubation: From infection to onset.
        report_delay: From onset to report.
        death_delay: From report to death.
        stay: In hospital.
        seasonal: Whether earlier years' seasons are a guide.
        vaccine: Its effectiveness against infection or disease.
        measures: Those that make sense, best first.
        admitted: The risk of admission to hospital, and `fatality` that of death. See `per_case`.
        usual_reporting: The share of infections reported, for turning a risk per infection into one per case.
        changed: The figures that the user set.
        r0: A usual one, to start from.
        doses: In the course that the vaccine's figures are for.
        vaccine_infection: Where it is less than against disease. `vaccine_admission` and `vaccine_death` are
            given where they are more, and `vaccine_second` is the effectiveness after one dose more.
        admitted_by_age: Per infection, as is `fatality_by_age`, in the groups from 0, 5, 20, 50 and 60.
        susceptibility_by_age: Relative, in the same groups.
        by_contact: Whether it spreads by the everyday contacts that a contact matrix counts.
    """

    id: str
    name: str
    generation_time: float
    generation_sd: float
    incubation: float
    report_delay: float
    death_delay: float
    stay: float | None = None
    seasonal: bool = False
    vaccine: float | None = None
    measures: tuple[str, ...] = ()
    admitted: Risk | None = None
    fatality: Risk | None = None
    usual_reporting: Estimate | None = None
    sources: tuple[Source, ...] = ()
    changed: tuple[str, ...] = ()
    r0: float | None = None
    doses: int = 1
    vaccine_infection: float | None = None
    vaccine_admission: float | None = None
    vaccine_death: float | None = None
    vaccine_second: float | None = None
    admitted_by_age: tuple[float, ...] | None = None
    fatality_by_age: tuple[float, ...] | None = None
    susceptibility_by_age: tuple[float, ...] | None = None
    by_contact: bool = True

    def per_case(self, outcome: Outcome, reporting: Estimate | None) -> Estimate | None:
        """Admissions or deaths for each reported case, with a 95% range. None if that is not known.

        A risk per infection is divided by the share of infections reported: `reporting`, or the usual one.
        """
        risk = {"admitted": self.admitted, "fatality": self.fatality}[outcome]
        if risk is None or risk.per == "case":
            return risk.share if risk else None
        reported = reporting or self.usual_reporting
        return _quotient(risk.share, reported) if reported else None

    def model(self) -> "Model":
        """SEIR, whose latent and infectious periods add up to the generation time."""
        from epimodels.model import built_in_model

        seir, rate = built_in_model("seir"), 2 / self.generation_time
        r0 = seir.values["beta"] / seir.values["gamma"]
        return seir.with_values({"sigma": rate, "gamma": rate, "beta": r0 * rate})

    def origin(self, figure: str) -> Source | None:
        """The profile's source for a figure. None if the user set it, or if it is not known."""
        found = (source for source in self.sources if source.figure == figure)
        return None if figure in self.changed else next(found, None)

    def source(self, figure: str) -> str:
        """Where a figure comes from, as sentences in the reader's language."""
        if figure not in (*FIGURES, "usual_reporting", *(source.figure for source in self.sources)):
            raise InputError(unknown_name(figure, FIGURES))
        if (origin := self.origin(figure)) is None:
            return _("As you set it.") if figure in self.changed else _("No figure is known.")
        cited = f"{origin.citation}, doi:{origin.doi}" if origin.doi else origin.citation
        scaled = figure == "generation_sd" and "generation_time" in self.changed and not origin.assumed
        parts = (
            _("Scaled to the generation time that you set.") if scaled else "",
            _("Our assumption.") if origin.assumed else "",
            translate(origin.note) if origin.note else "",
            _("Source: {credit}", credit=cited) if cited else "",
        )
        return " ".join(filter(None, parts))


def _quotient(top: Estimate, bottom: Estimate) -> Estimate:
    """Capped at 1. The two doubts are taken as independent, so their logarithms add in quadrature."""
    value = top.value / bottom.value
    down = math.hypot(math.log(top.value / top.lower), math.log(bottom.upper / bottom.value))
    up = math.hypot(math.log(top.upper / top.value), math.log(bottom.value / bottom.lower))
    capped = min(value, 1.0)
    return Estimate(capped, capped * math.exp(-down), min(value * math.exp(up), 1.0))


def with_doubt(share: float) -> Estimate:
    """A share with the default range. That is set on the odds, so that it stays between 0 and 1."""
    lower, upper = (share * by / (1 - share + share * by) for by in (1 / ODDS_DOUBT, ODDS_DOUBT))
    return Estimate(share, min(lower, share), min(max(upper, share), 1.0))


def figure_title(figure: str) -> Message:
    return {
        "generation_time": message("Generation time"),
        "generation_sd": message("Generation time's standard deviation"),
        "incubation": message("Incubation period"),
        "report_delay": message("Onset to report"),
        "death_delay": message("Report to death"),
        "stay": message("Stay in hospital"),
        "vaccine": message("Vaccine effectiveness"),
        "admitted": message("Reported cases admitted"),
        "fatality": message("Reported cases who die"),
    }[figure]


def as_number(value: object) -> float:
    """NaN, which fails every comparison, for anything but a real number."""
    try:
        return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        return math.nan


def checked_share(title: Message, value: object) -> float:
    if not 0 < (share := as_number(value)) <= 1:
        raise InputError(
            message(
                "{name} must be a share above 0 and at most 1, not “{value}”. For 20%, write 0.2.",
                name=title,
                value=str(value)[:40],
            )
        )
    return share


def _checked(figure: str, value: object) -> float:
    if figure in SHARES:
        return checked_share(figure_title(figure), value)
    low, high = DURATIONS[figure]
    if not low <= (days := as_number(value)) <= high:
        raise InputError(
            message(
                "{name} must be from {low} to {high} days, not “{value}”.",
                name=figure_title(figure),
                low=low,
                high=high,
                value=str(value)[:40],
            )
        )
    return days


@cache
def _profile(id: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / "profiles" / f"{id}.toml").read_text("utf-8"))


def _figure(table: dict[str, Any]) -> float | tuple[float, ...] | Estimate | Risk:
    if isinstance(table["value"], list):
        return tuple(map(float, table["value"]))
    if "range" not in table:
        return float(table["value"])
    share = Estimate(float(table["value"]), *map(float, table["range"]))
    return Risk(share, table["per"]) if "per" in table else share


def _read(id: str) -> Disease:
    profile = _profile(id)
    tables = {name: table for name, table in profile.items() if isinstance(table, dict)}
    figures: dict[str, Any] = {name: _figure(table) for name, table in tables.items()}
    sources = tuple(
        Source(name, t.get("source", ""), t.get("doi", ""), t.get("note", ""), t.get("assumed", False))
        for name, t in tables.items()
    )
    return Disease(
        id,
        profile["name"],
        seasonal=profile["seasonal"],
        measures=tuple(profile["measures"]),
        sources=sources,
        doses=profile.get("doses", 1),
        by_contact=profile.get("by_contact", True),
        **figures,
    )


def disease_name(id: str) -> str:
    """In the reader's language, as in mid-sentence."""
    return translate(_profile(id)["name"])


def with_figures(disease: Disease, /, **figures: float | None) -> Disease:
    """The disease with the user's own figures, as `load_disease` takes them."""
    for name in figures:
        if name not in FIGURES:
            raise InputError(unknown_name(name, FIGURES))
    given = {name: _checked(name, value) for name, value in figures.items() if value is not None}
    changes: dict[str, Any] = {
        name: Risk(with_doubt(value), "case") if name in ("admitted", "fatality") else value
        for name, value in given.items()
    }
    changed = tuple(name for name in FIGURES if name in given or name in disease.changed)
    scale = given.get("generation_time", disease.generation_time) / disease.generation_time
    for name in ("generation_sd", "incubation") if disease.id == OTHER else ("generation_sd",):
        if name not in changed:
            changes[name] = getattr(disease, name) * scale
    result = replace(disease, changed=changed, **changes)
    if result.generation_sd > WIDEST_SPREAD * result.generation_time:
        raise InputError(
            message(
                "A generation time of {mean} days can have a standard deviation of at most {most} days.",
                most=WIDEST_SPREAD * result.generation_time,
                mean=result.generation_time,
            )
        )
    return result


def load_disease(id: str, **figures: float | None) -> Disease:
    """A disease's profile, with any figures of your own.

    Args:
        id: One of `DISEASES`. "other" needs a `generation_time`.
        figures: In days, `generation_time`, `generation_sd`, `incubation`, `report_delay`, `death_delay` and
            `stay`; as shares, `vaccine`, and `admitted` and `fatality` per reported case. None keeps the
            profile's figure. The spread scales with a new generation time, unless it is given too.

    Example:
        >>> load_disease("dengue", generation_time=18).generation_time
        18.0
    """
    if id not in DISEASES:
        if near := suggest_disease(name := str(id)[:60]):
            raise InputError(message("“{name}” is not known. Did you mean “{near}”?", name=name, near=near))
        raise InputError(unknown_name(name, DISEASES))
    if id == OTHER and figures.get("generation_time") is None:
        raise InputError(
            message("Another disease needs its generation time: the days from one infection to the next.")
        )
    return with_figures(_read(id), **figures)


def _words(text: str) -> str:
    return " " + " ".join(re.findall(r"[^\W\d_]+", text.casefold())) + " "


def _mentions(said: str, profile: dict[str, Any]) -> bool:
    for phrase in profile.get("unlike", ()):
        said = re.sub(f"(?<= ){phrase}(?= )", "|", said)
    return any(f" {word} " in said for word in profile["words"])


def diseases_named(*texts: str) -> set[str]:
    """The ids of those that the texts name in whole words. Underscores and digits separate words."""
    said = "|".join(map(_words, texts))
    found = {id for id in DISEASES if _mentions(said, _profile(id))}
    # A variant's file names its disease too.
    return found - {_profile(id).get("variant_of") for id in found}


def suggest_disease(*texts: str) -> str | None:
    """The one disease that a file's name, titles, headers or labels mention. None if none or several."""
    found = diseases_named(*texts)
    return found.pop() if len(found) == 1 else None


def conflicting_label(id: str, *labels: str | None) -> str | None:
    """The first label that names a disease, with or without a profile, unless it is `id` or a variant."""
    for label in filter(None, labels):
        words = vocabulary.words(label)
        named = {_profile(found).get("variant_of", found) for found in diseases_named(label, *words)}
        if named or words & vocabulary.DISEASES:
            return None if _profile(id).get("variant_of", id) in named else label
    return None
