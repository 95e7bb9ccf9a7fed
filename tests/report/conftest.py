"""A real browser, for the pages."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import load, tool
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    program = tool("chromium", "chromium-browser", "google-chrome")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def show(browser):
    """Opens a report, which must neither fail nor ask the network for anything."""
    pages, problems = [], []

    def visit(path, width=1000, **options):
        size = {"width": width, "height": 720}
        pages.append(page := browser.new_page(offline=True, viewport=size, **options))
        page.set_default_timeout(15_000)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda it: it.url.startswith("file:") or problems.append(it.url))
        page.goto(Path(path).resolve().as_uri())
        return page

    yield visit
    for page in pages:
        page.close()
    assert not problems


@pytest.fixture
def seen():
    """The pixels on the screen where the picture is, without the labels and the divider."""

    def look(page, part="#sheet"):
        page.wait_for_selector("#after[src]")
        page.locator("#sheet img").evaluate_all("all => Promise.all(all.map(it => it.decode()))")
        page.locator(part).scroll_into_view_if_needed()
        # A browser draws on whole pixels; a part's own screenshot would take in one more.
        box = {key: int(value + 0.5) for key, value in page.locator(part).bounding_box().items()}
        shot = page.screenshot(clip=box, style="#overlay { visibility: hidden }")
        return load(io.BytesIO(shot), "RGB")

    return look


@pytest.fixture
def paste(ok, tmp_path_factory):
    """Runs a page's command as a shell reads it, from another folder, which it returns."""

    def run_line(line):
        spy = "import os, sys; sys.stdout.buffer.write(bytes(1).join(map(os.fsencode, sys.argv)))"
        arguments = line.removeprefix("hjb-enhance ")
        elsewhere = tmp_path_factory.mktemp("elsewhere")
        script = [tool("sh"), "-c", f'"$0" -S -c "{spy}" {arguments}', sys.executable]
        words = subprocess.run(script, cwd=elsewhere, check=True, capture_output=True).stdout
        assert not os.listdir(elsewhere)
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(elsewhere)
            ok(*map(os.fsdecode, words.split(b"\0")[1:]))
        return elsewhere

    return run_line
