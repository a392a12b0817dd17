"""Warnings for inputs that make no sense."""

from collections.abc import Sequence

from epimodels.analysis.equilibria import Equilibrium
from epimodels.language import Finding
from epimodels.model import Model


def plausibility_warnings(
    model: Model, r0: float, r_effective: float, equilibria: Sequence[Equilibrium]
) -> list[Finding]:
    return []
