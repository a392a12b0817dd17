"""Write the simulated samples in data/: `python scripts/make_samples.py [FOLDER]`."""

import sys
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

Floats = NDArray[np.float64]
START = date(2024, 1, 1)


def sir(beta: Callable[[float], float], gamma: float, people: int, infected: int, days: int) -> Floats:
    """S and I at the start of each day. It uses none of the library, so fits can be checked against it."""

    def slopes(day: float, state: Floats) -> list[float]:
        infections = beta(day) * state[0] * state[1] / people
        return [-infections, infections - gamma * state[1]]

    start = [people - infected, infected]
    solution = solve_ivp(slopes, (0, days), start, t_eval=range(days + 1), rtol=1e-9, max_step=0.5)
    return np.asarray(solution.y)


def reported(means: Floats, dispersion: float, seed: int) -> list[int]:
    # RandomState's stream is frozen, so every version of NumPy writes the same files.
    draws = np.random.RandomState(seed).negative_binomial(dispersion, dispersion / (dispersion + means))
    return [int(draw) for draw in draws]


def write(path: Path, truth: str, header: str, counts: Iterable[int], step: int, people: int) -> None:
    rows = [f"{START + timedelta(i * step)},{count},{people}" for i, count in enumerate(counts)]
    lines = [f"# Simulated and not real data: {truth}", f"{header},population", *rows, ""]
    path.write_text("\n".join(lines), encoding="utf-8", newline="\n")


def main(folder: Path) -> None:
    susceptible, _ = sir(lambda day: 0.2, 0.125, 200_000, 20, 30 * 7)
    counts = reported(-np.diff(susceptible[::7]), 60, seed=1)
    truth = "SIR with beta 0.2 and gamma 0.125"
    write(folder / "simulated_weekly.csv", truth, "week_start,new_cases", counts, 7, 200_000)

    _, infected = sir(lambda day: 0.45, 0.2, 5_000, 5, 69)
    counts = reported(infected, 150, seed=2)
    truth = "SIR with beta 0.45 and gamma 0.2"
    write(folder / "simulated_active.csv", truth, "date,active_cases", counts, 1, 5_000)

    susceptible, _ = sir(lambda day: 0.2 if day < 49 else 0.07 if day < 105 else 0.22, 0.1, 500_000, 50, 224)
    counts = reported(-np.diff(susceptible), 40, seed=3)
    truth = "SIR with gamma 0.1 and beta 0.2 then 0.07 from day 49 then 0.22 from day 105"
    write(folder / "simulated_two_waves.csv", truth, "date,new_cases", counts, 1, 500_000)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent / "data")
