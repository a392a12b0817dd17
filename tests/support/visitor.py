"""A visitor without a browser: it speaks Streamlit's protocol, so that a hundred cost little."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.asyncio.client import connect


class Visitor:
    def __init__(self, url, page="", query=""):
        self.url, self.page, self.query, self.serial = url, page, query, 0
        # By place on the page: the element, and the fragment that drew it.
        self.drawn = {}

    async def __aenter__(self):
        address = self.url.replace("http", "ws", 1) + "/_stcore/stream"
        self.socket = await connect(address, max_size=None, proxy=None, open_timeout=60)
        await self.run()
        return self

    async def __aexit__(self, *error):
        await self.socket.close()

    async def run(self, *widgets, fragment=""):
        """Rerun the page, or one fragment, to its end. Any error on it raises."""
        request = BackMsg()
        request.rerun_script.page_name, request.rerun_script.query_string = self.page, self.query
        request.rerun_script.fragment_id = fragment
        request.rerun_script.widget_states.widgets.extend(widgets)
        await self.socket.send(request.SerializeToString())
        while True:
            message = ForwardMsg.FromString(await self.socket.recv())
            match message.WhichOneof("type"):
                case "new_session":
                    self.drawn = {at: it for at, it in self.drawn.items() if fragment and it[1] != fragment}
                case "delta":
                    place = tuple(message.metadata.delta_path)
                    self.drawn[place] = message.delta.new_element, message.delta.fragment_id
                case "page_info_changed":
                    self.query = message.page_info_changed.query_string
                case "script_finished" if message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                    break
        assert not self.all("exception")
        assert not [alert.body for alert in self.all("alert") if alert.format == alert.ERROR]

    def all(self, kind):
        return [getattr(it, kind) for it, _fragment in self.drawn.values() if it.WhichOneof("type") == kind]

    def _live(self):
        parts = ((it.bidi_component, fragment) for it, fragment in self.drawn.values())
        return next((component, fragment) for component, fragment in parts if '"frame"' in component.json)

    @property
    def chart(self):
        return json.loads(self._live()[0].json)

    async def release(self, **changes):
        """Let go of sliders on the live chart."""
        self.serial += 1
        edit = {"key": self.chart["frame"]["key"], "serial": self.serial, "changes": changes}
        (component, fragment), events = self._live(), json.dumps([{"event": "edit", "value": edit}])
        await self.run(
            WidgetState(id=component.id, json_value="{}"),
            WidgetState(id=f"$$STREAMLIT_INTERNAL_KEY_{component.id}__events", json_trigger_value=events),
            fragment=fragment,
        )

    async def click(self, label):
        button = next(button for button in self.all("button") if button.label == label)
        await self.run(WidgetState(id=button.id, trigger_value=True))


def run_async(coroutine):
    """In a thread, because Playwright may have a loop running in this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()
