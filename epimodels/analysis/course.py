"""What the disease does in the long run, said only as far as R0, the eigenvalues and runs agree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from epimodels.analysis.confirmation import FEW_STEPS, MANY_STEPS, LongRun, long_run, nudge_agrees
from epimodels.analysis.equilibria import Equilibrium, with_state
from epimodels.analysis.reproduction import MARGIN
from epimodels.language import Finding, Message, Severity, message
from epimodels.model import Model

Course = Literal[
    "dies-out", "bistable", "threshold", "persists", "waves", "outbreak", "collapse", "spreads", "unsettled"
]
# Within this of 1, R0 moves infection too slowly for the long run to show where it goes. Tuned.
NEAR_THRESHOLD = 1e-3


@dataclass(frozen=True, eq=False)
class Checked:
    """`doubts` say which methods disagree, if the course is unsettled for that reason."""

    course: Course
    equilibria: tuple[Equilibrium, ...]
    run: LongRun
    doubts: tuple[Finding, ...]


def checked(model: Model, r0: float, equilibria: tuple[Equilibrium, ...], reference: bool) -> Checked:
    """`reference` says whether the first equilibrium is the disease-free state at which R0 is taken."""
    run = long_run(model, FEW_STEPS)
    # A stable endemic state explains waves that are slow to fade, unless there is somewhere else to go.
    explained = _lasting(equilibria) and r0 > 1 and model.system.has_linear_demography
    if not (run.at_rest or run.diverged or explained):
        run = long_run(model, MANY_STEPS)
    if run.at_rest and run.final_size is None and not run.extinct:
        equilibria = with_state(model, equilibria, run.state)
    if run.at_rest and run.infection_faint and not _lasting(equilibria):
        # Where deaths take a population just to its threshold, infection fades too slowly to be seen to end.
        run = replace(run, infection_ended=True)
    equilibria = tuple(e if nudge_agrees(model, e) else replace(e, verdict="unsettled") for e in equilibria)

    free = equilibria[0] if reference else None
    if doubt := _disagreement(r0, free, equilibria, run):
        text = message("{known} What the disease does in the long run could not be settled.", known=doubt)
        return Checked("unsettled", equilibria, run, (Finding("unsettled", text, Severity.CRITICAL),))
    return Checked(_course(r0, free, equilibria, run), equilibria, run, ())


def _endemic(equilibria: Sequence[Equilibrium]) -> list[Equilibrium]:
    return [equilibrium for equilibrium in equilibria if equilibrium.kind == "endemic"]


def _lasting(equilibria: Sequence[Equilibrium]) -> bool:
    return any(equilibrium.verdict in ("stable", "marginal") for equilibrium in _endemic(equilibria))


def _disagreement(
    r0: float, free: Equilibrium | None, equilibria: Sequence[Equilibrium], run: LongRun
) -> Message | None:
    if any(equilibrium.verdict == "unsettled" for equilibrium in equilibria):
        return message(
            "A run from beside an equilibrium does not do what its eigenvalues say, as when a rate has a "
            "corner there."
        )
    if free and abs(r0 - 1) > MARGIN and free.verdict == ("stable" if r0 > 1 else "unstable"):
        return message(
            "R₀ is {r0:.4g}, but the eigenvalues and a run put the disease-free state on the other side of "
            "the threshold. Check which flows are marked as infection.",
            r0=r0,
        )
    if r0 < 1 - NEAR_THRESHOLD and not (run.infection_ended or run.extinct or _endemic(equilibria)):
        return message(
            "R₀ is {r0:.4g}, so a small outbreak dies out, but infection did not end in a long run from this "
            "start.",
            r0=r0,
        )
    gone = run.at_rest and run.infection_ended and not run.extinct
    if r0 > 1 + NEAR_THRESHOLD and gone and _lasting(equilibria):
        return message("There is a stable endemic state, but infection ended in a long run from this start.")
    return None


def _course(r0: float, free: Equilibrium | None, equilibria: Sequence[Equilibrium], run: LongRun) -> Course:
    in_waves = bool(_endemic(equilibria)) and not (run.at_rest or run.infection_ended or run.diverged)
    if r0 <= 1 + MARGIN:
        if _lasting(equilibria) or (_endemic(equilibria) and not (run.infection_ended or run.extinct)):
            return "bistable"
        if r0 >= 1 - MARGIN:
            return "threshold"
        return "collapse" if run.extinct and free and free.point.any() else "dies-out"
    invades = not math.isnan(r0) or (free is not None and free.verdict == "unstable")
    if run.extinct and invades:
        return "collapse"
    if _lasting(equilibria) or (run.at_rest and not run.infection_ended):
        return "persists"
    if not invades:
        return "dies-out" if run.final_size is not None else "unsettled"
    if run.at_rest:
        return "outbreak"
    oscillating = any(equilibrium.deciding[0].imag for equilibrium in _endemic(equilibria))
    return "waves" if in_waves or (oscillating and not run.diverged) else "spreads"
