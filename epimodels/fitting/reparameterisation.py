"""Coordinates in which the loss's usual ridges run straight.

The data fix how fast cases grow and how many there are at first. Holding those while another quantity
moves takes a curved path through transmission and the first infected, which every optimiser follows slowly.
So a search sees the weekly growth rate in place of log transmission, and the log of the first reports in
place of the log of the first infected.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from epimodels.analysis.reproduction import effective_r
from epimodels.fitting.constants import DAYS_A_WEEK, TRACE_SHARE
from epimodels.fitting.optimisers import Box, levenberg_marquardt
from epimodels.fitting.problem import FitProblem
from epimodels.fitting.result import Search
from epimodels.model import Array

# The new coordinates have no fixed bounds, so their box is wide and a penalty keeps the original bounds.
# The penalty is the residual for each unit of overshoot. Both tuned.
WIDE_BOUND, OVERSHOOT_PENALTY = 1e3, 100.0
# R is 1 + the growth over one illness, as in SIR. Below this R, log R follows its tangent instead, so that
# R stays above 0 in any decline. Tuned.
LOW_R = 0.5
LOW_GROWTH = LOW_R - 1


def _log_r(growth: Array) -> Array:
    curve = np.log1p(np.maximum(growth, LOW_GROWTH))
    tangent = np.minimum(growth - LOW_GROWTH, 0.0) / LOW_R
    return np.asarray(curve + tangent)


def _growth(log_r: Array) -> Array:
    """The inverse of `_log_r`."""
    curve = np.expm1(np.maximum(log_r, np.log(LOW_R)))
    tangent = np.minimum(log_r - np.log(LOW_R), 0.0) * LOW_R
    return np.asarray(curve + tangent)


@dataclass(frozen=True, eq=False)
class Reparameterisation:
    """With nothing free but transmission and the first infected, there is no ridge and nothing changes."""

    problem: FitProblem

    @cached_property
    def _rates(self) -> list[int]:
        """The positions of log transmission, in order of time."""
        unknowns = self.problem.unknowns
        if not (unknowns.transmission and unknowns.others.any()):
            return []
        return unknowns.path if unknowns.weekly else [unknowns.lead]

    @cached_property
    def _seed(self) -> list[int]:
        """The position of the first infected, if there is one to replace."""
        unknowns = self.problem.unknowns
        return [unknowns.names.index(unknowns.seed)] if unknowns.seed and self._rates else []

    @property
    def _counts_new_cases(self) -> bool:
        """New cases are in proportion to transmission, and active cases are not."""
        return bool(self.problem.streams[0].flows)

    @cached_property
    def box(self) -> Box:
        box, replaced = self.problem.unknowns.box, self._rates + self._seed
        low, high = box.low.copy(), box.high.copy()
        low[replaced], high[replaced] = -WIDE_BOUND, WIDE_BOUND
        return Box(low, high)

    def _scales(self, points: Array) -> tuple[Array, Array, Array]:
        """Log transmission at R = 1, the weeks of illness, and log reports for each first case at R = 1.

        These depend only on the coordinates that are not replaced, so `points` may be of either kind.
        """
        unknowns = self.problem.unknowns
        system, lead = unknowns.model.system, unknowns.free[unknowns.lead]
        log_rate = lead.coordinate(lead.guess)
        probe = points.copy()
        probe[self._rates] = log_rate
        for seed in self._seed:
            probe[seed] = unknowns.free[seed].coordinate(TRACE_SHARE * unknowns.total)
        values = unknowns.values(probe)

        with np.errstate(all="ignore"):
            reproduction = effective_r(system, values.start, values.parameters)
            flows = system.rates(values.start, values.parameters)
            incidence = flows[list(system.case_flows)].sum(axis=0)
            prevalence = values.start[system.infected].sum(axis=0)
            log_threshold = log_rate - np.log(reproduction)
            days_ill = reproduction * prevalence / incidence
            log_incidence_per_seed = np.log(incidence / reproduction) - probe[self._seed].sum(axis=0)
            log_reports = np.log(values.reporting) + log_incidence_per_seed * self._counts_new_cases
        scales = np.array([log_threshold, days_ill / DAYS_A_WEEK, log_reports])

        # Where the model has no R, any fixed scales still give a change of coordinates that can be undone.
        neutral = np.array([[log_rate], [1.0], [0.0]])
        log_threshold, weeks_ill, log_reports = np.where(np.isfinite(scales).all(axis=0), scales, neutral)
        return log_threshold, weeks_ill, log_reports

    def forward(self, points: Array) -> Array:
        """The search's coordinates, from the problem's own points."""
        if not self._rates:
            return points
        log_threshold, weeks_ill, log_reports = self._scales(points)
        log_r = points[self._rates] - log_threshold
        coordinates = points.copy()
        coordinates[self._rates] = _growth(log_r) / weeks_ill
        coordinates[self._seed] += log_reports + log_r[0] * self._counts_new_cases
        return coordinates

    def inverse(self, coordinates: Array) -> tuple[Array, Array]:
        """The problem's own points, and residuals for what they overshoot their bounds by."""
        if not self._rates:
            return coordinates, coordinates[:0]
        log_threshold, weeks_ill, log_reports = self._scales(coordinates)
        unbounded = coordinates.copy()
        unbounded[self._rates] = log_threshold + _log_r(weeks_ill * coordinates[self._rates])
        first_log_r = unbounded[self._rates[0]] - log_threshold
        unbounded[self._seed] -= log_reports + first_log_r * self._counts_new_cases
        points = self.problem.unknowns.box.clip(unbounded)
        return points, OVERSHOOT_PENALTY * (unbounded - points)

    def residuals(self, coordinates: Array, stencil: bool = False) -> Array:
        points, overshoot = self.inverse(coordinates)
        return np.vstack([self.problem.residuals(points, stencil), overshoot])

    def restored(self, search: Search) -> Search:
        """With its best point in the problem's own coordinates."""
        points, _overshoot = self.inverse(search.best[:, None])
        return replace(search, best=points[:, 0])


def local_search(problem: FitProblem, starts: Array, **settings: float) -> Search:
    """Levenberg–Marquardt in the new coordinates."""
    space = Reparameterisation(problem)
    residuals = partial(space.residuals, stencil=True)
    return space.restored(levenberg_marquardt(residuals, space.forward(starts), space.box, **settings))
