"""Many runs of scpuqr as one vectorised solve, against a loop over solve_ivp at the same tolerance."""

import time
import tracemalloc

import numpy as np
from scipy.integrate import solve_ivp

from epimodels.model import load_model
from epimodels.simulation.ensemble import simulate_ensemble, solve_in_chunks
from epimodels.simulation.solver import RTOL

MODEL = load_model("scpuqr")
DAYS = np.arange(366.0)


def by_hand(t, y, v, rho, beta, delta, delta1, delta2, sigma, alpha, r, theta, eta, omega, gamma, d, mu):
    S, C, P, U, Qh, Qi, R = y
    infections = (1 - v) * (1 - rho) * beta * S * (C + U)
    return [
        mu + gamma * R - infections - mu * S,
        infections - (sigma + delta + mu) * C,
        delta1 * C - (alpha + mu + d) * P,
        delta2 * C - (theta + mu + d) * U,
        r * alpha * P - (eta + mu + d) * Qh,
        (1 - r) * alpha * P + theta * U - (omega + mu + d) * Qi,
        sigma * C + eta * Qh + omega * Qi - (gamma + mu) * R,
    ]


def members(count):
    random = np.random.default_rng(0)
    return {name: MODEL.values[name] * random.uniform(0.75, 1.25, count) for name in MODEL.parameter_names}


def looped(changes, **options):
    options = {"t_eval": DAYS, "rtol": RTOL, "atol": 1e-14} | options
    rows = np.column_stack(list(changes.values())).tolist()
    return [solve_ivp(by_hand, (0, 365), MODEL.start, args=row, **options).y for row in rows]


def together(changes):
    for _chunk in solve_in_chunks(MODEL, changes, DAYS):
        pass


def seconds(work, repeats=1):
    def once():
        started = time.process_time()
        work()
        return time.process_time() - started

    return min(once() for _ in range(repeats))


def megabytes(count):
    tracemalloc.start()
    simulate_ensemble(MODEL, members(count))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def worst_error(changes):
    """Of every twentieth member against a tight solution, as a share of each compartment's peak."""
    ((_, solution),) = solve_in_chunks(MODEL, changes, DAYS)
    sample = {name: values[::20] for name, values in changes.items()}
    exact = np.array(looped(sample, method="DOP853", rtol=1e-12, atol=1e-22))
    return (np.abs(solution[:, :-1, ::20].T - exact).max(axis=2) / exact.max(axis=2)).max()


def main():
    thousand, many = members(1_000), members(10_000)
    # Both are timed over the same stretch, since a short one more often finds the machine at its fastest.
    small = seconds(lambda: [together(thousand) for _ in range(10)], 3) / 10
    large = seconds(lambda: together(many), 3)
    loop, lsoda = seconds(lambda: looped(thousand)), seconds(lambda: looped(thousand, method="LSODA"))
    with_peaks = seconds(lambda: simulate_ensemble(MODEL, thousand), 3)
    print(f"1,000 runs: {small:.3f} s together, {loop:.1f} s in a solve_ivp loop")
    print(f"  {loop / small:.0f} times faster (target: at least 100)")
    print(f"  {lsoda / small:.0f} times faster than the loop with method='LSODA'")
    print(f"  {with_peaks:.3f} s with every peak refined")
    print(f"10,000 runs: {large:.2f} s, {large / small:.1f} times the cost of 1,000 (target: at most 12)")
    print(f"Most memory: {megabytes(1_000):.0f} MB for 1,000, {megabytes(10_000):.0f} MB for 10,000")
    print(f"Worst error: {worst_error(thousand):.1e} of a compartment's peak (target: at most 1e-5)")


if __name__ == "__main__":
    main()
