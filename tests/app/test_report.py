import errno
import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from typer.testing import CliRunner

import bridge
from bridge.app.cli import app
from bridge.app.report import database, models, wording
from bridge.database.flags import FLAGS

HTML = '<img src=x onerror="document.title=1"><b>Pöa</b> & </td></script><!-- $x^$ {{ 1 }} 桜'
R_NA = np.uint64(0x7FF00000000007A2).view(float)
TWO = bridge.model(U=[[0, 0], [0.5, 0.5]], F=[[0, 3], [0, 0]])  # λ = 1.5


def run(*arguments):
    return CliRunner().invoke(app, ["report", *map(str, arguments)])


def saved(stack, folder):
    bridge.write(stack, folder / "models.nc")
    return folder / "models.nc"


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on the PATH")
    flags = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def opened(browser, tmp_path):
    """The report in Chromium, which must have nothing to say and nothing to fetch."""
    page, faults, target = browser.new_page(), [], tmp_path / "report.html"
    page.on("console", lambda line: faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda asked: asked.url == target.as_uri() or faults.append(asked.url))

    def open_(*arguments):
        result = run(*arguments, "-o", target)
        assert (result.exit_code, result.stdout) == (0, ""), result.exception
        page.goto(target.as_uri())
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth)")
        assert page.locator("b, img:not([src^='data:'])").count() == 0
        return page

    yield open_
    page.close()
    assert not faults


def cells(page, row):
    return [text.strip() for text in page.locator(row).locator("th, td").all_text_contents()]


@pytest.fixture
def described(monkeypatch):
    monkeypatch.setattr(models, "picture", lambda _, title, caption="": title)
    return lambda model: models.described(bridge.Stack([model]))[0]


def test_one_model(opened, tmp_path):
    trillium = bridge.example("trillium")
    stages = [HTML, "one leaf", "three leaves", "flowering"]
    model = bridge.model(U=trillium["U"].values, F=trillium["F"].values, stages=stages)
    stack = bridge.Stack([TWO, model], {"species": ["other", HTML], HTML: ["", HTML]})
    page = opened(saved(stack, tmp_path), "--where", "stages > 2")
    assert page.title() == "models.nc"
    assert page.locator("section h2").all_text_contents() == [f"Model 1: {HTML}"]
    assert "stages > 2. They are numbered anew" in page.inner_text("body")
    assert "grows by 2.51% a step" in page.inner_text(".outlook")
    assert cells(page, ".statistics tbody tr:first-child")[:2] == ["Growth rate λ", "1.025"]
    assert cells(page, ".stages tbody tr:first-child") == [HTML, "0.4016", "1", "0.451", "2.954"]
    assert page.locator(".warning").count() == 0
    pictures = page.evaluate("[...document.images].map((image) => image.alt)")
    assert pictures == ["Life cycle", "Projection matrix", "Sensitivity", "Elasticity"]


def test_a_database(opened, tmp_path):
    metadata = {"species": [HTML, "Abies", *["Carex"] * 118], "OrganismType": [HTML, "Tree"] * 60}
    stack = bridge.Stack([[[10]], [[np.nan]], [[9]], *[TWO] * 117], metadata)
    page = opened(saved(stack, tmp_path))
    assert "120 models, 3 species, 1 to 2 stages." in page.inner_text("body")
    assert cells(page, "#flags tr:has-text('missing_A')")[2:] == ["1", "119", "0"]
    assert page.locator("img").count() == 2
    rows, first = page.locator("#table tbody tr"), "#table tbody tr:first-child"
    assert rows.count() == 100
    page.click("#more")
    assert rows.count() == 120

    rate = cells(page, "#table thead tr").index("Growth rate λ")
    for expected in ("1.5", "10"):  # as numbers, with the undefined last
        page.click("#table th:has-text('Growth rate')>button")
        assert cells(page, first)[rate] == expected
        assert cells(page, "#table tbody tr:last-child")[rate] == "–"
    page.fill("#search", "POA no_split carex")
    assert cells(page, first)[0] == "3"
    assert page.inner_text("#status") == "1 of 120 models"
    page.fill("#search", "1 桜 one_stage")
    assert cells(page, first)[:2] == ["1", HTML]


def test_compadre(opened, shared, tmp_path):
    page = opened(shared / "data" / "releases" / "COMPADRE_v.6.23.5.0.RData")
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    assert page.inner_text("#status") == "8,994 of 8,994 models"
    assert "compadre-db.org/UserAgreement" in page.inner_text("footer")


def test_warnings_name_the_stages_and_the_values(described):
    U, F = [[0.6, 0, 0], [0.6, 0.2, 0], [0, 0.2, 1]], [[0, 2, 0], [0, 0, 0], [0, 0, 0]]
    found = described(bridge.model(U=U, F=F, stages=["young", "adult", "old"]))
    warnings = {warning["code"]: warning for warning in found["warnings"]}
    assert "young (1.2)" in warnings["survival_above_one"]["text"]
    assert "Post-reproductive: old." in warnings["reducible"]["text"]
    assert "Elasticities" in warnings["reducible"]["care"]
    assert "Life expectancy" in warnings["immortal"]["undefined"]
    assert "depend on the stages it starts from" in found["outlook"]


@pytest.mark.parametrize(
    ("model", "outlook"),
    [
        (bridge.example("loggerhead"), "declines by 5.36% a step."),
        (bridge.model(A=[[0, 2], [0.5, 0]]), "neither grows nor declines"),
        (bridge.model(A=[[30]]), "is multiplied by 30"),
        (bridge.model(A=[[0, 0], [1, 0]]), "vanishes"),
        (bridge.model(U=[[0.5]]), "Fecundity was not measured"),
        (bridge.model(A=[[1, 1], [1, 1]], U=[[R_NA, 0], [0, 0]]), "multiplied by 2"),
        (bridge.model(U=[[np.nan]], F=[[1]]), "undefined"),
        (bridge.model(A=[[-1]]), "undefined"),
    ],
)
def test_the_outlook_and_a_reason_for_each_gap(described, model, outlook):
    found = described(model)
    assert outlook in found["outlook"]
    assert all(value or codes for _, value, codes in found["statistics"])
    notes = set(bridge.summary(model)["notes"][0].split("; ")) - {""}
    assert notes <= {warning["code"] for warning in found["warnings"]}


def test_distributions_keep_to_one_step_and_to_measured_fecundity(monkeypatch):
    monkeypatch.setattr(database, "picture", lambda draw, *_: draw.args[0])
    monkeypatch.setattr(database, "MOST_ROWS", 3)
    metadata = {"ProjectionInterval": [1, 1, 1, 0.5], "MatrixFec": ["Yes", "Yes", "No", "Yes"]}
    unmeasured = bridge.model(U=[[0.3]], F=[[0]])
    found = database.overview(bridge.Stack([TWO, TWO, unmeasured, [[7]]], metadata))
    assert found["distributions"]["Growth rate λ"] == pytest.approx([1.5, 1.5])
    assert (found["unmeasured"], len(found["triangle"]), len(found["table"]["rows"])) == (1, 3, 3)


def test_every_column_and_flag_is_explained():
    assert list(wording.STATISTICS) == list(bridge.summary(TWO).columns[3:-1])
    assert set(wording.FLAGS) == set(FLAGS)


def test_numbers_keep_four_digits_and_their_side_of_one():
    values = [0.999996, 1234567, 1.5e-10, 1e10, 12345.6, np.inf, np.nan, False]
    expected = ["0.999996", "1.235e6", "1.5e−10", "1e10", "12346", "∞", "", "no"]
    assert list(map(wording.written, values)) == expected


def test_refusals_lose_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source, old = Path("models.html"), Path("old.html")
    source.write_text(text := json.dumps({"A": [[None]]}))
    old.write_text("old")
    bridge.write(bridge.example()[:0], "none.nc")

    def refused(file, output, message):
        result = run(file, "-o", output)
        assert result.exit_code == 2
        assert re.search(f"^Error: .*{message}", result.stderr)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left")

    refused(source, source, "This is the input file")
    refused(source, "none.nc", "End its name with .html")
    refused(source, "absent/a.html", "There is no folder")
    refused("none.nc", old, "no models")
    monkeypatch.setattr("bridge.app.report.page.page", lambda *_: "new")
    monkeypatch.setattr("os.fsync", full)
    refused(source, old, "No space left")
    monkeypatch.setitem(sys.modules, "jinja2", None)
    refused(source, old, '"plots" extra')
    assert (source.read_text(), old.read_text()) == (text, "old")
    assert len(list(tmp_path.iterdir())) == 3
