"""Time and memory to read 100,000 and a million rows, and the time to refuse what is too large."""

import resource
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from epimodels.cases import read_cases
from epimodels.language import InputError

MOST_GROWTH = 12


def long_file(rows):
    days = [f"{date(2020, 1, 1) + timedelta(i):%d/%m/%Y}" for i in range(1000)]
    counts = np.random.default_rng(0).integers(0, 50_000, rows).tolist()
    body = (
        f"{days[i % 1000]},Kabupaten {i // 1000},{n},{n // 50},{n // 2},{i}\n" for i, n in enumerate(counts)
    )
    return "Tanggal,Wilayah,Kasus Baru,Meninggal,Sembuh,id\n" + "".join(body)


def line_list(rows):
    days = [str(date(2020, 1, 1) + timedelta(i)) for i in range(1000)]
    body = (f"P{i:07},{days[i * 7 % 1000]},{i % 90},{'MF'[i % 2]},Kabupaten {i % 30}\n" for i in range(rows))
    return "id,date_of_onset,age,sex,district\n" + "".join(body)


def bare_column(rows):
    return "\n".join(map(str, np.random.default_rng(0).integers(0, 50_000, rows).tolist()))


LAYOUTS = {"long, one region": long_file, "one row a case": line_list, "one bare column": bare_column}


def peak_megabytes():
    # Unlike ru_maxrss, this is not inherited from the parent.
    status = Path("/proc/self/status")
    if status.exists():
        return (
            next(int(line.split()[1]) for line in status.read_text().splitlines() if "VmHWM" in line) / 1024
        )
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure_here(path, region):
    read_cases(b"date,cases\n1 Mei 2021,3\n2 Mei 2021,4")
    memory, start = peak_megabytes(), time.process_time()
    try:
        outcome = len(read_cases(path, region=region or None).times)
    except InputError:
        outcome = "refused"
    print(time.process_time() - start, peak_megabytes() - memory, outcome)


def measure(text, region=""):
    """In a fresh process, so that each peak of memory is its own."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "cases.csv").write_text(text)
        command = [sys.executable, "-m", "benchmarks.reading", path, region]
        seconds, megabytes, outcome = subprocess.check_output(command, text=True).split()
    return float(seconds), float(megabytes), outcome


def main():
    print(f"Ten times the rows. Target: at most {MOST_GROWTH} times the CPU time and the memory.")
    for name, write in LAYOUTS.items():
        region = "Kabupaten 7" if write is long_file else ""
        small, large = measure(write(100_000), region), measure(text := write(1_000_000), region)
        assert "refused" not in (small[2], large[2])
        print(
            f"{name} ({len(text) / 2**20:.0f} MB): {small[0]:.2f} s to {large[0]:.2f} s, "
            f"{large[0] / small[0]:.1f} times; "
            f"{small[1]:.0f} MB to {large[1]:.0f} MB, {large[1] / small[1]:.1f} times"
        )
    for name, text in (("51 MB", "1\n" * (51 * 2**19)), ("two million rows", "1\n" * 2_000_000)):
        seconds, _megabytes, outcome = measure(text)
        print(f"{name}: {outcome} in {seconds:.2f} s")


if __name__ == "__main__":
    measure_here(*sys.argv[1:]) if sys.argv[1:] else main()
