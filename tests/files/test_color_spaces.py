"""Colour that is declared without a profile, or is linear, against what the numbers mean."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from files.builders import (
    ADOBE_RGB,
    SRGB,
    bmp_with,
    coded,
    from_light,
    gif_with,
    in_srgb,
    png_with,
    put,
    tiff_with,
    to_light,
    to_xyz,
)
from helpers import call, dull, gap, load, save, set_tags, tags, tool, with_alpha
from PIL import Image

import hjb_enhance as hjb
from hjb_enhance.files.read import read_picture
from hjb_enhance.files.write import write_picture

P3 = (0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
PROFILE = imagecodecs.cms_profile("adobergb")


def as_shown(pixels, points, gamma):
    light = to_light(pixels / 255) if gamma is None else (pixels / 255) ** gamma
    return 255 * from_light(light @ (np.linalg.inv(to_xyz(SRGB)) @ to_xyz(points)).T)


def ratios(values):
    return [part for value in values for part in (round(value * 10000), 10000)]


def adobe_by_exif():
    set_tags(save("in.jpg", quality=98), "-ColorSpace=65535", "-InteropIndex=R03")
    return "in.jpg"


def adobe_by_png():
    points = struct.pack(">8I", *(round(value * 1e5) for value in ADOBE_RGB))
    return put("in.png", png_with((b"gAMA", (45471).to_bytes(4)), (b"cHRM", points)))


def adobe_by_tiff():
    curve = np.rint(np.linspace(0, 1, 256) ** 2.2 * 65535).astype("u2")
    white, corners = (318, "2I", 2, ratios(ADOBE_RGB[:2])), (319, "2I", 6, ratios(ADOBE_RGB[2:]))
    return put("in.tif", tiff_with((301, "H", 256, curve), white, corners))


def adobe_by_bmp():
    ends = [round(value * 2**30) for value in to_xyz(ADOBE_RGB).T.ravel()]
    return put("in.bmp", bmp_with(bytes(4), (*ends, *[round(2.2 * 2**16)] * 3)))


def with_codes(extension, primaries, transfer):
    if extension == "png":
        return put("in.png", png_with((b"cICP", bytes([primaries, transfer, 0, 1]))))
    data = bytearray(save(f"in.{extension}", quality=98, subsampling="4:4:4").read_bytes())
    struct.pack_into(">HH", data, data.index(b"colrnclx") + 8, primaries, transfer)
    return put(f"in.{extension}", data)


SOURCES = {
    "EXIF": (adobe_by_exif, ADOBE_RGB, 2.2),
    "gAMA and cHRM": (adobe_by_png, ADOBE_RGB, 2.2),
    "TIFF": (adobe_by_tiff, ADOBE_RGB, 2.2),
    "calibrated BMP": (adobe_by_bmp, ADOBE_RGB, 2.2),
    "BMP": (lambda: put("in.bmp", bmp_with(b"DEBM", profile=PROFILE)), ADOBE_RGB, 2.2),
    "GIF": (lambda: put("in.gif", gif_with(b"ICCRGBG1012", PROFILE)), ADOBE_RGB, 2.2),
    "cICP": (lambda: with_codes("png", 12, 13), P3, None),
    "AVIF": (lambda: with_codes("avif", 12, 4), P3, 2.2),
    "HEIC": (lambda: with_codes("heic", 12, 13), P3, None),
}


@pytest.mark.parametrize("target", [["out.tiff"], ["out.ppm"], ["out.tiff", "--strip"]])
@pytest.mark.parametrize("name", SOURCES)
def test_a_declared_colour_space_survives_a_change_of_format(ok, name, target):
    build, points, gamma = SOURCES[name]
    ok(source := build(), *target)
    enhanced = hjb.enhance(load(source, "RGB"))
    if name == "TIFF" and "out.tiff" in target:  # within TIFF, the tags themselves stay
        keys = "-WhitePoint", "-PrimaryChromaticities", "-TransferFunction"
        assert list(tags("out.tiff", *keys).values())[1:] == list(tags(source, *keys).values())[1:]
        return
    expected = as_shown(enhanced, points, gamma)
    assert gap(in_srgb(target[0]), expected).mean() < 1 < gap(enhanced, expected).mean()


def test_strip_turns_a_cameras_mark_into_a_profile(ok):
    ok(adobe_by_exif(), "kept.jpg")
    assert tags("kept.jpg")["InteropIndex"] == "R03"
    ok("in.jpg", "out.jpg", "--strip")
    assert gap(in_srgb("out.jpg"), as_shown(load("kept.jpg"), ADOBE_RGB, 2.2)).mean() < 1


@pytest.mark.parametrize("name", ["BMP", "GIF"])
def test_bmp_and_gif_keep_a_profile_of_their_own(ok, name):
    source = SOURCES[name][0]()
    output = source.replace("in", "out")
    assert not ok(source, output).err
    assert call(tool("exiftool"), "-b", "-ICC_Profile", output) == PROFILE
    assert np.array_equal(load(output, "RGB"), hjb.enhance(load(source, "RGB")))


@pytest.mark.parametrize("extension", ["avif", "heic"])
def test_codes_stay_within_their_format(ok, extension):
    ok(with_codes(extension, 9, 1), f"out.{extension}")
    found = tags(f"out.{extension}")
    assert (found["ColorPrimaries"], found["TransferCharacteristics"]) == (9, 1)


def test_the_usual_gamma_needs_no_profile(ok):
    assert not ok(put("in.png", png_with((b"gAMA", (45455).to_bytes(4)))), "out.jpg").err
    assert "ProfileDescription" not in tags("out.jpg")


def test_every_frame_is_converted(ok):
    later = [Image.fromarray(np.roll(dull(), 48, axis=1))]
    put("in.png", coded("PNG", save_all=True, append_images=later, icc_profile=PROFILE))
    ok("in.png", "out.gif")
    with Image.open("out.gif") as result:
        first = np.array(result.convert("RGB"))
        result.seek(1)
        assert gap(np.roll(first, 48, axis=1), result.convert("RGB")).mean() < 1


def linear_file(kind, light):
    deep = np.rint(light * 65535).astype("u2")
    if kind == "gAMA" or kind == "cICP":
        data = imagecodecs.png_encode(deep)
        label = png_with(
            (b"gAMA", (100_000).to_bytes(4)) if kind == "gAMA" else (b"cICP", b"\1\x08\0\1")
        )
        return put("in.png", data[:33] + label[33:49] + data[33:])
    corners = [value for n in (2, 4, 6) for value in (*SRGB[n : n + 2], 1)]
    options = {"primaries": corners} if light.ndim == 3 else {}
    space = "rgb" if options else "gray"
    icc = imagecodecs.cms_profile(space, whitepoint=(*SRGB[:2], 1), gamma=1.0, **options)
    pixels = light.astype("f4") if kind == "float" else deep
    return put("in.tif", tiff_with(pixels=pixels, iccprofile=icc, photometric=2 if options else 1))


@pytest.mark.parametrize("grey", [False, True])
@pytest.mark.parametrize("kind", ["profile", "float", "gAMA", "cICP"])
def test_linear_data_looks_as_its_srgb_twin_does(ok, kind, grey):
    twin = dull()[..., 1] if grey else dull()
    source = linear_file(kind, to_light(twin / 255))
    output = source.replace("in", "out")
    assert not ok(source, output).err
    is_png = output.endswith("png")
    stored = (
        imagecodecs.png_decode(Path(output).read_bytes()) if is_png else tifffile.imread(output)
    )
    expected = hjb.enhance(twin)
    assert gap(255 * from_light(stored / (1 if kind == "float" else 65535)), expected).mean() < 1
    assert "converted to sRGB" in ok(source, "out.jpg", "--quality", 100).err
    assert gap(load("out.jpg"), expected).mean() < 1.5


def test_a_narrow_range_is_spread(ok):
    narrow = np.rint(dull() / 255 * 219 + 16).astype("u1")
    ok(put("in.png", png_with((b"cICP", b"\1\x0d\0\0"), pixels=narrow)), "out.png")
    assert b"cICP\1\x0d\0\1" in Path("out.png").read_bytes()
    assert gap(load("out.png"), hjb.enhance(dull())).mean() < 1.5


@pytest.mark.parametrize("mode", ["RGBA", "P", "1"])
def test_a_bmp_of_any_kind_can_be_given_its_profile(mode):
    source = Image.fromarray(with_alpha(dull())).convert("RGB" if mode == "P" else mode)
    source.convert(mode).save("in.png")
    picture = read_picture(Path("in.png"))
    picture.format, picture.frames[0].metadata.icc = "BMP", PROFILE
    write_picture(picture, Path("out.bmp"))
    assert call(tool("exiftool"), "-b", "-ICC_Profile", "out.bmp") == PROFILE
    assert np.array_equal(load("out.bmp", "RGBA"), load("in.png", "RGBA"))
