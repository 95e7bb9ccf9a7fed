"""Reports as their readers see them: a browser, a Markdown renderer and a CSV parser."""

import csv
import io
import os
import shlex
from pathlib import Path

import pytest
from helpers import dull, gap, load, rows_of, save, tool
from markdown_it import MarkdownIt
from PIL import Image
from playwright.sync_api import sync_playwright

from hjb_enhance.report.table import Table
from hjb_enhance.report.write import write_report

NAMES = ["a b [1](2).jpg", "café 照片.jpg", "=1+1.jpg", "_x_ `y` &amp;.jpg"]
NAMES += ["<b>x<script>.jpg", "a|b *c*.jpg"] * (os.name == "posix")


@pytest.fixture(scope="module")
def browser():
    program = tool("chromium", "chromium-browser", "google-chrome")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def show(browser):
    """Opens a report, which must neither fail nor ask for another file."""
    page, problems = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("request", lambda it: it.is_navigation_request() or problems.append(it.url))

    def visit(path):
        page.goto(Path(path).resolve().as_uri())
        return page

    yield visit
    page.close()
    assert not problems


def column(page, name):
    return page.locator(f"#rows tbody td.{name}").all_text_contents()


def stage(page):
    return load(io.BytesIO(page.locator("#stage").screenshot()), "RGB")


def test_the_wipe_and_the_slider_change_the_picture(ok, show):
    source = save("my photo.png", dull(300, 200))
    ok("sweep", source, "--preset", "natural", "--alphas", "1.02,1.15,2", "--report", "r.html")
    page = show("r.html")
    page.press("#wipe", "End")
    before = stage(page)
    page.press("#wipe", "Home")
    medium = stage(page)
    page.press("#alpha", "ArrowRight")
    strong = stage(page)
    assert before.std() < medium.std() < strong.std()
    assert page.text_content("#alpha-value") == "1.02"

    _, *arguments = shlex.split(page.text_content("#command"))
    ok(*arguments)
    made = Image.open("enhanced.png").resize(strong.shape[1::-1])
    assert gap(made, strong).mean() < gap(made, medium).mean()

    page.click("#stage")
    half = stage(page)
    assert gap(half, before)[:, 60:200].max() == gap(half, strong)[:, -200:].max() == 0
    page.check("#tv")
    assert page.text_content("#command").endswith("--tv")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_5000_rows_can_be_sorted_paged_and_filtered(show):
    rows = [{"file": f"{n}.jpg", "status": "written", "std": n * 7 % 5000} for n in range(5000)]
    write_report(Table("Many", ("file", "status", "std"), rows), Path("r.html"))
    page = show("r.html")
    heading = page.get_by_role("button", name="Std")
    heading.press("Enter")
    assert list(map(float, column(page, "number"))) == list(range(100))
    heading.press("Enter")
    page.click("#next")
    assert column(page, "number")[0] == "4899.00"
    page.fill("#filter", "4321.jpg")
    assert column(page, "file") == ["4321.jpg"]


def test_a_folders_page_has_thumbnails_failures_and_plain_names(run, show):
    for name in NAMES:
        save(Path("in", name))
    Path("in", NAMES[-1]).write_bytes(b"")
    run("in", "out", "--report", "r.html")
    page = show("r.html")
    assert [Path(text).name for text in column(page, "file")] == sorted(NAMES)
    assert page.locator("li.failed").text_content().endswith(f"{NAMES[-1]}: the file is empty")
    assert page.locator("#rows img").count() == 2 * (len(NAMES) - 1)
    assert page.locator("b").count() == 0


def test_names_stay_text_in_every_table(ok):
    for name in NAMES:
        save(name)
    ok(*NAMES, "out", *(f"--report=r.{kind}" for kind in ("csv", "json", "md")))
    assert sorted(os.listdir("out")) == sorted(NAMES)
    assert [row["file"] for row in rows_of("r.json")] == NAMES
    with open("r.csv", encoding="utf-8", newline="") as table:
        records = list(csv.DictReader(table))
    assert [row["file"] for row in records] == [n.replace("=", "'=") for n in NAMES]
    assert [float(row["std_after"]) for row in records] == [
        r["std_after"] for r in rows_of("r.json")
    ]
    tokens = MarkdownIt().enable("table").parse(Path("r.md").read_text("utf-8"))
    cells = [[part.content for part in token.children] for token in tokens if token.children]
    assert all([name] in cells for name in NAMES)
