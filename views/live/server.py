"""Bokeh's server, which answers only its own page."""

import asyncio
import ipaddress
from collections.abc import Callable, Sequence
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers.function import FunctionHandler
from bokeh.document import Document
from bokeh.server.auth_provider import AuthProvider
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import HTTPError

from ...ecs import EssaimError
from .page import Page
from .source import Source

#: The ports that browsers refuse, by the Fetch standard.
_BLOCKED_PORTS = {
    *(1, 7, 9, 11, 13, 15, 17, 19, 20, 21, 22, 23, 25, 37, 42, 43, 53, 69, 77, 79, 87, 95, 101),
    *(102, 103, 104, 109, 110, 111, 113, 115, 117, 119, 123, 135, 137, 139, 143, 161, 179, 389),
    *(427, 465, 512, 513, 514, 515, 526, 530, 531, 532, 540, 548, 554, 556, 563, 587, 601, 636),
    *(989, 990, 993, 995, 1719, 1720, 1723, 2049, 3659, 4045, 4190, 5060, 5061, 6000, 6566),
    *(6665, 6666, 6667, 6668, 6669, 6679, 6697, 10080),
}


class SameOrigin(AuthProvider):  # type: ignore[misc]
    """Refuses what another site makes a browser send, before any run is built for it.

    Bokeh checks only a websocket's origin. The host's name matters too, since a site can point a
    name of its own at this machine. Its port does not, so a tunnel may use any.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        super().__init__()

    @property
    def login_url(self) -> str:
        return "/"

    @property
    def get_user_async(self) -> Any:
        return self._admit

    async def _admit(self, handler: Any) -> str:
        headers, host = handler.request.headers, handler.request.host.lower()
        foreign = headers.get("Origin", f"http://{host}").lower() != f"http://{host}"
        # A link from elsewhere may open the page, but no frame or script may hold it.
        embedded = headers.get("Sec-Fetch-Dest", "document") != "document"
        from_elsewhere = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if handler.request.host_name not in self._names:
            way_out = "or start essaim watch with the name that you use as its --host"
            raise HTTPError(403, reason=f"Open this page as {self._names[0]}, {way_out}")
        if foreign or (embedded and from_elsewhere):
            raise HTTPError(403, reason="This page answers no other site")
        handler.set_header("X-Frame-Options", "DENY")
        return "viewer"


async def serve(
    source: Source, host: str, port: int, landscape: bool | None, ready: Callable[[str, bool], None]
) -> None:
    """Serve until cancelled. `ready` gets the address, and whether only this machine reaches it."""
    sockets = _listening(host, port)
    port = sockets[0].getsockname()[1]
    local = all(ipaddress.ip_address(each.getsockname()[0]).is_loopback for each in sockets)
    # A tunnel's near end is on the viewer's own machine, wherever this server listens.
    names = list(dict.fromkeys([host.lower(), "localhost", "127.0.0.1"]))

    def open_page(document: Document) -> None:
        Page(document, source, landscape)

    settings.resources = "server"  # Never a CDN, whatever BOKEH_RESOURCES says.
    application = BokehTornado(
        Application(FunctionHandler(open_page)),
        extra_websocket_origins=[f"{name}:*" for name in names],
        auth_provider=SameOrigin(names),
    )
    http = HTTPServer(application)
    http.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), application, http)
    server.start()
    try:
        ready(f"http://{names[0]}:{port}/", local)
        await asyncio.Event().wait()
    finally:
        server.stop()


def _listening(host: str, port: int) -> list[Any]:
    if host.strip() in ("", "0", "0.0.0.0") or ":" in host:
        raise EssaimError(
            f"--host must be the one name or IPv4 address that browsers will use, not {host!r}"
        )
    if port in _BLOCKED_PORTS:
        raise EssaimError(f"browsers refuse port {port}; --port 0 takes any free port")
    try:
        return bind_sockets(port, host)
    except OSError as error:
        raise EssaimError(
            f"cannot listen on {host}:{port}: {error.strerror}; --port 0 takes any free port"
        ) from None
