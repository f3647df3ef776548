"""Nothing here listens: requests go straight to the application."""

import asyncio
import socket

import httpx
import pytest
from typer.testing import CliRunner

from bridge.app.cli import app
from bridge.app.service.routes import create_app
from bridge.app.service.settings import Settings

TOKEN = "a-secret-for-tests"
PASSED = 422  # the unknown option is seen only behind the guard


def status(settings, **headers):
    client = httpx.AsyncClient(transport=httpx.ASGITransport(create_app(settings)))
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    answer = asyncio.run(client.post("http://127.0.0.1:8000/v1/info?unknown=1", headers=headers))
    assert "access-control-allow-origin" not in answer.headers
    return answer.status_code


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({}, PASSED),
        ({"host": "[::1]:8000"}, PASSED),
        ({"host": "localhost:1", "origin": "http://localhost:1"}, PASSED),
        ({"origin": "http://foreign.invalid"}, 403),
        ({"origin": "http://127.0.0.1:8001"}, 403),
        ({"origin": "null"}, 403),
        ({"sec_fetch_site": "same-site"}, 403),
        ({"host": "rebound.invalid:8000", "origin": "http://rebound.invalid:8000"}, 403),
        ({"host": "127.0.0.1.rebound.invalid"}, 403),
        ({"host": ""}, 403),
    ],
)
def test_foreign_pages_are_refused(headers, expected):
    assert status(Settings(), **headers) == expected


def test_the_token_is_checked():
    settings, right = Settings("lab.invalid", TOKEN), f"Bearer {TOKEN}"
    assert status(settings) == 401
    for wrong in (right[:-1], TOKEN, b"Bearer \xe9"):
        assert status(settings, authorization=wrong) == 401
    assert status(settings, authorization=right, host="lab.invalid") == PASSED
    assert status(settings, authorization=right, origin="http://foreign.invalid") == 403


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        (["--host", "0.0.0.0"], "needs a token"),
        (["--host", "::"], "needs a token"),
        (["--host", ""], "needs a token"),
        (["--host", "localhost.invalid"], "needs a token"),
        (["--host", "0.0.0.0", "--token", ""], "16 ASCII"),
        (["--max-seconds", "nan"], "--max-seconds"),
    ],
)
def test_unsafe_settings_never_listen(monkeypatch, options, phrase):
    monkeypatch.delenv("MPM_BRIDGE_TOKEN", raising=False)
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it listened"))
    result = CliRunner().invoke(app, ["serve", *options])
    assert result.exit_code == 2
    assert phrase in result.output


def test_a_port_in_use_is_a_plain_error():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = CliRunner().invoke(app, ["serve", "--port", str(taken.getsockname()[1])])
    assert result.exit_code == 2
    assert "another --port" in result.output
