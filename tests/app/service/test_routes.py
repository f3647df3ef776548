import json
import socket

import h5py
import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.app.service.uploads import plain_name
from tests.formats.stack_checks import assert_same
from tests.serving import PUBLISHED, load, until

MODEL = {"A": [[0, 4], [0.25, 0]]}


@pytest.mark.parametrize("suffix", ["json", "csv", "rds"])
def test_the_summary_is_the_librarys(service, tmp_path, suffix):
    answer = service.client.post(
        "/v1/summary",
        params={"format": suffix, "add": ["period", "entropy_rate"]},
        files={"file": ("published.RData", PUBLISHED.read_bytes())},
    )
    ours, theirs = tmp_path / f"ours.{suffix}", tmp_path / f"theirs.{suffix}"
    bridge.write(bridge.summary(bridge.read(PUBLISHED), add=["period", "entropy_rate"]), ours)
    theirs.write_bytes(answer.content)
    pd.testing.assert_frame_equal(*map(bridge.read_table, (theirs, ours)), check_exact=True)
    assert f"published-summary.{suffix}" in answer.headers["content-disposition"]


def test_convert_and_info(service, tmp_path):
    stack, path = bridge.read(PUBLISHED), tmp_path / "models.nc"
    answer = service.client.post("/v1/convert?format=nc&name=a.rda", content=PUBLISHED.read_bytes())
    path.write_bytes(answer.content)
    assert_same(bridge.read(path), stack)
    info = service.client.post("/v1/info", content=answer.content).json()
    assert (info["models"], info["max_stages"]) == (len(stack), stack.sizes.max())
    assert info["provenance"]["source_file"] == "a.rda"


def test_json_matrices_options_and_warnings(service):
    answer = service.client.post("/v1/summary", json={"models": [MODEL], "größe": 1})
    assert answer.json()[0]["growth_rate"] == pytest.approx(1)
    assert "größe" in json.loads(answer.headers["mpm-bridge-warnings"])[0]
    turned = service.client.post("/v1/convert?orientation=rows", content="0,0.25\n4,0\n")
    assert turned.json()["models"][0]["A"] == MODEL["A"]


def test_crosscheck(service, rscript):
    rscript("", packages=["popbio"])
    url = "/v1/crosscheck?statistics=growth_rate"
    report = service.client.post(url, json=[[0.5, 4], [0.25, 0.1]]).json()
    assert report["ok"] is True
    assert report["counts"][0]["agreed"] == 1
    assert "popbio" in report["versions"]
    assert not list(service.scratch.iterdir())


@pytest.mark.parametrize(
    ("url", "phrase"),
    [
        ("summary?path=models.nc", "option path"),
        ("summary?where=stages>2", "option where"),
        ("summary?format=../x", "option format"),
        ("summary?format=csv&format=rds", "twice"),
        ("summary?add=fetch", "one number per model"),
        ("summary?encoding=%00", "encoding"),
        ("convert?format=rds&layout=none", "layout"),
        ("crosscheck?statistics=print(1)", "option statistics"),
    ],
)
def test_bad_options_are_refused(service, url, phrase):
    answer = service.client.post(f"/v1/{url}", json=MODEL)
    assert answer.status_code == 422
    assert phrase in answer.json()["detail"]
    assert service.scratch.name not in answer.text


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ({"content": b""}, 422),
        ({"json": str(PUBLISHED)}, 422),
        ({"files": {"other": b"1"}}, 422),
        ({"files": [("file", b"1"), ("file", b"2")]}, 400),
        ({"content": b"x", "headers": {"content-type": "multipart/form-data; boundary=b"}}, 400),
        ({"content": [bytes(2**19)] * 3}, 413),  # in chunks, with no length declared
    ],
)
def test_bad_bodies_are_refused(service, body, status):
    assert service.client.post("/v1/summary", **body).status_code == status
    assert not list(service.scratch.iterdir())


@pytest.mark.parametrize("way", ["storage", "link", "virtual"])
def test_a_stack_file_cannot_name_a_file_of_the_server(service, tmp_path, way):
    path, other, numbers = tmp_path / "a.nc", tmp_path / "other.nc", tmp_path / "numbers"
    for each in (path, other):
        bridge.write(bridge.model(**MODEL), each)
    np.arange(4.0).tofile(numbers)
    path.write_bytes(path.read_bytes()[:-27])
    with h5py.File(path, "a") as file:
        if way == "storage":
            file.create_dataset("extra", (4,), "f8", external=str(numbers))
        elif way == "link":
            file["extra"] = h5py.ExternalLink(str(other), "A")
        else:
            layout = h5py.VirtualLayout((4,), "f8")
            layout[:] = h5py.VirtualSource(str(other), "A", (4,))
            file.create_virtual_dataset("extra", layout)
    answer = service.client.post("/v1/convert", content=path.read_bytes())
    assert answer.status_code == 422
    assert "refers to another file" in answer.json()["detail"]


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../a/b.csv", "b.csv"),
        ("C:\\x\\b.csv", "b.csv"),
        ("..", "upload"),
        ("~", "_"),
        ("NUL.csv", "_NUL.csv"),
        ('a"\r\nb', "a___b"),
    ],
)
def test_names_are_never_paths(given, kept):
    assert plain_name(given) == kept


def test_stalled_uploads_fill_the_places_until_their_callers_leave(service):
    address = (service.client.base_url.host, service.client.base_url.port)
    with socket.create_connection(address) as one, socket.create_connection(address) as two:
        for each in (one, two):
            each.sendall(b"POST /v1/info HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n")
        until(lambda: len(list(service.scratch.iterdir())) == 2)
        busy = service.client.post("/v1/info", json=MODEL)
        assert (busy.status_code, busy.headers["retry-after"]) == (503, "1")
    until(lambda: not list(service.scratch.iterdir()))
    assert service.client.post("/v1/info", json=MODEL).status_code == 200


def test_openapi_lists_the_routes_and_limits(service):
    described = service.client.get("/openapi.json").json()
    assert {path for path in described["paths"] if "compute" not in path} == {
        "/v1/info",
        "/v1/convert",
        "/v1/summary",
        "/v1/report",
        "/v1/crosscheck",
    }
    assert "uploads of 1 MB" in described["info"]["description"]
    assert service.client.get("/docs").status_code == 404


def test_sixteen_clients(service):
    load(service, range(32))
    before = service.megabytes()
    counts = load(service, range(32, 96))
    assert (counts[200], counts[413], counts[422]) == (32, 16, 16)
    assert service.megabytes() < before + 40
    assert not list(service.scratch.iterdir())


def test_the_summary_takes_the_options_of_the_command(service):
    query = "split=first_row&start=1&reproduction=sexual"
    (row,) = service.client.post(f"/v1/summary?{query}", json={"A": [[0, 4], [0.5, 0.75]]}).json()
    assert (row["life_expectancy"], row["net_reproductive_rate"]) == pytest.approx((4, 8))
