"""The picture that is enhanced is the one that viewers show."""

import struct
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
import tifffile
from files.builders import apng, avif_with, coded, oriented, put, stereo_pair, xmp_packet
from helpers import call, dull, gap, load, save, tags, tool
from PIL import Image, ImageSequence

import hjb_enhance as hjb


def through_ffmpeg(name):
    """Frames as RGBA, composed by a reader that follows the specification."""
    options = "-fps_mode", "passthrough", "-pix_fmt", "rgba", "-f", "rawvideo", "-"
    return np.frombuffer(call(tool("ffmpeg"), "-i", name, *options), "u1").reshape(-1, 64, 96, 4)


@pytest.mark.parametrize("disposal", [0, 1, 2])
@pytest.mark.parametrize("blending", [0, 1])
def test_an_animated_png_is_blended_and_disposed_of(ok, disposal, blending):
    base = np.dstack([dull(), np.full((64, 96), 255, "u1")])
    veil = np.full((30, 40, 4), (170, 90, 80, 128), "u1")
    frames = (base, 0, 0, 0, 0), (veil, 10, 8, disposal, blending), (veil, 30, 20, 0, 1)
    ok(put("in.png", apng(*frames)), "out.png")
    before, after = through_ffmpeg("in.png"), through_ffmpeg("out.png")
    assert gap(after[..., 3], before[..., 3]).max() <= 1
    difference = gap(np.vstack(after), hjb.enhance(np.vstack(before)))
    assert difference[np.vstack(before)[..., 3] > 0].max() <= 8


def test_a_deep_animated_png_is_blended_too(ok):
    base, veil = np.full((64, 96, 4), 65535, "u2"), np.full((64, 96, 4), 32768, "u2")
    base[..., :3] = dull().astype("u2") * 257
    ok(put("in.png", apng((base, 0, 0, 0, 0), (veil, 0, 0, 0, 1))), "out.tif")
    first, second = tifffile.imread("out.tif", key=[0, 1])
    assert second[..., 3].min() == 65535
    assert 0.3 < second[..., 1].std() / first[..., 1].std() < 0.7


@pytest.mark.parametrize("target", ["jpg", "heic", "tif"])
def test_heic_gives_its_primary_picture(ok, target):
    heif = pillow_heif.HeifFile()
    for pixels in (dull(64, 64), dull(), dull(80, 80)):
        heif.add_frombytes("RGB", pixels.shape[1::-1], pixels.tobytes())
    heif.save("in.heic", primary_index=1)
    ok("in.heic", f"out.{target}")
    assert load(f"out.{target}").shape == (64, 96, 3)
    if target == "heic":
        assert [image.size[0] for image in pillow_heif.open_heif("out.heic")] == [64, 96, 80]


@pytest.mark.parametrize("beneath", [False, True])
def test_a_tiff_that_starts_with_a_preview_gives_its_picture(ok, beneath):
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(dull(24, 16), subfiletype=1, subifds=int(beneath), metadata=None)
        writer.write(dull(), metadata=None)
    ok("in.tif", "out.png")
    assert np.array_equal(load("out.png"), hjb.enhance(dull()))


@pytest.mark.parametrize("target", ["png", "avif"])
def test_an_avif_is_cropped(ok, target):
    crop = struct.pack(">4IiIiI", 40, 1, 30, 1, -18, 1, 7, 1)  # its corner is at (10, 24)
    ok(put("in.avif", avif_with(b"clap", crop, essential=True)), f"out.{target}")
    assert gap(load(f"out.{target}"), hjb.enhance(load("in.avif")[24:54, 10:50])).mean() < 4


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("source", ["avif", "heic"])
def test_a_container_turns_its_picture_once(ok, source, orientation):
    save(f"in.{source}", exif=oriented(orientation).tobytes(), quality=95)
    expected = hjb.enhance(load(f"in.{source}"))
    for target in (source, "png"):
        ok(f"in.{source}", f"out.{target}")
        assert gap(load(f"out.{target}"), expected).mean() < 6


@pytest.mark.parametrize("target", ["jpg", "png", "tif", "webp", "avif", "heic"])
def test_a_stale_orientation_in_xmp_turns_nothing(ok, target):
    save("in.jpg", exif=oriented(1), xmp=xmp_packet('tiff:Orientation="6"'))
    ok("in.jpg", f"out.{target}")
    assert load(f"out.{target}").shape == (64, 96, 3)
    assert tags(f"out.{target}", "-XMP:Orientation")["Orientation"] == 1


@pytest.mark.parametrize("target", ["gif", "png", "avif", "tif"])
def test_every_frame_of_an_animation_is_turned(ok, target):
    later = [Image.fromarray(dull() + 20)]
    put("in.webp", coded("WEBP", save_all=True, append_images=later, exif=oriented(6)))
    ok("in.webp", f"out.{target}")
    with Image.open(f"out.{target}") as result:
        assert [frame.size for frame in ImageSequence.Iterator(result)] == [(64, 96)] * 2


def test_both_views_of_a_stereo_pair_are_enhanced(ok):
    assert not ok(put("in.mpo", stereo_pair()), "out.mpo").err
    with Image.open("in.mpo") as source, Image.open("out.mpo") as result:
        before, after = (
            [np.array(view) for view in ImageSequence.Iterator(pair)] for pair in (source, result)
        )
        assert "Disparity" in result.mpinfo[0xB002][1]["Attribute"]["MPType"]
    assert gap(np.vstack(after), hjb.enhance(np.vstack(before))).mean() < 4
    assert "stereo" in ok("in.mpo", "out.png").err


def test_a_pnm_with_two_pictures_says_so(ok):
    Path("in.ppm").write_bytes(coded("PPM") * 2)
    assert "only its first picture" in ok("in.ppm", "out.ppm").err
