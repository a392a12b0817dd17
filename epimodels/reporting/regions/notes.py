"""What is said beside the regions' table, on the page, in the report and by the command."""

from collections import defaultdict

from epimodels.cases.populations import some_names
from epimodels.forecasting.regional.channel import DEVIATIONS
from epimodels.forecasting.regional.result import Region, Regions
from epimodels.language import Finding, Message, Severity, _, at_least, time_label
from epimodels.reporting.regions.table import usual_period


def named(regions: list[Region], most: int = 5) -> list[str | Message]:
    return some_names((region.name for region in regions), most)


def table_caption(result: Regions) -> str:
    said = []
    if period := usual_period(result.regions or result.totals):
        first, last = map(time_label, period)
        said.append(_("The latest count is of cases from {first} to {last}.", first=first, last=last))
    if any(region.trend for region in result.regions):
        said += [_("Brackets hold 95% ranges."), _("R is how many people each case infects.")]
    if any(region.history for region in result.regions):
        said.append(_("Each curve has its own scale."))
    if any(region.channel for region in result.regions):
        said.append(_("The dotted line is the alert threshold."))
    return " ".join(said)


def method_text(result: Regions) -> str:
    said = [
        _(
            "Each region has its own outlook, from its reported cases, with {days} days from one infection "
            "to the next. Those that are rising come first, then those above their usual level; within each, "
            "the order is by the lower end of R's range, so that a few cases cannot lead.",
            days=result.disease.generation_time,
        )
    ]
    if any(region.channel for region in result.regions):
        said.append(
            _(
                "The alert threshold is the mean of the same season in earlier years plus {count} standard "
                "deviations (the endemic channel; Badurdeen et al. 2013). A very small count raises "
                "no alert. An alert is a reason to look, and no proof of an outbreak.",
                count=DEVIATIONS,
            )
        )
    return " ".join(said)


def populations_text(result: Regions) -> str:
    sources = defaultdict(list)
    for region in result.regions or result.totals:
        sources[str(region.population.source) if region.population else ""].append(region)
    without = sources.pop("", [])
    if not sources:
        return _("None were given, so there are no rates.")
    said = [
        _("From {source}.", source=source)
        if len(sources) == 1
        else _("For {names}, from {source}.", names=named(regions, 2), source=source)
        for source, regions in sources.items()
    ]
    if without:
        said.append(_("None for {names}.", names=named(without)))
    return " ".join(said)


def doubts(result: Regions) -> list[str]:
    """Each kind of the regions' own warnings once, the worst first."""
    kinds: dict[str, list[tuple[Region, Finding]]] = defaultdict(list)
    for region in (*result.regions, *result.totals):
        one_of_each = {found.code: found for found in at_least(Severity.CAUTION, region.warnings)}
        for kind, finding in one_of_each.items():
            if finding not in result.warnings:
                kinds[kind].append((region, finding))
    said = []
    for found in sorted(kinds.values(), key=lambda found: -found[0][1].severity):
        text = found[0][1].message
        same = [region for region, finding in found if finding.message == text]
        others = [region for region, finding in found if finding.message != text]
        like = [_("A similar doubt concerns {names}.", names=named(others))] if others else []
        said.append(" ".join([_("{names}: {text}", names=named(same), text=text), *like]))
    return said


def failures(result: Regions) -> list[str]:
    reasons = defaultdict(list)
    for region in (*result.regions, *result.totals):
        if region.problem:
            reasons[str(region.problem)].append(region)
    ordered = sorted(reasons.items(), key=lambda item: -len(item[1]))
    return [_("{names}: {text}", names=named(regions), text=reason) for reason, regions in ordered]
