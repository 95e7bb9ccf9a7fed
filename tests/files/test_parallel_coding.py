"""What is compressed in strips, on several cores, is read back whole by other programs."""

import io
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import dull, load, load_deep, save
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image, ImageDraw

import hjb_enhance as hjb
from hjb_enhance.files.codecs import png_chunks, png_strips
from hjb_enhance.files.read import read_picture

SHAPES = st.tuples(st.integers(1, 12), st.integers(1, 9), st.integers(1, 4))


@given(arrays("u1", SHAPES), st.integers(1, 60))
def test_a_png_is_the_same_picture_wherever_its_strips_end(pixels, strip_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(png_strips, "_STRIP_BYTES", strip_bytes)
        chunks = png_strips.pixel_chunks(pixels)
    zlib.decompress(b"".join(body for _, body in chunks[1:]))  # raises on a wrong checksum
    read = Image.open(io.BytesIO(png_chunks.join(chunks)))
    assert np.array_equal(np.atleast_3d(read), pixels)


def test_a_deep_png_of_several_strips_is_read_by_imagemagick():
    pixels = dull(700, 600).astype("u2") * 251
    chunks = png_strips.pixel_chunks(pixels)
    assert len(chunks) > 3
    Path("deep.png").write_bytes(png_chunks.join(chunks))
    assert np.array_equal(load_deep("deep.png"), pixels.reshape(-1, 3))


def text_page():
    page = Image.new("RGB", (900, 600), "white")
    for top in range(0, 600, 14):
        ImageDraw.Draw(page).text((top % 9, top), f"Line {top} of a page of text. " * 7, "navy")
    return np.array(page)


@pytest.mark.parametrize("make", [text_page, lambda: dull(600, 400)], ids=["text", "photograph"])
def test_a_png_is_about_as_small_as_pillows(make):
    ours = png_chunks.join(png_strips.pixel_chunks(make()))
    assert len(ours) < 1.15 * save("peer.png", make(), compress_level=4).stat().st_size


@pytest.mark.parametrize("extension", ["png", "tif", "webp"])
def test_the_file_does_not_depend_on_the_number_of_threads(ok, monkeypatch, extension):
    monkeypatch.setattr("hjb_enhance.pixels.strips.available_cores", lambda: 4)
    tifffile.imwrite("in.tif", dull(900, 600), compression="lzw", rowsperstrip=50)
    for jobs in (1, 4):
        ok("in.tif", f"{jobs}.{extension}", "--jobs", jobs)
    assert Path(f"1.{extension}").read_bytes() == Path(f"4.{extension}").read_bytes()
    assert np.array_equal(load(f"4.{extension}"), hjb.enhance(dull(900, 600)))


@pytest.mark.parametrize("extension", ["avif", "heic"])
def test_a_lossy_file_does_not_depend_on_the_number_of_threads(ok, monkeypatch, extension):
    monkeypatch.setattr("hjb_enhance.pixels.strips.available_cores", lambda: 4)
    source = save(f"in.{extension}", dull(1100, 1030), quality=50)
    for jobs in (1, 4):
        ok(source, f"{jobs}.{extension}", "--jobs", jobs)
    assert Path(f"1.{extension}").read_bytes() == Path(f"4.{extension}").read_bytes()


@pytest.mark.parametrize("options", [{}, {"lossless": True}, {"xmp": b"<x/>"}])
def test_a_webps_size_is_known_from_each_kind_of_header(options):
    source = save("in.webp", dull(301, 77), **options)
    assert np.array_equal(read_picture(source, 301 * 77).frames[0].pixels, load(source))
    with pytest.raises(hjb.FileError, match="23,177 pixels"):
        read_picture(source, 301 * 77 - 1)
