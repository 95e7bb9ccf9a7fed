"""Whatever a file carries is either in the output or named in a warning."""

import itertools
import struct
from pathlib import Path

import numpy as np
import pytest
from files.builders import (
    MANIFEST,
    avif_with,
    box,
    coded,
    exif_with_maker_note,
    gif_with,
    jpeg_with,
    long_xmp,
    png_with,
    put,
    samsung_trailer,
    tiff_with,
    webp_with,
    xmp_packet,
)
from helpers import call, dull, load, magick, save, set_tags, tags, tool
from PIL import Image

SECRET = b"what only its maker reads"
OWNER = "The studio's camera"


@pytest.mark.parametrize(
    ("extension", "build", "name", "kept"),
    [
        ("jpg", lambda: jpeg_with((0xE1, b"FLIR\0" + SECRET)), "FLIR", True),
        ("jpg", lambda: jpeg_with((0xE7, b"\1" + SECRET)), "APP7", True),
        ("jpg", lambda: jpeg_with((0xE4, SECRET + coded("JPEG", dull(8, 8)))), "APP4", False),
        ("jpg", lambda: coded("JPEG") + samsung_trailer(SECRET), "after the picture", True),
        ("jpg", lambda: coded("JPEG") + SECRET * 999, "after the picture", True),
        (
            "jpg",
            lambda: coded("JPEG")[:-2] + b"\xff\xfe\0\x1b" + SECRET + b"\xff\xd9",
            "comments",
            True,
        ),
        ("png", lambda: png_with((b"prVt", SECRET)), "prVt", True),
        ("png", lambda: png_with((b"prVT", SECRET)), "prVT", False),
        ("png", lambda: png_with((b"tEXt", b"Title\0" + SECRET)), "text", True),
        ("png", lambda: coded("PNG") + SECRET, "after the picture", False),
        ("webp", lambda: webp_with(b"ABCD", SECRET), "ABCD", True),
        ("gif", lambda: gif_with(b"SOMEBODY1.0", SECRET), "SOMEBODY", True),
        ("tif", lambda: tiff_with((65000, 7, len(SECRET), SECRET)), "65000", True),
        ("tif", lambda: tiff_with((337, "s", 0, SECRET)), "337", True),
        ("tif", lambda: tiff_with((34737, "s", 0, SECRET)), "georeferencing", True),
        ("avif", lambda: avif_with(b"udes", bytes(4) + SECRET), "udes", True),
        ("avif", lambda: coded("AVIF") + box(b"abcd", SECRET), "abcd", True),
        ("heic", lambda: coded("HEIF") + box(b"abcd", SECRET), "abcd", True),
    ],
)
def test_what_is_not_understood_is_kept_or_named(ok, extension, build, name, kept):
    source = put(f"in.{extension}", build())
    warnings = ok(source, f"out.{extension}").err
    assert (SECRET in Path(f"out.{extension}").read_bytes()) == kept
    assert not warnings if kept else name in warnings
    assert load(f"out.{extension}").shape[:2] == (64, 96)
    assert name in ok(source, "other.png" if extension != "png" else "other.tif").err


def test_strip_drops_what_is_not_understood(ok):
    put("in.jpg", jpeg_with((0xE7, SECRET)) + samsung_trailer(SECRET))
    assert not ok("in.jpg", "out.jpg", "--strip").err
    assert SECRET not in Path("out.jpg").read_bytes()


SIGNED = box(b"uuid", bytes.fromhex("d8fec3d61b0e483c92975828877ec481") + MANIFEST)


@pytest.mark.parametrize(
    ("extension", "build"),
    [
        ("jpg", lambda: jpeg_with((0xEB, b"JP\0\1\0\0\0\1" + MANIFEST))),
        ("png", lambda: png_with((b"caBX", MANIFEST))),
        ("webp", lambda: webp_with(b"C2PA", MANIFEST)),
        ("tif", lambda: tiff_with((52545, 7, len(MANIFEST), MANIFEST))),
        ("gif", lambda: gif_with(b"C2PA_GIF\1\0\0", MANIFEST)),
        ("avif", lambda: coded("AVIF") + SIGNED),
        ("heic", lambda: coded("HEIF") + SIGNED),
    ],
)
def test_content_credentials_go_with_a_warning(ok, extension, build):
    assert "content credentials" in ok(put(f"in.{extension}", build()), f"out.{extension}").err
    assert MANIFEST not in Path(f"out.{extension}").read_bytes()


@pytest.mark.parametrize("orientation", [1, 6])
@pytest.mark.parametrize("target", ["tif", "png", "webp", "avif", "heic"])
def test_a_maker_note_reads_true_there_and_back(ok, target, orientation):
    save("in.jpg", exif=b"Exif\0\0" + exif_with_maker_note(orientation))
    names = "in.jpg", f"one.{target}", f"two.{target}", "back.jpg"
    assert not ok(*names[:2]).err
    for source, output in itertools.pairwise(names[1:]):
        ok(source, output).refused(0, "already been enhanced")  # and nothing else is said
    assert [tags(name)["OwnerName"] for name in names[1:]] == [OWNER] * 3


def test_a_maker_note_that_cannot_be_moved_is_named(ok):
    block = exif_with_maker_note().replace(b"\1\0\x09\0\2\0", b"\1\0\x09\0\x0d\0")
    ok(save("in.jpg", exif=b"Exif\0\0" + block), "out.tif")
    assert "maker note" in ok("out.tif", "back.jpg").err
    assert tags("back.jpg")["Make"] == "Canon"


def test_exif_too_large_for_jpeg_loses_only_its_largest_part(ok):
    put("in.png", png_with((b"eXIf", exif_with_maker_note(padding=70_000))))
    assert "maker note" in ok("in.png", "out.jpg").err
    assert tags("out.jpg")["Make"] == "Canon"


def test_long_xmp_keeps_its_short_properties_where_every_reader_looks(ok):
    put("in.tif", tiff_with((700, 1, len(long_xmp()), long_xmp())))
    assert not ok("in.tif", "out.jpg").err
    with Image.open("out.jpg") as result:
        assert b'Credit="Studio"' in result.info["xmp"]
    ok("out.jpg", "back.png").refused(0, "already been enhanced")
    for name in ("out.jpg", "back.png"):
        found = tags(name, "-m")
        assert (found["Credit"], len(found["DocumentAncestors"])) == ("Studio", 1500)


def test_xmp_in_a_gif_or_a_misnamed_chunk_is_read(ok):
    packet = xmp_packet('xmp:Rating="4"')
    set_tags(save("in.gif"), "-XMP:Rating=4")
    put("in.webp", webp_with(b"XMP\0", packet))
    for source, output in (("in.gif", "out.gif"), ("in.gif", "out.png"), ("in.webp", "out.webp")):
        ok(source, output)
        assert tags(output)["Rating"] == 4


def test_iptc_is_found_after_a_foreign_resource(ok):
    iptc = b"\x1c\x02\x74\x00\x06Studio\0"
    foreign = struct.pack(">4sHHI4s", b"PHUT", 0x834, 0, 4, b"mine")
    resources = foreign + struct.pack(">4sHHI", b"8BIM", 0x404, 0, len(iptc)) + iptc
    ok(put("in.jpg", jpeg_with((0xED, b"Photoshop 3.0\0" + resources))), "out.jpg")
    assert tags("out.jpg")["CopyrightNotice"] == "Studio"
    assert foreign in Path("out.jpg").read_bytes()


@pytest.mark.parametrize("plays", [0, 1, 3])
def test_an_animation_plays_as_often_after_passing_through_every_format(ok, plays):
    later = [Image.fromarray(dull() + 20)]
    save("in.png", save_all=True, append_images=later, duration=100, loop=plays)
    names = "in.png", "a.avif", "b.avif", "c.gif", "d.webp", "e.png"
    for source, output in itertools.pairwise(names):
        ok(source, output)
    assert tags("e.png")["AnimationPlays"] == tags("d.webp")["AnimationLoopCount"] == plays
    if plays:
        assert tags("b.avif")["TrackDuration"] == pytest.approx(0.2 * plays)


def test_a_background_colour_stays(ok):
    save("plain.png")
    magick("plain.png", "-background", "#102030", "PNG24:in.png")
    assert not ok("in.png", "out.png").err
    assert tags("out.png")["BackgroundColor"] == "16 32 48"


def test_channels_beyond_alpha_are_named_where_they_are_lost(ok):
    pixels = np.dstack([dull(), dull()[..., :2]])
    put("in.tif", tiff_with(pixels=pixels, photometric="rgb", extrasamples=[0, 0]))
    assert "channels beyond" in ok("in.tif", "out.png").err


def test_pixels_that_are_not_square_stay_so_or_are_named(ok):
    put("in.png", png_with((b"pHYs", struct.pack(">IIB", 2, 1, 0))))
    ok("in.png", "out.png")
    assert call(tool("exiftool"), "-s3", "-PixelsPerUnitX", "out.png").strip() == b"2"
    assert "aspect ratio" in ok("in.png", "out.jpg").err
