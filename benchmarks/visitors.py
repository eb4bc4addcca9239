"""A class of thirty on one server, each changing pages and settings, beside a long experiment.

They speak the browser's protocol without a browser, so that the server has the cores.
"""

import asyncio
import random
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect

from benchmarks.common import print_table
from tests.browser.driver import serve

VISITORS = 30
CLICKS = 10
_PAUSE_SECONDS = (2, 8)
_PAGES = ("", "loadings", "factors", "export")


class Student:
    def __init__(self, socket: Any) -> None:
        self.socket = socket
        self.widgets: dict[str, str] = {}
        self.problems: list[str] = []
        self.charts = 0

    async def click(self, page: str, query: str = "", **changes: Any) -> float:
        """The seconds until the page is complete. `changes` are by the start of a label."""
        request, start = BackMsg(), time.perf_counter()
        request.rerun_script.page_name, request.rerun_script.query_string = page, query
        for label, value in changes.items():
            state = request.rerun_script.widget_states.widgets.add()
            state.id = next(key for name, key in self.widgets.items() if name.startswith(label))
            setattr(state, "trigger_value" if value is True else "double_value", value)
        await self.socket.send(request.SerializeToString())
        while True:
            answer = ForwardMsg.FromString(await self.socket.recv())
            self._note(answer.delta.new_element)
            finished = answer.WhichOneof("type") == "script_finished"
            if finished and answer.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                return time.perf_counter() - start

    def _note(self, element: Any) -> None:
        kind = element.WhichOneof("type")
        if kind in ("number_input", "button"):
            self.widgets[getattr(element, kind).label] = getattr(element, kind).id
        elif kind == "exception" or (
            kind == "alert" and element.alert.format == element.alert.ERROR
        ):
            self.problems.append(str(element))
        self.charts += kind == "plotly_chart"


async def attend(url: str, seed: int) -> tuple[Student, list[float]]:
    choices = random.Random(seed)
    async with connect(url, max_size=None, ping_interval=None, proxy=None) as socket:
        student = Student(socket)
        seconds = [await student.click("")]
        for _ in range(CLICKS):
            await asyncio.sleep(choices.uniform(*_PAUSE_SECONDS))
            settings = {"Patterns": choices.randint(1, 4), "Lag": choices.choice((1, 7))}
            seconds.append(await student.click(choices.choice(_PAGES), "", **settings))
    return student, seconds


async def lesson(url: str, server: psutil.Process, with_experiment: bool) -> list[object]:
    async with connect(url, max_size=None, ping_interval=None, proxy=None) as socket:
        lecturer, query = Student(socket), "view=Experiments&configuration=V&replications=200"
        await lecturer.click("lab", query)
        if with_experiment:
            await lecturer.click("lab", query, Run=True)
        everyone, peak = asyncio.gather(*(attend(url, seed) for seed in range(VISITORS))), 0
        while not everyone.done():
            peak = max(peak, server.memory_info().rss)
            await asyncio.sleep(0.2)
    students, seconds = zip(*everyone.result(), strict=True)
    if not all(student.charts for student in students):
        raise RuntimeError("A visitor was sent no chart.")
    arrivals, later = np.array(seconds)[:, 0], np.array(seconds)[:, 1:]
    return [
        "With a long experiment" if with_experiment else "Alone",
        f"{arrivals.max():.1f} s",
        f"{np.median(later):.1f} s",
        f"{np.quantile(later, 0.95):.1f} s",
        sum(len(student.problems) for student in students),
        f"{peak / 1e6:,.0f} MB",
    ]


def measure(with_experiment: bool) -> list[object]:
    with tempfile.TemporaryDirectory() as folder, serve(Path(folder, "log.txt")) as url:
        [server] = psutil.Process().children()
        address = f"{url.replace('http', 'ws')}/_stcore/stream"
        return asyncio.run(lesson(address, server, with_experiment))


def main() -> None:
    header = ["All arrive at once", "Median click", "95% of clicks", "Errors", "Peak memory"]
    print_table([f"{VISITORS} visitors", *header], map(measure, (False, True)))


if __name__ == "__main__":
    main()
