"""What is true of a random model, found with NumPy and SciPy alone.

States are arrays over `names`, which leaves the counters out, in units of each compartment's size.
Runs are made in logarithms, so that no trough is too deep to come back from.
"""

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import solve_ivp

ZERO = 1e-9  # an eigenvalue smaller than this is a zero
SURE = 1e-6  # a growth rate smaller than this decides nothing
ABSENT = 1e-13  # stands for 0 at the start of a run
GONE, EMPTY, HUGE = 1e-100, 1e-12, 1e12  # a run stops: no infection, no people, or no bound


class Undecided(Exception):
    """The oracle cannot tell."""


@dataclass
class Run:
    # With infection: "settles", "waves", "damped", "grows", or "returns" from a trough too deep to follow.
    # Without: "ends" or "collapse". Otherwise "unknown".
    fate: str
    state: np.ndarray
    infections: float = math.nan  # as a share of the starting population


class Oracle:
    def __init__(self, model):
        self.model = model
        self.names = [name for name in model.start if name not in model.counters]
        self.sizes = np.array([model.sizes[name] for name in self.names])
        self.start = self.scaled(model.start)
        self.ill = np.isin(self.names, model.infected)
        self.hosts = np.isin(self.names, model.hosts)
        self.moves = np.array([self._moves(name) for name in self.names]) / self.sizes[:, None]
        self.new = np.array([flow.kind == "infection" for flow in model.flows])
        lets = "".join(f"{name} = {formula}; " for name, formula in model.lets.items())
        rates = ", ".join(flow.rate for flow in model.flows)
        scope = dict(model.parameters)
        exec(f"def rates({', '.join(self.names)}): {lets}return [{rates}]", scope)
        self._rates = scope["rates"]
        self._verdicts = {}

    def _moves(self, name):
        return np.array([(flow.target == name) - (flow.source == name) for flow in self.model.flows], float)

    def scaled(self, state):
        return np.array([state[name] for name in self.names], float) / self.sizes

    def rates(self, x):
        return np.array(self._rates(*(x * self.sizes).tolist()))

    def jacobian(self, x, moves=None):
        """By complex step, which is exact to rounding and needs no room below zero."""
        slopes = np.array([self.rates(x + 1e-40j * step).imag * 1e40 for step in np.eye(len(x))]).T
        return (self.moves if moves is None else moves) @ slopes

    def _defined(self, x):
        """The state itself or, where rates divide by a population of 0, one next to it."""
        try:
            self.rates(x)
        except ZeroDivisionError:
            return x + 1e-30 * (np.array(self.names) == "S")
        return x

    def at_rest(self, x):
        """Whether what moves is no more than an error in the seventh digit of the state would explain."""
        x = self._defined(x)
        return bool(np.all(abs(self.moves @ self.rates(x)) <= 1e-6 * abs(self.jacobian(x)) @ abs(x) + 1e-12))

    def counts_for_ever(self, counter, x):
        return bool(self._moves(counter) @ self.rates(self._defined(x)) > 1e-13 * self.model.sizes[counter])

    def _integrate(self, logs, days, live=None, stop=None):
        """Returns the logarithms at every step, the new infections, and whether `stop` fell to zero."""
        live = np.ones(len(logs)) if live is None else live
        rows = np.vstack([self.moves * live[:, None], self.new / self.model.sizes["S"]])
        calls = 0

        def slope(_, u):
            nonlocal calls
            calls += 1
            if calls > 25_000:
                raise Undecided
            x = np.exp(np.minimum(np.maximum(u[:-1], -300.0), 60.0))
            change = rows @ self.rates(x * live)
            change[:-1] /= x
            return change

        def event(_, u):
            return stop(_values(u[:-1]))

        event.terminal = True
        # LSODA is the faster, but it can fail to notice stiffness when a run starts almost at rest.
        for method in ("LSODA", "BDF"):
            calls = 0
            with suppress(Undecided, ValueError), warnings.catch_warnings(action="ignore"):
                run = solve_ivp(
                    slope, (0, days), [*logs, 0], method, rtol=1e-9, atol=1e-8, events=stop and event
                )
                if run.success and np.isfinite(run.y).all():
                    return run.y[:-1].T, run.y[-1, -1], run.status == 1
        raise Undecided("a run fails or takes too long")

    def _without_disease(self, logs):
        path, _, _ = self._integrate(logs, 1e6, live=~self.ill)
        return _values(path[-1]) * ~self.ill

    @cached_property
    def disease_free(self):
        """The state at which R₀ is taken, or None if infection arrives from outside."""
        x = np.where(np.isin(self.names, ["S", "Sv"]), 1.0, 0.0)
        fixed, total = self.model.demography in ("closed", "balanced"), self.start[self.hosts].sum()
        if fixed:
            sources = [flow.source for flow in self.model.flows if flow.kind == "infection"]
            at_risk = self.start * (self.hosts & np.isin(self.names, sources))
            x = np.where(self.hosts, at_risk * total / at_risk.sum(), x)
        if (self.moves @ self.rates(x))[self.ill].any():
            return None
        x = self._without_disease(_logs(x))
        if fixed:  # logarithms let a total drift
            x[self.hosts] *= total / x[self.hosts].sum()
        return x

    @cached_property
    def r0(self):
        if self.disease_free is None:
            return math.nan
        block = np.ix_(self.ill, self.ill)
        f = self.jacobian(self.disease_free, self.moves * self.new)[block]
        v = -self.jacobian(self.disease_free, self.moves * ~self.new)[block]
        if (slowest := np.linalg.eigvals(v).real.min()) < ZERO:
            return math.nan if slowest < -ZERO else math.inf  # infection grows by itself, or never ends
        return float(abs(np.linalg.eigvals(f @ np.linalg.inv(v))).max())

    def growth(self, x):
        """The rate at which a trace of infection grows at a disease-free state."""
        return np.linalg.eigvals(self.jacobian(x)[np.ix_(self.ill, self.ill)]).real.max()

    @cached_property
    def conserved(self):
        """How many independent totals never change."""
        states = np.random.default_rng(0).uniform(0.1, 1, (3 * len(self.names), len(self.names)))
        slopes = np.array([self.moves @ self.rates(x) for x in states])
        return len(self.names) - np.linalg.matrix_rank(slopes, tol=1e-11)

    def leading(self, x):
        """The eigenvalue that decides whether an equilibrium is stable."""
        if self._defined(x) is not x:
            raise Undecided("the rates have no slope at an empty state")
        jacobian = self.jacobian(x)
        if x[self.ill].any():
            values = sorted(np.linalg.eigvals(jacobian), key=abs)[self.conserved :]
        else:
            ill, well = (np.linalg.eigvals(jacobian[np.ix_(part, part)]) for part in (self.ill, ~self.ill))
            values = [*ill, *well[abs(well) > ZERO]]
        value = complex(max(values, key=lambda z: (z.real, z.imag)))
        if abs(value.real) < SURE:
            raise Undecided("an equilibrium is at a threshold")
        return value

    def verdict(self, x):
        """Either "stable" or "unstable", provided that the eigenvalues and a nudged run agree."""
        key = tuple(x.round(8))
        if key not in self._verdicts:
            rate = self.leading(x).real
            nudge = 1e-5 * np.random.default_rng(0).uniform(0.2, 1, len(x)) * np.where(x > ABSENT, x, 0.01)
            reach = 0.01 * np.where(x > ABSENT, np.maximum(x, 0.1), 0.1)
            _, _, left = self._integrate(
                _logs(x + nudge),
                (25 if rate > 0 else 8) / abs(rate),
                stop=lambda y: (reach - abs(y - x)).min(),
            )
            self._verdicts[key] = None if left != (rate > 0) else "unstable" if left else "stable"
        if self._verdicts[key] is None:
            raise Undecided("a nudged run does not confirm the eigenvalues")
        return self._verdicts[key]

    @cached_property
    def runs(self):
        """The run from the start; or, if that has no infection, runs from a larger and a smaller trace."""
        if self.start[self.ill].any():
            return [self.run(self.start)]
        trace = self.start[self.hosts].sum() * (np.array(self.names) == "I")
        return [self.run(self.start + share * trace) for share in (1e-5, 1e-9)]

    @cached_property
    def established(self):
        """A run from the disease-free state with half of the people infected."""
        x = self.start if self.disease_free is None else self.disease_free
        x = np.where(self.hosts, x / 2 + x[self.hosts].sum() / 2 * (np.array(self.names) == "I"), x)
        return self.run(np.where(self.hosts | self.ill, x, np.maximum(x, self.start)))

    def run(self, x):
        try:
            return self._run(x)
        except Undecided:
            return Run("unknown", x)

    def _run(self, x):
        def inside(y):
            return math.log(min(y[self.ill].sum() / GONE, y[self.hosts].sum() / EMPTY, HUGE / y.max()))

        logs, days, steps, infections, fate = _logs(x), 2000.0, 0, 0.0, "unknown"
        while days < 1e9 and steps < 8000:
            path, new, stopped = self._integrate(logs, days, stop=inside)
            logs, days, steps, infections = path[-1], 2 * days, steps + len(path), infections + new
            if stopped:
                fate, end = self._stopped(logs)
                return Run(fate, end, infections / x[self.hosts].sum())
            fate = self._pattern(path)
            if fate in ("settles", "waves"):
                break
        return Run(fate, _values(logs))

    def _stopped(self, logs):
        x = _values(logs)
        if x.max() > HUGE / 2:
            return "grows", x
        if x[self.hosts].sum() < 2 * EMPTY:
            recovering = ((self.moves @ self.rates(x) > 0) & self.hosts).any()
            return "unknown" if recovering else "collapse", x
        end = self._without_disease(logs)
        if end[self.hosts].sum() < EMPTY:
            return "collapse", end
        return "returns" if self.growth(end) > SURE else "ends", end

    def _pattern(self, path):
        """What a stretch of a run with infection in it shows."""
        x = _values(path[-1])
        ill, people = x[self.ill].sum(), x[self.hosts].sum()
        fading = (x < 1e-9 * np.where(self.ill, ill, people)) & (path[-1] <= path[-2])
        if min(ill, people) > 1e-9 and np.ptp(path[:, ~fading], axis=0).max() < 1e-4:
            return "settles"
        if self.model.lethal and self.model.demography in ("closed", "balanced"):
            return "unknown"  # deaths that nothing makes up for cannot go on for ever
        level = np.log(_values(path)[:, self.ill].sum(axis=1))
        peaks = 1 + np.flatnonzero((level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:]))
        if len(peaks) < 7:
            return "unknown"
        middle = peaks[len(peaks) // 2]
        early, late = np.ptp(level[peaks[0] : middle]), np.ptp(level[middle : peaks[-1]])
        invading = (path[-1] - path[0] > 1) & (path.max(axis=0) < math.log(1e-6)) & ~self.ill
        if invading.any() or late > 1.002 * early:
            return "unknown"
        return "waves" if late > max(0.998 * early, 0.01) else "damped"


def _logs(x):
    return np.log(np.maximum(x, ABSENT))


def _values(logs):
    return np.exp(np.maximum(logs, -300.0))
