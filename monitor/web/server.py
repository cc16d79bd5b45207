"""Serves the monitor's page, its live data, its printouts and its recordings."""

import asyncio
import errno
import io
import os
import secrets
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import qrcode
from aiohttp import WSCloseCode, WSMsgType, web
from aiohttp.typedefs import Handler

from ...analysis.resting.measure import Measurements, measure
from ...analysis.resting.printout import MEDIA_TYPES, printout
from ...common.errors import InputError
from ...golden.device.protocol import Quiet
from ..link.ports import Port
from .access import Access
from .feed import Feed, Snapshot

STATIC = Path(__file__).parent / "static"
#: A page gets at most one update in this time.
UPDATE_S = 0.04
#: A page that neither asks nor reads for this long is dropped; it reconnects when it wakes.
IDLE_S = 30
FROZEN_KEPT, LONGEST_TITLE = 8, 200


@dataclass(frozen=True)
class Frozen:
    snapshot: Snapshot

    @cached_property
    def measurements(self) -> Measurements:
        try:
            return measure(self.snapshot.leads, self.snapshot.fs)
        except InputError as error:
            return Measurements(notes=(str(error),))

    def sheet(self, file_format: str, lead: str, paper: str, title: str) -> bytes:
        return printout(
            self.snapshot.leads,
            self.snapshot.fs,
            self.measurements,
            rhythm=self.snapshot.rhythm,
            title=f"{self.snapshot.time:%Y-%m-%d %H:%M:%S}  {title}".strip(),
            rhythm_lead=lead,
            paper=paper,
            file_format=file_format,
        )


class Monitor:
    """The web application. A page asks for each update, so a slow one skips ahead and nothing queues for it."""

    def __init__(self, feed: Feed, access: Access) -> None:
        self._feed, self._frozen = feed, dict[str, Frozen]()
        self._sockets: set[web.WebSocketResponse] = set()
        self.app = web.Application(client_max_size=4096)
        access.guard(self.app)
        self.app.middlewares.append(_explain)
        self.app.on_shutdown.append(self._close_sockets)
        self.app.add_routes(
            [
                web.get("/", self._page),
                web.static("/static", STATIC),
                web.get("/live", self._live),
                web.post("/lead/{lead}", self._lead),
                web.post("/silence/{quiet:begin|end}", self._silence),
                web.post("/freeze", self._freeze),
                web.get("/printout/{name:[0-9a-f]+}.{format:pdf|png|svg}", self._printout),
                web.post("/record/{action:start|stop}", self._record),
                web.get("/recordings/{name}", self._recording),
            ]
        )

    async def _page(self, _: web.Request) -> web.StreamResponse:
        return web.FileResponse(STATIC / "index.html")

    async def _live(self, request: web.Request) -> web.StreamResponse:
        """Each message from the page is the number of the first sample that it lacks."""
        page = web.WebSocketResponse(max_msg_size=64, compress=False, timeout=1)
        await page.prepare(request)
        self._sockets.add(page)
        try:
            with suppress(TimeoutError, ConnectionError, ValueError):
                while (message := await page.receive(IDLE_S)).type == WSMsgType.TEXT:
                    await asyncio.sleep(UPDATE_S)
                    await asyncio.wait_for(page.send_json(self._feed.update(int(message.data))), IDLE_S)
        finally:
            self._sockets.discard(page)
        return page

    async def _close_sockets(self, _: web.Application) -> None:
        await asyncio.gather(
            *(page.close(code=WSCloseCode.GOING_AWAY, drain=False) for page in self._sockets)
        )

    async def _lead(self, request: web.Request) -> web.StreamResponse:
        self._feed.choose_lead(request.match_info["lead"])
        return web.json_response({})

    async def _silence(self, request: web.Request) -> web.StreamResponse:
        self._feed.silence(Quiet[request.match_info["quiet"].upper()])
        return web.json_response({})

    async def _freeze(self, _: web.Request) -> web.StreamResponse:
        name, snapshot = secrets.token_hex(8), self._feed.snapshot()
        self._frozen = dict([*self._frozen.items(), (name, Frozen(snapshot))][-FROZEN_KEPT:])
        return web.json_response({"name": name, "file": f"ecg-{snapshot.time:%Y%m%d-%H%M%S}"})

    async def _printout(self, request: web.Request) -> web.StreamResponse:
        if not (frozen := self._frozen.get(request.match_info["name"])):
            raise web.HTTPNotFound(text="That printout is gone; freeze again.")
        file_format, query = request.match_info["format"], request.query
        choices = query.get("lead", "II"), query.get("paper", "a4"), query.get("title", "")[:LONGEST_TITLE]
        sheet = await asyncio.to_thread(frozen.sheet, file_format, *choices)
        return web.Response(body=sheet, content_type=MEDIA_TYPES[file_format])

    async def _record(self, request: web.Request) -> web.StreamResponse:
        starting = request.match_info["action"] == "start"
        await asyncio.to_thread(self._feed.start_recording if starting else self._feed.stop_recording)
        return web.json_response({})

    async def _recording(self, request: web.Request) -> web.StreamResponse:
        if not (path := self._feed.recordings.get(request.match_info["name"])):
            raise web.HTTPNotFound(text="This monitor made no such recording.")
        return web.FileResponse(path, headers={"Content-Disposition": f'attachment; filename="{path.name}"'})


@web.middleware
async def _explain(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except (InputError, PermissionError) as error:
        raise web.HTTPBadRequest(text=str(error)) from None


def listen(access: Access, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in access.address else socket.AF_INET
    try:
        return socket.create_server((access.address, port), family=family)
    except OSError as error:
        remedy = "--listen address" if error.errno == errno.EADDRNOTAVAIL else "--http-port"
        cause = os.strerror(error.errno or 0)
        raise InputError(
            f"cannot listen on {access.address}:{port} ({cause}); choose another {remedy}"
        ) from None


def invitation(access: Access, port: int) -> str:
    """The links to the page; where a token is needed, the first also as a QR code."""
    links, picture = access.links(port), io.StringIO()
    if access.token:
        code = qrcode.QRCode(border=2)
        code.add_data(links[0])
        code.print_ascii(picture, invert=True)
    return "\n".join([*links, picture.getvalue()]).rstrip("\n")


def serve(
    port: Port,
    lead: str | None,
    access: Access,
    http_port: int,
    folder: Path,
    announce: Callable[[str], object],
) -> None:
    """Runs the monitor until Ctrl-C or a request to terminate."""

    async def run(feed: Feed, listener: socket.socket) -> None:
        runner = web.AppRunner(Monitor(feed, access).app, access_log=None, shutdown_timeout=2)
        await runner.setup()
        stop = asyncio.Event()
        with suppress(NotImplementedError):  # Windows
            for each in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(each, stop.set)
        try:
            await web.SockSite(runner, listener).start()
            announce(invitation(access, listener.getsockname()[1]))
            await stop.wait()
        finally:
            await runner.cleanup()

    with listen(access, http_port) as listener, port.watch(lead) as link, Feed(link, folder) as feed:
        asyncio.run(run(feed, listener))
