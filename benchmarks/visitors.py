"""Forty visitors on one server, a third of them on uploads of their own.

All arrive at once, and then change page, r and h every 2 to 8 seconds. Give another number of
visitors as the argument.
"""

import asyncio
import random
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.common import print_table
from benchmarks.protocol import Client, until_idle, visit
from benchmarks.trips import simulate_trips
from tests.browser.driver import serve

VISITORS = 40
CLICKS = 10
_PAUSE_SECONDS = (2, 8)
_PAGES = ("", "loadings", "factors", "export")
_TARGET_SECONDS = 3
_ARRIVAL = "Arrival"

Times = dict[str, list[float]]


def own_table(seed: int) -> bytes:
    """20,000 simulated trips among 12 stations in 90 days. No two seeds share a result."""
    trips = simulate_trips(20_000, 12, T=90, r=3, seed=seed)
    day, origin, destination, hour = trips.positions
    times = trips.days[day] + pd.to_timedelta(hour, "h")
    table = {"time": times, "from": trips.stations[origin], "to": trips.stations[destination]}
    return pd.DataFrame(table).to_csv(index=False).encode()


async def attend(url: str, seed: int, table: bytes | None, seconds: Times) -> Client:
    choices = random.Random(seed)

    async def pause() -> None:
        await asyncio.sleep(choices.uniform(*_PAUSE_SECONDS))

    async with visit(url) as client:
        seconds[_ARRIVAL].append(await client.click(""))
        if table:
            for step in (
                lambda: client.click("data"),
                lambda: client.upload("trips.csv", table),
                lambda: client.click("data", Analyse=True),
                lambda: client.click(""),
            ):
                await pause()
                seconds["Importing a table, up to its first fit"].append(await step())
        for _ in range(CLICKS):
            await pause()
            settings = {"Patterns": choices.randint(1, 4), "Lag": choices.choice((1, 7))}
            took = await client.click(choices.choice(_PAGES), "", **settings)
            seconds["On their own data" if table else "On the sample"].append(took)
    return client


async def lesson(url: str, server: psutil.Process, visitors: int) -> tuple[Times, int, str]:
    """The host starts the server before the class, and it prepares the sample meanwhile."""
    tables = [own_table(seed) if seed % 3 == 2 else None for seed in range(visitors)]
    await until_idle(server)
    seconds: Times = defaultdict(list)
    peak, before = 0, sum(server.cpu_times()[:2])
    everyone = asyncio.gather(*(attend(url, *each, seconds) for each in enumerate(tables)))
    while not everyone.done():
        peak = max(peak, server.memory_info().rss)
        await asyncio.sleep(0.2)
    clients = everyone.result()
    if not all(client.charts for client in clients):
        raise RuntimeError("A visitor was sent no chart.")
    problems = [problem for client in clients for problem in client.problems]
    print(*set(problems), sep="\n", end="", file=sys.stderr)
    work = (sum(server.cpu_times()[:2]) - before) / sum(map(len, seconds.values()))
    return seconds, len(problems), f"{peak / 1e6:,.0f} MB at most, and {work:.2f} s of CPU a click"


def row(name: str, seconds: list[float]) -> list[object]:
    quantiles = (f"{each:.1f} s" for each in np.quantile(seconds, [0.5, 0.95, 1]))
    return [name, len(seconds), *quantiles, f"{np.mean(np.less(seconds, _TARGET_SECONDS)):.1%}"]


def main(visitors: int = VISITORS) -> None:
    with tempfile.TemporaryDirectory() as folder, serve(log := Path(folder, "log.txt")) as url:
        [server] = psutil.Process().children()
        seconds, errors, use = asyncio.run(lesson(url, server, visitors))
        if errors := errors + log.read_text().count("Traceback"):
            print(log.read_text(), file=sys.stderr)
        kept = len(list(Path(folder).glob("workspaces/visitors/*/values-*")))
    clicks = [took for name, each in seconds.items() if name != _ARRIVAL for took in each]
    header = [f"{visitors} visitors", "Count", "Median", "95%", "Longest"]
    rows = [row(*each) for each in (*seconds.items(), ("All clicks", clicks))]
    print_table([*header, f"Under {_TARGET_SECONDS} s"], rows)
    print(f"{errors} errors, and {kept} uploads saved. The server took {use}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
