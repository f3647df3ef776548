"""Each path through the page, in Chromium."""

import json
import shutil
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import bridge
from tests.serving import PUBLISHED, serving

TOKEN = "a-secret-for-tests"
HTML = '<img src=x onerror="document.title=1"><b>Poa</b> & </td><script>document.title=1</script>'
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture(scope="module")
def running():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on the PATH")
    # No name resolves, so the page works as it would without the internet.
    flags = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright, serving(MPM_BRIDGE_TOKEN=TOKEN) as service:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        expect.set_options(timeout=60_000)
        yield browser.new_page(viewport={"width": 360, "height": 700}), service
        browser.close()


@pytest.fixture
def page(running):
    """At the width of a phone. Pictures are slow, so only a test that unroutes them gets them."""
    (page, service), asked, faults = running, [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    page.route("**/page/plot?*", lambda route: route.fulfill(status=422, json={"detail": "None."}))
    assert "default-src 'none'" in page.goto(service.url).headers["content-security-policy"]
    page.fill("#token", TOKEN)
    yield page
    expect(page.locator("#working")).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("b, i, u, main script, img:not([src^='data:'])").count() == 0
    assert page.title() == "mpm-bridge"
    assert all(url.removeprefix("blob:").startswith(service.url) for url in asked)
    assert not faults


def downloaded(page, button):
    with page.expect_download() as download:
        page.press(button, "Enter")
    return download.value


def statistic(page, label):
    return page.locator("#statistics tr", has=page.get_by_role("rowheader", name=label)).locator(
        "td.number"
    )


def test_a_database_is_searched_sorted_and_downloaded(page):
    page.fill("#token", "")
    page.set_input_files("#file", str(PUBLISHED))
    expect(page.locator("#problem")).to_contain_text("token is missing")
    page.fill("#token", TOKEN)
    page.press("#token", "Enter")
    rows = page.locator("#rows tbody tr")
    expect(rows).to_have_count(len(bridge.read(PUBLISHED)))

    models = [{"A": [[k]], "metadata": {"species": "Pöa"}} for k in range(1, 102)]
    models[0] = {"A": [[None]], "metadata": {"species": HTML}, "<i>": 1}
    page.evaluate(DROP, ["<u>.json", json.dumps({"models": models})])
    expect(page.locator("#found")).to_have_text("101 of 101 models")
    expect(page.locator("#understood")).to_have_text("<u>.json: 101 models, 2 species, 1 stage.")
    expect(page.locator("#warnings")).to_contain_text("<i>")
    assert rows.first.locator("td").all_text_contents()[:3] == ["1", HTML, "–"]
    assert "101 models: The matrix is not divided" in page.inner_text("#list-notes")
    assert "no_split" not in page.inner_text("main")
    page.press("#more", "Enter")
    page.press("#rows thead button:has-text('Growth rate')", "Enter")
    for first in ("2", "101"):  # as numbers, with the undefined last
        assert [row.locator("td").nth(2).inner_text() for row in (rows.first, rows.last)] == [
            first,
            "–",
        ]
        page.keyboard.press("Enter")

    page.fill("#search", "POA 7 nothing")
    expect(rows).to_have_count(0)
    page.fill("#search", "POA 10")
    page.select_option("#scope", "found")
    page.select_option("#convert-format", "rds")
    found = bridge.summary(bridge.read(downloaded(page, "#convert").path()))
    assert found["model"].tolist() == found["growth_rate"].tolist() == [10, 100, 101]
    page.get_by_label("Tick model 100").press("Space")
    assert pd.read_csv(downloaded(page, "#table").path())["model"].tolist() == [100]
    page.get_by_label("Open model 101").press("Enter")
    expect(page.locator("#lambda")).to_have_text("λ = 101")
    expect(page.locator("#model h2")).to_be_focused()

    page.evaluate(DROP, ["bad.json", '{"A": [[1, 2]]}'])
    expect(page.locator("#problem")).to_contain_text("must be square")
    for section in ("#list", "#model", "#downloads"):
        expect(page.locator(section)).to_be_hidden()


def test_a_pasted_matrix_is_marked_changed_and_drawn(page):
    page.fill("#pasted", "\t<b>young\tadult\n<b>young\t\t3\nadult\t0,5\t0,5")
    page.press("#paste button", "Enter")
    page.get_by_role("button", name="Read empty cells as 0").press("Enter")
    expect(page.locator("#lambda")).to_have_text("λ = 1.5")
    expect(statistic(page, "Life expectancy")).to_have_text("–")
    page.get_by_label("adult → <b>young is reproduction").press("Space")
    page.press("#mark", "Enter")
    expect(statistic(page, "Life expectancy")).to_have_text("2")

    cell = page.get_by_label("Sexual reproduction, adult → <b>young")
    cell.fill("many")
    cell.press("Escape")
    expect(page.locator("#marks summary")).to_be_focused()
    expect(page.locator("#lambda")).to_contain_text("needs a number")
    expect(page.locator("div.result[aria-busy=true]")).to_have_count(2)
    page.unroute("**/page/plot?*")
    cell.fill("6,0")
    expect(page.locator("#lambda")).to_have_text("λ = 2, was 1.5 (+0.5)")
    expect(statistic(page, "Net reproductive rate")).to_have_text("6")
    expect(page.locator("#model img")).to_have_count(4)
    assert page.evaluate("Promise.all([...document.images].map((image) => image.decode()))")
    page.select_option("#table-name", "project")
    numbers = pd.read_csv(downloaded(page, "#table").path())["project"]
    assert numbers[:4].tolist() == [10, 10, 60, 10]
    changed = bridge.read(downloaded(page, "#convert").path())[0]
    assert changed["F"].values.tolist() == [[0, 6], [0, 0]]
    assert "from 3 to 6" in changed.attrs["changed_rates"]


def test_choices_do_not_reach_the_next_file(page):
    two = "wet\n0.1,2\n0.5,0.4\n\ndry\n0.1,1\n0.2,0.3\n"
    page.evaluate(DROP, ["two.csv", two])
    expect(page.locator("#found")).to_have_text("2 of 2 models")
    page.get_by_role("radio", name="dry").press("Space")
    expect(page.locator("#understood")).to_contain_text("1 model")
    page.click("#options-box summary")
    page.select_option("[name=orientation]", "rows")
    expect(page.get_by_label("0 → 1", exact=True)).to_have_value("1")
    page.click("#counting-box summary")
    page.select_option("[name=unit]", "years")

    model = {"U": [[0, 0], [0.5, 0.5]], "F": [[0, 3], [0, 0]]}
    page.evaluate(DROP, ["next.json", json.dumps(model)])
    expect(page.locator("#understood")).to_contain_text("next.json: 1 model")
    expect(statistic(page, "Life expectancy")).to_have_text("2")
    expect(page.locator("#in-force")).to_be_hidden()
    expect(page.locator("#candidates")).to_be_hidden()


def test_the_sample_census_becomes_matrices(page):
    page.press("#sample-census", "Enter")
    expect(page.locator("[name=young][value=seedling]")).to_be_checked()
    page.select_option("[name=yearly]", "yes")
    page.press("#estimate", "Enter")
    expect(page.locator("#found")).to_have_text("5 of 5 models")
    plants = bridge.read_table(files("bridge.app.service.page") / "static" / "census.csv")
    options = {"individual": "tag", "time": "year", "by": "year", "effort": "fruits"}
    stages = ["seedling", "small", "large"]
    expected = bridge.Census(plants, stages=stages, recruits="seedling", **options).model()
    found = bridge.read(downloaded(page, "#convert").path()).to_xarray()
    np.testing.assert_array_equal(found["A"], expected["A"])
    page.select_option("[name=yearly]", "")
    expect(page.locator("#list")).to_be_hidden()


def test_a_census_of_sizes(page):
    steps = "size,sizeNext,surv,seeds\n1,3,1,0\n1,,0,0\n3,4,1,2\n4,,0,4\n1,3,1,0\n1,,0,0\n"
    page.evaluate(DROP, ["sizes.csv", steps])
    page.fill("[name=breaks]", "2,5")
    page.press("[name=breaks]", "Tab")
    page.select_option("[name=births]", "offspring")
    page.select_option("[name=young]", "<2.5")
    page.press("#estimate", "Enter")
    expect(page.locator("#lambda")).to_have_text("λ = 1.5")
