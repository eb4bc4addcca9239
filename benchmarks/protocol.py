"""A visitor who speaks the browser's protocol without a browser, so the server has the cores."""

import asyncio
import json
import secrets
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import psutil
import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.asyncio.client import connect

_SIDEBAR = 1
_COMPLETE = ForwardMsg.FINISHED_SUCCESSFULLY
_WIDGETS = ("number_input", "button", "file_uploader")


class Client:
    def __init__(self, url: str, socket: Any) -> None:
        self.url = url
        self.problems: list[str] = []
        self.charts = 0
        self.headings: dict[str, float] = {}
        """When each heading last arrived."""
        self.settled = asyncio.Event()
        """Set once a run has ended with nothing to follow it."""
        self._socket = socket
        self._widgets: dict[str, str] = {}
        self._states: dict[str, WidgetState] = {}
        self._cached: dict[str, Any] = {}
        self._session = ""
        self._request = BackMsg()
        self._has_started = self._has_asked = False
        self._drawn, self._upload_urls = asyncio.Event(), asyncio.Queue[Any]()

    async def click(self, page: str, query: str = "", **changes: float | bool) -> float:
        """The seconds until the page is complete. `changes` are by the start of a label.

        A page that shows a first fit is complete while the search for more patterns goes on.
        """
        states = []
        for label, value in changes.items():
            states.append(state := WidgetState(id=self._widget(label)))
            setattr(state, "trigger_value" if value is True else "double_value", value)
        if page != "data":
            self._states.pop("upload", None)
        self._request, start = BackMsg(), time.perf_counter()
        self._request.rerun_script.page_name = page
        self._request.rerun_script.query_string = query
        self._request.rerun_script.widget_states.widgets.extend(states)
        self._drawn.clear()
        await self._send()
        await self._drawn.wait()
        return time.perf_counter() - start

    async def upload(self, name: str, content: bytes) -> float:
        """The seconds from dropping a file on the Data page until its form is complete."""
        request, start = BackMsg(), time.perf_counter()
        request.file_urls_request.request_id = name
        request.file_urls_request.session_id = self._session
        request.file_urls_request.file_names.append(name)
        await self._socket.send(request.SerializeToString())
        urls = await self._upload_urls.get()
        await asyncio.to_thread(self._put, urls.upload_url, name, content)
        state = self._states["upload"] = WidgetState(id=self._widget("Drop a table"))
        state.file_uploader_state_value.uploaded_file_info.add(
            name=name, size=len(content), file_id=urls.file_id, file_urls=urls
        )
        await self.click("data")
        del self._states["upload"]  # The page has drawn a new, empty box.
        return time.perf_counter() - start

    def _put(self, path: str, name: str, content: bytes) -> None:
        with requests.Session() as session:
            session.trust_env = False  # No proxy.
            token = str(session.get(f"{self.url}/_stcore/health").cookies["_streamlit_xsrf"])
            answer = session.put(
                self.url + path, files={name: (name, content)}, headers={"X-Xsrftoken": token}
            )
            answer.raise_for_status()

    def _widget(self, label: str) -> str:
        return next(key for name, key in self._widgets.items() if name.startswith(label))

    async def _send(self) -> None:
        request = BackMsg()
        request.CopyFrom(self._request)
        request.rerun_script.widget_states.widgets.extend(self._states.values())
        request.rerun_script.cached_message_hashes.extend(self._cached)
        self._has_started = False
        await self._socket.send(request.SerializeToString())

    async def listen(self) -> None:
        async for packet in self._socket:
            message = ForwardMsg.FromString(packet)
            kind = message.WhichOneof("type")
            if kind == "new_session":
                self._session = message.new_session.initialize.session_id
                self._has_started = True
            elif kind == "file_urls_response":
                self._upload_urls.put_nowait(message.file_urls_response.file_urls[0])
            elif kind == "ref_hash":
                self._note(self._cached[message.ref_hash], message)
            elif kind == "delta":
                if message.metadata.cacheable:
                    self._cached[message.hash] = message.delta.new_element
                self._note(message.delta.new_element, message)
            elif kind == "script_finished" and self._has_asked:
                self._has_asked = False
                await self._send()
            elif kind == "script_finished" and message.script_finished == _COMPLETE:
                self.settled.set()
                self._finish()

    def _finish(self) -> None:
        if self._has_started:  # Otherwise it is the run of the click before.
            self._drawn.set()

    def _note(self, element: Any, message: Any) -> None:
        kind = element.WhichOneof("type")
        body = getattr(element, kind or "empty")
        if kind in _WIDGETS:
            self._widgets[body.label] = body.id
        elif kind == "exception" or (kind == "alert" and body.format == body.ERROR):
            # A verdict on a fit has a title, and is no failure of the app.
            if not getattr(body, "title", ""):
                self.problems.append(str(element))
        elif kind == "bidi_component" and (asked := json.loads(body.json or "{}").get("asked")):
            if "visitor" not in self._states:
                who = {"key": secrets.token_hex(32), "tab": secrets.token_hex(8), "asked": asked}
                answer = json.dumps({"visitor": who})
                self._states["visitor"] = WidgetState(id=body.id, json_value=answer)
                self._has_asked = True
        elif kind == "heading":
            self.headings[body.body] = time.perf_counter()
        elif kind == "progress" and message.metadata.delta_path[0] == _SIDEBAR:
            self._finish()
        self.charts += kind == "plotly_chart"


@asynccontextmanager
async def visit(url: str) -> AsyncIterator[Client]:
    address = f"{url.replace('http', 'ws')}/_stcore/stream"
    options: dict[str, Any] = {"max_size": None, "ping_interval": None, "open_timeout": None}
    async with connect(address, proxy=None, user_agent_header="Mozilla", **options) as socket:
        client = Client(url, socket)
        async with asyncio.TaskGroup() as group:
            listening = group.create_task(client.listen())
            yield client
            listening.cancel()


async def until_idle(server: psutil.Process) -> None:
    server.cpu_percent()
    while True:
        await asyncio.sleep(3)
        if server.cpu_percent() < 5:
            return
