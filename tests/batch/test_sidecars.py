from pathlib import Path

import pytest
from folder_helpers import other_picture, outputs
from helpers import save

import hjb_enhance as hjb

pytestmark = pytest.mark.usefixtures("in_process")
LONG = "PXL_20240501_101500123.PORTRAIT.ORIGINAL"


def beside(*names):
    """Each holds its own name."""
    for name in names:
        Path("in", name).write_text(name, "ascii")


def copied(folder):
    """The name of each copy, and of the sidecar that it came from."""
    files = outputs(folder).items()
    return {name: data.decode() for name, data in files if not name.endswith((".webp", ".jpg"))}


@pytest.mark.parametrize(
    ("picture", "sidecar", "copy"),
    [
        ("a.jpg", "a.MOV", "a.MOV"),
        ("a.jpg", "A.mp4", "a.mp4"),
        ("a.jpg", "a.xmp", "a.xmp"),
        ("a.jpg", "a.jpg.xmp", "a.webp.xmp"),
        ("a.jpg", "a.json", "a.json"),
        ("a.jpg", "a.jpg.json", "a.webp.json"),
        ("a.jpg", "a.jpg.supplemental-metadata.json", "a.webp.supplemental-metadata.json"),
        ("a(1).jpg", "a.jpg(1).json", "a.webp(1).json"),
        (f"{LONG}.jpg", f"{LONG}.jpg.s.json", f"{LONG}.webp..json"),
    ],
)
def test_a_sidecar_follows_the_results_name(ok, picture, sidecar, copy):
    save(f"in/{picture}"), beside(sidecar)
    assert "left out" not in ok("in", "out", "--sidecars", "--format", "webp").err
    assert copied("out") == {copy: sidecar}


def test_lists_of_edits_and_strangers_stay_behind(ok):
    save("in/a.jpg"), save("in/b.jpg"), beside("a.AAE", "a.NEF", "a.xmp", "ab.xmp", "c.mov")
    Path("in/b.xmp").write_text('<x crs:ProcessVersion="11.0"/>', "ascii")
    assert "b.xmp lists edits" in ok("in", "out", "--sidecars").err
    assert copied("out") == {}


def test_splitting_a_live_photo_is_warned_of_and_the_advice_mends_it(ok):
    save("in/a.jpg"), beside("a.MOV")
    with pytest.warns(hjb.FileWarning, match="Live Photo"):
        hjb.enhance_file("in/a.jpg", "b.jpg")
    with pytest.warns(hjb.FileWarning, match="Live Photo"):
        hjb.enhance_folder("in", "by python")
    assert "add --sidecars" in ok("in", "out", "--quiet").err
    assert ok("in", "out", "--quiet", "--sidecars").err == ""
    assert copied("out") == {"a.MOV": "a.MOV"}
    hjb.enhance_file("in/a.jpg", "b.jpg", sidecars=True)
    assert Path("b.MOV").read_bytes() == b"a.MOV"
    assert ok("in", "in", "--overwrite", "--quiet").err == ""


def test_an_edited_copy_is_replaced_only_with_overwrite(ok):
    save("in/a.jpg"), beside("a.xmp")
    ok("in", "out", "--sidecars")
    Path("out/a.xmp").write_text("five stars", "ascii")
    assert "differs" in ok("in", "out", "--sidecars", "--update").err
    assert copied("out") == {"a.xmp": "five stars"}
    ok("in", "out", "--sidecars", "--overwrite")
    assert copied("out") == {"a.xmp": "a.xmp"}


def test_another_picture_is_not_given_the_sidecars(ok):
    save("in/a.jpg"), beside("a.MOV"), save("out/a.jpg", other_picture())
    ok("in", "out", "--sidecars")
    assert copied("out") == {}
