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

DISTRICTS_START, WEEKS, WEEKS_A_YEAR = date(2021, 7, 5), 234, 365.25 / 7
# Each district is named after a star. It has its people; its cases a week for every 100,000, midway between
# the seasons; the week of its peak, from 1 January; and the growth a week of an outbreak in the last weeks.
DISTRICTS = {
    "Aldebaran": (1_240_000, 3.0, 9, 0.0),
    "Altair": (486_000, 4.5, 40, 0.0),
    "Antares": (873_000, 4.0, 6, 0.17),
    "Arcturus": (2_150_000, 2.5, 11, 0.0),
    "Bellatrix": (318_000, 3.5, 26, 0.0),
    "Canopus": (1_610_000, 3.5, 38, 0.0),
    "Capella": (742_000, 5.0, 0, 0.0),
    "Castor": (205_000, 2.0, 4, 0.0),
    "Deneb": (964_000, 4.0, 13, 0.0),
    "Electra": (557_000, 3.0, 24, 0.0),
    "Fomalhaut": (1_080_000, 5.5, 41, 0.0),
    "Mizar": (24_000, 3.0, 6, 0.0),
    "Polaris": (391_000, 5.0, 3, 0.15),
    "Pollux": (668_000, 2.5, 50, 0.0),
    "Procyon": (1_370_000, 4.5, 51, 0.0),
    "Regulus": (829_000, 6.0, 10, 0.0),
    "Rigel": (1_890_000, 3.0, 37, 0.0),
    "Sirius": (2_730_000, 3.5, 12, 0.18),
    "Spica": (152_000, 4.0, 30, 0.0),
    "Vega": (1_450_000, 4.0, 12, 0.0),
}
OUTBREAK_WEEKS, SEASON_SWING = 8, 1.0
# How hard each season was, from one July to the next.
SEASON_SIZES = (0.85, 1.25, 0.8, 1.2, 0.95)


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


def write_districts(path: Path) -> None:
    weeks = np.arange(WEEKS)
    since_january = weeks + (DISTRICTS_START - date(DISTRICTS_START.year, 1, 1)).days / 7
    size = np.interp(weeks / WEEKS_A_YEAR, np.arange(len(SEASON_SIZES)) + 0.5, SEASON_SIZES)
    rows = {}
    for seed, (name, (people, rate, peak, growth)) in enumerate(DISTRICTS.items(), 300):
        season = SEASON_SWING * np.cos(2 * np.pi * (since_january - peak) / WEEKS_A_YEAR)
        outbreak = growth * np.maximum(weeks - (WEEKS - 1 - OUTBREAK_WEEKS), 0)
        rows[name] = [people, *reported(people * rate / 1e5 * size * np.exp(season + outbreak), 150, seed)]
    # A tripling that means nothing, and so should not be ranked first.
    rows["Mizar"][-4:] = [1, 0, 1, 3]
    rows["Total"] = [sum(column) for column in zip(*rows.values(), strict=True)]
    header = ["district", "population", *(DISTRICTS_START + timedelta(7 * week) for week in range(WEEKS))]
    table = [",".join(map(str, row)) for row in (header, *([name, *row] for name, row in rows.items()))]
    lines = ["# Simulated and not real data: new dengue cases a week in invented districts", *table, ""]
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

    write_districts(folder / "simulated_districts.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent / "data")
