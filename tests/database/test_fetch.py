"""Against a server of our own on loopback. conftest.py makes the default address unusable."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest
from typer.testing import CliRunner

import bridge
from bridge.app.cli import app
from bridge.stack.stack import assemble

pytest.importorskip("pooch")

LATEST, NAMED = "/Data/CompadreDownload", "/Data/Download/COMPADRE_v.6.9.0.RData"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if (body := self.server.files.get(self.path)) is None:
            self.send_error(404)
            return
        self.send_response(200)
        if self.server.extra is not None:
            self.send_header("Content-Length", str(len(body) + self.server.extra))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def site(tmp_path, monkeypatch):
    def publish(route, version, database="COMPADRE", kingdom=""):
        record = {"Version": version} | ({"Database": database} if database else {})
        metadata = pd.DataFrame({"Kingdom": [kingdom]})
        stack = assemble({"A": [0.5], "n_stages": [1]}, metadata=metadata, version=record)
        bridge.write(stack, tmp_path / "release.nc")
        server.files[route] = (tmp_path / "release.nc").read_bytes()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.extra, server.publish = {}, [], 0, publish
        server.cached = lambda: sorted(path.name for path in tmp_path.glob("cache/*/*"))
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("MPM_BRIDGE_BASE_URL", server.url)
        monkeypatch.setenv("MPM_BRIDGE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_without_a_server_of_its_own_no_test_can_download():
    with pytest.raises(bridge.BridgeError, match="no downloads in tests"):
        bridge.fetch("compadre")


@pytest.mark.parametrize("length", [0, None])
def test_a_named_release_is_downloaded_once(site, capsys, length):
    site.publish(NAMED, "6.9.0")
    site.extra = length
    first = bridge.fetch("Compadre", version="6.9.0")
    assert "UserAgreement" in capsys.readouterr().err
    assert bridge.fetch("compadre", version="6.9.0", quiet=True).provenance == first.provenance
    assert capsys.readouterr() == ("", "")
    assert site.asked == [NAMED]


def test_the_latest_is_asked_for_anew_and_kept_by_its_version(site):
    for version in ("6.9.0", "6.10.0"):
        site.publish(LATEST, version)
        assert bridge.fetch("compadre").version["Version"] == version
    assert bridge.fetch("compadre", version="6.9.0").version["Version"] == "6.9.0"
    assert site.asked == [LATEST] * 2
    site.files.clear()
    with pytest.warns(bridge.BridgeWarning, match="may not be the latest"):
        assert bridge.fetch("compadre").version["Version"] == "6.10.0"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda site: site.files.clear(), "404"),
        (
            lambda site: site.files.update({NAMED: b"<html>Sign in</html>"}),
            "did not give a release",
        ),
        (lambda site: setattr(site, "extra", 100), "could not be fetched"),
        (lambda site: site.publish(NAMED, "7.0.0"), "gave version 7.0.0"),
        (lambda site: site.publish(NAMED, "6.9.0", "COMADRE"), "gave COMADRE"),
        (lambda site: site.publish(NAMED, "6.9.1"), "gave version 6.9.1"),
        (lambda site: site.publish(NAMED, ""), "without a version number"),
        (lambda site: site.publish(NAMED, "6.9.0", None, "Animalia"), "gave COMADRE"),
        (lambda site: site.publish(NAMED, "6.9.0", None), "does not say which database"),
    ],
)
def test_a_bad_download_never_enters_the_cache(site, spoil, message):
    site.publish(NAMED, "6.9.0")
    spoil(site)
    with pytest.raises(bridge.BridgeError, match=message):
        bridge.fetch("compadre", version="6.9.0")
    assert site.cached() == []


def test_a_release_that_carries_an_older_number_is_kept_under_its_own(site, shared):
    release = (shared / "data/releases/COMADRE_v.3.0.1.RData").read_bytes()
    for route in ("ComadreDownload", "Download/COMADRE_v.3.0.0.RData"):
        site.files[f"/Data/{route}"] = release
    with pytest.warns(bridge.BridgeWarning, match="3.0.1 calls itself 3.0.0"):
        bridge.fetch("comadre")
    with pytest.raises(bridge.BridgeError, match=r"gave version 3\.0\.1, not 3\.0\.0"):
        bridge.fetch("comadre", version="3.0.0")
    assert site.cached() == ["COMADRE_v.3.0.1.RData"]


def test_another_release_in_the_cache_does_not_pass(site, tmp_path):
    site.publish(NAMED, "6.9.0")
    bridge.fetch("compadre", version="6.9.0")
    (path,) = tmp_path.glob("cache/*/*")
    path.rename(path.with_name("COMPADRE_v.6.9.1.RData"))
    with pytest.raises(bridge.BridgeError, match=r"holds version 6\.9\.0.*Delete"):
        bridge.fetch("compadre", version="6.9.1")


def test_each_address_has_its_own_cache(site):
    site.publish(NAMED, "6.9.0")
    bridge.fetch("compadre", version="6.9.0")
    with pytest.raises(bridge.BridgeError, match="404"):
        bridge.fetch("compadre", version="6.9.0", base_url=f"{site.url}/mirror/")


@pytest.mark.parametrize(
    "arguments", [{"database": "padrino"}, {"version": "six"}, {"version": 6.1}]
)
def test_bad_arguments_ask_nothing(site, arguments):
    with pytest.raises(bridge.BridgeError):
        bridge.fetch(**{"database": "compadre", **arguments})
    assert site.asked == []


def test_the_command_prints_the_path(site, shared):
    site.files["/Data/ComadreDownload"] = (
        shared / "data/releases/COMADRE_v.1.0.0.RData"
    ).read_bytes()
    done = CliRunner().invoke(app, ["fetch", "comadre"], env={"FORCE_COLOR": "1"})
    assert len(bridge.read(done.stdout.strip())) == 1625
    assert site.cached() == ["COMADRE_v.1.0.0.RData"]
