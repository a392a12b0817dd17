"""`epimodels regions` against the first release's fit, and from 51 districts to 514.

Needs $EPIMODELS_PUBLIC_CASES and $EPIMODELS_FORECAST_DATA. The release is taken from this clone's history.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import psutil

HERE, FIRST_RELEASE = Path(__file__).parents[1], "53d14d7"
JAKARTA = Path(os.environ["EPIMODELS_PUBLIC_CASES"]) / "id_jakarta.csv"
PROVINCES = Path(os.environ["EPIMODELS_FORECAST_DATA"]) / "provinces.csv"
FEW, MANY, WEEKS = 51, 514, 5 * 52
SAMPLE_SECONDS = 0.02


def run(checkout, *words):
    """A command's seconds and processor seconds, and the megabytes of its largest process and of all."""
    command, environment = [sys.executable, "-m", "epimodels", *words], {"PYTHONPATH": str(checkout)}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    begun, used, largest, total = time.perf_counter(), sum(os.times()[2:4]), 0, 0
    process = psutil.Popen(command, cwd=checkout, env=os.environ | environment, **quiet)
    while process.poll() is None:
        with suppress(psutil.Error):
            sizes = [one.memory_info().rss / 1e6 for one in (process, *process.children())]
            largest, total = max(largest, *sizes), max(total, sum(sizes))
        time.sleep(SAMPLE_SECONDS)
    assert process.returncode == 0, command
    return time.perf_counter() - begun, sum(os.times()[2:4]) - used, largest, total


def districts(folder, count):
    """Five years of weekly dengue, seasonal and negative binomial."""
    random, path = np.random.default_rng(0), Path(folder, f"{count}.csv")
    weeks = [date(2020, 1, 6) + timedelta(7 * week) for week in range(WEEKS)]
    with path.open("w", encoding="utf-8") as file:
        print("date,district,cases", file=file)
        for number in range(count):
            season = np.sin(2 * np.pi * np.arange(WEEKS) / 52.18 + random.normal(0, 0.5))
            cases = random.negative_binomial(10, 10 / (10 + np.exp(random.normal(3, 1) + season)))
            file.writelines(f"{week},District {number},{n}\n" for week, n in zip(weeks, cases, strict=True))
    return path


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=3, help="the quickest of so many runs counts")
    turns = parser.parse_args().turns
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=HERE, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        fit = ("fit", JAKARTA, "--column", "Positif Harian", "--population", "10600000", "--forecast", "14")
        commands = {
            "the first release's fit of Jakarta": (folder, *fit),
            "17 provinces": (HERE, "regions", PROVINCES, "--disease", "covid-19"),
            f"{FEW} districts": (HERE, "regions", districts(folder, FEW), "--disease", "dengue"),
            f"{MANY} districts": (HERE, "regions", districts(folder, MANY), "--disease", "dengue"),
        }
        runs = [[run(*command) for command in commands.values()] for _turn in range(turns)]
    release, provinces, few, many = best = np.min(runs, axis=0)
    for name, figures in zip(commands, best, strict=True):
        print(
            "{}: {:.1f} s, {:.1f} s of processor, {:.0f} MB in one process, {:.0f} in all".format(
                name, *figures
            )
        )
    print(f"provinces over the fit: {provinces[0] / release[0]:.2f} (target: at most 0.25)")
    seconds, processor, largest, total = many / few
    print(f"{MANY} over {FEW}: {seconds:.1f} in time, {processor:.1f} in processor time (target: at most 12)")
    print(f"  memory: {largest:.2f} in one process, {total:.2f} with the workers (target: level)")


if __name__ == "__main__":
    main()
