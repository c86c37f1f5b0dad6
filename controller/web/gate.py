"""Every request passes here first, whatever its route: its host, its origin, its token and its size."""

import asyncio

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from controller.web.access import FAILURES_WITHIN_S, Access
from controller.web.replies import refusal

MAX_BODY_BYTES = 64_000
BODY_WITHIN_S = 10.0
LOCKED_OUT = f"Too many wrong tokens. Wait {FAILURES_WITHIN_S:g} s."
_FOR_ANYONE = "/api/login", "/api/logout"
_FOR_VIEWERS = ("/api/preview",)  # besides every GET
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def cookie_name(request: Request) -> str:
    """Cookies are shared by all of a host's ports, and two dryers may be tunnelled to one laptop."""
    return f"dryerctl-{request.url.port or 0}"


def address_of(request: Request) -> str:
    return request.client.host if request.client else ""


class Gate:
    """Leaves the caller's `role` and the whole `body` in the request's state."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope, receive)
        refused = self._check_site(request) or self._check_role(request) or await _read_body(request)
        await (refused or self._app)(scope, receive, send_with_headers)

    def _check_site(self, request: Request) -> Response | None:
        headers = request.headers
        host = headers.get("host", "").lower()
        if not self._access.answers_to(host) or int(host.rpartition("]")[2].partition(":")[2] or 0) > 65535:
            return refusal(403, "The service does not answer to this host name. Start it with --allow-host NAME.")
        is_ours = all(origin.lower() in (f"http://{host}", f"https://{host}") for origin in headers.getlist("origin"))
        is_link = request.method == "GET" and request.scope["path"] == "/"  # another site may link to the page
        if not is_ours or not (is_link or headers.get("sec-fetch-site", "none") in ("none", "same-origin")):
            return refusal(403, "Another site may not use this service. A proxy must pass the Host header unchanged.")
        return None

    def _check_role(self, request: Request) -> Response | None:
        access, path, address = self._access, request.scope["path"], address_of(request)
        is_reading = request.method in ("GET", "HEAD")
        if path in _FOR_ANYONE or (is_reading and not path.startswith("/api")):
            return None
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            role = access.role_of_token(token)
            # Someone else's guessing must not keep the operator from stopping the heat.
            if access.is_locked_out(address) and not (role == "operator" and path == "/api/stop"):
                return refusal(429, LOCKED_OUT)
            if role is None:
                access.count_failure(address)
        else:
            role = access.role_of_cookie(request.cookies.get(cookie_name(request), ""))
        if role is None:
            return refusal(401, "This needs a valid token.")
        if role == "viewer" and not is_reading and path not in _FOR_VIEWERS:
            return refusal(403, "This token can only view.")
        request.state.role = role
        return None


async def _read_body(request: Request) -> Response | None:
    too_large = refusal(413, f"A request may hold at most {MAX_BODY_BYTES // 1000} kB.")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        return too_large
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_WITHIN_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > MAX_BODY_BYTES:
                    return too_large
    except (TimeoutError, ClientDisconnect):
        return refusal(408, f"The request did not arrive within {BODY_WITHIN_S:g} s.")
    request.state.body = bytes(body)
    return None
