"""Running the routes under uvicorn."""

import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from bridge.app.service.routes import create_app
from bridge.app.service.settings import Settings
from bridge.errors import BridgeError


def serve(settings: Settings, port: int, announce: Callable[[str], None]) -> None:
    """Listen until interrupted. `announce` gets the address once it takes connections."""
    config = uvicorn.Config(
        create_app(settings),
        log_level="warning",
        ws="none",
        proxy_headers=False,
        server_header=False,
        limit_concurrency=256,
        timeout_graceful_shutdown=2,
    )
    # The name localhost is trusted as loopback, so it is not left to a resolver.
    host = "127.0.0.1" if settings.host.lower() == "localhost" else settings.host
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        raise BridgeError(
            f"The service cannot listen on {host}, port {port} ({error}). "
            "Choose another --port or --host."
        ) from error
    with listener, suppress(KeyboardInterrupt):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        announce(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
        uvicorn.Server(config).run([listener])
