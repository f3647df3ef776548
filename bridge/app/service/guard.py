"""Refusing callers that are not the user: foreign pages, and those without the token."""

import re
import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bridge.app.service.settings import Refusal, is_loopback

# They hold no data, and a browser must load the page before it can send a token.
_OPEN = ("/", "/openapi.json")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?", re.ASCII)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def answer(refusal: Refusal) -> JSONResponse:
    # A message can quote bytes of an upload that are not text.
    detail = refusal.detail.encode("utf-8", "backslashreplace").decode()
    return JSONResponse({"detail": detail}, refusal.status, refusal.headers)


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (answer(refusal) if refusal else self._app)(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> Refusal | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        # A foreign page whose name was pointed at this machine still sends that name. It lacks
        # the token, so with one any name will do.
        name = _HOST.fullmatch(host)
        if self._token is None and not (name and is_loopback(name[1] or name[2])):
            return Refusal(403, "Call the service as 127.0.0.1 or localhost, or give it a token.")
        if scope["method"] == "GET" and scope["path"] in _OPEN:
            return None
        own = (f"http://{host}", f"https://{host}")
        site = headers.get("sec-fetch-site", "none")
        if headers.get("origin", own[0]).lower() not in own or site not in ("none", "same-origin"):
            return Refusal(403, "Other web pages may not call this service. Use its page at /.")
        if self._token is not None:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            matches = secrets.compare_digest(given.encode("latin-1"), self._token.encode())
            if scheme.lower() != "bearer" or not matches:
                detail = "The token is missing or wrong. Send it as Authorization: Bearer TOKEN."
                return Refusal(401, detail, {"WWW-Authenticate": "Bearer"})
        return None
