"""Serving the page, its samples, and the routes that only it calls."""

import base64
import hashlib
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Annotated, Any, Literal

from fastapi import APIRouter, FastAPI, Query, Request, Response
from fastapi.responses import HTMLResponse

from bridge.app.service.page import queries
from bridge.app.service.queries import Upload
from bridge.app.service.settings import Settings

_STATIC = files("bridge.app.service.page") / "static"
# They share one scope, and the last starts the page.
_SCRIPTS = "dom service notes reading census list model rates marks downloads start"
_SAMPLES = {
    "published": files("bridge") / "examples" / "published.RData",
    # Every second plant of the manual's invented census.
    "census": _STATIC / "census.csv",
}

Do = Callable[[str, Request, Any], Awaitable[Response]]


def _page(settings: Settings) -> tuple[str, dict[str, str]]:
    """The page with its style and script inside, and a policy that allows nothing else."""
    html = _STATIC.joinpath("page.html").read_text("utf-8")
    policy = ["default-src 'none'", "connect-src 'self'", "img-src data:"]
    policy += [f"{name} 'none'" for name in ("base-uri", "form-action", "frame-ancestors")]
    parts = {"style": ["page.css"], "script": [f"{name}.js" for name in _SCRIPTS.split()]}
    for tag, names in parts.items():
        text = "\n".join(_STATIC.joinpath(name).read_text("utf-8") for name in names)
        html = html.replace(f"<{tag}></{tag}>", f"<{tag}>{text}</{tag}>")
        digest = base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
        policy.append(f"{tag}-src 'sha256-{digest}'")
    if settings.token is not None:
        html = html.replace('id="access" hidden', 'id="access"')
    return html, {"Content-Security-Policy": "; ".join(policy)}


def add_page(app: FastAPI, settings: Settings, do: Do) -> None:
    """`do` runs an action of `jobs` on the upload, within the service's limits."""
    html, headers = _page(settings)
    router = APIRouter(include_in_schema=False)

    @router.get("/")
    async def page() -> Response:
        return HTMLResponse(html, headers=headers)

    @router.get("/page/sample")
    async def sample(name: Literal["published", "census"]) -> Response:
        return Response(_SAMPLES[name].read_bytes(), media_type="application/octet-stream")

    @router.post("/page/contents")
    async def contents(request: Request, query: Annotated[Upload, Query()]) -> Response:
        return await do("contents", request, query)

    @router.post("/page/choose")
    async def choose(request: Request, query: Annotated[queries.Choose, Query()]) -> Response:
        return await do("choose", request, query)

    @router.post("/page/model")
    async def model(request: Request, query: Annotated[Upload, Query()]) -> Response:
        return await do("model", request, query)

    @router.post("/page/plot")
    async def plot(request: Request, query: Annotated[queries.Plot, Query()]) -> Response:
        return await do("plot", request, query)

    app.include_router(router)
