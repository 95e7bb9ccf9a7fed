"""A run's page in a browser: the gallery, the table and the large view."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import dull, gap, load, rows_of, save
from PIL import Image
from playwright.sync_api import expect
from skimage import data

from hjb_enhance.report.table import Table
from hjb_enhance.report.write import write_report

NAMES = ["a b [1](2).png", "café 照片.png", "Jo's #1 100%25.png", "$(touch x) `y` &amp;!.png"]
if sys.platform == "linux":
    NAMES += ['<b>"x"?<!--<script>.png', "http:a\\b|*.png", "a\nb\t\r.png", "caf\udce9.png"]


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def enlarged(page, source="Full size"):
    page.locator("#cards button").first.click()
    expect(page.locator("#source")).to_contain_text(source)
    return page


def likeness(shot, path):
    """The mean distance from a file, in levels."""
    return gap(Image.fromarray(load(path, "RGB")).resize(shot.shape[1::-1]), shot).mean()


@pytest.fixture
def folder(ok):
    """Enhances pictures of these names from in/ to out/, with a page r.html."""

    def enhance(*names, size=(150, 100), options=()):
        for name in names:
            save(Path("in", name), dull(*size))
        ok("in", "out", "--jobs", 1, "--report", "r.html", *options)
        return "r.html"

    return enhance


def test_failures_warnings_and_large_changes_come_first(show):
    rows = [
        {"file": "in/fine", "status": "written", "mean_change": 0.0, "finding": "already fine"},
        {"file": "in/dark", "status": "written", "mean_change": 60.0, "finding": "<i>lifted"},
        {"file": "in/odd", "status": "written", "mean_change": 1.0, "message": "lost a frame"},
        {"file": "in/hazy", "status": "skipped", "mean_change": 9.0, "finding": "hazy"},
        {"file": "in/bad", "status": "failed", "message": "in/bad: the file is empty"},
    ]
    columns = ("file", "output", "status", "message", "finding", "mean_change")
    write_report(Table("Order", columns, rows), Path("r.html"))
    page = show("r.html")
    assert texts(page, "#cards .name") == ["bad", "odd", "dark", "hazy", "fine"]
    assert texts(page, "#cards .finding") == ["<i>lifted", "skipped · hazy", "already fine"]
    assert texts(page, "#cards :is(.failed, .warned)") == ["the file is empty", "lost a frame"]
    assert not page.is_visible("#table")
    page.click("#show-table")
    assert texts(page, "td.file") == [row["file"] for row in rows]
    assert not page.is_visible("#gallery")


def test_a_real_run_shows_each_finding_and_failure(run, show):
    save("in/dark.png", dull() // 4), save("in/faded.png"), Path("in/empty.png").touch()
    run("in", "out", "--jobs", 1, "--report", "r.html", "--report", "r.json")
    page, rows = show("r.html"), {Path(row["file"]).name: row for row in rows_of("r.json")}
    change = {n: gap(load(f"in/{n}"), load(f"out/{n}")).mean() for n in ("dark.png", "faded.png")}
    order = sorted(change, key=change.get, reverse=True)
    assert texts(page, "#cards .name") == ["empty.png", *order]
    assert texts(page, "#cards .change") == [f"change {change[name]:.1f}" for name in order]
    assert texts(page, "#cards .finding") == [rows[name]["finding"] for name in order]
    assert page.locator("#cards img[src^='data:']").count() == 4


def test_the_large_view_wipes_between_the_real_files(folder, show, seen):
    page = enlarged(show(folder("a.png")))
    page.keyboard.press("z")
    before, after = load("in/a.png"), load("out/a.png")
    assert np.array_equal(seen(page), np.hstack([before[:, :75], after[:, 75:]]))
    page.keyboard.down("o")
    assert np.array_equal(seen(page), before)
    page.keyboard.up("o")
    box = page.locator("#sheet").bounding_box()
    page.hover("#divider")
    page.mouse.down(), page.mouse.move(box["x"] + 30, box["y"]), page.mouse.up()
    assert np.array_equal(seen(page), np.hstack([before[:, :30], after[:, 30:]]))


def test_a_large_picture_is_panned_at_100_percent(folder, show, seen):
    page = enlarged(show(folder("a.bmp", size=(1500, 1000)), width=600))
    assert page.locator("#sheet").bounding_box()["width"] < 600
    page.click("#zoom")
    place = "pane => [pane.scrollLeft, pane.scrollTop]"
    left, top = page.locator("#pane").evaluate(place)
    page.keyboard.press("Shift+ArrowRight"), page.keyboard.press("ArrowUp")
    page.mouse.move(100, 300), page.mouse.down(), page.mouse.move(150, 290), page.mouse.up()
    left, top = left + 120 - 50, top - 120 + 10
    assert page.locator("#pane").evaluate(place) == [left, top]
    shot = seen(page, "#pane")[2:200]
    for name, columns in (("in/a.bmp", slice(2, 280)), ("out/a.bmp", slice(300, 560))):
        assert gap(shot[:, columns], load(name)[top + 2 : top + 200, left:][:, columns]).mean() < 2


def test_the_keyboard_alone_does_it_all(folder, show):
    page = show(folder("a.png", "b.png", "c.png"), permissions=["clipboard-read"])

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    def tab_to(selector):
        for _ in range(15):
            press("Tab")
            if page.locator(selector).first.evaluate("it => it === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("#cards button")
    press("Enter", "ArrowLeft", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft")
    assert texts(page, "#name, #position") == ["b.png", "2 of 3"]
    expect(page.locator("#after")).to_have_attribute("src", "out/b.png")
    tab_to("#wipe")
    press("ArrowRight")
    assert float(page.input_value("#wipe")) > 50
    tab_to("#redos :text('Stronger')")
    press("Enter", "ArrowRight", "Shift+Tab")
    expect(page.locator("#redos :focus")).to_have_text("Gentler")
    tab_to("#copy")
    press("Enter")
    expect(page.locator("#copy")).to_have_text("Copied")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied == page.text_content("#command")
    assert copied.endswith("c.png --alpha 1.05")
    press("Escape")
    expect(page.locator("#cards :focus .name")).to_have_text("c.png")


def test_odd_names_stay_text_in_cards_links_and_commands(ok, folder, show, paste):
    page = enlarged(show(folder(*NAMES)))
    escaped = ["".join(c if c.isprintable() else ascii(c)[1:-1] for c in name) for name in NAMES]
    assert sorted(texts(page, "#cards .name")) == sorted(escaped)
    assert page.locator("b").count() == 0
    page.context.grant_permissions(["clipboard-read"])
    for _ in NAMES:
        expect(page.locator("#source")).to_contain_text("Full size")
        page.click("#copy")
        expect(page.locator("#copy")).to_have_text("Copied")
        paste(page.evaluate("navigator.clipboard.readText()"))
        page.keyboard.press("ArrowRight")
    ok(Path("in", NAMES[0]), "gentle.png", "--alpha", 1.3)
    assert all(np.array_equal(load(Path("out", name)), load("gentle.png")) for name in NAMES)


def test_each_command_changes_one_thing(ok, folder, show, paste):
    save("mask.png", dull(150, 100)[..., 0] > 120)
    kept = ["--tv", "--quality", 70, "--mask", "mask.png"]
    page = enlarged(show(folder("a.jpg", options=kept)))
    changes = {
        "Gentler": ["--alpha", 1.3],
        "Stronger": ["--alpha", 1.05],
        "With --local": ["--local", 0.7],
        "With --detail": ["--detail", 0.5],
        "With --white-balance": ["--white-balance"],
    }
    assert texts(page, "#redos button") == list(changes)
    for label, change in changes.items():
        page.get_by_role("button", name=label).click()
        paste(page.text_content("#command"))
        ok("in/a.jpg", "direct.jpg", *kept, *change)
        assert np.array_equal(load("out/a.jpg"), load("direct.jpg"))


def test_after_auto_each_picture_is_redone_from_its_own_choices(ok, show, paste):
    rows = []
    for name, local in (("a.png", 0.52), ("b.png", 0.0)):
        source, output = save(f"in/{name}"), save(f"out/{name}")
        rows.append(
            {"file": str(source), "output": str(output), "status": "written", "alpha": 1.15}
            | {"made_with": {"auto": True, "detail": 0.0}, "chosen_local": local}
            | {"chosen_denoise": local / 50}
        )
    write_report(Table("Auto", ("file", "output", "status"), rows), Path("r.html"))
    page = enlarged(show("r.html"))
    assert texts(page, "#redos button:has-text('--local')") == ["Less --local", "More --local"]
    assert "Without denoising" in texts(page, "#redos button")
    page.get_by_role("button", name="More --local").click()
    paste(page.text_content("#command"))
    ok("in/a.png", "direct.png", "--auto", "--local", 0.8, "--detail", 0)
    assert np.array_equal(load("out/a.png"), load("direct.png"))
    page.keyboard.press("ArrowRight")
    assert texts(page, "#redos button:has-text('--local')") == ["With --local"]
    assert "Without denoising" not in texts(page, "#redos button")


def test_a_real_auto_run_names_its_choices_and_its_commands_keep_auto(folder, show):
    page = show(folder("a.png", options=["--auto", "--no-white-balance"]))
    assert page.text_content("#settings").endswith("no white balance · auto")
    assert "Auto local" in texts(page, "th")
    command = enlarged(page).text_content("#command")
    assert command.endswith("--alpha 1.3 --no-white-balance --auto")


def test_a_kept_picture_comes_last_is_shown_once_and_can_be_enhanced(ok, show, paste):
    save("in/a-good.jpg", data.coffee()[::4, ::4]), save("in/b-dark.jpg", dull() // 4)
    ok("in", "out", "--keep-good", "--alpha", 1.3, "--jobs", 1, "--report", "r.html")
    page = show("r.html")
    assert page.text_content("#counts") == "1 kept · 1 written"
    assert texts(page, "#cards .name") == ["b-dark.jpg", "a-good.jpg"]
    card = page.locator("#cards button").last
    assert (card.locator("img").count(), card.locator(".change").count()) == (1, 0)
    card.click()
    expect(page.locator("#source")).to_contain_text("Full size")
    assert page.text_content("#finding").startswith("kept as it was")
    assert not page.is_visible("#divider")
    assert page.text_content("#redos [aria-pressed=true]") == "Enhance it anyway"
    paste(page.text_content("#command"))
    ok("in/a-good.jpg", "direct.jpg", "--alpha", 1.3)
    assert np.array_equal(load("out/a-good.jpg"), load("direct.jpg"))
    assert not np.array_equal(load("out/a-good.jpg"), load("in/a-good.jpg"))


def test_an_original_that_was_kept_in_place_is_shown_whole_but_has_no_command(ok, show):
    save("in/a.png", np.full((40, 60), 77, np.uint8))
    ok("in", "in", "--overwrite", "--keep-good", "--jobs", 1, "--report", "r.html")
    page = enlarged(show("r.html"))
    assert "this is the original" in page.text_content("#no-command")


def test_links_hold_when_all_moves_together(ok, show):
    save("old/in/deep/a.png"), os.mkdir("old/pages")
    ok("old/in", "old/out", "-r", "--report", "old/pages/r.html")
    os.rename("old", "new")
    page = enlarged(show("new/pages/r.html"))
    assert page.get_attribute("#before", "src") == "../in/deep/a.png"


@pytest.mark.parametrize(
    ("name", "afterwards", "reason"),
    [
        ("a.tif", lambda: None, "browsers do not show .tif files"),
        ("a.png", lambda: os.remove("in/a.png"), "cannot be opened"),
        ("a.png", lambda: save("in/a.png", dull(20, 20)), "do not match"),
        ("a.png", lambda: shutil.move("r.html", "in"), "cannot be opened"),
    ],
    ids=["tiff", "deleted", "replaced", "moved"],
)
def test_a_preview_stands_in_for_files_that_cannot_be_shown(
    folder, show, seen, name, afterwards, reason
):
    folder(name, size=(300, 200))
    shutil.copy(f"in/{name}", name)
    afterwards()
    page = enlarged(show(next(Path().rglob("r.html"))), reason)
    assert page.is_disabled("#zoom")
    page.press("#wipe", "End")
    assert likeness(seen(page), name) < 3
    page.press("#wipe", "Home")
    assert likeness(seen(page), f"out/{name}") < 6


def test_a_replaced_original_has_a_preview_and_no_command(ok, show, seen):
    save("in/a.png"), save("original.png")
    ok("in", "in", "--overwrite", "--report", "r.html")
    page = enlarged(show("r.html"), "the original was replaced")
    page.keyboard.down("o")
    assert likeness(seen(page), "original.png") < 5 < likeness(seen(page), "in/a.png")
    assert not page.is_visible("#copy")
    assert "twice" in page.text_content("#no-command")


def test_a_result_from_an_earlier_run_is_redone_from_its_own_settings(folder, show):
    folder("old.png", options=["--alpha", 1.5, "--local", 0.3])
    page = show(folder("new.png"))
    for name, ending in (("old.png", "--alpha 2.0 --local 0.3"), ("new.png", "--alpha 1.3")):
        page.fill("#filter", name)
        assert enlarged(page).text_content("#command").endswith(f"{name} {ending}")
        page.keyboard.press("Escape")
    page.click("#show-table")
    assert "Made with" in texts(page, "th")


def test_an_old_result_is_not_compared_with_a_source_that_has_changed(folder, show):
    folder("a.png")
    save("in/a.png", dull(150, 100) // 2)
    page = enlarged(show(folder()))
    assert page.get_attribute("#after", "src") == "out/a.png"
    assert not page.is_visible("#before")


@pytest.mark.parametrize("orientation", [3, 6])
@pytest.mark.parametrize("kind", ["jpg", "png", "webp", "avif"])
def test_turned_pictures_are_shown_upright(ok, show, seen, kind, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    source = save(f"a.{kind}", dull(300, 200), exif=exif)
    ok(source, "b.jpg", "--report", "r.html")
    page = enlarged(show("r.html"), "")
    expect(page.locator("#source")).not_to_have_text("Loading…")
    page.keyboard.down("o")
    assert likeness(seen(page), source) < 3


def test_5000_pictures_can_be_sorted_paged_and_filtered(show):
    rows = [
        {"file": f"{n}.jpg", "status": "written", "mean_change": n * 7 % 5000} for n in range(5000)
    ]
    write_report(Table("Many", ("file", "output", "status", "mean_change"), rows), Path("r.html"))
    page = show("r.html")
    assert texts(page, "#cards .change") == [f"change {4999 - n}.0" for n in range(100)]
    page.locator("#cards button").last.click()
    page.keyboard.press("ArrowRight"), page.keyboard.press("Escape")
    expect(page.locator("#cards :focus .change")).to_have_text("change 4899.0")
    assert page.text_content("#page") == "2 of 50"

    page.click("#show-table")
    heading = page.get_by_role("button", name="Change")
    heading.press("Enter")
    assert list(map(float, texts(page, "td.number"))) == list(range(100))
    heading.press("Enter")
    page.click("#next")
    assert texts(page, "td.number")[0] == "4899.0"
    page.fill("#filter", "4321.jpg")
    page.click("td.file button")
    assert texts(page, "#name, #position") == ["4321.jpg", "1 of 1"]


def test_measured_pictures_open_as_a_table_and_have_no_wipe(ok, show):
    ok("metrics", save("a.png"), "--report", "r.html")
    page = show("r.html")
    page.click("td.file button")
    expect(page.locator("#source")).to_have_text("Full size, 96 × 64")
    assert page.is_visible("#after")
    assert not any(map(page.is_visible, ("#before", "#divider", "#copy")))


def test_without_scripts_the_table_is_shown(folder, show):
    assert show(folder("a.png"), java_script_enabled=False).is_visible("td.file")


def test_both_pages_follow_the_theme_and_fit_a_phone(ok, folder, show, seen):
    folder(name := "a_long_name_" * 8 + ".png")
    ok("sweep", f"in/{name}", "--alphas", "1.15", "--report", "sweep.html")
    steps = {"r.html": ["h1", "#show-table", "td.file button"], "sweep.html": ["h1"]}
    for report, clicks in steps.items():
        page = show(report, width=340, has_touch=True)
        for target in clicks:
            page.tap(target)
            assert page.evaluate("document.documentElement.scrollWidth") == 340
        for part in ("#stage", "#copy", "#command"):
            box = page.locator(part).bounding_box()
            assert 0 <= box["x"] < box["x"] + box["width"] <= 340
        corners = {}
        for theme in ("light", "dark"):
            page.emulate_media(color_scheme=theme)
            stage = seen(page, "#stage")
            rim = np.concatenate([stage[3], stage[-4], stage[:, 3], stage[:, -4]])
            assert 60 < np.median(rim) < 140
            assert not np.ptp(rim, axis=1).any()
            corners[theme] = seen(page, ".command pre")[3, 20]
        assert corners["dark"].max() < 50 < 200 < corners["light"].min()
