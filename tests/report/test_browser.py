import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import availopt

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
STORED = sorted((Path(__file__).parent / "stored").glob("*.json"))
pytestmark = pytest.mark.skipif(not (CHROMIUM or os.environ.get("CI")), reason="needs chromium on PATH, or in CHROMIUM")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-quic"])


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.stem)
def test_a_report_opens_with_no_errors_and_no_requests(browser, stored, tmp_path):
    address, errors, requests = availopt.load_result(stored).save(tmp_path).as_uri(), [], []
    with browser.new_context(offline=True, viewport={"width": 400, "height": 800}) as context:
        page = context.new_page()
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert page.locator("svg").first.is_visible() and page.evaluate("document.documentElement.scrollWidth") <= 400
    assert (errors, requests) == ([], [address])
