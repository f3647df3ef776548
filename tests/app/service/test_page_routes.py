"""The report's route, and those that only the page calls."""

import json

import pytest

TWO = json.dumps({"models": [{"A": [[0, 4], [0.5, 0]]}, {"A": [[2]]}]})
ONE = json.dumps({"A": [[0, 4], [0.5, 0]]})


def test_the_report(service):
    answer = service.client.post("/v1/report?name=a.json", content='{"A": [[null]], "odd": 1}')
    assert answer.headers["content-type"] == "text/html; charset=utf-8"
    assert answer.headers["content-disposition"] == 'attachment; filename="a-report.html"'
    assert "Its growth rate is undefined." in answer.text
    (warning,) = json.loads(answer.headers["mpm-bridge-warnings"])
    assert "odd" in warning
    assert "On reading." in answer.text


def test_the_routes_of_the_page_are_not_promised(service):
    assert all(p.startswith("/v1/") for p in service.client.get("/openapi.json").json()["paths"])


@pytest.mark.parametrize(
    ("address", "body", "message"),
    [
        ("choose?positions=0-2", TWO, "no model 0-2"),
        ("choose?positions=1-0", TWO, "no model 1-0"),
        ("choose?positions=0-1-1", TWO, "no model"),
        ("choose?positions=-1", TWO, "option positions"),
        ("model", TWO, "takes one model"),
        ("plot?kind=against_r", ONE, "option kind"),
        ("plot?kind=projection&steps=1001", ONE, "option steps"),
        ("plot?kind=projection&start=nan&start=1", ONE, "option start"),
        ("plot?kind=projection&start=1&start=2&start=3", ONE, "start"),
    ],
)
def test_refusals(service, address, body, message):
    answer = service.client.post(f"/page/{address}", content=body)
    assert answer.status_code == 422
    assert message in answer.json()["detail"]
