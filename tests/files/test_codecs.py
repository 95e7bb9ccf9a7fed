"""Where a library does not do what one would assume, and files that only look cut short."""

from itertools import pairwise
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from files.builders import coded, put, samsung_trailer, tiff_with
from helpers import dull, gap, load, save, with_alpha
from PIL import Image

import hjb_enhance as hjb

VIDEO = b"\0\0\0\x18ftypmp42" + np.random.default_rng(0).bytes(20_000)
ENDINGS = {
    "nothing": b"",
    "zeros": bytes(5000),
    "a video": VIDEO,
    "a phone's trailer": samsung_trailer(VIDEO),
    "a trailer without markers": samsung_trailer(b"1234567" * 3000),
    "a preview": coded("JPEG", dull(16, 16)),
}
CODINGS = [{}, {"progressive": True}, {"restart_marker_rows": 1}]


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_whole_jpeg_needs_no_end_marker(ok, ending, coding):
    data = coded("JPEG", **coding)
    ok(put("in.jpg", data[:-2] + ENDINGS[ending]), "out.png")
    assert np.array_equal(load("out.png"), hjb.enhance(load(put("whole.jpg", data))))


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_jpeg_that_is_cut_short_is_refused_whatever_follows(run, ending, coding):
    data = coded("JPEG", dull(300, 200), quality=95, **coding)
    markers = [data.rfind(marker) for marker in (b"\xff\xd3", b"\xff\xc4", b"\xff\xda")]
    for end in (len(data) // 2, len(data) * 9 // 10, *(at for at in markers if at > 1000)):
        run(put("in.jpg", data[:end] + ENDINGS[ending]), "out.png").refused(1, "cut short")


def test_cmyk_jpeg_keeps_its_subsampling(ok):
    ink = np.array(Image.fromarray(dull()).convert("CMYK"))
    for space in ("CMYK", "YCCK"):
        put("in.jpg", imagecodecs.jpeg8_encode(~ink, 95, colorspace="CMYK", outcolorspace=space))
        ok("in.jpg", "out.jpg")
        with Image.open("in.jpg") as before, Image.open("out.jpg") as after:
            assert after.layer == before.layer
            assert (
                gap(after.convert("RGB"), hjb.enhance(np.array(before.convert("RGB")))).mean() < 4
            )


@pytest.mark.parametrize("extension", ["jpg", "webp"])
def test_a_lossless_jpeg_stays_lossless(ok, extension):
    put(
        "in.jpg",
        imagecodecs.jpeg8_encode(dull(), lossless=True, colorspace="RGB", outcolorspace="RGB"),
    )
    ok("in.jpg", f"out.{extension}")
    assert np.array_equal(load(f"out.{extension}"), hjb.enhance(dull()))


@pytest.mark.parametrize(
    ("space", "subsampling"), [("RGB", (1, 1)), ("YCBCR", (1, 1)), ("YCBCR", (2, 1))]
)
def test_jpeg_in_tiff_keeps_its_coding(ok, space, subsampling):
    coding = {"level": 97, "outcolorspace": space}
    put("in.tif", tiff_with(compression="jpeg", compressionargs=coding, subsampling=subsampling))
    ok("in.tif", "out.tif")
    with tifffile.TiffFile("in.tif") as before, tifffile.TiffFile("out.tif") as after:
        for name in ("compression", "photometric", "subsampling"):
            assert getattr(after.pages[0], name) == getattr(before.pages[0], name)
    assert gap(load("out.tif"), hjb.enhance(load("in.tif"))).mean() < 3


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("extension", ["avif", "heic"])
def test_grey_heeds_the_quality(ok, extension, dtype, channels):
    grey = dull()[..., 1:2].astype(dtype) * (1 if dtype == "u1" else 257)
    put(
        "in.png", imagecodecs.png_encode(with_alpha(grey) if channels == 2 else grey[..., 0].copy())
    )
    sizes = []
    for quality in (20, 90):
        ok("in.png", f"out.{extension}", "--quality", quality)
        sizes.append(Path(f"out.{extension}").stat().st_size)
    assert sizes[0] < 0.8 * sizes[1]
    assert (
        np.corrcoef(np.atleast_3d(load(f"out.{extension}"))[..., 0].ravel(), grey.ravel())[0, 1]
        > 0.9
    )


@pytest.mark.parametrize("size", [(96, 64), (67, 33)])
@pytest.mark.parametrize("extension", ["webp", "avif", "heic"])
def test_lossy_coding_leaves_a_ragged_alpha_exact(ok, extension, size):
    alpha = np.random.default_rng(0).integers(0, 256, size[::-1], "u1")
    ok(save("in.png", np.dstack([dull(*size), alpha])), f"out.{extension}", "--quality", 40)
    assert np.array_equal(load(f"out.{extension}")[..., 3], alpha)


@pytest.mark.parametrize("size", [(1, 1), (1, 3000), (3000, 1), (3, 5)])
@pytest.mark.parametrize("extension", ["jpg", "png", "tif", "webp", "avif", "heic", "gif", "bmp"])
def test_thin_noise_can_be_written(ok, extension, size):
    for shape in (size, (*size, 4)):
        noise = np.random.default_rng(0).integers(60, 200, shape, "u1")
        ok(save("in.tif", noise), f"out.{extension}")
        ok(f"out.{extension}", f"again.{extension}")
        assert load(f"again.{extension}").shape[:2] == size


@pytest.mark.parametrize("channels", [1, 2, 4])
@pytest.mark.parametrize("extension", ["avif", "heic"])
def test_lossless_grey_or_alpha_stays_lossless(ok, extension, channels):
    pixels = with_alpha(dull() if channels == 4 else dull()[..., 1:2])[..., :channels].squeeze()
    names = "in.png", f"one.{extension}", f"two.{extension}", "back.png"
    expected = load(save("in.png", pixels))
    for source, output in pairwise(names):
        ok(source, output)
        expected = hjb.enhance(expected)
    assert np.array_equal(load("back.png", "RGBA"), Image.fromarray(expected).convert("RGBA"))


def test_grey_with_alpha_stays_grey_through_heic(ok):
    ok(save("in.png", with_alpha(dull()[..., 1:2])), "between.heic")
    ok("between.heic", "out.png")
    assert load("out.png").shape == (64, 96, 2)


@pytest.mark.parametrize("tag", ["ImageWidth", "TileWidth"])
def test_a_tiff_dimension_with_several_values_is_called_damaged(tag):
    tifffile.imwrite("in.tif", dull(), tile=(32, 32))
    with tifffile.TiffFile("in.tif", mode="r+b") as tiff:
        tiff.pages[0].tags[tag].overwrite((96, 96, 96))
    with pytest.raises(hjb.FileError, match=r"in\.tif: damaged TIFF: a dimension has several"):
        hjb.enhance_file("in.tif", "out.png")


@pytest.mark.filterwarnings("ignore::hjb_enhance.FileWarning")
def test_xmp_padded_with_zeros_does_not_end_a_gifs_extension():
    packet = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"/>'
    for padding in range(0, 256, 15):
        save("in.webp", xmp=packet + b" " * padding + bytes(200), lossless=True)
        hjb.enhance_file("in.webp", "out.gif", overwrite=True)
        assert gap(load("out.gif", "RGB"), hjb.enhance(dull())).mean() < 6
