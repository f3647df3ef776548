"""Serving the page."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from fastapi import FastAPI, Response
from fastapi.responses import HTMLResponse

from bridge.app.service.settings import Settings


def _page(settings: Settings) -> tuple[str, dict[str, str]]:
    """The page with its style and script inside, and a policy that allows nothing else."""
    folder = files("bridge.app.service.page") / "static"
    html = folder.joinpath("page.html").read_text("utf-8")
    policy = ["default-src 'none'", "connect-src 'self'", "img-src data:"]
    policy += [f"{name} 'none'" for name in ("base-uri", "form-action", "frame-ancestors")]
    for tag, name in (("style", "page.css"), ("script", "page.js")):
        text = folder.joinpath(name).read_text("utf-8")
        html = html.replace(f"<{tag}></{tag}>", f"<{tag}>{text}</{tag}>")
        digest = base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
        policy.append(f"{tag}-src 'sha256-{digest}'")
    if settings.token is not None:
        html = html.replace('id="access" hidden', 'id="access"')
    return html, {"Content-Security-Policy": "; ".join(policy)}


def add_page(app: FastAPI, settings: Settings, do: Any) -> None:
    html, headers = _page(settings)

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return HTMLResponse(html, headers=headers)
