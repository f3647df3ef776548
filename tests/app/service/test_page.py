import json
import shutil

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


@pytest.fixture
def page():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on the PATH")
    # No name resolves, so the page works as it would without the internet.
    flags = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        expect.set_options(timeout=60_000)
        yield browser.new_page()
        browser.close()


def test_drop_see_and_download(page, tmp_path):
    asked, faults = [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    with serving(MPM_BRIDGE_TOKEN=TOKEN) as service:
        assert "default-src 'none'" in page.goto(service.url).headers["content-security-policy"]
        page.set_input_files("#file", str(PUBLISHED))
        expect(page.locator("#error")).to_contain_text("token is missing")
        page.fill("#token", TOKEN)
        page.press("#token", "Enter")
        expect(page.locator("tbody tr")).to_have_count(len(bridge.read(PUBLISHED)))

        model = {"A": [[0, 4], [0.5, 0]], "metadata": {"species": HTML}, "<i>": 1}
        page.evaluate(DROP, ["<u>.json", json.dumps({"models": [model] * 201})])
        expect(page.locator("#status")).to_have_text("<u>.json: 201 models")
        cells = page.locator("tbody tr").first.locator("td").all_text_contents()
        assert cells[:5] == ["1", HTML, "2", "–", "1.414"]
        expect(page.locator("#warnings")).to_contain_text("<i>")
        assert page.locator("img, b, i, u, td script").count() == 0
        assert page.title() == "mpm-bridge"
        page.screenshot(path=tmp_path / "page.png")
        page.click("#more")
        expect(page.locator("tbody tr")).to_have_count(201)

        page.select_option("#convert-format", "rds")
        with page.expect_download() as download:
            page.click("#convert")
        assert download.value.suggested_filename == "_u_.rds"
        assert bridge.read(download.value.path()).metadata["species"][0] == HTML

        page.evaluate(DROP, ["bad.json", '{"A": [[1, 2]]}'])
        expect(page.locator("#error")).to_contain_text("must be square")
        expect(page.locator("#result")).to_be_hidden()
    assert all(url.removeprefix("blob:").startswith(service.url) for url in asked)
    assert not faults
