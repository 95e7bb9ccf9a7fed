"""Reports as a Markdown renderer, a CSV parser and a program see them."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest
from folder_helpers import outputs
from helpers import dull, gap, load, rows_of, save
from markdown_it import MarkdownIt

from hjb_enhance import metrics
from hjb_enhance.files.read import read_picture
from hjb_enhance.report.comparison import Comparison

NAMES = ["a b [1](2).jpg", "café 照片.jpg", "=1+1.jpg", "_x_ `y` &amp;.jpg"]
NAMES += ["<b>x<script>.jpg", "a|b *c*.jpg"] * (os.name == "posix")


def test_names_stay_text_in_every_table(ok):
    for name in NAMES:
        save(name)
    ok(*NAMES, "out", *(f"--report=r.{kind}" for kind in ("csv", "json", "md")))
    assert sorted(outputs("out")) == sorted(NAMES)
    assert [row["file"] for row in rows_of("r.json")] == NAMES
    with open("r.csv", encoding="utf-8-sig", newline="") as table:
        records = list(csv.DictReader(table))
    assert [row["file"] for row in records] == [n.replace("=", "'=") for n in NAMES]
    assert [float(row["std_after"]) for row in records] == [
        r["std_after"] for r in rows_of("r.json")
    ]
    tokens = MarkdownIt().enable("table").parse(Path("r.md").read_text("utf-8"))
    cells = [[part.content for part in token.children] for token in tokens if token.children]
    assert all([name] in cells for name in NAMES)


@pytest.mark.parametrize(("size", "error"), [((96, 64), 1e-9), ((900, 600), 0.02)])
def test_changes_are_exact_for_small_pictures_and_near_for_large(size, error):
    old = dull(*size)
    new = np.uint8(old * [1.3, 1.2, 1.25] - 30)
    before, after = (read_picture(save("a.bmp", each), 10**6).frames[0] for each in (old, new))
    row = Comparison(before, 0).finish(after)
    assert row["mean_change"] == pytest.approx(gap(old, load("a.bmp")).mean(), rel=error)
    assert row["hue_drift"] == pytest.approx(metrics.hue_drift(old, new), rel=error)
    assert row["brightness_shift"] == pytest.approx(metrics.brightness_shift(old, new), rel=error)
    assert row["std_after"] == metrics.luminance_std(new)


@pytest.mark.parametrize(("name", "start"), [("a.jpg", b"file,"), ("é.jpg", b"\xef\xbb\xbffile,")])
@pytest.mark.parametrize("options", [[], ["--auto"], ["--preset", "paper", "--white-balance"]])
def test_a_csv_has_excels_mark_only_if_a_name_needs_it(ok, name, start, options):
    ok(save(name, dull() // 3), "out.jpg", *options, "--report", "r.csv")
    assert Path("r.csv").read_bytes().startswith(start)
