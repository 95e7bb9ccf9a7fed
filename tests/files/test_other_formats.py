"""The formats that go through imageio, judged by ImageMagick and Pillow."""

import pickle
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
import tifffile
from files.builders import put
from helpers import contents, dull, load, load_deep, magick, save, set_tags, tags, with_alpha
from PIL import Image

import hjb_enhance as hjb
from hjb_enhance.files.formats import default_suffix
from hjb_enhance.files.read import read_picture


@pytest.mark.parametrize("extension", ["tga", "jp2", "pcx", "sgi", "psd", "sun", "ico", "dcx"])
def test_it_is_read(ok, extension):
    magick(save("plain.png"), "-orient", "TopLeft", f"in.{extension}")
    ok(f"in.{extension}", "out.png")
    assert np.array_equal(load("out.png", "RGB"), hjb.enhance(load(f"in.{extension}", "RGB")))
    assert np.corrcoef(load("out.png", "RGB").ravel(), dull().ravel())[0, 1] > 0.9


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("extension", ["tga", "jp2", "j2k", "sgi", "ico", "dds", "qoi", "pcx"])
def test_it_is_written_without_loss(ok, extension, channels):
    pixels = dull() if channels > 2 else dull()[..., 1:2]
    pixels = (pixels if channels % 2 else with_alpha(pixels)).squeeze()
    warnings = ok(save("in.png", pixels), f"out.{extension}").err
    if extension == "pcx" and not channels % 2:
        assert "flattened" in warnings
        return
    ok("in.png", "expected.png")
    assert np.array_equal(load(f"out.{extension}", "RGBA"), load("expected.png", "RGBA"))


def test_deep_jpeg_2000_keeps_its_bits(ok):
    deep = dull().astype(">u2") * 251
    put("in.ppm", b"P6 96 64 65535\n" + deep.astype(">u2").tobytes())
    magick("in.ppm", "in.jp2")
    ok("in.jp2", "out.jp2")
    assert np.array_equal(load_deep("out.jp2"), hjb.enhance(deep).reshape(-1, 3))


def test_metadata_is_carried_over_or_named(ok):
    set_tags(save("in.jp2"), "-Artist=Studio", "-XMP:Rating=3")
    assert not ok("in.jp2", "out.png").err
    assert tags("out.png").items() >= {"Artist": "Studio", "Rating": 3}.items()
    assert "EXIF, XMP" in ok("in.jp2", "out.jp2").err
    assert "comments" in ok(save("in.tga", id_section=b"A remark"), "out.tga").err


@pytest.mark.parametrize("extension", ["tga", "jp2", "pcx", "sgi", "qoi", "ico"])
def test_the_size_limit_holds_and_half_a_file_is_refused(run, extension):
    data = save(source := f"in.{extension}").read_bytes()
    usual = Image.MAX_IMAGE_PIXELS
    run(source, "out.png", "--max-pixels", 1000).refused(1, "limit of 1,000", "--max-pixels")
    assert usual == Image.MAX_IMAGE_PIXELS
    run(put(source, data[: len(data) // 2]), "out.png").refused(1, source)


def test_nothing_is_unpickled_or_run(run, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a program was run"))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("something was unpickled"))
    np.savez("in.npz", np.array([dull(), None], object))
    run("in.npz", "out.png").refused(1, "not a picture")
    run(save("in.eps"), "out.png").refused(1, "EPS is not among the formats")


def test_a_folder_is_not_searched_for_them(ok):
    save("in/a.tga"), save("in/b.png")
    ok("in", "out")
    assert [name for name in contents("out") if not Path(name).name.startswith(".")] == ["b.png"]


@pytest.mark.parametrize(("channels", "order"), [(1, "<"), (3, "<"), (3, ">")])
def test_pfm_is_read(ok, channels, order):
    floats = (dull()[..., :channels] / 255).astype("f4")
    header = f"{'PF' if channels == 3 else 'Pf'}\n96 64\n{-1.0 if order == '<' else 1.0}\n"
    ok(put("in.pfm", header.encode() + floats[::-1].astype(f"{order}f4").tobytes()), "out.tif")
    assert np.allclose(tifffile.imread("out.tif"), hjb.enhance(floats).squeeze())


@pytest.mark.parametrize(("name", "kind"), [("a.pcx", "PCX"), ("a.tga", "TGA"), ("a.sun", "SUN")])
def test_a_listed_format_is_never_called_unknown(run, name, kind):
    magick(save("plain.png"), name)
    data = bytearray(Path(name).read_bytes())
    bits_a_pixel = {"PCX": 3, "TGA": 16, "SUN": 15}[kind]
    data[bits_a_pixel] = 7
    finished = run(put(name, bytes(data)), "out.png")
    finished.refused(1, name, kind)
    assert "known format" not in finished.err


def test_pillows_pixel_limit_is_neither_changed_nor_binding(monkeypatch):
    save("in.tga")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    filters, seen = list(warnings.filters), []
    convert = Image.Image.tobytes

    def spy(image, *arguments):
        seen.append((Image.MAX_IMAGE_PIXELS, list(warnings.filters)))
        return convert(image, *arguments)

    monkeypatch.setattr(Image.Image, "tobytes", spy)
    assert np.array_equal(read_picture(Path("in.tga")).frames[0].pixels, dull())
    assert seen and all(state == (100, filters) for state in seen)


@pytest.mark.parametrize(
    ("name", "content", "suffix"),
    [
        ("a.JPEG", b"", ".JPEG"),
        ("a.tga", b"", ".tga"),
        ("a.psd", b"8BPS", ".png"),
        ("a.nef", b"", ".jpg"),
        ("a.tif", b"II*\0\0\0\0\0CR\2", ".jpg"),
        ("a.jpg_large", b"\xff\xd8\xff", ".jpg"),
    ],
)
def test_an_output_gets_a_suffix_that_can_be_written(name, content, suffix):
    assert default_suffix(Path(put(name, content))) == suffix
