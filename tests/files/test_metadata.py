"""Orientation, profiles and tags, as ExifTool and Pillow read them."""

import io
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from files.builders import oriented
from helpers import call, dull, gap, load, save, set_tags, tags, tool, with_alpha
from PIL import Image, ImageCms

import hjb_enhance as hjb

TAGGED = ["jpg", "png", "tif", "webp", "avif", "heic"]
PRIMARIES = {
    "Display P3": (0.68, 0.32, 1, 0.265, 0.69, 1, 0.15, 0.06, 1),
    "Adobe RGB": (0.64, 0.33, 1, 0.21, 0.71, 1, 0.15, 0.06, 1),
}
FACTS = {"Artist": "Studio", "ISO": 400, "GPSLatitude": 48.5, "Subject": "Fjörd"}
KEYWORDS = "-IPTC:Keywords=harbour"


def profile(name="Display P3"):
    white = (0.3127, 0.329, 1)
    return imagecodecs.cms_profile("rgb", whitepoint=white, primaries=PRIMARIES[name], gamma=2.2)


def tagged(path, pixels=None):
    save(path, pixels, icc_profile=profile(), dpi=(300, 300))
    facts = FACTS | {"EXIF:XResolution": 300, "EXIF:YResolution": 300}
    set_tags(path, *(f"-{name}={value}" for name, value in facts.items()), KEYWORDS)
    return path


@pytest.mark.parametrize("source", ["jpg", "tif"])
@pytest.mark.parametrize("target", [*TAGGED, "gif", "bmp", "ppm"])
def test_every_orientation_is_shown_the_same_way_up(ok, source, target):
    for orientation in range(1, 9):
        ok(save(f"in.{source}", dull(48, 32), exif=oriented(orientation)), f"out.{target}")
        assert gap(load(f"out.{target}", "RGB"), hjb.enhance(load(f"in.{source}"))).mean() < 8


@pytest.mark.parametrize("extension", TAGGED)
def test_within_a_format_the_stored_orientation_stays(ok, extension):
    ok(save(f"in.{extension}", exif=oriented(6).tobytes()), f"out.{extension}")
    keys = "-Orientation", "-Rotation", "-ImageWidth"
    before, after = (tags(f"{name}.{extension}", *keys) for name in ("in", "out"))
    assert after | {"SourceFile": ""} == before | {"SourceFile": ""}
    assert load(f"out.{extension}").shape == (96, 64, 3)


@pytest.mark.parametrize(
    "exif", [oriented(0), oriented(9), b"Exif\0\0nonsense", b"Exif\0\0II*\0\xff\xff\xff\0"]
)
def test_bad_exif_gets_a_warning(ok, exif):
    assert "EXIF" in ok(save("in.jpg", exif=exif), "out.jpg").err
    assert load("out.jpg").std() > 1.5 * dull().std()


@pytest.mark.parametrize("name", PRIMARIES)
@pytest.mark.parametrize("extension", TAGGED)
def test_a_profile_is_kept_byte_for_byte(ok, name, extension):
    ok(save("in.jpg", icc_profile=(icc := profile(name))), f"out.{extension}")
    assert call(tool("exiftool"), "-b", "-ICC_Profile", f"out.{extension}") == icc


@pytest.mark.parametrize("name", PRIMARIES)
def test_colours_become_srgb_where_no_profile_fits(ok, name):
    assert "sRGB" in ok(save("in.png", icc_profile=profile(name)), "out.ppm").err
    enhanced, srgb = Image.fromarray(hjb.enhance(dull())), ImageCms.createProfile("sRGB")
    expected = ImageCms.profileToProfile(enhanced, io.BytesIO(profile(name)), srgb)
    assert gap(load("out.ppm"), expected).mean() < 0.5 < gap(enhanced, expected).mean()


@pytest.mark.parametrize("source", ["jpg", "png"])
@pytest.mark.parametrize("target", TAGGED)
def test_tags_survive_a_change_of_format_and_a_second_pass(ok, source, target):
    pixels = with_alpha(dull()) if source == "png" else None
    warnings = ok(tagged(f"in.{source}", pixels), f"out.{target}").err
    ok(f"out.{target}", f"again.{target}")
    found = tags(f"again.{target}")
    assert {name: found.get(name) for name in FACTS} == FACTS
    assert round(found.get("PixelsPerUnitX", 0) * 0.0254 or found["XResolution"]) == 300
    assert "ProfileDescription" in found
    if target != "heic":  # ExifTool does not look for IPTC there
        assert found.get("Keywords") == "harbour" or "IPTC" in warnings
    assert gap(load(f"again.{target}"), hjb.enhance(load(f"out.{target}"))).mean() < 8


def test_a_format_without_tags_says_what_it_drops(ok):
    assert "cannot hold EXIF, XMP, IPTC" in ok(tagged("in.jpg"), "out.bmp").err


@pytest.mark.parametrize("extension", ["jpg", "png", "tif", "webp"])
def test_strip_drops_tags_but_not_the_look(ok, extension):
    set_tags(tagged(f"in.{extension}"), "-Orientation=6")
    ok(f"in.{extension}", f"out.{extension}", "--strip")
    found = tags(f"out.{extension}")
    assert not {*FACTS, "Keywords"} & set(found)
    assert "ProfileDescription" in found
    assert load(f"out.{extension}").shape == (96, 64, 3)


def test_the_old_thumbnail_is_gone(ok):
    thumbnail = save("thumbnail.jpg", dull(24, 16)).read_bytes()
    set_tags(tagged("in.jpg"), "-ThumbnailImage<=thumbnail.jpg")
    assert thumbnail in Path("in.jpg").read_bytes()
    ok("in.jpg", "out.jpg")
    assert "ThumbnailImage" not in tags("out.jpg")
    assert thumbnail[-80:] not in Path("out.jpg").read_bytes()


def test_xmp_too_long_for_one_jpeg_segment_is_kept(ok):
    text = np.random.default_rng(0).bytes(40_000).hex()
    set_tags(save("in.png"), f"-XMP:Description={text}")
    ok("in.png", "out.jpg")
    ok("out.jpg", "again.jpg")
    assert tags("again.jpg")["Description"] == text
