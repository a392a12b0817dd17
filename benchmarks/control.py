"""Optimal control against the textbook forward–backward sweep: Runge–Kutta 4 on a daily grid."""

from functools import partial
from itertools import pairwise

import numpy as np

from benchmarks.baselines import seconds
from epimodels.control import optimal_control
from epimodels.model import load_model
from tests.control.problems import GROWING, TB, TWO

BETA, GAMMA, WEIGHT, DAYS = 0.0702671, 0.0480434, 10_000, 365
REFERENCE = {0.98: 38.482, 0.65: 40.411, 0.25: 236.83}
DAMPINGS = (1, 0.5, 0.3, 0.2, 0.1, 0.05)


def forward(s, i, u):
    new = (1 - u) * BETA * s * i
    return -new, new - GAMMA * i


def backward(of_s, of_i, known):
    """The costates, with time reversed."""
    u, s, i = known
    pull = (1 - u) * BETA * (of_i - of_s)
    return pull * i, WEIGHT * i + pull * s - GAMMA * of_i


def runge_kutta(slope, x, y, known):
    """`known` holds, for each day, what else the slope depends on."""
    path, middles = [(x, y)], ((known[1:] + known[:-1]) / 2).tolist()
    for (first, last), middle in zip(pairwise(known.tolist()), middles, strict=True):
        x1, y1 = slope(x, y, first)
        x2, y2 = slope(x + x1 / 2, y + y1 / 2, middle)
        x3, y3 = slope(x + x2 / 2, y + y2 / 2, middle)
        x4, y4 = slope(x + x3, y + y3, last)
        x, y = x + (x1 + 2 * x2 + 2 * x3 + x4) / 6, y + (y1 + 2 * y2 + 2 * y3 + y4) / 6
        path.append((x, y))
    return np.array(path).T


def plain_sweep(bound, damping):
    """The cost, or None if the sweep has not settled."""
    u = np.zeros(DAYS + 1)
    for _sweep in range(200):
        s, i = runge_kutta(forward, 0.99, 0.01, u)
        of_s, of_i = runge_kutta(backward, 0.0, 0.0, np.column_stack([u, s, i])[::-1])[:, ::-1]
        change = np.clip(BETA * s * i * (of_i - of_s), 0, bound) - u
        if np.abs(change).sum() <= 1e-4 * np.abs(u).sum():
            running = (WEIGHT * i**2 + u**2) / 2
            return running.sum() - (running[0] + running[-1]) / 2
        u += damping * change
    return None


def typed_costs():
    """The first two have reference costs. Times include the search for each control alone."""
    print("\nTyped costs, best of three.")
    print(f"{'running cost':42}{'cost':>9}{'error':>8}  seconds")
    for model, bounds, cost, days, reference in [
        (GROWING, {"u": 0.9}, "0.1*I + u^2", 20, 24.1855),
        (TWO, {"u1": 0.6, "u2": 0.2}, "I + 50*u1^2 + 200*u2^2", 60, 571.559),
        (TWO, {"u1": 0.6, "u2": 0.2}, "I + 100*u1 + 300*u2", 60, None),
        (TB, {"u1": 0.9, "u2": 1, "u3": 2}, "E + I + 50*u1^2 + 250*u2^2 + 20*u3^2", 10, None),
    ]:
        solve = partial(optimal_control, model, list(bounds), bound=bounds, cost=cost, days=days)
        result = solve()
        assert result.converged
        error = f"{abs(result.cost / reference - 1):.0e}" if reference else ""
        print(f"{cost:42}{result.cost:9.6g}{error:>8}{seconds(solve, 3):9.2f}")


def main():
    model, totals = load_model("sir", preset="control"), np.zeros(2)
    print("Processor time, best of five. The sweep has its equations typed in, starts once, and is given")
    print("the fastest damping that settles, found beforehand at no charge.")
    print("bound  our error  sweep's error  damping  ours (ms)  sweep (ms)  times as fast")
    for bound, reference in REFERENCE.items():
        settling = [damping for damping in DAMPINGS if plain_sweep(bound, damping) is not None]
        theirs, damping = min((seconds(partial(plain_sweep, bound, d), 5), d) for d in settling)
        solve = partial(optimal_control, model, "u", bound=bound, weights={"I": WEIGHT}, days=DAYS)
        result, ours = solve(), seconds(solve, 5)
        errors = np.abs(np.array([result.cost, plain_sweep(bound, damping)]) / reference - 1)
        assert result.converged
        assert errors.max() < 1e-3
        totals += ours, theirs
        print(
            f"{bound:5}{errors[0]:11.0e}{errors[1]:15.0e}{damping:9}"
            f"{1e3 * ours:11.0f}{1e3 * theirs:12.0f}{theirs / ours:15.2f}"
        )
    print(f"All three bounds: {totals[1] / totals[0]:.2f} times as fast")


if __name__ == "__main__":
    main()
    typed_costs()
