"""`sweep`, and its page in a browser."""

import stat
import subprocess
from pathlib import Path

import numpy as np
import pytest
from folder_helpers import posix_only
from helpers import COMMAND, as_bytes, dull, gap, load, rows_of, save
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from hjb_enhance import metrics
from hjb_enhance.report.table import CHOSEN

NATURAL = ["--preset", "natural"]


def test_the_wipe_and_the_slider_change_the_picture(ok, show, seen, paste):
    source = save("Jo's photo.png", dull(300, 200))
    ok("sweep", source, *NATURAL, "--alphas", "1.02,1.15,2", "--report", "r.html")
    page = show("r.html")
    page.press("#wipe", "End")
    before = seen(page)
    page.press("#wipe", "Home")
    medium = seen(page)
    page.press("#alpha", "ArrowRight")
    strong = seen(page)
    assert before.std() < medium.std() < strong.std()
    assert page.text_content("#alpha-value") == "1.02"

    made = Image.open(paste(page.text_content("#command")) / "enhanced.png")
    made = made.resize(strong.shape[1::-1])
    assert gap(made, strong).mean() < gap(made, medium).mean()

    page.click("#stage")
    half = seen(page)
    assert max(gap(half, before)[:, :200].mean(), gap(half, strong)[:, -200:].mean()) < 0.5
    page.keyboard.down("o")
    assert gap(seen(page), before).mean() < 0.5
    page.check("#tv")
    assert page.text_content("#command").endswith("--tv")


@pytest.mark.parametrize(
    "option",
    [
        ["--local", "0.8"],
        ["--detail", "0.8"],
        ["--white-balance"],
        ["--mask", "my mask.png"],
        ["--potential", "1 + 40*x^2"],
    ],
    ids=lambda option: option[0],
)
def test_the_looks_options_act_as_in_the_main_command(ok, option):
    save("in.png", np.uint8(dull() * np.linspace(0.3, 1, 96)[:, None]))
    save("my mask.png", np.tile(np.arange(96) > 70, (64, 1)))
    ok("sweep", "in.png", *NATURAL, "--alphas", "1.1", *option, "--report", "r.json")
    ok("in.png", "with.png", "--alpha", "1.1", *option)
    ok("in.png", "without.png", "--alpha", "1.1")
    (row,) = (row for row in rows_of("r.json") if row["method"] == "hjb")
    assert row["tenengrad"] == metrics.tenengrad(load("with.png"))
    assert row["tenengrad"] != metrics.tenengrad(load("without.png"))


@pytest.mark.parametrize("given", [[], ["--no-white-balance", "--local", "0"]])
def test_auto_gives_the_main_commands_pictures(ok, given):
    noise = np.random.default_rng(0).normal(0, 3, (200, 300, 3))
    backlit = dull(300, 200) * np.where(np.arange(300) < 200, 0.15, 1.3)[:, None] * [1, 0.9, 0.6]
    save("in.png", as_bytes(backlit + noise))
    ok("sweep", "in.png", "--auto", "--alphas", "1.1", *given, "--report", "r.json")
    for row, tv in zip(rows_of("r.json")[2:], ([], ["--tv"]), strict=True):
        ok("in.png", "out.png", "--auto", "--alpha", "1.1", *given, *tv, "--report", "one.json")
        assert row["tenengrad"] == metrics.tenengrad(load("out.png"))
        (direct,) = rows_of("one.json")
        for key in CHOSEN:
            assert row[key] == pytest.approx(direct[key], abs=0.001)


def test_the_command_for_an_automatic_row_makes_that_picture(ok, show, paste):
    options = ["--auto", "--no-white-balance"]
    ok("sweep", save("in.png", dull() // 4), *options, "--alphas", "1.1", "--report", "r.html")
    page = show("r.html")
    assert page.text_content("#settings").endswith("preset natural · no white balance · auto")
    pasted = paste(page.locator("#command:not(:empty)").text_content()) / "enhanced.png"
    ok("in.png", "direct.png", "--alpha", "1.1", *options)
    assert pasted.read_bytes() == Path("direct.png").read_bytes()


def test_a_linear_picture_is_enhanced_as_by_the_main_command(ok):
    gamma = PngInfo()
    gamma.add(b"gAMA", (100_000).to_bytes(4))
    save("in.png", dull() // 2, pnginfo=gamma)
    ok("sweep", "in.png", *NATURAL, "--alphas", "1.15", "--report", "r.json")
    ok("in.png", "out.png")
    assert rows_of("r.json")[2]["std"] == metrics.luminance_std(load("out.png"))


def test_the_heading_and_the_command_hold_what_is_switched_on(ok, show, paste):
    save("in.png"), save("my mask.png", dull()[..., 0] > 120)
    look = [*NATURAL, "--local", "0.5", "--mask", "my mask.png", "--potential", "1 + 9*r"]
    ok("sweep", "in.png", "--alphas", "1.1", "--report", "plain.html")
    ok("sweep", "in.png", "--alphas", "1.1", *look, "--report", "r.html")
    assert show("plain.html").text_content("#settings") == "hjb-enhance · preset paper"
    page = show("r.html")
    _, *heading = page.text_content("#settings").split(" · ")
    assert heading == ["preset natural", "potential 1 + 9*r", "local 0.5", "mask my mask.png"]
    ok("in.png", "direct.png", "--alpha", "1.1", *look)
    pasted = paste(page.locator("#command:not(:empty)").text_content()) / "enhanced.png"
    assert pasted.read_bytes() == Path("direct.png").read_bytes()


def test_the_slider_and_the_charts_run_the_same_way(ok, show):
    ok("sweep", save("in.png"), "--alphas", "1.15,1.02,2", "--report", "r.html")
    page = show("r.html")
    for key, alpha in (("Home", "2"), ("End", "1.02")):
        page.press("#alpha", key)
        page.wait_for_selector(f"#alpha-value:text-is('{alpha}')")
    charts = page.locator(".charts svg").all()
    assert len(charts) == 4
    for chart in charts:
        ticks = chart.locator("[id^=xtick] text")
        gentle, strong = (ticks.get_by_text(alpha, exact=True) for alpha in ("2", "1.02"))
        assert gentle.bounding_box()["x"] < strong.bounding_box()["x"]


def test_a_report_cannot_replace_the_mask(run):
    save("in.png"), save("mask.png")
    run("sweep", "in.png", "--mask", "mask.png", "--figure", "mask.png").refused(2, "mask.png")
    assert np.array_equal(load("mask.png"), dull())


@posix_only
def test_the_figure_of_a_private_picture_is_private():
    save("in.png").chmod(0o600)
    command = [*COMMAND, "sweep", "in.png", "--alphas", "1.5", "--figure", "f.png"]
    subprocess.run(command, check=True, umask=0o022)
    assert stat.S_IMODE(Path("f.png").stat().st_mode) == 0o600
