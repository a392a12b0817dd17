"""Visitors on loopback, each releasing a slider every five seconds, while another keeps fitting.

The yardstick is a lone visitor on the first release, which is taken from this clone's history.
"""

import argparse
import asyncio
import random
import subprocess
import tempfile
import time

import numpy as np
import psutil

from tests.support.server import running_server
from tests.support.visitor import Visitor

FIRST_RELEASE, PERIOD, LONE_SECONDS = "53d14d7", 5.0, 40
PAGES = {"explore": ("", ""), "lesson": ("learn", "lesson=3-vaccination-threshold")}


async def student(url, page, seed, seconds, period, everyone_in):
    """The waits for the first chart, and after each release.

    R0 has a closed form, which shows whose values the server used.
    """
    chance, waits = random.Random(seed), []
    phase = chance.uniform(0, period)
    await asyncio.sleep(phase)
    arrived = time.monotonic()
    async with Visitor(url, *PAGES[page]) as visitor:
        opening = time.monotonic() - arrived
        if page == "lesson":
            # The prediction opens the lesson's text and tasks.
            await visitor.click(next(b.label for b in visitor.all("button") if b.id.endswith("choice0")))
        rho = chance.uniform(0, 0.4)
        await visitor.release(rho=rho)
        await everyone_in.wait()
        start = time.monotonic() + phase
        for turn in range(int(seconds / period)):
            await asyncio.sleep(start + period * (turn + chance.uniform(0, 0.4)) - time.monotonic())
            v, released = chance.uniform(0, 0.7), time.monotonic()
            await visitor.release(v=v)
            waits.append(time.monotonic() - released)
            assert np.isclose(float(visitor.chart["result"]["r0"]), 1.3430611 / 0.64 * (1 - v) * (1 - rho))
    return opening, waits


async def analyst(url, students):
    fits = 0
    async with Visitor(url, "fit") as visitor:
        while not students.done():
            await visitor.click("Fit the model")
            assert any(button.label == "Send to Scenarios" for button in visitor.all("button"))
            fits += 1
            await asyncio.sleep(1)
    return fits


async def memory(pid, students):
    """Megabytes held by the server and its workers, every five seconds."""
    server, samples = psutil.Process(pid), []
    while not students.done():
        samples.append(sum(p.memory_info().rss for p in [server, *server.children(recursive=True)]) / 1e6)
        await asyncio.sleep(5)
    return samples


def lone_median(url, page):
    return np.median(asyncio.run(student(url, page, "lone", LONE_SECONDS, 1.0, asyncio.Barrier(1)))[1])


async def whole_class(url, pid, page, visitors, seconds):
    everyone_in = asyncio.Barrier(visitors)
    students = asyncio.gather(*(student(url, page, n, seconds, PERIOD, everyone_in) for n in range(visitors)))
    return await asyncio.gather(analyst(url, students), memory(pid, students), students)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("visitors", type=int, nargs="?", default=100)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--page", choices=PAGES, default="explore")
    given = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        with running_server(cwd=folder, env={"PYTHONPATH": folder}) as (url, _process):
            first = lone_median(url, given.page)
    with running_server() as (url, process):
        lone = lone_median(url, given.page)
        run = whole_class(url, process.pid, given.page, given.visitors, 60 * given.minutes)
        fits, samples, students = asyncio.run(run)

    openings, waits = zip(*students, strict=True)
    median, p95 = np.percentile(np.concatenate(waits), [50, 95])
    print(f"{sum(map(len, waits))} releases and {fits} fits, with no error and nobody else's values")
    print(
        f"median wait: alone {lone:.3f} s, alone on the first release {first:.3f} s, in class {median:.3f} s"
    )
    print(f"95th percentile: {p95:.3f} s")
    print(f"  over the first release's lone median: {p95 / first:.2f} (target: at most 5)")
    print(f"  over today's lone median: {p95 / lone:.2f}")
    print(f"longest wait for the first chart, with all arriving within {PERIOD:.0f} s: {max(openings):.1f} s")
    tenths = np.array_split(samples, min(10, len(samples)))
    print("memory in each tenth of the run, MB:", *(f"{max(part):.0f}" for part in tenths))
    print(f"highest: {max(samples):.0f} MB (target: under 1,200, and level)")


if __name__ == "__main__":
    main()
