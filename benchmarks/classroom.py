"""Thirty visitors on loopback, each releasing a slider every five seconds, while another keeps fitting.

Usage: python -m benchmarks.classroom [MINUTES]
"""

import asyncio
import random
import sys
import time

import numpy as np
import psutil

from tests.support.server import running_server
from tests.support.visitor import Visitor

VISITORS, PERIOD = 30, 5.0
SECONDS = 60 * min(float(sys.argv[1]) if len(sys.argv) > 1 else 10, 60)


async def student(url, seed, seconds, period):
    """The wait after each release. R0 has a closed form, which shows whose values the server used."""
    chance, waits = random.Random(seed), []
    await asyncio.sleep(chance.uniform(0, period))
    async with Visitor(url) as visitor:
        rho = chance.uniform(0, 0.4)
        await visitor.release(rho=rho)
        start = time.monotonic()
        for turn in range(1, int(seconds / period)):
            await asyncio.sleep(start + period * (turn + chance.uniform(-0.2, 0.2)) - time.monotonic())
            v, released = chance.uniform(0, 0.7), time.monotonic()
            await visitor.release(v=v)
            waits.append(time.monotonic() - released)
            assert np.isclose(float(visitor.chart["result"]["r0"]), 1.3430611 / 0.64 * (1 - v) * (1 - rho))
    return waits


async def analyst(url, until):
    fits = 0
    async with Visitor(url, "fit") as visitor:
        while time.monotonic() < until:
            await visitor.click("Fit the model")
            assert any(button.label == "Send to Scenarios" for button in visitor.all("button"))
            fits += 1
            await asyncio.sleep(1)
    return fits


async def memory(pid, until):
    """Megabytes held by the server and its workers, every five seconds."""
    server, samples = psutil.Process(pid), []
    while time.monotonic() < until:
        samples.append(sum(p.memory_info().rss for p in [server, *server.children()]) / 1e6)
        await asyncio.sleep(5)
    return samples


async def main(url, pid):
    lone = np.median(await student(url, "lone", SECONDS / 10 + 20, 1.0))
    until = time.monotonic() + SECONDS
    students = [student(url, seed, SECONDS, PERIOD) for seed in range(VISITORS)]
    fits, samples, *waits = await asyncio.gather(analyst(url, until), memory(pid, until), *students)
    median, p95 = np.percentile(np.concatenate(waits), [50, 95])
    print(f"{sum(map(len, waits))} releases and {fits} fits, with no error and nobody else's values")
    print(f"median wait: alone {lone:.3f} s, in class {median:.3f} s; 95th percentile {p95:.3f} s")
    print(f"95th percentile over the lone median: {p95 / lone:.2f} (target: at most 5)")
    print(
        "memory in each tenth of the run, MB:", *(f"{max(part):.0f}" for part in np.array_split(samples, 10))
    )
    print(f"highest: {max(samples):.0f} MB (target: under 1,000, and level)")


with running_server() as (address, process):
    asyncio.run(main(address, process.pid))
