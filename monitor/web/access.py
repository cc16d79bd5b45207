"""Who may use the monitor: where it listens, its token, and the checks on Host and Origin."""

import hmac
import ipaddress
import secrets
import socket
import struct
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from ...common.errors import InputError

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' blob: data:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
#: The request for an interface's IPv4 address, SIOCGIFADDR.
_GET_ADDRESS = {"linux": 0x8915, "darwin": 0xC0206921}


@dataclass(frozen=True)
class Access:
    address: str = "127.0.0.1"
    #: Every request must carry it, if there is one. There is whenever others can reach the address.
    token: str | None = None

    @classmethod
    def choose(cls, lan: bool, address: str | None = None) -> Self:
        address = address or ("0.0.0.0" if lan else "127.0.0.1")
        try:
            private = ipaddress.ip_address(address).is_loopback
        except ValueError:
            raise InputError(f"--listen {address}: give an IP address of this computer") from None
        if not (lan or private):
            raise InputError(f"--listen {address}: others could reach that address; add --lan to allow it")
        return cls(address, secrets.token_urlsafe(16) if lan else None)

    def links(self, port: int) -> list[str]:
        """Where a browser finds the page."""
        everywhere = ipaddress.ip_address(self.address).is_unspecified
        addresses = (local_addresses() or [socket.gethostname()]) if everywhere else [self.address]
        query = f"?token={self.token}" if self.token else ""
        return [f"http://{f'[{each}]' if ':' in each else each}:{port}/{query}" for each in addresses]

    def knows(self, host: str) -> bool:
        """Any other name might be a stranger's, pointed at this computer to get round the browser's rules."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        with suppress(ValueError):
            return ipaddress.ip_address(name).is_loopback or bool(self.token)
        own = socket.gethostname().lower()
        return name == "localhost" or bool(self.token and name in (own, f"{own.partition('.')[0]}.local"))

    def _is_token(self, text: str) -> bool:
        return bool(self.token) and hmac.compare_digest(ascii(text), ascii(self.token))

    def guard(self, app: web.Application) -> None:
        @web.middleware
        async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
            host = request.headers.get("Host", "")
            if not self.knows(host):
                raise web.HTTPForbidden(text="Unknown host name. Open the link that ecgate printed.")
            if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
                raise web.HTTPForbidden(text="Pages from elsewhere may not use the monitor.")
            # Cookies ignore ports, so two monitors on one computer need two names.
            cookie = f"ecgate-{host.rpartition(':')[2] if host[-1].isdigit() else ''}"
            invited = self._is_token(request.query.get("token", ""))
            if self.token and not (invited or self._is_token(request.cookies.get(cookie, ""))):
                raise web.HTTPForbidden(
                    text="The token is missing or old. Open the link that ecgate printed."
                )
            response = await handler(request)
            if self.token and invited and not response.prepared:
                response.set_cookie(cookie, self.token, httponly=True, samesite="Strict")
            return response

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(_HEADERS)

        app.middlewares.append(check)
        app.on_response_prepare.append(add_headers)


def local_addresses() -> list[str]:
    """The IPv4 addresses of this computer's network interfaces, found without sending anything."""
    found = []
    if sys.platform in _GET_ADDRESS:
        import fcntl

        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            for _, name in socket.if_nameindex():
                with suppress(OSError):
                    answer = fcntl.ioctl(
                        probe, _GET_ADDRESS[sys.platform], struct.pack("256s", name.encode())
                    )
                    found.append(socket.inet_ntoa(answer[20:24]))
    return [each for each in found if not ipaddress.ip_address(each).is_loopback]
