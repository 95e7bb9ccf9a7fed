"""Photoshop documents, built by hand or by ImageMagick."""

import struct
from pathlib import Path

import numpy as np
import pytest
from files.builders import put
from helpers import dull, gap, load, load_deep, magick, save, set_tags, tags, with_alpha

import hjb_enhance as hjb
from hjb_enhance.files.read import read_picture


def sized(data):
    return len(data).to_bytes(4) + data


def psd(pixels, layers=b"", resources=b"", mode=3):
    height, width, channels = pixels.shape
    header = struct.pack(
        ">4sH6xHIIHH", b"8BPS", 1, channels, height, width, 8 * pixels.itemsize, mode
    )
    planes = pixels.transpose(2, 0, 1).astype(pixels.dtype.newbyteorder(">")).tobytes()
    return header + sized(b"") + sized(resources) + sized(layers) + bytes(2) + planes


def layer_list(count):
    return sized(struct.pack(">h2x", count))


@pytest.mark.parametrize("layers", [b"", layer_list(2) + sized(b"")])
@pytest.mark.parametrize("colors", [1, 3])
def test_a_saved_selection_is_not_transparency(ok, colors, layers):
    picture = dull()[..., :colors]
    source = put("in.psd", psd(with_alpha(picture), layers, mode=colors))
    assert "saved selections" in ok(source, "out.png").err
    assert np.array_equal(load("out.png"), hjb.enhance(picture).squeeze())


@pytest.mark.parametrize(
    "layers",
    [layer_list(-2), sized(b"") + sized(b"") + b"8BIMLr16" + layer_list(-1)],
    ids=["usual", "16-bit"],
)
def test_transparency_is_kept_without_its_white_matte(layers):
    true = with_alpha(dull().astype("u2") * 257)
    alpha = true[..., 3:] / 65535
    on_white = np.dstack([true[..., :3] * alpha + 65535 * (1 - alpha), true[..., 3]])
    put("in.psd", psd(np.rint(on_white).astype("u2"), layers))
    read = read_picture(Path("in.psd")).frames[0].pixels
    assert np.array_equal(read[..., 3], true[..., 3])
    assert gap(read, true)[alpha[..., 0] > 0.1].max() < 10


@pytest.mark.parametrize("compression", ["None", "RLE"])
@pytest.mark.parametrize("name", ["in.psd", "in.psb"])
def test_16_bits_are_kept(ok, name, compression):
    deep = dull().astype("u2") * 251
    magick(
        put("in.ppm", b"P6 96 64 65535\n" + deep.astype(">u2").tobytes()),
        "-compress",
        compression,
        name,
    )
    ok(name, "out.png")
    assert np.array_equal(load_deep("out.png"), hjb.enhance(deep).reshape(-1, 3))


@pytest.mark.parametrize(
    "options", ["-colorspace CMYK", "-colorspace Gray", "-colors 40", "-monochrome"]
)
def test_other_modes_are_read_as_pillow_reads_them(options):
    magick(save("plain.png"), *options.split(), "in.psd")
    assert gap(read_picture(Path("in.psd")).frames[0].pixels, load("in.psd", "RGB")).max() <= 1


def test_its_metadata_is_carried_over(ok):
    set_tags(put("in.psd", psd(dull())), "-Artist=Studio", "-XMP:Rating=3", "-IPTC:City=Oslo")
    ok("in.psd", "out.jpg")
    assert tags("out.jpg").items() >= {"Artist": "Studio", "Rating": 3, "City": "Oslo"}.items()


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (psd(dull().astype("f4")), "32-bit PSD"),
        (psd(dull(), mode=9), "Lab"),
        (psd(dull(), resources=b"8BIM\x04\x21\0\0" + sized(b"\0\0\0\1\0\0")), "Compatibility"),
        (psd(dull())[:-1], "cut short"),
    ],
    ids=["float", "Lab", "layers only", "cut short"],
)
def test_a_refusal_says_why(run, data, reason):
    run(put("in.psd", data), "out.png").refused(1, "in.psd", reason)
